"""Finding the few causes that best explain the accumulated evidence.

A cause's history is a few steps, each at one of the remembered onsets; its present size is their
sum. Sizes are in units of the cause's typical size, which is also their prior's spread. Scores are
log-odds against a healthy plant.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.jit import Array, kernel

Integers = NDArray[np.int64]

MOST_CAUSES = 5
_MOST_STEPS = 12
_STEP_COST = 3.0
_WRONG_SIGN = -0.1


class Fit(NamedTuple):
    """Working space, which is left holding the last fit."""

    columns: Integers
    fitted: Array
    diagonal: Array
    factor: Array
    chosen: Integers
    """Places in `columns`, ended by -1."""
    steps: Array
    sizes: Array
    """By place in the set of causes."""


def new_fit(onsets: int) -> Fit:
    width = MOST_CAUSES * onsets
    columns, chosen = np.zeros(width, np.int64), np.full(_MOST_STEPS + 1, -1, np.int64)
    factor = np.zeros((_MOST_STEPS, width))
    return Fit(columns, np.zeros(width), np.zeros(width), factor, chosen, np.zeros(_MOST_STEPS), np.zeros(MOST_CAUSES))


@kernel
def _best_step(fit: Fit, width: int, onsets: int, wanted: int) -> tuple[int, float]:
    """The best unused column among the causes whose bits are set in `wanted`."""
    best, gain = -1, -math.inf
    for q in range(width):
        if fit.diagonal[q] > 0.0 and wanted >> (q // onsets) & 1:
            explained = 0.5 * fit.fitted[q] ** 2 / fit.diagonal[q] - _STEP_COST
            if explained > gain:
                worth = explained - 0.5 * math.log(max(fit.diagonal[q], 1.0))
                if worth > gain:
                    best, gain = q, worth
    return best, gain


@kernel
def _take_step(products: Array, fit: Fit, width: int, taken: int, pivot: int) -> None:
    """One more row of a Cholesky factorisation."""
    root, column = math.sqrt(fit.diagonal[pivot]), fit.columns[pivot]
    fit.chosen[taken], fit.steps[taken] = pivot, fit.fitted[pivot] / root
    for q in range(width):
        entry = products[min(column, fit.columns[q]), max(column, fit.columns[q])]
        for earlier in range(taken):
            entry -= fit.factor[earlier, pivot] * fit.factor[earlier, q]
        entry /= root
        fit.factor[taken, q] = entry
        fit.fitted[q] -= entry * fit.steps[taken]
        fit.diagonal[q] -= entry * entry
    fit.factor[taken, pivot], fit.diagonal[pivot] = root, -1.0


@kernel
def fit_causes(products: Array, costs: Array, one_sided: Array, causes: Integers, count: int, fit: Fit) -> float:
    """The score of the first `count` causes together, with their steps chosen one at a time."""
    onsets = (len(products) - 1) // len(costs)
    width, score = count * onsets, 0.0
    for place in range(count):
        score -= costs[causes[place]]
        fit.sizes[place] = 0.0
        for onset in range(onsets):
            q, column = place * onsets + onset, 1 + onset * len(costs) + causes[place]
            fit.columns[q], fit.fitted[q], fit.diagonal[q] = column, products[0, column], products[column, column] + 1.0
    taken, absent = 0, (1 << count) - 1
    while taken < _MOST_STEPS:
        pivot, gain = _best_step(fit, width, onsets, absent if absent else -1)
        if pivot < 0 or (gain <= 0.0 and not absent):
            break
        _take_step(products, fit, width, taken, pivot)
        taken, absent, score = taken + 1, absent & ~(1 << pivot // onsets), score + gain
    fit.chosen[taken] = -1
    for step in range(taken - 1, -1, -1):
        for later in range(step + 1, taken):
            fit.steps[step] -= fit.factor[step, fit.chosen[later]] * fit.steps[later]
        fit.steps[step] /= fit.factor[step, fit.chosen[step]]
        fit.sizes[fit.chosen[step] // onsets] += fit.steps[step]
    for place in range(count):
        if one_sided[causes[place]] and fit.sizes[place] < _WRONG_SIGN:
            return -math.inf
    return score


@kernel
def try_each(
    products: Array, costs: Array, one_sided: Array, causes: Integers, count: int, fit: Fit, scores: Array, sizes: Array
) -> None:
    """The score and size of every cause when it is added to the first `count`."""
    for cause in range(len(costs)):
        scores[cause], sizes[cause] = -math.inf, 0.0
        known = False
        for place in range(count):
            known |= causes[place] == cause
        if not known:
            causes[count] = cause
            scores[cause] = fit_causes(products, costs, one_sided, causes, count + 1, fit)
            sizes[cause] = fit.sizes[count]
