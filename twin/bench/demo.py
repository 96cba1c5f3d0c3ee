"""A scenario behind real servers, monitored as a plant would be, but faster than real time."""

import asyncio
import logging
import time
from datetime import UTC, datetime
from pathlib import Path

from twin.bench.scenario import Scenario
from twin.bench.servers import serve
from twin.bench.simulated_plant import SimulatedPlant
from twin.pipeline.warm_up import warm_up
from twin.plant.plant import Plant
from twin.report.outputs import Outcome, new_folder, open_outputs
from twin.service.service import OnResults, open_service, pause

_log = logging.getLogger(__name__)

USUAL_DURATION_S = 40.0
"""Wall time for the scenario. A shorter demo runs faster; a longer one goes on past the scenario's end."""


async def run_demo(
    plant: Plant, scenario: Scenario, out: Path, duration_s: float, show: OnResults, stop: asyncio.Event
) -> Outcome:
    """A machine too slow for the pace finishes the scenario late rather than skip part of it."""
    run = f"demo-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"[:-3] + "Z"
    speed = scenario.duration_s / min(duration_s, USUAL_DURATION_S)
    simulated = SimulatedPlant(plant, scenario)
    warm_up(plant)
    with new_folder(out):
        async with serve(plant) as servers, open_service(servers.plant, out / "journal.sqlite", run) as service:
            for name, link in servers.plant.settings.sources.items():
                _log.info(
                    "Serving %s over %s at %s",
                    name,
                    link.protocol,
                    getattr(link, "url", None) or getattr(link, "place", ""),
                )
            _log.info("Run %s of a simulated plant, at %.0f times real time", run, speed)
            with open_outputs(out, service.monitor, simulated=True) as outputs:
                began = time.monotonic()
                while True:
                    await servers.publish(simulated.readings)
                    results = await service.sample(simulated.time_ms)
                    outputs.add(results)
                    show(results)
                    finished = simulated.elapsed_s >= scenario.duration_s and time.monotonic() - began >= duration_s
                    if finished or stop.is_set():
                        return outputs.finish()
                    simulated.step()
                    await pause(stop, began + simulated.elapsed_s / speed - time.monotonic())
