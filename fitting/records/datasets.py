"""The three datasets as the model takes them, whichever reader they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from greencrab_env.model.calendar import Calendar
from greencrab_env.model.equations import Shape
from greencrab_env.model.provenance import Placement
from greencrab_env.support.arrays import Floats, Ints

UNKNOWN = -1


@dataclass(frozen=True, eq=False)
class Removals:
    """Traps set and crabs removed (D1). Years and periods are those of `calendar.locate`.

    `sets` has a row per trap set: year, period, gear, soak_days and, from records, the date pulled.
    `crabs` has a row per crab removed: year, period, gear, set, size_bin. `set` is a row number of `sets`,
    or UNKNOWN for a crab that is matched only to its gear and period. `size_bin` is UNKNOWN for an unmeasured
    crab. `gear` is empty for a crab that no recorded effort caught, such as a hand capture: it leaves the
    population but does not enter the likelihood.
    """

    sets: pd.DataFrame
    crabs: pd.DataFrame
    gears: Mapping[str, Shape]
    calendar: Calendar = field(default_factory=Calendar)
    placement: Placement | None = None  # from `fitting.with_worth`; the field model then counts sets by their worth
    off_season: pd.DataFrame = field(default_factory=pd.DataFrame)  # date, gear, soak_days: a row per set outside it

    def by_worth(self) -> "Removals":
        """The same, with each set's soak multiplied by what its gear's sets were worth in that period, if known."""
        if not self.placement:
            return self
        worth = {
            (gear, int(year), period): factor
            for gear, years in self.placement["worth"].items()
            for year, factors in years.items()
            for period, factor in enumerate(factors)
        }
        factors = [worth.get(key, 1.0) for key in self.sets[["gear", "year", "period"]].itertuples(index=False)]
        return replace(self, sets=self.sets.assign(soak_days=self.sets["soak_days"] * factors), placement=None)


@dataclass(frozen=True, eq=False)
class SizeAtAge:
    """Crabs of known age (D2). Each array is (crab,)."""

    size_mm: Floats
    age: Floats  # years
    year_index: Ints  # from 0; crabs of one year share a random effect


@dataclass(frozen=True, eq=False)
class MarkRecapture:
    """A mark-recapture experiment (D3) with events 0..n."""

    times: Floats  # (n + 1,) year fractions from 1 April
    marked: Floats  # (n, size) released at events 0..n-1
    recaptured: Floats  # (n, size) at events 1..n
    trap_days: Floats  # (n,) at events 1..n
    gear: str = "fukui"
