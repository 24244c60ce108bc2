"""The trap model: how each period's catch is shared among its sets.

    log mean catch = period + station in that year + gear + bait + soak + days running + crowding·log(traps there)
                     + the day + the gear, the reach and the station in that period

Every period has a free level, so the number of crabs cancels. The second line is passing luck, which keeps
many sets on one good day from passing for strong evidence.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.spatial.distance import cdist

from fitting.counts.neighbours import points_km
from fitting.stations.covariates import FACTORS, PRIOR_SD, UNBAITED, UNBAITED_SD, covariates
from fitting.stations.laplace import Approximation, Effects, fit_counts, indicators
from fitting.stations.places import POSITION, RADIUS_M, UNPLACED, StationGroups, find_stations, reaches
from greencrab_env.support.arrays import Bools, Floats, Ints
from greencrab_env.support.errors import InputError, check_count

DRAWS = 1000
RANGE_KM = 0.15
"""What neighbours share has the correlation exp(-distance / RANGE_KM)."""
MEMORIES = (0.8, 0.0)
"""The correlations from one year to the next of a station's lasting part, and of its passing part."""
REACH_M = 200
"""The radius of a reach: neighbouring stations that share a period's luck, as when crabs move about the bay."""
PERIOD_SD = 3.0
WELL_TRIED = 20
"""The sets after which a station counts in full towards the site's average place."""
MAX_LUCK = 800
"""The most effects of one kind of luck. Where there would be more, neighbours share one, which bounds a fit's time."""
MAX_GEARS, MAX_SETS = 40, 500_000
OPTIONAL = {"station": "", "bait": "", "latitude": np.nan, "longitude": np.nan, "soak_days": 1.0}


class StationPrior(NamedTuple):
    """How stations' effects go together. Sets with no place count as one more station, the last."""

    nearness: Floats  # (station + 1, station + 1)
    years: Ints  # (year,) that had sets
    choices: Floats  # (year, station + 1, 1 + gear) how much the crew used each station, and with which gears

    @classmethod
    def of(cls, places: StationGroups, sets: pd.DataFrame) -> "StationPrior":
        """A crew knows things that its catches do not show, and takes more sets and better gear to the better places.

        So its choices may predict a station's effect (Mundlak's device). Otherwise they would flatter that gear.
        """
        points = points_km(np.vstack([places.stations[POSITION].to_numpy(float), [np.nan, np.nan]]))
        nearness = np.where(np.isnan(apart := cdist(points, points)), np.eye(len(points)), np.exp(-apart / RANGE_KM))
        (year, years), (gear, gears) = pd.factorize(sets["year"], sort=True), pd.factorize(sets["gear"])
        used = np.zeros((len(years), len(points), len(gears)))
        np.add.at(used, (year, sets["at"], gear), sets["at"] != UNPLACED)
        total = used.sum(axis=2, keepdims=True)
        usual = used.sum(axis=1, keepdims=True) / np.maximum(total.sum(axis=1, keepdims=True), 1)
        effort = np.log1p(total) - np.log1p(total[:, :-1]).sum(axis=1, keepdims=True) / max(len(points) - 1, 1)
        choices = np.concatenate([effort / 2, 2 * (used - usual * total) / (total + 2)], axis=2)
        choices[:, -1] = 0
        return cls(nearness, years.to_numpy(), choices)

    def _choices(self, cells: Ints) -> Floats:
        gaps = abs(cells[:, 1, None] - self.years)
        return self.choices[gaps.argmin(axis=1), cells[:, 0]] * MEMORIES[0] ** gaps.min(axis=1, keepdims=True)

    def kernels(self, cells: Ints, others: Ints) -> Floats:
        """(5, cell, other) for pairs of station and year: own and shared, each lasting and passing; and choices."""
        pairs, years = np.ix_(cells[:, 0], others[:, 0]), abs(cells[:, 1, None] - others[:, 1])
        spaces = np.eye(len(self.nearness))[pairs], self.nearness[pairs]
        fields = [space * memory**years for space in spaces for memory in MEMORIES]
        return np.array([*fields, self._choices(cells) @ self._choices(others).T])


@dataclass(frozen=True, eq=False)
class TrapModel:
    """A fitted trap model. Effects are on the log scale."""

    sets: pd.DataFrame  # those fitted, with `at`, a row of the stations or UNPLACED
    covariates: pd.DataFrame  # a row for each of them
    places: StationGroups
    levels: dict[str, pd.Index]  # of each factor
    cells: Ints  # (cell, 2) the stations and years that had sets
    prior: StationPrior
    fit: Approximation
    seed: int

    def effect(self, factor: str, levels: object) -> Floats:
        """Draws (draw, level) for some levels of a factor. One that the records lack counts as the commonest, and a
        longer run than any in them as the longest."""
        at = self.levels[factor].get_indexer(pd.Index(np.atleast_1d(np.asarray(levels, object))))
        if (at < 0).any() and factor != "days_running":
            at[at < 0] = list(self.levels[factor]).index(self.covariates[factor].mode().iloc[0])
        return self.fit.draws[factor][:, at]

    @property
    def crowding(self) -> Floats:
        """Draws (draw,) of the power of a station's traps by which each one's catch changes."""
        return self.fit.draws["crowding"][:, 0]

    @property
    def last_year(self) -> int:
        return int(self.sets["year"].max())

    @cached_property
    def shares(self) -> Floats:
        """Each station's share (station + 1,) of all the sets."""
        count = len(self.places.stations) + 1
        return np.bincount(self.sets["at"] % count, minlength=count) / len(self.sets)

    @cached_property
    def yardstick(self) -> Floats:
        """Each station's weight (station + 1,) in the site's average place."""
        sets = np.minimum(self.shares * len(self.sets), WELL_TRIED)
        return sets / sets.sum()

    @cached_property
    def in_use(self) -> Bools:
        """(station,) Those trapped in the last two years that have places."""
        placed = self.sets[self.sets["at"] != UNPLACED]
        recent = placed["year"].isin(placed["year"].drop_duplicates().nlargest(2))
        return self.places.stations.index.isin(placed.loc[recent, "at"])

    @cached_property
    def within_reach(self) -> Bools:
        """(station,) Those in use or near one that is, and those with no position."""
        near = (self.prior.nearness[:-1, :-1][:, self.in_use] > np.exp(-2 * REACH_M / 1000 / RANGE_KM)).any(axis=1)
        return near | self.places.stations["latitude"].isna().to_numpy()

    def _covariance(self, cells: Ints, others: Ints) -> Floats:
        return np.tensordot(self.fit.variances["station"], self.prior.kernels(cells, others), 1)

    @cached_property
    def _factor(self) -> tuple[Floats, bool]:
        return linalg.cho_factor(self._covariance(self.cells, self.cells))

    def station_effects(self, year: int) -> Floats:
        """Draws (draw, station + 1) for any year, trapped or not. The last column is for sets with no place."""
        count = len(self.shares)
        wanted = np.column_stack([np.arange(count), np.full(count, year)])
        between = self._covariance(self.cells, wanted)
        weights = linalg.cho_solve(self._factor, between)
        unseen = linalg.cholesky(self._covariance(wanted, wanted) - between.T @ weights + 1e-9 * np.eye(count))
        noise = np.random.default_rng([self.seed, year]).standard_normal((DRAWS // 2, count)) @ unseen
        return self.fit.draws["station"] @ weights + np.concatenate([noise, -noise])

    def relative_rates(self, year: int) -> Floats:
        """Draws (draw, station + 1) of a set's catch at each station, over that of the same set at all of them.

        Stations count alike, but for those that were hardly tried, so the yardstick stays put when the crew moves.
        """
        rates = np.exp(self.station_effects(year))
        return rates / (rates @ self.yardstick)[:, None]


def complete(sets: pd.DataFrame) -> pd.DataFrame:
    """The sets with every optional column. Where several sites were pooled, a station's name includes its site's."""
    if missing := [name for name in ("year", "period", "date", "gear", "crabs") if name not in sets]:
        raise InputError(f"The table of sets needs a column called {missing[0]!r}.")
    defaults: dict[str, Any] = OPTIONAL | {"gear_name": sets["gear"]}
    sets = sets.assign(**{name: value for name, value in defaults.items() if name not in sets})
    if "site" in sets and sets["site"].nunique() > 1:
        return sets.drop(columns="site").assign(station=(sets["site"] + " " + sets["station"]).str.strip())
    return sets


def fit_traps(sets: pd.DataFrame, *, radius_m: float = RADIUS_M, seed: int = 0) -> TrapModel:
    """Fit the trap model.

    Args:
        sets: A row per set, as in `Records.sets`: `year`, `period`, the `date` hauled, `gear` and `crabs`; and any of
            `latitude` and `longitude` (degrees), `station`, `bait`, `soak_days` and `gear_name`, which tells meshes
            apart. Sets whose `crabs` are NaN crowd their neighbours, and are not fitted.
        radius_m: Sets within about this many metres of a spot form one station.
        seed: For the posterior's draws.
    """
    sets = complete(sets)
    check_count("The number of sets", len(sets), 1, MAX_SETS)
    check_count("The number of gears", sets["gear_name"].nunique(), 1, MAX_GEARS)
    if not sets["crabs"].sum():
        raise InputError(
            "No crab can be tied to the set that caught it, so sets cannot be compared. "
            "If crabs were caught, give each one's trap and date, or each set's count."
        )
    places = find_stations(sets, radius_m)
    fitted = sets["crabs"].notna().to_numpy()
    known, sets = covariates(sets, places.of_set)[fitted], sets.assign(at=places.of_set)[fitted]

    def groups(*keys: object) -> Ints:
        return sets.groupby(list(keys)).ngroup().to_numpy()

    levels, terms = {}, {"period": Effects(indicators(groups("year", "period")), PERIOD_SD)}
    for name in FACTORS:
        codes, levels[name] = pd.factorize(known[name], sort=True)
        terms[name] = Effects(indicators(codes), np.where(levels[name] == UNBAITED, UNBAITED_SD, PRIOR_SD[name]))
    terms["crowding"] = Effects(sparse.csr_array(np.log(known[["traps"]].to_numpy(float))), PRIOR_SD["crowding"])
    luck = {
        "day": groups("date"),
        "gear_in_period": groups("gear", "year", "period"),
        "reach_in_period": groups(reaches(places, REACH_M)[sets["at"]], "year", "period"),
    }
    terms |= {name: Effects(indicators(codes // (1 + codes.max() // MAX_LUCK))) for name, codes in luck.items()}
    prior = StationPrior.of(places, sets)
    cells, cell = np.unique(sets[["at", "year"]].to_numpy(int), axis=0, return_inverse=True)
    terms["station"] = Effects(indicators(cell.ravel()), kernels=prior.kernels(cells, cells))
    crabs, soak_days = sets["crabs"].to_numpy(float), sets["soak_days"].to_numpy(float)
    offset = np.log(soak_days * crabs.sum() / soak_days.sum())
    fit = fit_counts(crabs, offset, terms, groups("year", "period", "at"), DRAWS, np.random.default_rng(seed))
    return TrapModel(sets, known, places, levels, cells, prior, fit, seed)
