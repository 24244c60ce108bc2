"""An episode's draws, one period's dynamics, what a crew observes, and the simulator that joins them."""

from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def loops(name: str) -> ModuleType:
    """One of the modules in `compiled`. They are imported when first needed, as Numba takes half a second."""
    return import_module(f"{__name__}.compiled.{name}")
