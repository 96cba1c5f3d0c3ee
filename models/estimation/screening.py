"""Judging each reading by its own past alone, so that a live run and its replay agree."""

import math

import numpy as np

from models.jit import Array, Record, Records, float_fields, kernel

QUALITIES = ("good", "missing", "out of range", "spike", "stuck")
GOOD, MISSING, OUT_OF_RANGE, SPIKE, STUCK = range(5)

QUALITY, HELD, AGE, SILENCE = range(4)
"""The tables that `screen` fills."""

RULE = np.dtype(float_fields("low", "high", "jump", "jump_per_s", "idle_below"))
"""A larger jump must be confirmed by the next sample. At or below `idle_below`, a constant reading is natural."""
HISTORY = np.dtype(
    float_fields(
        "good", "good_time", "doubted", "last", "direction", "liveliness", "repeats", "since", "stuck", "seen_time"
    )
)

_LIVELINESS_SAMPLES = 200.0
_STUCK_S = 300.0
_STUCK_SURPRISE = 25.0
"""Minus the logarithm of the chance that a signal as lively as this one repeats itself so often."""


def new_history(count: int) -> Records:
    history = np.zeros(count, HISTORY)
    history["good"] = history["last"] = np.nan
    history["good_time"] = history["seen_time"] = -np.inf
    return history


@kernel
def _is_stuck(rule: Record, past: Record, time: float, value: float) -> bool:
    """Liveliness is how often the signal reverses, which noise makes it do and ramps or set points do not."""
    if value == past["last"]:
        past["repeats"] += 1.0
        surprise = -past["repeats"] * math.log(1.0 - past["liveliness"])
        return bool(value > rule["idle_below"] and time - past["since"] >= _STUCK_S and surprise > _STUCK_SURPRISE)
    direction = 1.0 if value > past["last"] else -1.0
    past["liveliness"] *= math.exp(-min(past["repeats"], _LIVELINESS_SAMPLES) / _LIVELINESS_SAMPLES)
    past["liveliness"] += (0.9 * (direction != past["direction"]) - past["liveliness"]) / _LIVELINESS_SAMPLES
    past["last"], past["direction"], past["repeats"], past["since"] = value, direction, 0.0, time
    return False


@kernel
def _judge(rule: Record, past: Record, time: float, value: float) -> int:
    if math.isnan(value):
        return MISSING
    if not rule["low"] <= value <= rule["high"]:
        return OUT_OF_RANGE
    past["seen_time"] = time
    if past["stuck"] and value != past["last"]:
        past["stuck"] = 0.0  # one other value may be a spike on a frozen signal; a second frees it
        return STUCK
    past["stuck"] = _is_stuck(rule, past, time, value)
    if past["stuck"]:
        return STUCK
    jumped = abs(value - past["good"]) > rule["jump"] + rule["jump_per_s"] * (time - past["good_time"])
    if jumped and not past["doubted"]:
        past["doubted"] = 1.0
        return SPIKE
    past["good"], past["good_time"], past["doubted"] = value, time, 1.0 if jumped else 0.0
    return GOOD


@kernel
def screen(rules: Records, history: Records, times: Array, values: Array, out: Array) -> None:
    """Fill `out` with four tables by sample and signal, from `values` by signal and sample.

    They are the quality, the last good value, its age, and the age of the last plausible reading, good or not.
    """
    for n in range(len(times)):
        for j in range(len(rules)):
            past = history[j]
            out[QUALITY, n, j] = _judge(rules[j], past, times[n], values[j, n])
            out[HELD, n, j], out[AGE, n, j] = past["good"], times[n] - past["good_time"]
            out[SILENCE, n, j] = times[n] - past["seen_time"]
