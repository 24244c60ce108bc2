"""The mark-recapture likelihood (D3, eqs. 23-26)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from fitting.ipm.binomial import log_binomial, log_rounding_wall
from fitting.ipm.gear_catches import GearCatches, gear_catches
from fitting.records.datasets import MarkRecapture
from greencrab_env.model.calendar import STEP_DAYS
from greencrab_env.model.equations import Parameters, period_kernel, project
from greencrab_env.support.arrays import Array


class Marks(NamedTuple):
    """A `MarkRecapture` whose gear is an index."""

    times: Array
    marked: Array
    recaptured: Array
    trap_days: Array
    gear: Array


def prepare_marks(data: MarkRecapture, gears: list[str]) -> Marks:
    arrays = (np.asarray(x, float) for x in (data.times, data.marked, data.recaptured, data.trap_days))
    return Marks._make((*arrays, np.asarray(gears.index(data.gear))))


def prepare_recaptures(marks: Marks) -> GearCatches:
    """For the field model, to which each event is a catch like any other, with a catchability of its own."""
    recaptured = marks.recaptured[:, None]
    return gear_catches(marks.trap_days[:, None], recaptured.sum(axis=-1), recaptured)


def marked_at_large(marks: Marks, parameters: Parameters) -> Array:
    """(event, size), eqs. 23-24."""
    start, end = marks.times[:-1], marks.times[1:]
    kernels = period_kernel(parameters, start, end, (end - start) * 365 / STEP_DAYS)

    def to_next_event(at_large: Array, event: tuple[Array, Array]) -> tuple[Array, Array]:
        kernel, released = event
        at_large = project(kernel, at_large + released)
        return at_large, at_large

    return jax.lax.scan(to_next_event, jnp.zeros_like(marks.marked[0]), (kernels, marks.marked))[1]


def log_recaptures(marks: Marks, parameters: Parameters, hazards: Array, rounded: bool = False) -> Array:
    """The study's log-likelihood (event, size) of the recaptures, for hazards (gear, size)."""
    at_large, hazard = marked_at_large(marks, parameters), marks.trap_days[:, None] * hazards[marks.gear]
    terms = log_binomial(at_large, marks.recaptured, hazard)
    if rounded:
        terms += jnp.where(marks.recaptured > 0, log_rounding_wall(at_large, marks.recaptured), 0.0)
    return terms
