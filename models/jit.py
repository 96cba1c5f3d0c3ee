"""Compilation of the kernels with Numba."""

import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
Records = NDArray[Any]
"""A structured array."""
Record = Any
"""One element of a structured array."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CODE_OPTIONS = {"error_model": "numpy", "_nrt": False, "forceinline": True, "fastmath": {"contract", "arcp", "nsz"}}
"""These liberties change only the last digit. NaN, infinity and the order of sums keep their meaning."""


def _cache_folder() -> str | None:
    """Numba only notices edits to a kernel's own file, not to those it calls: key the cache on all of them.

    With no folder that can be written, there is no cache, and each run compiles.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        text = source.read_bytes()
        if b"@kernel" in text or b"np.dtype" in text or source.name == "constants.py":
            digest.update(text)
    root = numba.config.CACHE_DIR or platformdirs.user_cache_dir("trough-twin")
    folder = Path(root) / f"kernels-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


_CACHE_FOLDER = _cache_folder()


def kernel(function: _Function) -> _Function:
    """Compile on first use and keep the result on disk.

    Kernels allocate nothing, which lets them run without reference counting and without the GIL. They are inlined
    into each other, as passing the loop's arrays costs more than most of them do.
    """
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        compiled = numba.njit(cache=_CACHE_FOLDER is not None, nogil=True, **_CODE_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous
    return cast(_Function, compiled)


def float_fields(*names: str) -> list[tuple[str, str]]:
    """Fields for a structured array."""
    return [(name, "f8") for name in names]
