"""The latent population (eqs. 1-14): crabs by year, period and size, given the parameters and the catches."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammainc, logsumexp
from numpyro.distributions import Normal

from fitting.ipm.binomial import TINY, left_after
from fitting.ipm.removals import CALENDAR, SLOTS, Catches
from greencrab_env.model import equations
from greencrab_env.model.equations import EDGES, SIZES, Parameters, WinterForm
from greencrab_env.support.arrays import Array, namespace

WINTER_PRECISION = 0.15
"""Roughly how closely a year's catches pin down ε. It shapes the sampler's coordinates, not the posterior."""
FLOOR_SOFTNESS = 0.03
"""The share of a year's catch over which `log_springs` bends. It too leaves the posterior as it is."""


class Steps(NamedTuple):
    """How crabs get from each slot to the next. The last slot's step is the winter's growth."""

    start: Array  # (kernel,) year fractions
    end: Array  # (kernel,)
    biweeks: Array  # (kernel,) of natural mortality
    choice: Array | None  # (year, slot) kernels, -1 for no change; None if each slot has its own in every year


def every_period() -> Steps:
    times = CALENDAR.times
    return Steps(times, np.append(times[1:], 1.0), np.append(np.ones(CALENDAR.periods), 0.0), None)


def published_departures(catches: Catches) -> tuple[Catches, Steps]:
    """As in the study's scripts: a year's last catch stays in the bay, and one long step crosses each gap."""
    times, removed = CALENDAR.times, catches.removed.copy()
    spans = list(zip(*every_period()[:3], strict=True))
    choice = np.tile(np.arange(SLOTS), (len(removed), 1))
    for year, effort in enumerate(catches.trap_days):
        sampled = np.flatnonzero(effort.sum(axis=-1))
        removed[year, sampled[-1]] = 0
        for before, after in zip([0, *sampled], sampled, strict=False):
            if after - before > 1:
                choice[year, before:after] = -1
                choice[year, before] = len(spans)
                spans.append((times[before], times[after], after - before))
    return catches._replace(removed=removed), Steps._make((*np.transpose(spans), choice))


def survivors(crabs: Array, survival: Array, deviates: Array) -> Array:
    """Eq. 11 made continuous: log-normal with the binomial's mean and variance, for standard normal `deviates`.

    The half crab damps the variance in nearly empty bins, where a log-normal would have a wild tail.
    """
    xp, mean = namespace(crabs, survival), crabs * survival
    variance = xp.log1p((1 - survival) / (mean + 0.5)) + 1e-6
    return mean * xp.exp(xp.sqrt(variance) * deviates - variance / 2)


def _winter_noise(free: Array, hazard: Array, sd: Array, form: WinterForm) -> tuple[Array, Array]:
    """ε (eq. 10) from its sampled coordinate, and its log density there.

    As in the study, no ε may lift a survival above 1, so it has a floor. The coordinate is
    non-centred while `sd` is small and centred once the data say more than the prior, which avoids both funnels.
    """
    floor, scale = -hazard[-1], (sd**-2 + WINTER_PRECISION**-2) ** -0.5
    if form.startswith("sum"):
        # Here ε can cancel α/N, and the data see only the whole exponent. Centre on that of a 60 mm crab.
        free -= (hazard[12] - 0.5) * scale / WINTER_PRECISION**2
    above = free - floor / scale
    noise = floor + scale * jax.nn.softplus(above)
    return noise, Normal(0.0, sd).log_prob(noise) + jnp.log(scale) + jax.nn.log_sigmoid(above)


def log_springs(free: Array, parameters: Parameters, caught: Array) -> tuple[Array, Array]:
    """Each spring's log abundance (year,) from its sampled coordinate, and the log of that map's slope.

    Where a season's catch (year, slot) takes most of the crabs, it fixes their number just above what it accounts for.
    The coordinate is the log of the surplus, which the data fix evenly. Recruits get caught too, so the floor is soft.
    """
    survival = equations.natural_survival(parameters, np.arange(SLOTS))[:, np.searchsorted(SIZES, 50)]
    floor, surplus = caught @ (1 / survival), jnp.exp(free)
    bend = surplus + FLOOR_SOFTNESS * floor
    lift = jnp.log1p(floor / bend)
    return free + lift, jnp.log1p(FLOOR_SOFTNESS * (floor / bend) ** 2) - lift


def recruit_sizes(parameters: Parameters) -> Array:
    """`equations.recruit_sizes`, which would take a seventh of a fit. Past the first bin, this is by quadrature."""
    rate = parameters["recruit_size"] / parameters["recruit_size_sd"] ** 2
    shape, (nodes, weights) = rate * parameters["recruit_size"], np.polynomial.legendre.leggauss(8)
    first, every = (gammainc(shape, rate * edge) for edge in EDGES[[1, -1]])
    widths = SIZES[1:, None] + nodes * SIZES[0]
    shares = jax.nn.softmax((shape - 1) * np.log(widths) - rate * widths + np.log(weights), axis=None).sum(axis=1)
    return jnp.append(first, (every - first) * shares)


class Seasons:
    """One set of parameters' passage through each year, from spring to the end of winter growth."""

    def __init__(self, parameters: Parameters, hazards: Array, catches: Catches, steps: Steps) -> None:
        self.kernels = equations.period_kernel(parameters, steps.start, steps.end, steps.biweeks)
        joining = np.arange(SLOTS)[:, None] == CALENDAR.recruit_period
        self.joining = joining * recruit_sizes(parameters)
        unmeasured = None
        if catches.unmeasured is not None:
            # Hand captures of no known size, in a period without such effort, take the gears' mean selectivity.
            exposure = equations.total_hazard(catches.unmeasured.trap_days + 1e-6, hazards)
            unmeasured = (catches.unmeasured.removed[..., None], exposure)
        self.records = (steps.choice, catches.removed, unmeasured)
        """Arrays with a leading year axis; `through` takes one year's."""

    def left(self, crabs: Array) -> Array:
        """What each slot's catch leaves of the crabs (year, slot, size)."""
        _, removed, unmeasured = self.records
        return left_after(crabs, removed, *unmeasured or ())

    def recruit_survival(self) -> Array:
        """The share of a year's recruits that would reach the winter if none were trapped."""
        crabs = self.joining[CALENDAR.recruit_period]
        for kernel in self.kernels[CALENDAR.recruit_period + 1 : SLOTS]:
            crabs = equations.project(kernel, crabs)
        return crabs.sum()

    def through(self, spring: Array, recruits: Array, record: Any) -> tuple[Array, Array]:
        """The crabs that face the winter (size,), and those at the start of each slot (slot, size): eqs. 1 and 8."""
        choice, removed, unmeasured = record
        kernels = self.kernels
        if choice is not None:
            kernels = jnp.concatenate([kernels, jnp.eye(len(spring))[None]])[choice]

        def period(crabs: Array, inputs: Any) -> tuple[Array, Array]:
            kernel, joining, removed, unmeasured = inputs
            left = left_after(crabs, removed, *unmeasured or ())
            return equations.project(kernel, left) + joining, crabs

        return jax.lax.scan(period, spring, (kernels, recruits * self.joining, removed, unmeasured))


class History(NamedTuple):
    crabs: Array  # (year, slot, size)
    wintering: Array  # (year, size) after winter growth, before winter deaths
    winter_noise: Array  # (year,)
    log_density: Array  # (year,) of the noise's coordinate


def history(
    seasons: Seasons, parameters: Parameters, form: WinterForm, recruits: Array, noise: Array, deviates: Array | None
) -> History:
    """Run every year. `noise` (year,) and `deviates` (year, size) are the winters' sampled coordinates.

    The field model has no `deviates`: its survivors are the expected ones. Its `noise` is the log of their number
    before survival is capped at 1, which the next year's traps see, and ε follows from that.
    """

    def year(spring: Array, inputs: Any) -> tuple[Array, History]:
        recruits, record, free, deviates = inputs
        wintering, crabs = seasons.through(spring, recruits, record)
        hazard = equations.winter_hazard(form, parameters, wintering)
        if deviates is None:
            noise = logsumexp(jnp.log(wintering + TINY) - hazard) - free
            log_density = Normal(0.0, parameters["winter_sd"]).log_prob(noise)
            spring = wintering * equations.winter_survival(hazard, noise)
        else:
            noise, log_density = _winter_noise(free, hazard, parameters["winter_sd"], form)
            spring = survivors(wintering, equations.winter_survival(hazard, noise), deviates)
        return spring, History(crabs, wintering, noise, log_density)

    first = parameters["first_adults"] * equations.adult_sizes(parameters)
    return jax.lax.scan(year, first, (recruits, seasons.records, noise, deviates))[1]
