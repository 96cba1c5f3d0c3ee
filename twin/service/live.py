"""Sampling a real plant by the wall clock."""

import asyncio
import gc
import logging
import time
from contextlib import nullcontext
from typing import TYPE_CHECKING

from twin.pipeline.warm_up import warm_up
from twin.plant.field import Field
from twin.service.service import OnResults, Service, every, open_service
from twin.service.stopping import pause
from twin.service.store import LIVE, field_journal

if TYPE_CHECKING:
    from twin.web.server import Page

_log = logging.getLogger(__name__)

_WAIT_PERIODS = 0.5
"""The rest of the period is for the model and the journal."""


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
