"""The three ways in which a bench keeps time, and how well it kept it."""

import asyncio
import time
from array import array
from typing import Any

import numpy as np

from adapters.errors import RunError
from twin.service.stopping import pause

_SLEEP_ERROR_S = 0.0015
"""The event loop's timers are only this exact, so the last of a wait is spent yielding."""


async def wait_until(deadline: float, stop: asyncio.Event) -> float:
    """Returns how late it woke. Other tasks run at least once, even if the deadline has passed."""
    if (remaining := deadline - time.monotonic() - _SLEEP_ERROR_S) > 0:
        await pause(stop, remaining)
    await asyncio.sleep(0)
    while time.monotonic() < deadline and not stop.is_set():
        await asyncio.sleep(0)
    return time.monotonic() - deadline


class Clock:
    """Deadlines are absolute, so a late tick does not delay the next ones. With no speed, nothing is waited for."""

    def __init__(self, tick_s: float, speed: float | None) -> None:
        self._speed, self._wall_tick_s = speed, tick_s / speed if speed else 0.0
        self._began, self._lateness = time.monotonic(), array("f")
        self._due = self._began

    @property
    def wall_s(self) -> float:
        return time.monotonic() - self._began

    async def next_tick(self, stop: asyncio.Event, wall_tick_s: float | None = None) -> None:
        """A tick that is given a length of its own does not make up for earlier lateness."""
        self._due = max(self._due + wall_tick_s, time.monotonic()) if wall_tick_s else self._due + self._wall_tick_s
        self._lateness.append(await wait_until(self._due, stop))

    def timing(self) -> dict[str, Any]:
        """An overrun is a tick that began after the next one was due."""
        figures: dict[str, Any] = {"ticks": len(self._lateness), "speed": self._speed, "wall_s": round(self.wall_s, 2)}
        if self._speed and self._lateness:
            late = np.maximum(np.array(self._lateness, float), 0) * 1e3
            lateness = {"median": np.median(late), "p99": np.quantile(late, 0.99), "largest": late.max()}
            figures["overruns"] = int((late > self._wall_tick_s * 1e3).sum())
            figures["jitter_ms"] = round(float(late.std()), 3)
            figures["lateness_ms"] = {name: round(float(value), 3) for name, value in lateness.items()}
        return figures


async def answer(answered: asyncio.Event, stop: asyncio.Event, patience_s: float, what: str) -> None:
    """Wait for the controller, or for the stop."""
    waits = [asyncio.ensure_future(event.wait()) for event in (answered, stop)]
    done, _ = await asyncio.wait(waits, timeout=patience_s, return_when=asyncio.FIRST_COMPLETED)
    for wait in waits:
        wait.cancel()
    if not done:
        raise RunError(
            f"the controller did not {what} within {patience_s:g} s; check that it runs, or raise --patience"
        )
