"""Benches on free ports."""

import shutil
from contextlib import contextmanager

import tomli_w

from adapters.files import read_toml
from tests.support.command import twin_process
from tests.support.needs import ROOT, free_port
from tests.support.plants import write_plant

OIL, SCENARIOS = ROOT / "config" / "oil-loop.toml", ROOT / "config" / "scenarios"


def bench_plant(folder, changes=None):
    """The oil loop's file, with its Modbus port and OPC UA address."""
    shutil.copy(OIL.with_suffix(".calibration.toml"), folder)
    port, url = free_port(), f"opc.tcp://127.0.0.1:{free_port()}"
    return write_plant(folder, {"sources.plc.port": port, "sources.scada.url": url} | (changes or {}), OIL), port, url


def write_scenario(folder, **changes):
    """The cloud scenario with whole keys replaced."""
    path = folder / "scenario.toml"
    path.write_text(tomli_w.dumps(read_toml(SCENARIOS / "cloud.toml") | changes))
    return path


@contextmanager
def waiting_bench(plant, scenario, out, *options):
    """`twin bench --external`, once it is serving."""
    with twin_process("bench", plant, "--scenario", scenario, "--out", out, "--external", *options) as process:
        said = ""
        while "Waiting for the controller" not in said:
            line = process.stderr.readline()
            assert line, said
            said += line
        yield process
