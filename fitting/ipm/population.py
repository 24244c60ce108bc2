"""The latent population (eqs. 1-14): crabs by year, period and size, given the parameters and the catches."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammainc

from fitting.ipm.binomial import left_after
from fitting.ipm.evidence import Evidence
from greencrab_env.model import equations
from greencrab_env.model.calendar import STEP_DAYS
from greencrab_env.model.equations import EDGES, SIZES, Parameters
from greencrab_env.model.life_cycle import LifeCycle, Population, Rates
from greencrab_env.support.arrays import Array


def recruit_sizes(parameters: Parameters) -> Array:
    """`equations.recruit_sizes`, which would take a seventh of a fit. Past the first bin, this is by quadrature."""
    rate = parameters["recruit_size"] / parameters["recruit_size_sd"] ** 2
    shape, (nodes, weights) = rate * parameters["recruit_size"], np.polynomial.legendre.leggauss(8)
    first, every = (gammainc(shape, rate * edge) for edge in EDGES[[1, -1]])
    widths = SIZES[1:, None] + nodes * SIZES[0]
    shares = jax.nn.softmax((shape - 1) * np.log(widths) - rate * widths + np.log(weights), axis=None).sum(axis=1)
    return jnp.append(first, (every - first) * shares)


class History(NamedTuple):
    crabs: Array  # (year, slot, size) before each catch
    next_spring: Array  # (year, size)
    wintering: Array  # (year, size) after winter growth, before winter deaths
    winter_noise: Array  # (year,)
    log_density: Array  # (year,) of the noise's coordinate


class Seasons:
    """One set of parameters' passage through the years: the population step, less the catches that were made."""

    def __init__(self, parameters: Parameters, evidence: Evidence) -> None:
        self._parameters, self._evidence, self._cycle = parameters, evidence, LifeCycle(evidence.calendar)
        (start, end, days), catches = evidence.steps, evidence.catches
        self._kernels = jnp.asarray(equations.period_kernel(parameters, start, end, days / STEP_DAYS))
        if evidence.step_choice is None:
            self._kernels = self._cycle.kernels(self._kernels)
        self._recruit_sizes = recruit_sizes(parameters)
        self._catches: tuple[Array, ...] = (catches.removed,)
        if catches.unmeasured is not None:
            # Hand captures of no known size, in a period without such effort, take the gears' mean selectivity.
            exposure = equations.total_hazard(catches.unmeasured.trap_days + 1e-6, evidence.hazards(parameters))
            self._catches += (catches.unmeasured.removed[..., None], exposure)

    def left(self, crabs: Array) -> Array:
        """What each slot's catch leaves of the crabs (year, slot, size)."""
        return left_after(crabs, *self._catches)

    def recruit_survival(self) -> Array:
        """The share of a year's recruits that would reach the winter if none were trapped."""
        crabs, order = self._recruit_sizes, 2 * self._cycle.order
        order = order[order.index(self._cycle.recruit_stage) + 1 :]
        for stage in order[: order.index(self._cycle.winter_stage)]:
            crabs = equations.project(self._kernels[stage], crabs)
        return crabs.sum()

    def _year(self, spring: Array, recruits: Array, record: Any, survivors: Callable[[Array], Array]) -> Array:
        """The crabs (slot + 1, size) before each of a year's catches, and at the start of the next year."""
        (choice, catches), kernels = record, self._kernels
        if choice is not None:
            kernels = jnp.concatenate([kernels, jnp.eye(len(spring))[None]])[choice]
        rates, crabs = Rates(kernels, self._recruit_sizes, survivors, lambda _: recruits), [spring[None]]
        for run in self._cycle.runs():

            def period(before: Array, inputs: Any, among: range = run) -> tuple[Array, Array]:
                slot, *catch = inputs
                left = Population(left_after(before, *catch), recruits)
                after = self._cycle.advance(left, among[0] if len(among) == 1 else slot, rates, among).crabs
                return after, after

            inputs = [np.array(run), *(part[run.start : run.stop] for part in catches)]
            if len(run) == 1:
                crabs.append(period(crabs[-1][-1], [part[0] for part in inputs])[0][None])
            else:
                crabs.append(jax.lax.scan(period, crabs[-1][-1], inputs)[1])
        return jnp.concatenate(crabs)

    def history(self, recruits: Array, winters: Any) -> History:
        """Run every year, with its recruits (year,) and the coordinates that the catch model's `winters` sampled."""
        parameters, evidence = self._parameters, self._evidence

        def year(spring: Array, inputs: Any) -> tuple[Array, History]:
            recruits, record, coordinates = inputs
            found: list[Array] = []

            def survivors(crabs: Array) -> Array:
                winter = evidence.catch_model.winters.survive(coordinates, parameters, evidence.winter_form, crabs)
                found.extend((crabs, winter.noise, winter.log_density))
                return winter.survivors

            crabs = self._year(spring, recruits, record, survivors)
            return crabs[-1], History(crabs[:-1], crabs[-1], *found)

        first = parameters["first_adults"] * equations.adult_sizes(parameters)
        return jax.lax.scan(year, first, (recruits, (evidence.step_choice, self._catches), winters))[1]

    def replayed(self) -> Array:
        """The crabs (year, slot, size), if the parameters are a posterior draw with its springs and recruits."""
        draw, form = self._parameters, self._evidence.winter_form

        def year(spring: Array, recruits: Array, record: Any, noise: Array) -> Array:
            def survivors(crabs: Array) -> Array:
                return crabs * equations.winter_survival(equations.winter_hazard(form, draw, crabs), noise)

            return self._year(spring, recruits, record, survivors)[:-1]

        records = self._evidence.step_choice, self._catches
        return jax.vmap(year)(draw["spring_abundance"][:-1], draw["recruits"], records, draw["winter_noise"])
