"""The account of what reading left out, and why."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

NOTES_OF_A_KIND = 5


@dataclass
class LogReport:
    rows_read: int = 0
    """Every row below a header: those delivered plus those dropped. Tags that share a time make one row."""
    dropped: dict[str, int] = field(default_factory=dict)
    """Rows, by reason."""
    missing: dict[str, dict[str, int]] = field(default_factory=dict)
    """Cells, by signal and reason."""
    notes: list[str] = field(default_factory=list)
    _noted: Counter[str] = field(default_factory=Counter, repr=False, compare=False)

    def drop(self, reason: str, rows: int = 1) -> None:
        if rows:
            self.dropped[reason] = self.dropped.get(reason, 0) + rows

    def miss(self, signal: str, cells_by_reason: Mapping[str, int]) -> None:
        for reason, cells in cells_by_reason.items():
            if cells:
                counts = self.missing.setdefault(signal, {})
                counts[reason] = counts.get(reason, 0) + cells

    def note(self, kind: str, path: Path, line: int, text: str) -> None:
        """Keep the first few notes of each kind."""
        self._noted[kind] += 1
        if self._noted[kind] <= NOTES_OF_A_KIND:
            self.notes.append(f"{path}, line {line}: {text}")
