"""CPU time of the adapters for each second of a field: Modbus, the journal and InfluxDB, without the models.

python benchmarks/adapter_load.py [--loops 500] [--seconds 150]

The seconds follow each other without a pause. Values are random, so every float has all its digits.
"""

import argparse
import asyncio
import gc
import multiprocessing
import os
import sqlite3
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from adapters.modbus.server import ModbusServer
from adapters.modbus.settings import ModbusLink, ModbusPoint
from adapters.modbus.source import ModbusSource
from adapters.storage.forwarder import Forwarder
from adapters.storage.journal import JournalReader
from adapters.storage.records import Rows
from adapters.storage.settings import InfluxSettings
from tests.support.influx import InfluxServer
from tests.support.simulation import example
from twin.service.alignment import Feed, gather
from twin.service.store import LIVE, Store, open_store

LINKS, READINGS = 10, 16
WIDTHS = {"measurements": READINGS, "quality": READINGS + 1, "predictions": 32, "health": 20}
FIELDS = {group: [f"{group[:9]}_{n}_c" for n in range(width)] for group, width in WIDTHS.items()}
START_MS = 1_467_633_600_000
SHORT_S = 15
"""The length of each part but the journal's, which has to reach steady packing."""

_random = np.random.default_rng(1)
_costs_ms: defaultdict[str, list[float]] = defaultdict(list)


@contextmanager
def timed(what: str) -> Iterator[None]:
    start = time.process_time()
    yield
    _costs_ms[what].append(1e3 * (time.process_time() - start))


def link_points(link: int, loops: int) -> dict[str, ModbusPoint]:
    return {
        f"link{link}_{n}": ModbusPoint(table="input", address=2 * n, type="float32", order="CDAB")
        for n in range(loops * READINGS // LINKS)
    }


def serve(pipe: Connection, loops: int) -> None:
    async def run() -> None:
        points = [link_points(link, loops) for link in range(LINKS)]
        servers = [ModbusServer(ModbusLink(protocol="modbus-tcp", port=0), each) for each in points]
        values = [dict(zip(each, (400 * _random.random(len(each))).tolist(), strict=True)) for each in points]
        for server in servers:
            await server.start()
        for _ in range(SHORT_S):
            with timed("PLCs: publish"):
                for server, own in zip(servers, values, strict=True):
                    await server.publish(own)
        pipe.send([server.port for server in servers])
        with timed("PLCs: answer"):
            await asyncio.to_thread(pipe.recv)
        _costs_ms["PLCs: answer"][0] /= SHORT_S
        pipe.send(_costs_ms)

    asyncio.run(run())


async def modbus(loops: int) -> None:
    pipe, far_end = multiprocessing.Pipe()
    plcs = multiprocessing.get_context("spawn").Process(target=serve, args=(far_end, loops), daemon=True)
    plcs.start()
    feeds = []
    for link, port in enumerate(pipe.recv()):
        points = link_points(link, loops)
        feeds.append(Feed(str(link), ModbusSource(ModbusLink(protocol="modbus-tcp", port=port), points), [*points], 9))
    for second in range(SHORT_S):
        with timed("Read and align"):
            readings = await gather(feeds, 1000 * second, None)
        assert not any(reading.problem for reading in readings.values())
    for feed in feeds:
        await feed.close()
    pipe.send(None)
    _costs_ms.update(pipe.recv())
    plcs.join()


class Field:
    """Rewrites one array in place for each second, since building the rows is the models' cost."""

    def __init__(self, loops: int) -> None:
        self.seconds = 0
        self._values = {group: np.zeros((loops, width, 1)) for group, width in WIDTHS.items()}
        self._groups = [
            {group: dict(zip(names, self._values[group][loop], strict=True)) for group, names in FIELDS.items()}
            for loop in range(loops)
        ]

    def feed(self, store: Store, seconds: int, what: str) -> None:
        for _ in range(seconds):
            for group in WIDTHS.keys() - {"quality"}:
                self._values[group][:] = 400 * _random.random(self._values[group].shape)
            time_ms = np.array([START_MS + 1000 * self.seconds])
            rows = [Rows(f"loop {loop}", time_ms, groups) for loop, groups in enumerate(self._groups)]
            self.seconds += 1
            with timed(what):
                store.add(rows, [], {})


def server_cpu_s(server: InfluxServer) -> float:
    user, system = Path(f"/proc/{server.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def forwarding(folder: Path, loops: int) -> None:
    field, plant = Field(loops), example()
    with InfluxServer() as server, open_store(plant, folder / "sent.sqlite", LIVE) as store:
        settings = InfluxSettings(url=server.url, database="twin")
        with Forwarder(store.journal.path, settings) as forwarder:
            for _ in range(SHORT_S):
                field.feed(store, 1, "Store.add, before packing")
                before_s = server_cpu_s(server)
                with timed("Forward"):
                    assert forwarder.drain(60)
                _costs_ms["InfluxDB itself"].append(1e3 * (server_cpu_s(server) - before_s))
        field.feed(store, SHORT_S, "Store.add, before packing")
        start_s = time.monotonic()
        with timed("Forward a backlog"), Forwarder(store.journal.path, settings) as forwarder:
            assert forwarder.drain(600)
        _costs_ms["Forward a backlog"][0] /= SHORT_S
        print(f"A backlog is sent at {SHORT_S / (time.monotonic() - start_s):.1f} times the live rate, by the clock.")


def journal(folder: Path, loops: int, seconds: int) -> None:
    field, path = Field(loops), folder / "kept.sqlite"
    plant = example(storage={"keep_days": 1, "max_size_mb": max(1, loops * seconds * 600 // 10**6)})
    with open_store(plant, path, LIVE) as store:
        field.feed(store, seconds // 3, "Store.add, filling")
        field.feed(store, seconds - seconds // 3, "Store.add, packing and pruning")
        with JournalReader(path, plant.name) as reader:
            for loop in (f"loop {n}" for n in range(0, loops, 25)):
                with timed("One loop: read"):
                    list(reader.read(loop))
                with timed("One loop: outline"):
                    list(reader.outline(loop, START_MS, START_MS + 1000 * seconds, 600_000))
                with timed("One loop: first_time_ms"):
                    reader.first_time_ms(loop)
                with timed("One loop: fields"):
                    reader.fields(loop)
        store.journal.wait_for_locks(False)
        with closing(sqlite3.connect(path)) as other:
            other.execute("BEGIN IMMEDIATE")
            field.feed(store, SHORT_S, "Store.add, journal locked")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loops", type=int, default=500)
    parser.add_argument("--seconds", type=int, default=150)
    parser.add_argument("--only", choices=("modbus", "journal", "influxdb"))
    options = parser.parse_args()
    gc.freeze()  # or a full collection walks every imported module, in the middle of some second
    with tempfile.TemporaryDirectory() as folder:
        if options.only in (None, "modbus"):
            asyncio.run(modbus(options.loops))
        if options.only in (None, "journal"):
            journal(Path(folder), options.loops, options.seconds)
        if options.only in (None, "influxdb"):
            forwarding(Path(folder), options.loops)
    print("| CPU, ms | Median | Highest |\n|---|---|---|")
    for what, costs in _costs_ms.items():
        print(f"| {what} | {np.median(costs):.1f} | {max(costs):.1f} |")


if __name__ == "__main__":
    main()
