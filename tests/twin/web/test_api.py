"""The API of a running demo, and what guards it."""

import re
import socket

import pandas as pd
import pytest

from tests.support.command import attempt, refusal
from tests.support.page import eventually, metrics, page_of_command
from tests.support.plants import OIL_LOOP, write_plant

SIGNED = {"by": "shift"}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with page_of_command("demo", "--healthy", "--duration", 600, "--out", tmp_path_factory.mktemp("demo")) as client:
        eventually(lambda: client.get("loop", loop="loop-1")["status"] == "watching")
        yield client


@pytest.fixture(scope="module")
def openapi(demo):
    return demo.request("GET", "openapi.json").json()


def assert_declared(openapi, method, path, answer):
    pattern = {re.sub("{.*?}", "[^/]+", name): route for name, route in openapi["paths"].items()}
    (route,) = [route for name, route in pattern.items() if re.fullmatch(name, f"/api/v1/{path.partition('?')[0]}")]
    schema = route[method]["responses"][str(answer.status)]["content"]["application/json"]["schema"]
    assert schema == {"$ref": "#/components/schemas/Problem"}
    assert {key: type(value) for key, value in answer.json().items()} == {"detail": str}


def test_openapi_describes_every_field_and_parameter(openapi):
    schemas = openapi["components"]["schemas"]
    described = {(name, key): field for name, each in schemas.items() for key, field in each["properties"].items()}
    for path, route in openapi["paths"].items():
        for operation in route.values():
            described |= {(path, each["name"]): each for each in operation.get("parameters", ())}
            assert ("401" in operation["responses"]) == (path != "/healthz")
    assert [place for place, each in described.items() if not each.get("description")] == []
    assert {("Alert", "state"), ("Layout", "gap_s"), ("/api/v1/alerts", "offset")} <= set(described)
    assert "ValidationError" not in schemas
    assert "409" in openapi["paths"]["/api/v1/alerts/{alert_id}/{action}"]["post"]["responses"]


def test_health_and_metrics(demo):
    assert demo.request("HEAD", "healthz").status == 200
    assert demo.request("GET", "healthz").json() == {"status": "ok"}
    figures = metrics(demo)
    assert figures["twin_outlet_temperature_celsius", "loop-1"] == pytest.approx(385, abs=10)
    assert figures["twin_link_up", "source", "plc"] == 1
    assert figures["twin_samples_total",] > 10
    assert {"/api/v1/history", "/healthz", "/metrics"} <= set(demo.request("GET", "openapi.json").json()["paths"])


def test_heat_balances_and_the_outlook_reaches_15_minutes_ahead(demo):
    values = demo.get("loop", loop="loop-1")["values"]
    assert values["sun_kw"] > values["predicted_absorbed_kw"] > values["predicted_heat_loss_kw"] > 0
    net = values["predicted_absorbed_kw"] - values["predicted_heat_loss_kw"]
    assert values["predicted_heat_kw"] == pytest.approx(net, rel=0.03)
    traces = demo.get("charts", loop="loop-1")["Measured against predicted"][0]["data"]
    (outlook,) = [trace for trace in traces if trace.get("name") == "outlook"]
    assert outlook["x"][-1] - outlook["x"][0] == 900_000
    assert outlook["y"] == pytest.approx([385] * len(outlook["y"]), abs=10)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("loop?loop=other", 404, "no loop called 'other'"),
        ("loop", 422, "loop: Field required"),
        ("history?loop=loop-1&column=t_outc", 404, "t_out_c"),
        ("history?loop=loop-1&column=t_out_c&points=100000", 422, "points"),
        ("history?loop=loop-1&column=t_out_c&start=2000-01-01T00:00Z", 422, "at most 400 days"),
        ("charts?loop=loop-1&start=2030-01-01T00:00Z", 422, "before the end"),
        ("charts?loop=loop-1&end=2025-06-21T09:00", 422, "timezone"),
        ("charts?loop=loop-1&hours=nan", 422, "hours"),
        ("charts?loop=loop-1&start=2025-06-21T08:00Z&end=2025-06-21T09:00Z&hours=2", 422, "one of the three"),
        ("alerts?limit=0", 422, "limit"),
        ("alerts?loop=other", 404, "no loop called 'other'"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(demo, openapi, path, status, words):
    answer = demo.request("GET", f"api/v1/{path}")
    assert answer.status == status
    assert words in answer.json()["detail"]
    assert_declared(openapi, "get", path, answer)


def test_malformed_json_is_called_so(demo):
    answer = demo.request("POST", "api/v1/faults", {"Content-Type": "application/json"}, body="{kind")
    assert answer.status == 422
    assert answer.json()["detail"].startswith("body: not valid JSON at character 2: Expecting property name")


def test_a_start_with_hours_ends_after_those_hours(demo):
    start = demo.get("loop", loop="loop-1")["first_time"]
    times = demo.get("history", loop="loop-1", column="t_out_c", start=start, hours=0.01)["time"]
    assert 0 < (pd.Timestamp(times[-1]) - pd.Timestamp(start)).total_seconds() <= 36
    traces = demo.get("charts", loop="loop-1", start=start, hours=0.01)["Measured against predicted"][0]["data"]
    assert "outlook" not in [trace.get("name") for trace in traces]


def test_heat_loss_and_lost_heat_are_told_apart(demo):
    traces = demo.get("charts", loop="loop-1")["Heat gained and lost"][1]["data"]
    assert [trace["name"] for trace in traces] == [
        "heat loss, to air and sky",
        "lost heat, short of the calibrated loop",
    ]


def test_a_period_without_samples_is_empty(demo):
    assert demo.get("charts", loop="loop-1", end="2020-01-01T00:00Z") == {}
    assert demo.get("history", loop="loop-1", column="t_out_c", end="2020-01-01T00:00Z")["time"] == []
    assert demo.get("loop", loop="loop-1", time="2020-01-01T00:00Z")["values"] == {}


@pytest.mark.parametrize(
    ("route", "body", "headers", "status"),
    [
        ("faults", {"kind": "leak", "size": 0.1}, {"Origin": "http://elsewhere.invalid"}, 403),
        ("faults", {"kind": "leak", "size": 0.1}, {"Origin": "null"}, 403),
        ("faults", {"kind": "leak", "size": 0.1}, {"Sec-Fetch-Site": "same-site"}, 403),
        ("faults", {"kind": "leak", "size": 0.1}, {"Content-Type": "text/plain"}, 415),
        ("faults", {"kind": "leak", "size": 0.1}, {"Host": "elsewhere.invalid"}, 421),
        ("faults", {"kind": "leak", "size": 0.1, "signal": "x" * 20000}, {}, 413),
        ("faults", {"kind": "leak", "size": 0.9}, {}, 422),
        ("faults", {"kind": "leak", "size": 0.1, "collector": 9}, {}, 422),
        ("faults", {"kind": "injection_loss", "size": 0.1}, {}, 422),
        ("faults/99/repair", {}, {}, 404),
        ("alerts/0/acknowledge", SIGNED, {}, 404),
        ("alerts/0/forget", SIGNED, {}, 422),
    ],
)
def test_a_refused_change_changes_nothing(demo, openapi, route, body, headers, status):
    before = demo.get("faults")
    answer = demo.post(route, body, headers)
    assert answer.status == status
    assert_declared(openapi, "post", route, answer)
    assert demo.get("faults") == before


def test_a_link_that_is_down_shows_until_it_is_repaired(demo):
    def problem():
        return next(link["problem"] for link in demo.get("status")["links"] if link["name"] == "plc")

    number = demo.post("faults", {"kind": "link_down", "source": "plc"}).json()[-1]["number"]
    eventually(problem)
    eventually(lambda: demo.get("loop", loop="loop-1")["status"] == "suspended")
    state = demo.get("loop", loop="loop-1")
    assert (state["values"]["t_out_c"], state["quality"]["t_out_c"]) == (None, "missing")
    (summary,) = demo.get("loops")["loops"]
    assert summary["condition"] != "normal"
    assert (summary["heat_kw"], summary["lost_heat_kw"], demo.get("status")["unwatched"]) == (None, None, 1)
    assert ("twin_outlet_temperature_celsius", "loop-1") not in metrics(demo)
    assert demo.request("GET", "healthz").status == 200
    assert demo.post(f"faults/{number}/repair", {}).json()[-1]["state"] == "repaired"
    eventually(lambda: not problem())


def test_a_settling_loop_has_its_interior_marked_and_no_outlook(demo):
    demo.post("faults", {"kind": "pump_trip", "size": 1})
    eventually(lambda: demo.get("loop", loop="loop-1")["status"] == "settling")
    (figure,) = demo.get("loop", loop="loop-1")["along_tube"]
    assert "not settled" in figure["title"]
    assert len(figure["data"][1]["x"]) > 10
    traces = demo.get("charts", loop="loop-1")["Measured against predicted"][0]["data"]
    assert "outlook" not in [trace.get("name") for trace in traces]


def test_a_token_guards_all_but_the_health_check_and_the_pages_files(tmp_path, monkeypatch):
    monkeypatch.setenv("TWIN_TOKEN", "a token for this test")
    with page_of_command("demo", "--healthy", "--duration", 600, "--out", tmp_path) as client:
        eventually(lambda: client.request("GET", "healthz").status == 200)
        assert client.request("GET", "").status == 200
        for headers in ({}, {"Authorization": "Bearer another token, not that"}):
            assert {client.request("GET", path, headers).status for path in ("metrics", "api/v1/status")} == {401}
            assert client.post("faults", {"kind": "leak", "size": 0.1}, headers).status == 401
        client.headers = {"Authorization": "Bearer a token for this test", "Host": "twin.plant.invalid"}
        assert client.get("faults") == []


@pytest.mark.parametrize(("token", "words"), [("", "needs a token"), ("short", "at least 16")])
def test_beyond_loopback_a_token_is_demanded_before_anything_is_opened(tmp_path, monkeypatch, token, words):
    monkeypatch.setenv("TWIN_TOKEN", token)
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("a socket was opened"))
    plant = write_plant(tmp_path, {"calibration": None}, like=OIL_LOOP)
    assert words in refusal(tmp_path, "run", plant, "--host", "0.0.0.0")


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        finished = attempt("demo", "--port", busy.getsockname()[1], "--out", tmp_path / "out")
    assert finished.status == 1
    assert "is in use; choose another --port" in finished.err
