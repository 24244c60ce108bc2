"""The joint prior of the scalar parameters, and the coordinates in which they are sampled.

Each parameter lies between bounds, and has one coordinate z that rises with it: z = -1.96, 0 and 1.96 fall on
its `low`, `middle` and `high`. A flat prior is uniform between the bounds, and those three values are only a
guess that helps the sampler. Otherwise z is standard normal, so they are the prior's median and 95% interval.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import expit, logit

from greencrab_env.support.arrays import Array, namespace

Z95 = 1.959964
Correlation = Mapping[tuple[str, str], float]
"""Of z, between parameters whose priors are not flat. Each pair is given both ways round; others are 0."""


class Prior(NamedTuple):
    lower: float
    upper: float
    low: float
    middle: float
    high: float
    flat: bool = True

    @classmethod
    def normal(cls, low: float, high: float) -> "Prior":
        """Of either sign, from its central 95%."""
        middle, reach = (low + high) / 2, 10 * (high - low)
        return cls(middle - reach, middle + reach, low, middle, high, flat=False)

    def quantiles(self) -> tuple[float, ...]:
        """2.5%, 50% and 97.5%."""
        if self.flat:
            return tuple(self.lower + share * (self.upper - self.lower) for share in (0.025, 0.5, 0.975))
        return self.low, self.middle, self.high


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class JointPrior:
    """Arrays are (parameter,). On the logit scale a parameter is centre + slope·z + bend·(√(z² + 1) - 1)."""

    names: tuple[str, ...] = field(metadata={"static": True})
    lower: Array
    upper: Array
    centre: Array
    slope: Array
    bend: Array
    flat: Array
    precision: Array  # (parameter, parameter) of z; zero for flat priors

    @classmethod
    def of(cls, priors: Mapping[str, Prior], correlation: Correlation) -> "JointPrior":
        lower, upper, *marks, flat = np.array(list(priors.values()), float).T
        low, centre, high = logit((np.array(marks) - lower) / (upper - lower))
        slope = (high - low) / (2 * Z95)
        bend = ((high + low) / 2 - centre) / (np.hypot(Z95, 1) - 1)
        matrix = np.array([[correlation.get((a, b), float(a == b)) for b in priors] for a in priors])
        normal = np.ix_(flat == 0, flat == 0)
        precision = np.zeros_like(matrix)
        precision[normal] = np.linalg.inv(matrix[normal])
        # The limit on the bend keeps every parameter rising with its coordinate.
        return cls(tuple(priors), lower, upper, centre, slope, bend.clip(-0.9 * slope, 0.9 * slope), flat, precision)

    def near(self, values: Mapping[str, float]) -> Array:
        """Coordinates within ±3 that come closest to these values; 0 for the parameters not named."""
        grid = np.linspace(-3, 3, 121)
        table = self.lower + (self.upper - self.lower) * expit(self._logits(grid[:, None])[0])
        return np.array(
            [np.interp(values[name], table[:, i], grid) if name in values else 0.0 for i, name in enumerate(self.names)]
        )

    def _logits(self, z: Array) -> tuple[Array, Array]:
        radius = namespace(z).sqrt(z**2 + 1)
        return self.centre + self.slope * z + self.bend * (radius - 1), radius

    def at(self, z: Array) -> tuple[dict[str, Array], Array]:
        """The parameters at coordinates z, and the log prior density of z up to a constant."""
        logits, radius = self._logits(z)
        values = self.lower + (self.upper - self.lower) * jax.nn.sigmoid(logits)
        uniform = logits - 2 * jax.nn.softplus(logits) + jnp.log(self.slope + self.bend * z / radius)
        return dict(zip(self.names, values, strict=True)), self.flat @ uniform - z @ self.precision @ z / 2
