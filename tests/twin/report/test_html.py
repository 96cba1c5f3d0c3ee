import pytest

from tests.support.browser import browser_page
from tests.support.simulation import HOUR, example, simulated_log, write_log
from twin.offline.replay import replay
from twin.plant.field import Field

NAME = "</script><script>document.title='x'</script>"


@pytest.mark.browser
def test_the_report_draws_itself_offline_and_shows_names_as_text(tmp_path):
    loop = example().settings.loop.model_dump(exclude_unset=True) | {"name": NAME}
    plant = example(loop=loop)
    log = write_log(simulated_log(plant, 2, [{"kind": "leak", "size": 0.03, "at_s": HOUR}]), tmp_path / "log.csv")
    replay(Field.of(plant), [log], tmp_path / "out")
    report, requests = (tmp_path / "out" / "report.html").as_uri(), []
    with browser_page() as (page, errors):
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report)
        page.wait_for_function(
            "[...document.querySelectorAll('.chart')].every(c => c.querySelector('.js-line, .hm image, .point'))"
        )
        captions = page.locator("figcaption").all_inner_texts()
        assert {"Outlet temperature, °C", "Outlet temperature: measured less twin, K"} <= set(captions)
        assert any("Optical factor" in caption for caption in captions)
        assert f"Leak, {NAME}: standing" in page.locator(".alert h3").all_inner_texts()
        assert page.title().startswith("oil-loop")
    assert errors == []
    assert requests == [report]
