"""Trough Twin: a digital twin that monitors solar collector loops.

The names here are its Python interface, and are kept from release to release. Its sub-packages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from twin.api import (
        Alert,
        Estimate,
        Field,
        InputError,
        Observer,
        Outcome,
        Plant,
        RunError,
        calibrate,
        load_field,
        load_plant,
        replay,
        simulate,
    )

__all__ = [
    "Alert",
    "Estimate",
    "Field",
    "InputError",
    "Observer",
    "Outcome",
    "Plant",
    "RunError",
    "calibrate",
    "load_field",
    "load_plant",
    "replay",
    "simulate",
]


def __getattr__(name: str) -> Any:
    """Imports on first use, which keeps `twin --help` quick."""
    if name not in __all__:
        raise AttributeError(f"module 'twin' has no attribute {name!r}")
    return getattr(import_module("twin.api"), name)


def __dir__() -> list[str]:
    return __all__
