"""Reads every signal once, and looks for the slip in the plant file behind a value that cannot be right."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from adapters.modbus.alternatives import alternatives
from adapters.modbus.settings import ModbusLink, ModbusPoint
from adapters.modbus.source import ModbusSource
from adapters.readings import Reading, Source
from twin.plant.field import Field
from twin.plant.plant import Plant
from twin.service.sources import LoopSignals, PlantSources, Snapshot

_LEAST_NUMBER = 1e-9
"""Misread bytes often make a float closer to zero than this, which is within most sensors' range."""
_TRYING_S = 10.0


@dataclass(frozen=True)
class Finding:
    signal: str
    source: str
    raw: str
    value: float
    unit: str
    problem: str | None
    hints: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        return "ok" if not self.problem else "missing" if math.isnan(self.value) else "implausible"


async def survey(field: Field) -> list[Finding]:
    """In a field, a signal goes by its loop's name and its own, and one that is shared is listed once."""
    sources = PlantSources(field)
    try:
        parts = await asyncio.gather(*map(_read, sources.sources.values()))
        answering = {name for name, source in sources.sources.items() if not source.link_problem}
    finally:
        await sources.close()  # a serial line or a small gateway takes one connection at a time
    snapshots = sources.snapshots(0, {wire: reading for part in parts for wire, reading in part.items()})
    findings, hinted = dict[str, Finding](), set[str]()
    for plant in field.loops:
        snapshot, signals = snapshots[plant.loop], sources.loops[plant.loop]
        for signal, wire in signals.wires.items():
            finding, point = _judge(plant, snapshot, signal), plant.sensors[signal].settings.modbus
            link, worth_trying = plant.settings.sources[finding.source], finding.problem and signal not in hinted
            if worth_trying and finding.source in answering and isinstance(link, ModbusLink) and point:
                hinted.add(signal)
                for candidates in alternatives(point):
                    if hints := _hints(plant, signals, snapshot, signal, await _try(link, candidates)):
                        finding = replace(finding, hints=hints)
                        break
            findings.setdefault(wire, replace(finding, signal=wire))
    return list(findings.values())


async def _read(source: Source) -> dict[str, Reading]:
    """A slow handshake may use up the first time-out."""
    readings = await source.read()
    return await source.read() if source.link_problem else readings


def _judge(plant: Plant, snapshot: Snapshot, signal: str) -> Finding:
    sensor, reading = plant.sensors[signal], snapshot.readings[signal]
    value, problem = float(snapshot.samples.values[signal][0]), snapshot.problems.get(signal)
    if problem and not reading.problem:
        problem += ". Check its address, type, scale and unit, or widen its range"
    elif not problem and math.isnan(value):
        problem = "a flow by volume needs the temperature beside its meter: correct that signal"
    elif not problem and sensor.settings.modbus and 0 < _number(sensor.settings.modbus, reading) < _LEAST_NUMBER:
        problem = f"{reading.raw} is a number too close to zero to be a measurement: check type and order"
    return Finding(signal, sensor.settings.source or "", reading.raw, value, sensor.quantity.symbol, problem)


def _number(point: ModbusPoint, reading: Reading) -> float:
    """Its size before scale and offset."""
    return abs((reading.value - point.offset) / point.scale)


async def _try(link: ModbusLink, candidates: Mapping[str, ModbusPoint]) -> dict[str, Reading]:
    """Unused registers hold zero, so a zero is no evidence."""
    source = ModbusSource(link.model_copy(update={"timeout_s": max(link.timeout_s, _TRYING_S)}), candidates)
    try:
        readings = await source.read()
    finally:
        await source.close()
    return {text: each for text, each in readings.items() if _number(candidates[text], each) >= _LEAST_NUMBER}


def _hints(
    plant: Plant, signals: LoopSignals, snapshot: Snapshot, signal: str, tried: Mapping[str, Reading]
) -> tuple[str, ...]:
    symbol = plant.sensors[signal].quantity.symbol
    outcomes = {
        text: _judge(plant, signals.snapshot(snapshot.samples.time_ms, {**snapshot.readings, signal: reading}), signal)
        for text, reading in tried.items()
    }
    return tuple(
        f"with {text}, {signal} would be {each.value:.6g} {symbol}".rstrip()
        for text, each in outcomes.items()
        if not each.problem
    )
