"""Lets one function serve NumPy and JAX, without importing JAX for NumPy's sake."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = Any
"""A NumPy array, a JAX array or a number: only for code that runs on both. NumPy code takes the types below.

Docstrings name the axes; `...` stands for leading batch axes.
"""

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

Value = TypeVar("Value")
_PLAIN = (np.ndarray, np.generic, float, int)
_TRUTHS = (bool, np.bool_)


def namespace(*arrays: Array) -> Any:
    """`jax.numpy` if any argument is a JAX array, else `numpy`."""
    for array in arrays:
        if not isinstance(array, _PLAIN):
            return array.__array_namespace__()
    return np


def special(xp: Any) -> Any:
    """The special functions that go with a namespace."""
    return import_module("scipy.special" if xp is np else "jax.scipy.special")


def when(condition: Array, change: Callable[..., Value], value: Value, *more: Any) -> Value:
    """`change(value, *more) if condition else value`, also for a condition that JAX is tracing."""
    if isinstance(condition, _TRUTHS):
        return change(value, *more) if condition else value
    return import_module("jax.lax").cond(condition, lambda: change(value, *more), lambda: value)
