"""What a coast's coordinator sees. Runs on NumPy and on JAX."""

from typing import NamedTuple

import numpy as np

from greencrab_env.coast.draws import CoastDraws
from greencrab_env.coast.world import CoastWorld
from greencrab_env.model.adults import adults
from greencrab_env.model.equations import SIZES
from greencrab_env.support.arrays import Array, namespace

FADES = (0.5, 0.85, 0.97)
"""Each memory keeps this share of itself a period: it spans about a month, half a season, or two years."""
TALLIES = ("days", "catch", "small_crabs")
FACTS = ("usual_catch", "day_share", "weight", "day_cost", "exports", "enclosed", "empty")
TRUTHS = ("true_catch", "true_harm", "true_small_crabs", "true_recruits", "true_adults")
SMALL_MM = 45
_KEPT = len(FADES) * len(TALLIES)


def _times(rows: Array, matrix: Array) -> Array:
    """`rows @ matrix` in single precision, as one product however many leading axes there are."""
    return (rows.reshape(-1, len(matrix)).astype(np.float32, copy=False) @ matrix).reshape(*rows.shape[:-1], -1)


class Seen(NamedTuple):
    """An observation taken apart. From `memory` on, the values are log1p of what they stand for."""

    period: Array  # (..., period) one-hot
    affordable: Array  # (...)
    outlook: Array  # (...)
    open: Array  # (..., bay)
    memory: Array  # (..., bay, fade × tally)
    facts: Array  # (..., bay, fact)
    truths: Array  # (..., bay, truth), or none

    @classmethod
    def of(cls, observation: Array, periods: int, truths: bool) -> "Seen":
        """Read an observation (..., feature) of any number of bays."""
        width = cls.width(truths)
        bays = observation[..., periods + 2 :].reshape(*observation.shape[:-1], -1, width)
        memory, facts, rest = namespace(bays).split(bays[..., 1:], [_KEPT, _KEPT + len(FACTS)], axis=-1)
        date, affordable, outlook = observation[..., :periods], observation[..., periods], observation[..., periods + 1]
        return cls(date, affordable, outlook, bays[..., 0], memory, facts, rest)

    @staticmethod
    def width(truths: bool) -> int:
        """The numbers that each bay has."""
        return 1 + _KEPT + len(FACTS) + truths * len(TRUTHS)

    def tally(self, name: str) -> Array:
        """One of the TALLIES in each memory (..., bay, fade)."""
        return namespace(self.memory).expm1(self.memory[..., TALLIES.index(name) :: len(TALLIES)])

    def fact(self, name: str) -> Array:
        """One of the FACTS (..., bay)."""
        return namespace(self.facts).expm1(self.facts[..., FACTS.index(name)])


class CoastObserver:
    """Builds observations: a few numbers for the coast, and then the same block for each bay.

    For the coast: the period (one-hot); the share of the crew's remaining days that the money left would pay for, up
    to 2; and the spring outlook, in standard deviations. For a bay: whether it is open, and log1p of:

    - for each of the FADES, the field days, the catch, and the crabs under 45 mm in it;
    - what its scenario says: a day's catch at present numbers, the percent of its harm that a day removes, its weight
      and the cost of a day (both over the coast's mean), the recruits that it sends to other bays (in bays' worth), and
      whether it is enclosed, and was empty at the start;
    - with `observation = "state"`, for a full-information reference only: the TRUTHS.

    Catch and harm are counted in units of a middling crab's harm, which is `unit`.
    """

    def __init__(self, world: CoastWorld) -> None:
        self._world, coast, harm = world, world.coast, world.dynamics.harm
        self._truths, self.unit = coast.observation == "state", max(float(harm.mean()), 1e-12)
        self._by_size = np.array([harm / self.unit, SIZES < SMALL_MM], np.float32).T
        self._fades = np.repeat(FADES, len(TALLIES)).astype(np.float32)
        # Products with these lay numbers out in place, several times as fast as joining short arrays does.
        tallies = np.tile(np.eye(len(TALLIES), dtype=np.float32), len(FADES))
        self._of_day, self._of_crab = tallies[0], self._by_size @ tallies[1:]
        self._in_block = np.eye(_KEPT, Seen.width(False), 1, np.float32)
        self._in_head = np.eye(coast.periods + 2, dtype=np.float32)
        exports = world.sources.sum(axis=1) - world.sources.diagonal()
        relative = [values / values.mean() for values in (world.weights, world.day_costs)]
        facts = [
            world.usual_catch / self.unit,
            100 * world.day_share,
            *relative,
            exports,
            world.rebound > 1,
            world.empty,
        ]
        self.facts = np.log1p(facts).T.astype(np.float32)
        """(bay, fact), as they are observed."""
        self._blocks = np.zeros((*world.open.shape, Seen.width(False)), np.float32)
        self._blocks[..., 0], self._blocks[..., 1 + _KEPT :] = world.open, self.facts
        each = ["open", *(f"{name}_fade_{fade}" for fade in FADES for name in TALLIES), *FACTS, *TRUTHS * self._truths]
        self.names = [f"period_{period}" for period in range(coast.periods)] + ["affordable", "outlook"]
        self.names += [f"{bay}: {name}" for bay in coast.names for name in each]

    def forget(self, batch: tuple[int, ...] = ()) -> Array:
        """The memory (..., bay, fade × tally) at an episode's start."""
        return np.zeros((*batch, len(self.facts), _KEPT), np.float32)

    def remember(self, memory: Array, days: Array, catch: Array) -> Array:
        """The memory after a period with these field days (..., bay) and this catch (..., bay, size)."""
        return memory * self._fades + days.astype(np.float32)[..., None] * self._of_day + _times(catch, self._of_crab)

    def truths(self, draws: CoastDraws, crabs: Array, recruits: Array) -> Array:
        """The TRUTHS (..., bay, truth) of crabs (..., bay, size) and the year's recruits (..., bay)."""
        xp, tallies = namespace(crabs), crabs @ self._by_size
        hazard = (self._world.sets(np.ones(len(self.facts)))[..., None] * draws.bays.hazards).sum(axis=-2)
        catch = (crabs * hazard) @ self._by_size[:, 0]
        return xp.stack([catch, tallies[..., 0], tallies[..., 1], recruits, adults(crabs) / draws.present], axis=-1)

    def observe(self, memory: Array, period: Array, spent: Array, outlook: Array = 0.0, truths: Array = None) -> Array:
        """The observation (..., feature) before `period` is trapped, having `spent` (...) this year."""
        xp, batch = namespace(memory, period, spent), memory.shape[:-2]
        bays = _times(xp.log(1 + memory), self._in_block) + xp.asarray(self._blocks)[period]
        if self._truths:
            bays = xp.concatenate((bays, xp.log1p(truths)), axis=-1)
        affordable = xp.minimum(self._world.crew.affordable(xp.asarray(spent, float), period), 2) + xp.zeros(batch)
        head = affordable[..., None] * self._in_head[-2] + xp.asarray(outlook)[..., None] * self._in_head[-1]
        head = head + xp.asarray(self._in_head)[period]
        return xp.concatenate((head, bays.reshape(*batch, -1)), axis=-1, dtype=np.float32)

    def observe_episodes(
        self, memory: Array, time: Array, spent: Array, draws: CoastDraws, crabs: Array, recruits: Array
    ) -> Array:
        """The observation (..., feature) of simulated episodes that have played `time` periods."""
        year, period = divmod(time, self._world.periods)
        truths = self.truths(draws, crabs, recruits) if self._truths else None
        return self.observe(memory, period, spent, draws.outlook[year], truths)
