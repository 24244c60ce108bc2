"""The projection kernels (eq. 2) of a posterior's draws, for each stage of the year."""

from threading import Lock
from typing import NamedTuple

import numpy as np

from greencrab_env.model import equations
from greencrab_env.model.equations import SIZES, Growth
from greencrab_env.model.life_cycle import LifeCycle
from greencrab_env.simulation import loops
from greencrab_env.support.arrays import Floats, Ints

KERNEL_PARAMETERS = (*Growth._fields, "mortality_base", "mortality_size")
_UNRESOLVED = 1e-7
"""A smaller share is lost in single precision, so the sparse kernels leave it out."""


class Sparse(NamedTuple):
    """Some episodes' kernels without their zeros, which are over half of them: compressed sparse rows."""

    shares: Floats  # (entry, episode)
    sources: Ints  # (entry,) the size before
    bounds: Ints  # (stage × size after + 1,) where each row's entries start


def _layout(used: Ints, entries: int) -> tuple[Ints, Ints, Ints]:
    """Those of all the entries that are used, with their `Sparse.sources` and `Sparse.bounds`."""
    bounds = np.searchsorted(used, np.arange(0, entries + 1, len(SIZES)))
    return used, (used % len(SIZES)).astype(np.uint32), bounds.astype(np.uint32)


class Kernels:
    """The kernels of every draw, each computed once, when an episode first needs it."""

    def __init__(self, draws: dict[str, Floats], cycle: LifeCycle, mortality_days: float) -> None:
        self._parameters, self._cycle = draws, cycle
        start, end, days = (part[:, None] for part in cycle.steps)
        self._steps = start, end, days / mortality_days
        count, stages = len(draws["growth_rate"]), len(cycle.stages)
        self._table = np.empty((stages, count, len(SIZES), len(SIZES)), np.float32)
        self._by_entry = np.zeros((stages * len(SIZES) ** 2, count), np.float32)
        self._used = np.zeros(len(self._by_entry), bool)
        self._ready = np.zeros(count, bool)
        self._lock = Lock()

    def _compute(self, draw: Ints) -> None:
        rows = np.ravel(draw)
        if self._ready[rows].all():
            return
        with self._lock:
            missing = np.unique(rows[~self._ready[rows]])
            for start in range(0, len(missing), 64):
                rows = missing[start : start + 64]
                parameters = {name: self._parameters[name][rows] for name in KERNEL_PARAMETERS}
                kernels = self._cycle.kernels(equations.period_kernel(parameters, *self._steps))
                # Subnormal numbers would slow every later product.
                self._table[:, rows] = kernels = np.where(kernels < 1e-12, 0, kernels)
                entries = kernels.transpose(0, 2, 3, 1).reshape(-1, len(rows))
                entries[entries < _UNRESOLVED] = 0
                used = entries.any(axis=1)
                self._by_entry[np.ix_(used, rows)] = entries[used]
                self._used |= used
                self._layout = _layout(np.flatnonzero(self._used), len(self._used))
                self._ready[rows] = True

    def __getitem__(self, draw: Ints) -> Floats:
        """(stage, ..., size after, size before)"""
        self._compute(draw)
        return self._table.take(draw, axis=1)

    def sparse(self, draw: Ints, used: Ints | None = None) -> Sparse:
        """The kernels of some draws (...), with the entries that any draw so far has needed, or those `used`."""
        self._compute(draw)
        used, sources, bounds = self._layout if used is None else _layout(used, len(self._used))
        if np.ndim(draw) == 0:  # One draw's entries lie together in the dense table.
            shares = self._table[:, draw].take(used)[:, None]
            return Sparse(shares * (shares >= _UNRESOLVED), sources, bounds)
        shares = np.empty((len(used), np.size(draw)), np.float32)
        loops("gathering").gather(self._by_entry, used, np.ravel(draw), shares)
        return Sparse(shares, sources, bounds)


def sparse_side_by_side(owners: list[Kernels], draw: Ints) -> Sparse:
    """The kernels of draws (..., bay), each bay from the posterior of its own entry in `owners`."""
    columns = {kernels: [owner is kernels for owner in owners] for kernels in owners}
    if len(columns) == 1:
        return owners[0].sparse(draw)
    for kernels, own in columns.items():
        kernels._compute(draw[..., own])
    used = np.flatnonzero(np.any([kernels._used for kernels in columns], axis=0))
    shares = np.empty((len(used), *draw.shape), np.float32)
    for kernels, own in columns.items():
        part = kernels.sparse(draw[..., own], used)
        shares[..., own] = part.shares.reshape(len(used), *draw.shape[:-1], -1)
    return part._replace(shares=shares.reshape(len(used), -1))
