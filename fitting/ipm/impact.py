"""What trapping has done: the fitted years replayed on each posterior draw, with their catch and without it.

Both replays meet the draw's own recruits and winters. Crabs that are left in the bay crowd each other in winter, as the
fit found, so a crab removed is less than a crab avoided.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from fitting.ipm.binomial import TINY, left_after
from greencrab_env.model import equations
from greencrab_env.model.calendar import STEP_DAYS
from greencrab_env.model.catchability import log_season
from greencrab_env.model.life_cycle import LifeCycle, Population, Rates
from greencrab_env.model.posterior import Posterior
from greencrab_env.simulation.kernels import Kernels
from greencrab_env.simulation.noise import Expected, Noise, WholeCrabs
from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError

MAX_DRAWS = 4000
LEVELS = (0.05, 0.5, 0.95)


class Course(NamedTuple):
    """A population over the fitted years. Each array is (draw, year, size)."""

    start: Floats  # of each season
    mean: Floats  # over its periods, after each one's catch
    removed: Floats

    def measures(self, kilograms: Floats) -> dict[str, Floats]:
        """Each (draw, year), given a crab's weight (size,). Adults are counted as the fit counts them."""
        return {"crabs": self.mean.sum(axis=-1), "adults": self.start.sum(axis=-1), "biomass_kg": self.mean @ kilograms}


class Replay:
    """The years of a posterior, played again on its `draws`: all of them, or as many as `MAX_DRAWS`."""

    def __init__(self, posterior: Posterior) -> None:
        if "programme" not in posterior.provenance:
            raise InputError("This fit is of an old format, which does not record the trapping. Fit the records again.")
        rows = np.linspace(0, len(posterior) - 1, min(len(posterior), MAX_DRAWS)).astype(int)
        self.posterior, self.draws = posterior, {name: values[rows] for name, values in posterior.draws.items()}
        self._cycle, self._past = LifeCycle(posterior.calendar), posterior.provenance["programme"]
        self._kernels = Kernels(self.draws, self._cycle, STEP_DAYS)[np.arange(len(rows))]
        self._recruit_sizes = equations.recruit_sizes(self.draws)
        self._hazards = np.stack([equations.trap_hazard(*gear, self.draws) for gear in posterior.gears.items()], axis=1)
        self.trap_days: Floats = np.stack([self._past["trap_days"][gear] for gear in posterior.gears], axis=-1)
        """(year, slot, gear)"""

    def _season(self, crabs: Floats, year: int, catch: Floats, luck: Noise) -> tuple[Floats, ...]:
        """The crabs (slot, draw, size) before and after each slot's `catch` (slot, draw), and those at the end."""
        draws, before, left = self.draws, [], []

        def survivors(crabs: Floats) -> Floats:
            hazard = equations.winter_hazard(self.posterior.winter_form, draws, crabs)
            return luck.binomial(luck.whole(crabs), equations.winter_survival(hazard, draws["winter_noise"][:, year]))

        population = Population(crabs, draws["recruits"][:, year])
        rates = Rates(self._kernels, self._recruit_sizes, survivors, lambda parents: draws["recruits"][:, year])
        for slot, exposure in enumerate(self._exposure(year)):
            before.append(population.crabs)
            left.append(left_after(population.crabs, 0.0, catch[slot, :, None], exposure))
            population = self._cycle.advance(population._replace(crabs=left[-1]), slot, rates)
        return np.array(before), np.array(left), population.crabs

    def _exposure(self, year: int) -> Floats:
        """The total hazard (slot, draw, size). Crabs taken by hand are given the sizes that the traps select."""
        return equations.total_hazard(self.trap_days[year, :, None] + 1e-6, self._hazards)

    def _catch(self, year: int) -> Floats:
        """The year's crabs, shared among its slots (slot, draw): as recorded, or if the fit holds only their total, as
        the effort would be expected to catch them.
        """
        start, total = self.draws["spring_abundance"][:, year], self._past["crabs"][year]
        by_gear = (self._past.get("catch") or {}).values()
        recorded = sum((np.array(table[year]) for table in by_gear), np.zeros(self._cycle.slots))
        catch = recorded[:, None] * np.full(len(start), total / max(recorded.sum(), 1))
        if not recorded.any():
            tilt = self.draws["season_deviate"][:, year] if "season_deviate" in self.draws else 0.0
            season = np.exp(log_season(self.draws | {"season_tilt": tilt}, self.posterior.calendar.times[:, None]))
            chance = equations.capture_probability(self._exposure(year) * season[..., None])
            for _ in range(4):
                expected = (self._season(start, year, catch, Expected())[0] * chance).sum(axis=-1) + TINY
                catch = total * expected / expected.sum(axis=0)
        return catch

    def course(self, trapped: bool) -> Course:
        """With trapping, each season starts from the fit's own crabs. Without, only the first does, and
        each crab then survives a winter or not by chance.
        """
        luck = Expected() if trapped else WholeCrabs(np.random.default_rng(0))
        springs, years = self.draws["spring_abundance"], []
        crabs, none = springs[:, 0], np.zeros((self._cycle.slots, len(springs)))
        for year in range(len(self.posterior.years)):
            start = springs[:, year] if trapped else crabs
            before, left, crabs = self._season(start, year, self._catch(year) if trapped else none, luck)
            years.append((start, left[:-1].mean(axis=0), (before - left).sum(axis=0)))
        return Course(*(np.stack(part, axis=1) for part in zip(*years, strict=True)))

    def under_other_priors(self, values: Floats, assumptions: Mapping[str, str]) -> pd.DataFrame:
        """The median of `values` (draw,) had a prior been one standard deviation lower or higher, by reweighting.

        `assumptions` names the parameters, whose priors are taken as log-normal; flat ones are left out. A row for
        each: assumption, parameter, the `factor` by which its median moves, `if_lower` and `if_higher`.
        """
        priors, rows = self.posterior.provenance.get("priors", {}), []
        for name, words in assumptions.items():
            low, _, high, flat = priors.get(name, (0, 0, 0, True))
            if not flat and low > 0:
                sd = np.log(high / low) / 3.92
                weights = (softmax(way * np.log(self.draws[name] + TINY) / sd) for way in (-1, 1))
                medians = (float(np.quantile(values, 0.5, weights=w, method="inverted_cdf")) for w in weights)
                rows.append((words, name, np.exp(sd), *medians))
        return pd.DataFrame(rows, columns=["assumption", "parameter", "factor", "if_lower", "if_higher"])


def share_avoided(trapped: Floats, untrapped: Floats) -> Floats:
    """At least -1, as a bay of a few crabs can empty by chance."""
    return np.maximum((untrapped - trapped) / np.maximum(untrapped, TINY), -1)
