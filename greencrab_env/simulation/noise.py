"""How expected numbers become outcomes: in whole crabs and traps, or left as they are."""

from typing import Protocol

import numpy as np

from greencrab_env.model.equations import capture_probability
from greencrab_env.support.arrays import Array, namespace


class Noise(Protocol):
    smooth: bool
    """Whether sets and field days may be fractional."""

    def whole(self, crabs: Array) -> Array:
        """Expected crabs (..., size) as the crabs that there are."""

    def binomial(self, crabs: Array, probability: Array) -> Array:
        """Those of the crabs (..., size) that are caught (eq. 15) or survive the winter (eq. 11)."""

    def caught(self, crabs: Array, hazard: Array) -> Array:
        """The `binomial` catch from crabs (..., size) under the traps' total hazard."""
        return self.binomial(crabs, capture_probability(hazard))

    def seen(self, catch: Array, crabs: Array) -> Array:
        """The catch (..., size) from these crabs (..., size), as a policy observes it."""
        return catch


class WholeCrabs(Noise):
    """The real thing. The simulator's compiled loops draw from the same distributions."""

    smooth = False

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def whole(self, crabs: Array) -> Array:
        # Rounding the running total at a random offset is unbiased in every bin and keeps the total to within
        # one crab. Rounding each bin to the nearest would erase thin tails, and so stunt growth.
        running = np.add.accumulate(crabs, -1)
        running += self.rng.random((*crabs.shape[:-1], 1), np.float32)
        whole = np.floor(running)
        flat = whole.ravel()
        flat[1:] = flat[1:] - flat[:-1]
        # Differencing the batch as one row is twice as fast, but spoils each first bin.
        whole[..., 0] = np.floor(running[..., 0])
        return whole

    def binomial(self, crabs: Array, probability: Array) -> Array:
        if crabs.size < 500:
            return self.rng.binomial(crabs.astype(np.int64), probability.astype(float)).astype(np.float32)
        # Most bins yield nothing. The number of crabs missed before the first success is geometric and cheap to
        # draw for all bins at once, which leaves NumPy's slower sampler only the rest of the bins that had one.
        with np.errstate(all="ignore"):
            missed = np.abs(np.log(self.rng.random(crabs.shape, np.float32)) / np.log1p(-probability))
        hit = np.flatnonzero(missed < crabs)
        rest = crabs.take(hit).astype(np.int64) - missed.take(hit).astype(np.int64) - 1
        successes = np.zeros(crabs.shape, np.float32)
        successes.ravel()[hit] = 1 + self.rng.binomial(rest, probability.take(hit))
        return successes


class Expected(Noise):
    """Fractional crabs and traps with no demographic noise: smooth, and so differentiable."""

    smooth = True

    def __init__(self, deviates: Array = 0.0) -> None:
        self.deviates = deviates
        """Standard normal (..., size), for the catch that is seen."""

    def whole(self, crabs: Array) -> Array:
        return crabs

    def binomial(self, crabs: Array, probability: Array) -> Array:
        return crabs * probability.astype(crabs.dtype)

    def seen(self, catch: Array, crabs: Array) -> Array:
        """A log-normal with the binomial catch's mean and, but for the smallest catches, its variance."""
        xp = namespace(catch)
        variance = xp.log1p((1.001 - catch / (crabs + 1e-3)) / (catch + 0.05))
        return catch * xp.exp(xp.sqrt(variance) * self.deviates - variance / 2)
