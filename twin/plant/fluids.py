"""Fluid tables by name, built once and kept in the user's cache folder."""

import contextlib
import hashlib
import zipfile
from functools import cache
from importlib.metadata import version

import numpy as np
import platformdirs

from adapters.errors import InputError
from adapters.files import replacing
from models.fluids.table import FluidTable
from models.fluids.tabulate import TABLE_VERSION, tabulate


@cache
def fluid_table(name: str) -> FluidTable:
    """Raises ValueError for an unknown fluid. A cache that is damaged or cannot be written only costs time."""
    key = hashlib.sha256(f"{name} {TABLE_VERSION} {version('CoolProp')}".encode()).hexdigest()[:16]
    path = platformdirs.user_cache_path("trough-twin") / f"fluid-{key}.npz"
    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as saved:
        return FluidTable(saved["nodes"], saved["rows"], *(saved[field].item() for field in FluidTable._fields[2:]))
    table = tabulate(name)
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch, scratch.open("wb") as stream:
            np.savez(stream, **table._asdict())
    return table
