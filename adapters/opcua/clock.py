"""Judges time stamps by the server's own clock, so that it need not agree with this machine's."""

import time
from dataclasses import replace
from datetime import datetime

from adapters.opcua.nodes import NodeName
from adapters.opcua.settings import OpcUaLink
from adapters.readings import Reading

RESOLUTION_S = 2.0
"""Many servers renew the time that they show only once a second. Clocks closer than this are taken to agree."""


class ServerClock:
    def __init__(self, link: OpcUaLink) -> None:
        self._link = link
        self._now_s = 0.0
        self.lead_ms = 0

    def set(self, shown: object) -> None:
        """Takes the time that the server has just shown. One that shows none is taken to agree with this machine."""
        own_s = time.time()
        lead_s = shown.timestamp() - own_s if isinstance(shown, datetime) else 0.0
        self.lead_ms = round(lead_s * 1e3) if abs(lead_s) > RESOLUTION_S else 0
        self._now_s = own_s + self.lead_ms / 1e3

    def dated(self, name: NodeName, reading: Reading) -> Reading:
        """With receipt time the stamp is dropped, since a steady value keeps an old one."""
        if reading.problem or self._link.timestamps == "receipt":
            return replace(reading, stamp_s=None)
        if reading.stamp_s is None:
            return Reading.missing(f'{name} has no source time stamp: set timestamps = "receipt"', reading.raw)
        age_s = self._now_s - reading.stamp_s
        if age_s < -RESOLUTION_S:
            return Reading.missing(
                f"{name} is stamped {-age_s:.0f} s ahead of the server's clock: "
                'set the clock of the device behind it, or set timestamps = "receipt"',
                reading.raw,
            )
        if age_s > self._link.max_age_s:
            return Reading.missing(
                f"{name} was measured {age_s:.0f} s ago: check the device behind the server, raise max_age_s, "
                'or set timestamps = "receipt" if the server stamps only changes',
                reading.raw,
            )
        return replace(reading, age_s=max(age_s, 0.0))
