import re

from tests.support.needs import ROOT
from twin.plant.field import load_plant
from twin.plant.schema import PlantSettings

PAGES = {page.name: page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md")}


def test_every_key_is_documented():
    schema = PlantSettings.model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", {})}
    text = "".join(PAGES[name] for name in ("plant-file.md", "connections.md", "logs.md", "storage.md", "bench.md"))
    assert {key for key in keys if not re.search(rf"[`.\[]{key}[`.\]]", text)} == set()


def test_the_documented_plant_loads(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(re.search(r"```toml\n(.*?)```", PAGES["plant-file.md"], re.DOTALL)[1], encoding="utf-8")
    assert load_plant(path).name == "test-loop"
