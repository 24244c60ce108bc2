"""Records laid out period by period on a scenario's calendar."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.records import Records, read_records
from fitting.records.datasets import UNKNOWN, Removals
from fitting.records.ledger import Sources
from fitting.records.mapping import MappingLike
from fitting.records.rows.places import SiteNames
from greencrab_env.model.equations import SIZES
from greencrab_env.scenario import Scenario, ScenarioLike, load_scenario
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.errors import InputError


class PeriodRecord(NamedTuple):
    """What was done and found in one slot: a period, or the onset of winter after the last."""

    year: int
    slot: int
    trap_days: Floats  # (gear,)
    caught: Floats  # (gear, size + 1); the last column holds the unmeasured crabs
    by_hand: Floats  # (size + 1,) removed by no recorded effort
    assumed: bool = False  # the year has no records, so the present programme is taken to have gone on

    @property
    def when(self) -> tuple[int, int]:
        return self.year, self.slot

    @property
    def trapped(self) -> int:
        return int(self.caught.sum())

    @property
    def removed(self) -> Floats:
        """(size + 1,), by any means."""
        return self.caught.sum(axis=0) + self.by_hand


def read_season(
    catch: Sources,
    effort: Sources,
    scenario: ScenarioLike = "drayton",
    mapping: MappingLike = None,
    *,
    site: SiteNames = None,
) -> Records:
    """Read records as `read_records` does, but on a scenario's calendar and with its gears.

    Args:
        catch: The sheets of crabs: a path or a table, or several.
        effort: The sheets of trap sets, which may be the same ones.
        scenario: A scenario, its file, or a bundled one's name.
        mapping: How to read the sheets, or a file of that. By default their headers tell.
        site: The name of the bay to read, or several names for one bay. By default all rows are read.
    """
    scenario = load_scenario(scenario)
    gears = {gear.name: gear.shape or "logistic" for gear in scenario.gears}
    return read_records(catch, effort, mapping, gears=gears, season=scenario.calendar, site=site)


def season_records(removals: Removals | None, scenario: Scenario, years: range) -> list[PeriodRecord]:
    """A record for each slot of the years, in order."""
    names = pd.Index([gear.name for gear in scenario.gears])
    slots = scenario.calendar.periods + 1
    trap_days = np.zeros((len(years) * slots, len(names)))
    crabs = np.zeros((len(years) * slots, len(names) + 1, len(SIZES) + 1))
    if removals is not None:
        if not removals.sets["gear"].isin(names).all() or removals.sets["period"].max() >= slots:
            raise InputError(f"The records do not fit the scenario {scenario.name}. Read them with read_season.")

        def places(rows: pd.DataFrame) -> tuple[Ints, Ints]:
            slot = (rows["year"] - years[0]) * slots + rows["period"]
            return slot.to_numpy(int), names.get_indexer(pd.Index(rows["gear"]))

        sets, found = (rows[rows["year"].isin(years)] for rows in (removals.sets, removals.crabs))
        np.add.at(trap_days, places(sets), sets["soak_days"].to_numpy(float))
        # No gear is looked up as -1, which is the extra last row.
        np.add.at(crabs, (*places(found), found["size_bin"].replace(UNKNOWN, len(SIZES)).to_numpy(int)), 1)
    return [
        PeriodRecord(year, slot, days, counts[:-1], counts[-1])
        for (year, slot), days, counts in zip(product(years, range(slots)), trap_days, crabs, strict=True)
    ]
