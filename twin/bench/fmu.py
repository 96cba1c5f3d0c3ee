"""Export of a plant's model as an FMI 2 co-simulation unit."""

import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path

import tomli_w

from adapters.errors import InputError
from adapters.files import read_toml, replacing
from twin.plant.plant import Plant

_MODEL_TABLES = "version", "name", "site", "fluid", "collector", "pipe", "loop", "sampling"
_MODEL_KEYS = "value", "position_m", "lag_s"


def export_fmu(plant: Plant, out: Path) -> None:
    """The unit holds the model's part of the plant file, and none of its addresses."""
    if find_spec("pythonfmu") is None:
        raise InputError("exporting an FMU needs the extra `fmu`: run pip install '.[fmu]' in Trough Twin's folder")
    from pythonfmu import FmuBuilder

    whole = read_toml(plant.path)
    document = {table: whole[table] for table in _MODEL_TABLES if table in whole}
    document["sensors"] = {
        name: {k: v for k, v in keys.items() if k in _MODEL_KEYS} for name, keys in whole["sensors"].items()
    }
    with tempfile.TemporaryDirectory() as scratch, replacing(out) as draft:
        folder = Path(scratch)
        carried = []
        if table := plant.settings.fluid.table:
            carried.append(shutil.copyfile(plant.beside(table), folder / f"fluid{''.join(table.suffixes)}"))
            document["fluid"]["table"] = carried[0].name
        files = {
            "plant.toml": document | {"calibration": {"file": "calibration.toml"}},
            "calibration.toml": plant.calibration.model_dump(exclude_none=True),
        }
        for name, content in files.items():
            (folder / name).write_text(tomli_w.dumps(content), encoding="utf-8")
            carried.append(folder / name)
        script = shutil.copy(Path(__file__).with_name("fmu_slave.py"), folder / "trough_twin_loop.py")
        built = FmuBuilder.build_FMU(script, dest=folder / "built", project_files=carried)
        shutil.copyfile(built, draft)
