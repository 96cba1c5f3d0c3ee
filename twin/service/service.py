"""The monitor between a plant's sources and its store."""

import asyncio
import gc
import logging
import signal
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, closing, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from adapters.notify import Notifier
from twin.pipeline.warm_up import warm_up
from twin.plant.field import Field
from twin.service.alignment import with_ages
from twin.service.backfill import Backfill
from twin.service.desk import Desk
from twin.service.notifiers import notifying, targets_of
from twin.service.sources import PlantSources
from twin.service.store import LIVE, Store, journal_path, open_store
from twin.service.watch import FieldResults, Watch

if TYPE_CHECKING:
    from twin.web.server import Page

_log = logging.getLogger(__name__)

_WAIT_PERIODS = 0.5
"""The rest of the period is for the model and the journal."""

OnResults = Callable[[FieldResults], None]


def every(*listeners: OnResults) -> OnResults:
    def tell(results: FieldResults) -> None:
        for listener in listeners:
            listener(results)

    return tell


class Service:
    """`desk` lists and handles the alerts, and each of `notifiers` says whether its target is being reached."""

    def __init__(
        self, field: Field, run: str, sources: PlantSources, store: Store, notifiers: Sequence[Notifier]
    ) -> None:
        self._sources, self.store, self.notifiers = sources, store, notifiers
        self.field, self.run, self.sources = field, run, sources.sources
        self.watch = Watch(field, store.journal)
        self.last_time_ms = self.watch.last_time_ms
        self.estimate_s, self.skipped = 0.0, 0
        """How long the latest sample took from asking to the last loop's estimate, and the times left unsampled."""
        self._links: dict[str, str | None] = {}
        self._period_s = field.first.settings.sampling.period_s
        self.backfill = Backfill(field, sources, store.journal, enabled=run == LIVE)
        if self.watch.missed:
            store.add([], self.watch.missed, self.watch.checkpoints())
        clock = time.time if run == LIVE else lambda: self.last_time_ms / 1e3
        self.desk = Desk(store.journal.path, field.first.name, run, store.recorder, clock)

    async def sample(self, time_ms: int) -> FieldResults:
        """Read the plant, run the pipeline and store the results."""
        began = time.monotonic()
        snapshots = await self._sources.read(time_ms)
        results = self.watch.process(time_ms, snapshots)
        self.last_time_ms, self.estimate_s = time_ms, time.monotonic() - began
        filled, state = self.backfill.follow(time_ms, snapshots)
        rows = [with_ages(each, snapshots[each.loop].readings, self._period_s) for each in results.rows]
        self.store.add([*filled, *rows], results.alerts, state | self.watch.checkpoints())
        for name, source in self.sources.items():
            if name not in self._links or self._links[name] != source.link_problem:
                self._links[name] = problem = source.link_problem
                _log.log(logging.WARNING if problem else logging.INFO, "Source %s: %s", name, problem or "connected")
        return results

    def save(self) -> None:
        """Spare the next run the catching up."""
        if state := self.watch.checkpoints(of_all=True):
            self.store.add([], [], state)


@asynccontextmanager
async def open_service(field: Field, journal: Path, run: str, wait_s: float | None = None) -> AsyncIterator[Service]:
    """After an error the monitor may be halfway through a sample, so its state is saved only on a clean exit."""
    targets = targets_of(field.first) if run == LIVE else []
    sources = PlantSources(field, wait_s)
    try:
        with open_store(field.first, journal, run) as store, notifying(journal, targets) as notifiers:
            service = Service(field, run, sources, store, notifiers)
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


async def _next_time(service: Service, stop: asyncio.Event, period_ms: int) -> int:
    """Wait for a whole multiple of the period. If the clock is set back, wait longer: no time is stored twice."""
    now_ms, last_ms = time.time() * 1e3, service.last_time_ms
    due_ms = (last_ms // period_ms + 1) * period_ms
    if now_ms - due_ms > _WAIT_PERIODS * period_ms:
        due_ms = (int(now_ms) // period_ms + 1) * period_ms
    if due_ms - now_ms > 2 * period_ms:
        _log.warning("The clock is %.0f s behind the journal's last sample; waiting.", (due_ms - now_ms) / 1e3)
    while not stop.is_set() and (wait_s := due_ms / 1e3 - time.time()) > 0:
        await pause(stop, min(wait_s, 60))
    return max(due_ms, int(time.time() * 1e3) // period_ms * period_ms)


async def run_live(
    field: Field, show: OnResults, stop: asyncio.Event, duration_s: float | None, page: "Page | None" = None
) -> None:
    """A sample may begin up to half a period late. A time that is missed by more is skipped, and counted."""
    period_ms, journal = field.first.settings.sampling.period_ms, field_journal(field)
    async with open_service(field, journal, LIVE, _WAIT_PERIODS * period_ms / 1e3) as service:
        with page(service, False, None) if page else nullcontext(every()) as board:
            _log.info("Preparing the model. The journal is %s.", journal)
            warm_up(field.first)
            gc.freeze()  # or each full collection would walk through all the loops' models
            if duration_s is not None:
                asyncio.get_running_loop().call_later(duration_s, stop.set)
            before_ms = None
            while not stop.is_set():
                time_ms = await _next_time(service, stop, period_ms)
                if not stop.is_set():
                    service.skipped += (time_ms - before_ms) // period_ms - 1 if before_ms else 0
                    every(board, show)(await service.sample(before_ms := time_ms))


def field_journal(field: Field) -> Path:
    """A process that watches some subfields has a journal of its own."""
    path = journal_path(field.first)
    return path.with_stem(f"{path.stem}.{quote(field.scope, safe='+')}") if field.part else path
