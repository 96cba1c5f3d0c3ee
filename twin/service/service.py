"""The monitor between a plant's sources and its store."""

import asyncio
import logging
import signal
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, closing, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from adapters.notify import Notifier
from twin.pipeline.monitor import Results
from twin.pipeline.warm_up import warm_up
from twin.plant.plant import Plant
from twin.service.alignment import with_ages
from twin.service.backfill import Backfill
from twin.service.desk import Desk
from twin.service.notifiers import notifying, targets_of
from twin.service.resume import checkpoint, resume
from twin.service.sources import PlantSources
from twin.service.store import LIVE, Store, journal_path, open_store

if TYPE_CHECKING:
    from twin.web.server import Page

_log = logging.getLogger(__name__)

_CHECKPOINT_EVERY_MS = 600_000
_WAIT_PERIODS = 0.5
"""The rest of the period is for the model and the journal."""

OnResults = Callable[[Results], None]


def every(*listeners: OnResults) -> OnResults:
    def tell(results: Results) -> None:
        for listener in listeners:
            listener(results)

    return tell


class Service:
    """`desk` lists and handles the alerts, and each of `notifiers` says whether its target is being reached."""

    def __init__(
        self, plant: Plant, run: str, sources: PlantSources, store: Store, notifiers: Sequence[Notifier]
    ) -> None:
        self._sources, self.store, self.notifiers = sources, store, notifiers
        self.run, self.sources = run, sources.sources
        self.monitor, revisions = resume(plant, store.journal)
        self.last_time_ms = store.journal.last_time_ms(self.monitor.loop) or 0
        self._saved_ms: int | None = None
        self._links: dict[str, str | None] = {}
        self._period_s = plant.settings.sampling.period_s
        self.backfill = Backfill(plant, sources.sources if run == LIVE else {}, store.journal)
        if revisions:
            store.add([], revisions, self._checkpoint())
        clock = time.time if run == LIVE else lambda: self.last_time_ms / 1e3
        self.desk = Desk(store.journal.path, plant.name, run, store.recorder, clock)

    async def sample(self, time_ms: int) -> Results:
        """Read the plant, run the pipeline and store the results."""
        snapshot = await self._sources.read(time_ms)
        results = self.monitor.process(snapshot.samples, snapshot.problems)
        self.last_time_ms = time_ms
        due = results.alerts or self._saved_ms is None or time_ms - self._saved_ms >= _CHECKPOINT_EVERY_MS
        filled, state = self.backfill.follow(time_ms, snapshot.readings)
        rows = with_ages(results.rows(), snapshot.readings, self._period_s)
        self.store.add([*filled, rows], results.alerts, state | (self._checkpoint() if due else {}))
        for name, source in self.sources.items():
            if name not in self._links or self._links[name] != source.link_problem:
                self._links[name] = problem = source.link_problem
                _log.log(logging.WARNING if problem else logging.INFO, "Source %s: %s", name, problem or "connected")
        return results

    def save(self) -> None:
        """Spare the next run the catching up."""
        if self._saved_ms not in (None, self.last_time_ms):
            self.store.add([], [], self._checkpoint())

    def _checkpoint(self) -> dict[str, bytes]:
        self._saved_ms = self.last_time_ms
        return checkpoint(self.monitor, self.last_time_ms)


@asynccontextmanager
async def open_service(plant: Plant, journal: Path, run: str, wait_s: float | None = None) -> AsyncIterator[Service]:
    """After an error the monitor may be halfway through a sample, so its state is saved only on a clean exit."""
    targets = targets_of(plant) if run == LIVE else []
    sources = PlantSources(plant, wait_s)
    try:
        with open_store(plant, journal, run) as store, notifying(journal, targets) as notifiers:
            service = Service(plant, run, sources, store, notifiers)
            with closing(service.desk), closing(service.backfill):
                yield service
            service.save()
    finally:
        await sources.close()


def stop_on_signals() -> asyncio.Event:
    """An event that Ctrl-C and SIGTERM set, so that the work in hand is finished first."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(ValueError):  # only the main thread receives signals
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    return stop


async def pause(stop: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), max(seconds, 0))


async def run_live(
    plant: Plant, show: OnResults, stop: asyncio.Event, duration_s: float | None, page: "Page | None" = None
) -> None:
    """Sample on whole multiples of the period. If the clock is set back, wait: no time is stored twice."""
    period_ms = plant.settings.sampling.period_ms
    async with open_service(plant, journal_path(plant), LIVE, _WAIT_PERIODS * period_ms / 1e3) as service:
        with page(service, False, None) if page else nullcontext(every()) as board:
            _log.info("Preparing the model. The journal is %s.", journal_path(plant))
            warm_up(plant)
            if duration_s is not None:
                asyncio.get_running_loop().call_later(duration_s, stop.set)
            while not stop.is_set():
                now_ms = time.time() * 1e3
                due_ms = (int(max(now_ms, service.last_time_ms)) // period_ms + 1) * period_ms
                if due_ms - now_ms > 2 * period_ms:
                    _log.warning(
                        "The clock is %.0f s behind the journal's last sample; waiting.", (due_ms - now_ms) / 1e3
                    )
                while not stop.is_set() and (wait_s := due_ms / 1e3 - time.time()) > 0:
                    await pause(stop, min(wait_s, 60))
                if not stop.is_set():
                    every(board, show)(
                        await service.sample(max(due_ms, int(time.time() * 1e3) // period_ms * period_ms))
                    )
