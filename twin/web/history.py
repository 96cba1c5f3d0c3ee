"""A loop's past, thinned to what a chart can show."""

from collections.abc import Mapping

import numpy as np

from adapters.storage.blocks import Digests
from adapters.storage.records import Rows
from models.jit import Array
from twin.report.layout import Layout
from twin.report.sections import residuals
from twin.report.thinning import Thinned
from twin.web.board import Board, columns_of


def _digested_residuals(layout: Layout, part: Digests, columns: Mapping[str, Array]) -> dict[str, Array]:
    """Only a block's mean residual can be had from digests, and only if all its samples count."""
    whole = part.time_ms[3]
    means = {name: np.where(each[3] == whole, each[2] / whole, np.nan) for name, each in columns.items()}
    found = residuals(layout, means, {name: each[1] for name, each in part.groups["quality"].items()})
    return {name: np.array([r, r, np.nan_to_num(r) * whole, np.isfinite(r) * whole]) for name, r in found.items()}


def thinned_history(board: Board, loop: str, start_ms: int, end_ms: int, points: int) -> tuple[Array, dict[str, Array]]:
    """As `Thinned.series`, for the columns that the loop has now. The end is included."""
    layout, width_ms = board.layout(loop), max((end_ms - start_ms) // points, 1)
    latest, thinned = board.latest(loop), Thinned(width_ms / 1e3)
    names = list(columns_of(latest.groups)) if latest else []
    with board.reader() as journal:
        for part in journal.outline(loop, start_ms, end_ms + 1, width_ms):
            stored = columns_of(part.groups)
            names = names or list(stored)
            blank = np.full(part.time_ms.shape, np.nan)
            needed = [prefix + signal for signal in layout.observed for prefix in ("", "model_", "predicted_")]
            if isinstance(part, Digests):
                blank[2:] = 0
            columns = {name: stored.get(name, blank) for name in (*names, *needed)}
            if isinstance(part, Digests):
                seconds = np.vstack((part.time_ms[:3] / 1e3, part.time_ms[3]))
                thinned.add_digests(seconds, columns | _digested_residuals(layout, part, columns))
            else:
                thinned.add(part.time_ms / 1e3, columns | residuals(layout, columns, part.groups["quality"]))
    return thinned.series(max(layout.gap_s, width_ms / 1e3))


def sample_at(board: Board, loop: str, time_ms: int) -> Rows | None:
    """A block that ends with the last sample up to that time, unless that is a gap ago."""
    with board.reader() as journal:
        found = list(journal.read(loop, time_ms - round(board.layout(loop).gap_s * 1e3), time_ms + 1))
    return found[-1] if found else None
