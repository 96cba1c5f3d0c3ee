"""Things that a test may find absent. Elsewhere the test skips; in CI it fails."""

import os
import shutil
import socket
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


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
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
