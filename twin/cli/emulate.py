"""The command that stands in for a plant."""

from pathlib import Path
from typing import Annotated

import typer

from adapters.hosts import LOOPBACK
from twin.cli.options import Duration, PlantFile, open_lone_loop
from twin.cli.terminal import show_log_messages


def emulate(
    plant: PlantFile,
    scenario: Annotated[Path, typer.Option(metavar="FILE", help="The weather, operating point and faults.")],
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="The address to serve on.")] = LOOPBACK,
    duration: Duration = None,
) -> None:
    """Serve a simulated plant in real time, for `twin run` to monitor."""
    import asyncio

    from twin.bench.emulate import load_endless_scenario, run_emulator
    from twin.service.stopping import stop_on_signals

    loaded = open_lone_loop(plant)
    played = load_endless_scenario(scenario, loaded)
    show_log_messages()

    async def play() -> None:
        await run_emulator(loaded, played, host, stop_on_signals(), duration)

    asyncio.run(play())
