"""Things that a test may find absent. Elsewhere the test skips; in CI it fails."""

import itertools
import os
import shutil
import socket
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
_FIRST_PORT, _PORTS_EACH = 20_000, 500
_turns = itertools.count(os.getpid() * 97)  # two runs side by side start at different ports


def absent(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI must not skip: {reason}")
    pytest.skip(reason)


def program(name):
    return shutil.which(name) or absent(f"{name} is not installed")


def shared(relative):
    path = ROOT.parent / "shared" / relative
    return path if path.exists() else absent(f"../shared/{relative} is not here")


def free_port():
    """Below the range that the system hands out, and this worker's own, so nothing takes it before it is used."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    for turn in itertools.islice(_turns, _PORTS_EACH):
        port = _FIRST_PORT + worker * _PORTS_EACH + turn % _PORTS_EACH
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("all of this worker's ports are in use")
