"""Where a day's traps should go, and what following such layouts would buy."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.stations.covariates import day_numbers, days_label
from fitting.stations.findings import LEVELS, stations_differ
from fitting.stations.model import TrapModel
from fitting.stations.places import UNPLACED
from greencrab_env.support.arrays import Floats, Ints

EXPLORING = 0.1
"""The share of a day's traps that go to places that are little known."""
FULLEST = 0.9
"""A station gets no more traps than this quantile of what the crew has put at one, unless there is no other room."""
LEAST_CROWDING = -0.05
"""Each further trap at a station is taken to add a little less, even where the records do not show it."""
LAYOUT_COLUMNS = ["day", "station", "latitude", "longitude", "gear", "traps", "exploring"]


def whole_shares(total: int, weights: pd.Series) -> pd.Series:
    """Split a whole number in proportion to the weights."""
    ends = (total * weights.cumsum() / weights.sum()).round().astype(int)
    return ends - ends.shift(fill_value=0)


class Placer:
    """Places a day's traps. Arrays are (station,), and `run` is the days that each has been trapped running so far."""

    def __init__(self, model: TrapModel) -> None:
        placed = model.sets["at"] != UNPLACED
        rates = np.log(model.relative_rates(model.last_year)[:, :-1])
        self.rates = np.exp(rates.mean(axis=0) * stations_differ(model))
        self.power = float(np.clip(model.crowding.mean(), -0.9, LEAST_CROWDING))
        running = model.effect("days_running", model.levels["days_running"]).mean(axis=0)
        self.tired = np.minimum.accumulate(np.exp(running - running[0]))  # A longer run is never taken to help.
        self.room = int(model.sets[placed].groupby(["at", "date"]).size().quantile(FULLEST, "higher"))
        self.in_use, doubt = np.flatnonzero(model.in_use), rates.std(axis=0)
        by_hope = np.argsort(-np.quantile(rates, LEVELS[2], axis=0), kind="stable")
        self.little_known = by_hope[(model.within_reach & (doubt >= np.median(doubt[model.within_reach])))[by_hope]]

    def worth(self, run: Ints) -> Floats:
        return self.rates * self.tired[np.minimum(run, len(self.tired) - 1)]

    def place(self, traps: int, run: Ints) -> tuple[Ints, Ints]:
        """The traps that each station gets for the catch, and those that it gets to learn about it.

        Each trap goes to the station in use where it adds most. Those that explore go singly to rested stations in
        the less known half, first to the ones that could be best.
        """
        stations, exploring = len(self.rates), int(EXPLORING * traps + 0.5)
        added = np.diff(np.arange(max(self.room, -(-traps // len(self.in_use))) + 1) ** (1 + self.power))
        order = np.argsort(-np.outer(self.worth(run)[self.in_use], added), axis=None, kind="stable")
        order = self.in_use[order // len(added)]
        candidates = self.little_known[run[self.little_known] == 0]
        explored = candidates[~np.isin(candidates, order[: traps - exploring])][:exploring]
        for_catch = order[~np.isin(order, explored)][: traps - len(explored)]
        return np.bincount(for_catch, minlength=stations), np.bincount(explored, minlength=stations)


def day_layouts(model: TrapModel, traps: Mapping[str, int], first_day: np.datetime64, days: int) -> pd.DataFrame:
    """Layouts for some days running: day (from 1), station, latitude, longitude, gear, traps and `exploring`.

    `traps` are by gear, and go out on `first_day`. The gear that catches most goes to the best stations.
    """
    if not (model.sets["at"] != UNPLACED).any():
        return pd.DataFrame(columns=LAYOUT_COLUMNS)
    placer, tables = Placer(model), []
    hauled = (day_numbers(model.sets["date"]) == first_day.astype("datetime64[D]").astype(int)) & (
        model.sets["at"] >= 0
    )
    run = model.covariates["run"][hauled].groupby(model.sets["at"]).max()
    run = run.reindex(model.places.stations.index, fill_value=0).to_numpy()
    best_first = np.argsort(-model.effect("gear", list(traps)).mean(axis=0), kind="stable")
    gears = np.repeat(np.array(list(traps), object)[best_first], np.array(list(traps.values()))[best_first])
    for day in range(1, days + 1):
        for_catch, exploring = placer.place(len(gears), run)
        counts = for_catch + exploring
        order = np.argsort(-placer.worth(run), kind="stable")
        at = np.repeat(order, counts[order])
        tables.append(pd.DataFrame({"day": day, "at": at, "gear": gears, "exploring": exploring[at] > 0}))
        run = np.where(counts > 0, run + 1, 0)
    layouts = pd.concat(tables).groupby(["day", "at", "gear", "exploring"]).size().rename("traps").reset_index()
    return layouts.join(model.places.stations, on="at")[LAYOUT_COLUMNS]


class PlacementGain(NamedTuple):
    """The catch of a set that follows the layouts, over that of a set placed as in the last year; 90% interval."""

    ratio: float
    lower: float
    upper: float
    clear: bool  # whether the stations clearly differ


def placement_gain(model: TrapModel) -> PlacementGain | None:
    """Replay the last year's field days, with as many traps on each, by the layouts and as the crew did.

    Layouts are chosen on the estimates, and both are valued on draws of the following year. So the gain is
    discounted for winners that were only lucky, and for drift. Gears are left out of both. None without stations.
    """
    if (placed := model.sets[model.sets["at"] != UNPLACED]).empty:
        return None
    placer, placed = Placer(model), placed[placed["year"] == placed["year"].max()]
    stations, before, chosen = len(placer.rates), 0, []
    run = np.zeros(stations, int)
    for day, traps in zip(*np.unique(day_numbers(placed["date"]), return_counts=True), strict=True):
        run = run * (day == before + 1)
        counts = sum(placer.place(traps, run))
        run, before = np.where(counts > 0, run + 1, 0), day
        chosen.append(pd.DataFrame({"at": range(stations), "run": run, "traps": counts}).query("traps > 0"))
    rates = model.relative_rates(model.last_year + 1)

    def catch(visits: pd.DataFrame) -> Floats:
        """Of rows of `sets` at a station, on a day of its run, among so many traps."""
        visits = visits.groupby(["at", "run", "traps"])["sets"].sum().reset_index()
        labels = days_label(visits["run"].to_numpy())
        crowding = np.outer(model.crowding, np.log(visits["traps"]))
        return rates[:, visits["at"]] * np.exp(model.effect("days_running", labels) + crowding) @ visits["sets"]

    planned, real = pd.concat(chosen), model.covariates.loc[placed.index].assign(at=placed["at"], sets=1)
    ratio, lower, upper = np.quantile(catch(planned.assign(sets=planned["traps"])) / catch(real), LEVELS).tolist()
    return PlacementGain(ratio, lower, upper, stations_differ(model))
