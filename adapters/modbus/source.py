"""Polls the points of one Modbus link."""

import asyncio
from collections.abc import Mapping

from adapters.errors import InputError
from adapters.modbus.channel import Channel
from adapters.modbus.codec import Codec, status_problem
from adapters.modbus.planning import Block, Span, plan, status_span, value_span
from adapters.modbus.problems import DeviceDown, LinkDown, Refused
from adapters.modbus.settings import ModbusLink, ModbusPoint
from adapters.readings import Reading

Answers = dict[Span, tuple[int, ...] | str]
"""The words of each value, or why there are none."""


class ModbusSource:
    """A `Source` that asks for every value at every read, and connects first if it has to."""

    def __init__(self, link: ModbusLink, points: Mapping[str, ModbusPoint]) -> None:
        self._link = link
        self._points = dict(points)
        self._values = [(name, Codec(point).decode, value_span(link, point)) for name, point in points.items()]
        self._statuses = [
            (name, point.status, value_span(link, point), status_at)
            for name, point in points.items()
            if point.status and (status_at := status_span(link, point))
        ]
        self._plan = plan(link, points.values())
        self._blocks = {device_id: list(blocks) for device_id, blocks in self._plan.items()}
        if link.rtu_framing and 0 in self._blocks:
            raise InputError(f"{link.place}: device_id 0 is the RTU broadcast, which nobody answers. Use 1 to 247")
        self._channel = Channel(link)
        self._one_at_a_time = asyncio.Lock()
        self.link_problem: str | None = f"not yet connected to {link.place}"

    async def read(self) -> dict[str, Reading]:
        deadline = asyncio.get_running_loop().time() + self._link.timeout_s
        async with self._one_at_a_time:
            try:
                answers = await self._poll(deadline)
            except LinkDown as error:
                self.link_problem = str(error)
                return dict.fromkeys(self._points, Reading.missing(str(error)))
        return self._readings(answers)

    async def close(self) -> None:
        self._channel.close()

    async def _poll(self, deadline: float) -> Answers:
        if not self._channel.is_active():
            await self._channel.open(deadline)
            # A restarted device may accept what it refused.
            self._blocks = {device_id: list(self._plan[device_id]) for device_id in self._blocks}
        answers: Answers = {}
        failures: list[DeviceDown] = []
        devices = list(self._blocks)
        for device_id in devices:
            try:
                await self._poll_device(self._blocks[device_id], answers, deadline, last=device_id == devices[-1])
            except DeviceDown as failure:
                failures.append(failure)
                for block in self._blocks[device_id]:
                    answers.update({span: str(failure) for span in block.spans if span not in answers})
                if failure.silent:  # from now on it is asked after the others, and cannot use up their time
                    self._blocks[device_id] = self._blocks.pop(device_id)
        all_down = 0 < len(failures) == len(devices) and all(isinstance(answer, str) for answer in answers.values())
        self.link_problem = str(failures[0]) if all_down else None
        if all_down and not self._link.serial_port and all(failure.silent for failure in failures):
            self._channel.close()  # a peer that lost power leaves the connection looking open
        return answers

    async def _poll_device(self, blocks: list[Block], answers: Answers, deadline: float, *, last: bool) -> None:
        """A block that is refused is divided in place, so that a bad address spoils only its own value."""
        clock = asyncio.get_running_loop().time
        index = 0
        while index < len(blocks):
            block = blocks[index]
            try:
                words = await self._channel.read(block.extent, deadline if last else (clock() + deadline) / 2)
            except Refused as refused:
                if refused.divisible and len(block.spans) > 1:
                    blocks[index : index + 1] = block.halves()
                    continue
                answers.update(dict.fromkeys(block.spans, str(refused)))
            else:
                answers.update(zip(block.spans, [words[part] for part in block.slices], strict=True))
            index += 1

    def _readings(self, answers: Answers) -> dict[str, Reading]:
        readings = {
            name: Reading.missing(words) if isinstance(words := answers[span], str) else decode(words)
            for name, decode, span in self._values
        }
        for name, status, span, status_at in self._statuses:
            flags = answers[status_at]
            problem = f"its status is unknown: {flags}" if isinstance(flags, str) else status_problem(status, flags[0])
            if problem and not isinstance(answers[span], str):
                readings[name] = Reading.missing(problem, readings[name].raw)
        return readings
