"""The points of a simulated plant that its clients may write."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Controls:
    ranges: Mapping[str, tuple[float, float]]
    """The lowest and highest value that each writable point accepts."""
    on_write: Callable[[Mapping[str, float]], None]
    login: tuple[str, str] | None = field(default=None, repr=False)
    """If given, the only user and password that may write. Modbus has no users, and then refuses every write."""

    def accepts(self, name: str, value: float) -> bool:
        low, high = self.ranges[name]
        slack = 1e-6 * max(abs(low), abs(high))  # a limit written as a 32-bit float may round past itself
        return low - slack <= value <= high + slack
