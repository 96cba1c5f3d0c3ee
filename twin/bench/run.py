"""A scenario behind real servers, monitored as a plant would be, and judged."""

import asyncio
import logging
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from twin.bench.address_map import ANSWERED_TICK, TICK, address_map
from twin.bench.clock import Clock, answer
from twin.bench.judge import Judge
from twin.bench.remote import Remote
from twin.bench.scenario import Scenario
from twin.bench.servers import Exposure, Servers, serve
from twin.bench.simulated_plant import SimulatedPlant
from twin.pipeline.monitor import Results
from twin.pipeline.warm_up import warm_up
from twin.plant.plant import Plant
from twin.report.outputs import Outcome, new_folder, open_outputs
from twin.report.preview import serve_preview
from twin.service.service import OnResults, Service, open_service, pause

_log = logging.getLogger(__name__)

_RECONNECTION_S = 6.0
"""Wall time that a clock faster than the real one leaves to clients after a link returns."""


@dataclass(frozen=True)
class Setup:
    label: str
    """Begins the name of the run in storage."""
    speed: float | None = None
    """As a multiple of real time. None is as fast as the machine, or the controller in lock-step, allows."""
    external: bool = False
    lock_step: bool = False
    patience_s: float = 60.0
    least_wall_s: float = 0.0
    """Go on past the scenario's end until this much wall time has passed."""
    preview_port: int | None = None
    exposure: Exposure = field(default_factory=Exposure)


class _Bench:
    def __init__(self, plant: Plant, scenario: Scenario, setup: Setup, stop: asyncio.Event) -> None:
        if setup.lock_step and not {TICK, ANSWERED_TICK} <= {entry.name for entry in address_map(plant)}:
            raise InputError(f"{plant.path}: bench: lock-step needs addresses for tick and answered_tick; add them")
        self._plant, self._scenario, self._setup, self._stop = plant, scenario, setup, stop
        self.simulated = SimulatedPlant(plant, scenario, controlled=not setup.external)
        self.remote = Remote(plant, self.simulated) if setup.external else None
        self._tick, self._down = 1, set[str]()

    async def _publish(self, servers: Servers) -> None:
        if self.remote:
            self.remote.expect(self._tick)
        await servers.publish(
            self.simulated.readings | {TICK: self._tick} | (self.remote.written if self.remote else {})
        )

    async def _break_links(self, servers: Servers) -> None:
        faults = [fault for fault in self._scenario.faults if fault.kind == "link_down"]
        down = {fault.source or "" for fault in faults if fault.share(self.simulated.elapsed_s)}
        for source in down - self._down:
            await servers.by_source[source].stop()
        for source in self._down - down:
            await servers.by_source[source].start()
            if self._setup.speed != 1:
                await pause(self._stop, _RECONNECTION_S)
        self._down = down

    async def play(self, servers: Servers, service: Service, on_results: OnResults) -> dict[str, Any]:
        """Returns how time was kept. A machine too slow for the speed finishes late rather than skip a tick."""
        simulated, remote, setup, stop = self.simulated, self.remote, self._setup, self._stop
        tick_ms = self._scenario.tick_ms(self._plant)
        ticks_per_sample = self._plant.settings.sampling.period_ms // tick_ms
        await self._publish(servers)
        if remote:
            _log.info("Waiting for the controller's first write.")
            await answer(remote.heard, stop, setup.patience_s, "write anything")
        clock = Clock(tick_ms / 1e3, setup.speed)
        while True:
            if (self._tick - 1) % ticks_per_sample == 0:
                on_results(await service.sample(simulated.time_ms))
            if stop.is_set() or (
                simulated.elapsed_s >= self._scenario.duration_s and clock.wall_s >= setup.least_wall_s
            ):
                return clock.timing() | ({"watchdog_trips": remote.watchdog_trips} if remote else {})
            if remote and setup.lock_step and not self._down:
                await answer(remote.answered, stop, setup.patience_s, f"answer tick {self._tick}")
            await clock.next_tick(stop)
            if remote:
                remote.watch()
            simulated.step()
            self._tick += 1
            await self._publish(servers)
            await self._break_links(servers)


def run_name(label: str) -> str:
    """A name in storage that no earlier run has."""
    return f"{label}-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"[:-3] + "Z"


async def run_scenario(
    plant: Plant, scenario: Scenario, judge: Judge, setup: Setup, out: Path, show: OnResults, stop: asyncio.Event
) -> Outcome:
    run = run_name(setup.label)
    bench = _Bench(plant, scenario, setup, stop)
    warm_up(plant)
    with new_folder(out):
        async with (
            serve(plant, setup.exposure, bench.remote.controls if bench.remote else None) as servers,
            open_service(servers.plant, out / "journal.sqlite", run) as service,
        ):
            for place in servers.places:
                _log.info("Serving %s", place)
            _log.info(
                "Run %s of a simulated plant%s", run, f", at {setup.speed:g} times real time" if setup.speed else ""
            )
            with open_outputs(out, service.monitor, simulated=True) as outputs, ExitStack() as stack:
                if setup.preview_port is not None:
                    _log.info(
                        "The report so far is at %s",
                        stack.enter_context(serve_preview(setup.preview_port, outputs.preview)),
                    )
                timing = await bench.play(servers, service, every(judge.add, outputs.add, show))
                finished = bench.simulated.elapsed_s >= scenario.duration_s
                return outputs.finish(bench=judge.summary(finished) | {"clock": timing})


def every(*listeners: OnResults) -> OnResults:
    def tell(results: Results) -> None:
        for listener in listeners:
            listener(results)

    return tell
