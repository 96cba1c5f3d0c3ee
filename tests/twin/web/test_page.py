"""The page in Chromium."""

import json
import re
from urllib.parse import urlencode, urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.browser import browser_page
from tests.support.command import twin
from tests.support.page import page_of_command
from tests.support.plants import OIL_LOOP, small_log, write_plant, write_table

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)
MARKUP = "<script>"


def test_a_visitor_injects_a_leak_acknowledges_it_and_finds_that_kept_after_a_restart(tmp_path):
    changes = {"loop.name": MARKUP, "calibration.file": str(OIL_LOOP.with_suffix(".calibration.toml"))}
    plant = write_plant(tmp_path, changes, like=OIL_LOOP)
    demo = "demo", "--plant", plant, "--healthy", "--duration", 600, "--out", tmp_path / "out"
    with browser_page() as (page, errors):
        with page_of_command(*demo) as client:
            requested = []
            page.on("request", lambda request: requested.append(request.url))
            page.goto(client.url)
            expect(page.get_by_role("heading", level=1)).to_contain_text("No fault is standing")
            for changing in (page.locator("#clock"), page.locator("td[data-label=Heat]")):
                expect(changing).not_to_have_text(changing.inner_text())
            expect(page.locator(".loops")).to_contain_text("Watching")

            page.get_by_role("button", name="Leak").click()
            expect(page.get_by_role("heading", level=1)).to_contain_text(re.compile(rf"Alarm Leak of .*, {MARKUP}"))
            page.get_by_role("link", name=MARKUP).first.click()
            expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
            expect(page.locator(".station.alarm")).to_contain_text(re.compile("Collector 2.*Leak"))
            page.get_by_role("img", name="Outlet temperature, °C").scroll_into_view_if_needed()
            expect(page.get_by_role("img", name="Outlet temperature, °C")).to_contain_text("outlook")

            page.get_by_role("button", name="Acknowledge").focus()
            page.keyboard.press("Enter")
            page.keyboard.type(f"<b>night shift{MARKUP}")
            page.keyboard.press("Enter")
            signed = f"acknowledged by <b>night shift{MARKUP}"
            expect(page.locator("article")).to_contain_text(signed)
            assert errors == []
            assert all(url.startswith((client.url, "data:")) for url in requested)
            (before,) = client.get("alerts")["alerts"]
            assert client.stop() == 0
        first_visit = (tmp_path / "out" / "results.csv").read_text()

        expect(page.locator("#banner")).to_contain_text(re.compile("Connection to the monitor lost.*stale"))
        with page_of_command(*demo, port=urlsplit(client.url).port) as client:
            expect(page.locator("#banner")).to_be_empty()
            assert all("ERR_CONNECTION" in error or "ERR_EMPTY" in error for error in errors)
            errors.clear()
            page.reload()
            leak = page.locator(f"article[data-key='{before['id']}']")
            expect(leak).to_contain_text(signed)
            expect(leak.locator(".state")).to_have_text("Acknowledged")

            leak.get_by_role("button", name="Shelve").press("Enter")
            page.keyboard.press("Enter")
            expect(leak).to_contain_text("shelved until")
            page.keyboard.press("Tab")
            expect(leak.locator(":focus")).to_have_count(1)
            expect(page.get_by_role("button", name="Outlet sensor offset")).to_be_visible()
            assert errors == []
            assert client.stop() == 0
    assert_files_cover_both_visits(tmp_path / "out", first_visit, before)


def assert_files_cover_both_visits(out, first_visit, leak):
    assert (out / "results.csv").read_text().startswith(first_visit)
    times, summary = pd.read_csv(out / "results.csv").time, json.loads((out / "summary.json").read_text())
    assert len(times) >= first_visit.count("\n")
    assert (summary["first_sample"], summary["last_sample"]) == (times.iloc[0], times.iloc[-1])
    assert summary["samples"]["read"] == len(times)
    (kept,) = [alert for alert in json.loads((out / "alerts.json").read_text()) if alert["id"] == leak["id"]]
    assert kept["raised"] in set(times)
    assert (kept["state"], kept["acknowledged_by"]) == ("shelved", leak["acknowledged_by"])


def answer_with(page, route, change):
    """Alter the server's answers, for a state that would take a long run to reach."""
    page.route(re.compile(rf"/api/v1/{route}\?"), lambda call: call.fulfill(json=change(call.fetch().json())))


def test_a_replay_is_browsed_on_a_phone_behind_a_token(tmp_path, monkeypatch):
    log = small_log(600)
    log.loc[300:, "t_out_c"] = None
    plant = write_plant(tmp_path, {"loop.name": "=a/b & c?"})
    twin("replay", plant, write_table(log, tmp_path / "log.csv"), "--out", tmp_path)
    monkeypatch.setenv("TWIN_TOKEN", "a token for this test")
    with page_of_command("view", tmp_path) as client, browser_page(width=360) as (page, errors):
        page.goto(client.url)
        page.get_by_label("TWIN_TOKEN").fill("a token for this test")
        page.keyboard.press("Enter")
        page.get_by_role("link", name="=a/b & c?").first.click()
        outlet = page.locator("[data-signal=t_out_c]")
        expect(outlet).to_contain_text("missing")
        page.get_by_label("Until, UTC").fill("2025-06-21T11:01")
        page.get_by_role("button", name="Go").click()
        expect(outlet).to_contain_text(f"{log.t_out_c[122]:.1f}")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.get_by_role("button", name="Acknowledge").count() == 0

        page.goto(f"{client.url}#loop?{urlencode({'loop': '=a/b & c?', 'end': '2025-06-21T10:00Z'})}")
        expect(page.locator(".moment")).to_contain_text("As it was at 2025-06-21 10:00:00 UTC. Settling")
        expect(page.locator(".caveat")).to_contain_text("Not settled")
        expect(page.locator("#banner")).to_be_empty()

        loop = {"condition": "unwatched", "t_out_c": 3000, "t_out_quality": "out of range"}
        leak = {"kind": "leak", "signal": None, "size": 0.03, "message": "3.0% of the feed is lost."}
        answer_with(page, "status", lambda status: status | {"subfields": ["south"], "loops": 6, "unwatched": 6})
        answer_with(page, "loops", lambda found: found | {"loops": [found["loops"][0] | loop]})
        answer_with(page, "alerts", lambda found: found | {"alerts": [found["alerts"][0] | leak]})
        page.get_by_role("link", name="Overview").click()
        expect(page.get_by_role("heading", level=1)).to_contain_text("None of the 6 loops is being watched")
        expect(page.locator("header .plant")).to_have_text("small, south")
        expect(page.locator("td[data-label=Outlet] .flag")).to_have_text("out of range")
        expect(page.locator("article h3")).to_contain_text("Leak of 3.0 %")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.unroute_all(behavior="ignoreErrors")
        assert errors == []
