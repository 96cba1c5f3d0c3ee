"""Running the observer over a block of samples, window by window."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.jit import Array
from twin.observer.interior import Interior
from twin.observer.observer import WINDOW_S, Observer, Window
from twin.pipeline.screen import Screened

OnWindow = Callable[[float, Window | None], None]
"""Called with the time as each window closes. A window that says nothing about the plant is None."""


@dataclass(frozen=True)
class Estimates:
    """A row for each usable sample."""

    predicted: Array
    predicted_sd: Array
    spikes: Array
    health: Array
    settled: Array
    interior: Array


def estimate(
    observer: Observer, interior: Interior, screened: Screened, inputs: Array, on_window: OnWindow
) -> Estimates:
    """A window closes with the first sample of the next whole minute, however the samples are cut into blocks."""
    times, intervals, count = screened.times[screened.usable], screened.intervals, len(inputs)
    closes = (times // WINDOW_S > (times - intervals + 1e-4) // WINDOW_S) & (intervals > 0)
    outputs = len(observer.assembly.outputs)
    predicted, sd, spikes = np.empty((count, outputs)), np.empty((count, outputs)), np.empty_like(screened.observed)
    health, settled = np.empty((count, len(observer.health.columns))), np.empty(count)
    inside = np.empty((count, len(interior.columns)))
    breaks = np.flatnonzero((intervals == 0) | screened.after_gap).tolist()
    for first, end in pairwise(sorted({0, *breaks, *(np.flatnonzero(closes) + 1).tolist(), count})):
        rows = slice(first, end)
        if intervals[first] == 0:
            observer.start(inputs[first])
            interior.update()
        elif screened.after_gap[first]:
            observer.unsettle()
        prediction = observer.follow(intervals[rows], inputs[rows], screened.observed[rows])
        predicted[rows], sd[rows], spikes[rows] = prediction.value, prediction.sd, prediction.spikes
        health[rows], settled[rows], inside[rows] = observer.health.figures(), observer.settled, interior.figures
        if closes[end - 1]:
            window = observer.close_window()
            interior.update()
            on_window(float(times[end - 1]), window)
    return Estimates(predicted, sd, spikes, health, settled, inside)
