"""Keeps a late RTU reply from being taken for the answer to a later request.

An RTU reply does not say which request it answers. Reconnecting does not help, since neither a serial line nor a
transparent gateway forgets a reply that is on its way. So a device that has left a request unanswered is not believed
until it has spoken again and then stayed silent for longer than it was late.
"""

MAX_SILENCE_S = 5.0
"""Bounds the wait after a long outage, when the device was absent rather than late."""

_MARGIN = 1.5


class Backlog:
    """Whether one device may still send replies to earlier requests. Times are monotonic seconds."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._since: float | None = None
        self._heard_at: float | None = None
        self._silence_s = 0.0

    def missed(self, asked_at: float) -> None:
        """A request got no reply in time."""
        if self._since is None:
            self._since = asked_at

    def heard(self, now: float) -> None:
        """The device sent a reply that cannot be matched to a request."""
        if self._heard_at is None:
            lateness = 0.0 if self._since is None else now - self._since
            self._silence_s = max(self._timeout_s, min(_MARGIN * lateness, MAX_SILENCE_S))
        self._heard_at = now

    def draining(self, now: float) -> bool:
        """True while the device must be left alone."""
        if self._heard_at is not None and now - self._heard_at >= self._silence_s:
            self._since = self._heard_at = None
        return self._heard_at is not None

    @property
    def owes_reply(self) -> bool:
        return self._since is not None
