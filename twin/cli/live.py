"""Commands that run beside a plant, real or simulated."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.errors import InputError
from twin.cli.files import show_outcome
from twin.cli.options import PlantFile, open_plant
from twin.cli.terminal import LiveTable, note, show_log_messages

if TYPE_CHECKING:
    from twin.plant.plant import Plant

Duration = Annotated[
    float | None, typer.Option(metavar="S", min=0.1, help="Stop after this many seconds of wall time.")
]

_DEMO_S = 40.0
"""Wall time for the demo's scenario. A shorter demo runs faster; a longer one goes on past the scenario's end."""
_COMPILING = "Preparing the model. The first run on a machine compiles it, which takes about half a minute."


def live_table(plant: "Plant") -> LiveTable:
    observed = [name for name, sensor in plant.sensors.items() if not sensor.is_input]
    return LiveTable(sorted(observed, key=lambda name: (name != "t_out_c", name != "m_out_kg_s"))[:2])


def _with_influxdb(plant: "Plant", url: str) -> "Plant":
    from dataclasses import replace

    from pydantic import ValidationError

    from adapters.storage.settings import InfluxSettings

    given = plant.settings.storage.influxdb
    try:
        influxdb = InfluxSettings(**(given.model_dump() if given else {"database": "twin"}) | {"url": url})
    except ValidationError as error:
        raise InputError(f"--influxdb: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
    storage = plant.settings.storage.model_copy(update={"influxdb": influxdb})
    return replace(plant, settings=plant.settings.model_copy(update={"storage": storage}))


def demo(
    plant: Annotated[str, typer.Option(help="oil, steam, or a plant file like one of those.")] = "oil",
    duration: Duration = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="Show the run in a browser, on loopback.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the results and the journal.")] = Path("out/demo"),
    influxdb: Annotated[
        str | None, typer.Option(metavar="URL", help="Also store the run there, in the database twin.")
    ] = None,
) -> None:
    """Monitor a simulated plant over Modbus and OPC UA, with faults injected."""
    import asyncio

    from twin.bench.judge import Judge
    from twin.bench.run import Setup, run_scenario
    from twin.bench.scenario import load_scenario
    from twin.bundled import CONFIG, example_plant
    from twin.report.outputs import Outcome
    from twin.service.service import stop_on_signals

    loaded = open_plant(example_plant(f"{plant}-loop") if plant in ("oil", "steam") else Path(plant))
    loaded = _with_influxdb(loaded, influxdb) if influxdb else loaded
    path = CONFIG / "scenarios" / f"demo-{'steam' if loaded.fluid.boils else 'oil'}.toml"
    scenario, wall_s = load_scenario(path, loaded), duration or _DEMO_S
    setup = Setup("demo", round(scenario.duration_s / min(wall_s, _DEMO_S)), least_wall_s=wall_s, preview_port=port)
    show_log_messages()
    note(_COMPILING)

    async def play() -> Outcome:
        return await run_scenario(loaded, scenario, Judge(path, ()), setup, out, live_table(loaded), stop_on_signals())

    show_outcome(asyncio.run(play()), out)


def run(plant: PlantFile, duration: Duration = None) -> None:
    """Monitor a plant live, until Ctrl-C or SIGTERM."""
    import asyncio

    from twin.service.service import run_live, stop_on_signals

    loaded = open_plant(plant)
    show_log_messages()

    async def watch() -> None:
        await run_live(loaded, live_table(loaded), stop_on_signals(), duration)

    asyncio.run(watch())
