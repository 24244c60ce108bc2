"""Lets one function serve NumPy and JAX, without importing JAX for NumPy's sake."""

from collections.abc import Callable
from functools import cache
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
record = tuple.__new__
"""`record(Kind, fields)` makes a NamedTuple in half the time of `Kind(*fields)`, which tells in one episode's step."""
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


@cache
def _anywhere() -> Callable[[Array], Array]:
    """The identity on a condition; but under `vmap` one truth for the whole batch, which is whether any holds."""
    anywhere = import_module("jax.custom_batching").custom_vmap(lambda condition: condition)
    anywhere.def_vmap(lambda size, batched, conditions: (anywhere(conditions.any()), False))
    return anywhere


def when(condition: Array, change: Callable[..., Value], value: Value, *more: Any) -> Value:
    """`change(value, *more) if condition else value`, also for a condition that JAX is tracing."""
    if isinstance(condition, _TRUTHS):
        return change(value, *more) if condition else value
    jax = import_module("jax")

    def changed() -> Value:
        return jax.tree.map(lambda new, old: jax.numpy.where(condition, new, old), change(value, *more), value)

    # A `cond` on each member's own condition would work out the change at every step, needed or not.
    return jax.lax.cond(_anywhere()(condition), changed, lambda: value)
