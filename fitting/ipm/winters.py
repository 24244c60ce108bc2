"""The winters (eqs. 9-11), in coordinates that NUTS can move in. There is a way for each catch model.

No record follows the last winter, as a rule. Its coordinate is then ε in standard deviations: a forecast.
"""

from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.scipy.special import logsumexp
from numpyro.distributions import ImproperUniform, Normal, constraints

from fitting.ipm.binomial import TINY
from fitting.ipm.evidence import Evidence
from greencrab_env.model import equations
from greencrab_env.model.equations import SIZES, Parameters, WinterForm
from greencrab_env.model.life_cycle import LifeCycle
from greencrab_env.support.arrays import Array, namespace

WINTER_PRECISION = 0.15
"""Roughly how closely a year's catches pin down ε. It shapes the sampler's coordinates, not the posterior."""
FLOOR_SOFTNESS = 0.03
"""The share of a year's catch over which `log_springs` bends. It too leaves the posterior as it is."""


class Winter(NamedTuple):
    survivors: Array  # (size,)
    noise: Array  # ε
    log_density: Array  # of its coordinate


class Winters(Protocol):
    def start(self, evidence: Evidence, crabs: float) -> dict[str, Array]:
        """The sampler's first coordinates, for a bay with so many adults."""

    def sample(self, evidence: Evidence, parameters: Parameters, log_factor: Array) -> Any:
        """The coordinates, as arrays with a leading year axis. `log_factor` is that of `scale.rescaled`."""

    def survive(self, coordinates: Any, parameters: Parameters, form: WinterForm, crabs: Array) -> Winter:
        """One year's winter, for the crabs (size,) that have grown through it."""


def coordinates(name: str, *shape: int) -> Any:
    """A site whose density is added later, as a factor."""
    return numpyro.sample(name, ImproperUniform(constraints.real, shape, ()))


def _or_forecast(seen: Array, noise: Array, log_density: Array, free: Array, sd: Array) -> tuple[Array, Array]:
    return jnp.where(seen, noise, sd * free), jnp.where(seen, log_density, Normal().log_prob(free))


def survivors(crabs: Array, survival: Array, deviates: Array) -> Array:
    """Eq. 11 made continuous: log-normal with the binomial's mean and variance, for standard normal `deviates`.

    The half crab damps the variance in nearly empty bins, where a log-normal would have a wild tail.
    """
    xp, mean = namespace(crabs, survival), crabs * survival
    variance = xp.log1p((1 - survival) / (mean + 0.5)) + 1e-6
    return mean * xp.exp(xp.sqrt(variance) * deviates - variance / 2)


class NoisyWinters:
    """Each size's survivors have a deviate of their own. As in the study, no ε may lift a survival above 1.

    The coordinate of ε is non-centred while its sd is small and centred once the data say more than the prior, which
    avoids both funnels.
    """

    def start(self, evidence: Evidence, crabs: float) -> dict[str, Array]:
        years = len(evidence.winters_seen)
        return {"_winters": np.zeros(years), "_winter_deviates": np.zeros((years, len(SIZES)))}

    def sample(self, evidence: Evidence, parameters: Parameters, log_factor: Array) -> tuple[Array, Array, Array]:
        years = len(evidence.winters_seen)
        deviates = numpyro.sample("_winter_deviates", Normal().expand((years, len(SIZES))))
        return evidence.winters_seen, coordinates("_winters", years), deviates

    def survive(self, coordinates: Any, parameters: Parameters, form: WinterForm, crabs: Array) -> Winter:
        (seen, free, deviates), sd = coordinates, parameters["winter_sd"]
        hazard = equations.winter_hazard(form, parameters, crabs)
        floor, scale = -hazard[-1], (sd**-2 + WINTER_PRECISION**-2) ** -0.5
        above = free - floor / scale
        if form.startswith("sum"):
            # Here ε can cancel α/N, and the data see only the whole exponent. Centre on that of a 60 mm crab.
            above -= (hazard[12] - 0.5) * scale / WINTER_PRECISION**2
        noise = floor + scale * jax.nn.softplus(above)
        log_density = Normal(0.0, sd).log_prob(noise) + jnp.log(scale) + jax.nn.log_sigmoid(above)
        noise, log_density = _or_forecast(seen, noise, log_density, free, sd)
        return Winter(survivors(crabs, equations.winter_survival(hazard, noise), deviates), noise, log_density)


def log_springs(free: Array, parameters: Parameters, caught: Array) -> tuple[Array, Array]:
    """The log of each winter's survivors (year,) from its sampled coordinate, and the log of that map's slope.

    Where the catch (year, slot) of the next 12 months takes most of the crabs, it fixes their number just above what
    it accounts for. The coordinate is the log of the surplus, which the data fix evenly. Recruits get caught too, so
    the floor is soft.
    """
    survival = equations.natural_survival(parameters, np.linspace(0, 14, caught.shape[1]))
    floor, surplus = caught @ (1 / survival[:, np.searchsorted(SIZES, 50)]), jnp.exp(free)
    bend = surplus + FLOOR_SOFTNESS * floor
    lift = jnp.log1p(floor / bend)
    return free + lift, jnp.log1p(FLOOR_SOFTNESS * (floor / bend) ** 2) - lift


class SmoothWinters:
    """Survivors are the expected ones. The sampler moves the log of their number before survival is capped at 1, which
    the next traps see, and ε follows from that.
    """

    def start(self, evidence: Evidence, crabs: float) -> dict[str, Array]:
        return {"_winters": np.log(crabs) * evidence.winters_seen}

    def sample(self, evidence: Evidence, parameters: Parameters, log_factor: Array) -> tuple[Array, Array]:
        seen, caught = evidence.winters_seen, evidence.by_gear.totals.sum(axis=-1)
        free, before = coordinates("_winters", len(seen)), LifeCycle(evidence.calendar).winter_slot + 1
        following = jnp.pad(jnp.ravel(caught)[before:], (0, before)).reshape(caught.shape)
        log_survivors, log_slope = log_springs(free + log_factor, parameters, following)
        numpyro.factor("springs", jnp.where(seen, log_slope, 0.0).sum())
        return seen, jnp.where(seen, log_survivors, free)

    def survive(self, coordinates: Any, parameters: Parameters, form: WinterForm, crabs: Array) -> Winter:
        (seen, free), sd = coordinates, parameters["winter_sd"]
        hazard = equations.winter_hazard(form, parameters, crabs)
        noise = logsumexp(jnp.log(crabs + TINY) - hazard) - free
        noise, log_density = _or_forecast(seen, noise, Normal(0.0, sd).log_prob(noise), free, sd)
        return Winter(crabs * equations.winter_survival(hazard, noise), noise, log_density)
