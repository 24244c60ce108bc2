"""Schedules in whole field days and whole strings, found without gradients and so without JAX.

A schedule here is one load and a number of field days for each open period. Every one that is tried keeps to the
crew's limits by its making, and all are tried on the same tuning episodes, with crabs in expectation.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from greencrab_env import InputError, Scenario
from greencrab_env.scenario.programme import MAX_DAYS
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.limits import Limits
from greencrab_env.simulation.noise import Expected
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.cores import in_threads
from greencrab_env.support.progress import progress_bar
from policies.evaluation.episodes import Purpose, stream
from policies.families.family import open_periods
from policies.families.policy import Policy
from policies.search.loads import Loads

EPISODES = 256
AT_ONCE = 2048
"""Episodes × schedules in one pass: enough to hide Python's cost, and few enough to stay in the cache."""
SPREAD = 4
"""The periods among which days are shared between one look at their worth and the next."""
ROUNDS = 8


class Tried(NamedTuple):
    """Means per period over the tuning episodes, for each schedule."""

    damage: Floats
    biomass_kg: Floats
    biomass_se: Floats


class Menu(NamedTuple):
    """Schedules in order of cost."""

    sets: Floats  # (schedule, period, gear)
    cost: Floats  # (schedule,) a year
    damage: Floats  # (schedule,) per period
    biomass_kg: Floats
    biomass_se: Floats

    def within(self, budget: float | None) -> "Menu":
        return self if budget is None else Menu(*(part[self.cost <= budget] for part in self))

    def efficient(self) -> "Menu":
        """Those that do better than every cheaper one."""
        order = np.lexsort((self.damage, self.cost))
        damage = self.damage[order]
        kept = order[damage < np.append(np.inf, np.minimum.accumulate(damage)[:-1])]
        return Menu(*(part[kept] for part in self))


class Scheduler:
    """Finds schedules for one scenario, leaving out the gear `without`."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        episodes: int = EPISODES,
        without: int | None = None,
        progress: bool = False,
    ) -> None:
        self.scenario, self._progress, self._work = scenario, progress, Loads(scenario)
        crew, sampler = self._work.crew, EpisodeSampler(scenario)
        self._dynamics = Dynamics(scenario.replace(crew=None, budget=None), sampler.winter_form, limited=False)
        self._draws = sampler.sample(stream(seed, Purpose.TUNING), (episodes, 1))
        self._gears = [index for index, gear in enumerate(scenario.gears) if gear.available and index != without]
        self.open = open_periods(scenario)
        self._least = np.full(self.open.sum(), crew.minimum_days)
        places = np.arange(len(self._least))
        self._reach = abs(places - places[:, None]) * (MAX_DAYS if crew.max_change is None else crew.max_change)

    def table(self, days: Ints | Floats, load: Floats) -> Floats:
        """The sets (..., period, gear) of field days (..., open period)."""
        sets = np.zeros((*days.shape[:-1], len(self.open), len(load)))
        sets[..., self.open, :] = days[..., None] * load
        return sets

    def cost(self, tables: Floats) -> Floats:
        """A year's, for schedules (..., period, gear)."""
        return self.scenario.cost(tables).sum(axis=-1)

    def tried(self, tables: Floats) -> Tried:
        """Play schedules (schedule, period, gear) as they stand, whatever the limits."""
        dynamics, draws, noise, steps = self._dynamics, self._draws, Expected(), self.scenario.steps
        episodes = len(draws.draw)

        def some(tables: Floats) -> Floats:
            state, damage, kg = dynamics.start(draws, noise), 0.0, 0.0
            for time in range(steps):
                state, outcome = dynamics.step(draws, state, tables[:, time % dynamics.periods], time, noise)
                damage, kg = damage + outcome.damage / steps, kg + outcome.biomass_kg / steps
            return np.stack([np.mean(damage, 0), np.mean(kg, 0), np.std(kg, 0) / np.sqrt(max(episodes - 1, 1))])

        parts = np.array_split(tables, min(-(-len(tables) * episodes // AT_ONCE), len(tables)))
        return Tried(*np.concatenate(in_threads(some, parts), axis=1))

    def _loss(self, tables: Floats) -> Floats:
        return self.scenario.loss(self.tried(tables).damage, self.cost(tables) / len(self.open))

    def _affordable(self, tables: Floats) -> Floats:
        return tables if self.scenario.budget is None else tables[self.cost(tables) <= self.scenario.budget]

    @cached_property
    def _loads(self) -> list[Floats]:
        """Each gear's worth is the damage that two days a period of it alone would spare."""
        alone = np.array([self._work.filled([index], 1) for index in range(len(self.scenario.gears))])
        tables = [self.table(0 * self._least + 2, load) for load in (0 * alone[0], *alone)]
        none, *each = np.maximum(self.tried(np.array(tables)).damage, 1e-12)
        return self._work.candidates(np.log(none / each) / np.maximum(alone.sum(axis=1), 1), self._gears)

    def _ranked(self, money: float) -> list[Floats]:
        """The loads that this much a year can keep going, the best first when it is spread evenly."""
        spreads = []
        for full in self._loads:
            # Where the crew must go out anyway, a lighter day of the best traps beats a full one of poor traps.
            for load in (full, *(self._work.lighter(full) if self._least[0] else ())):
                days = min(money // self.scenario.cost(load) / len(self._least), self._work.most_days(load))
                if days > 0 and days >= self._least[0]:
                    spreads.append((load, self.table(0 * self._least + days, load)))
                    break
        order = self.tried(np.array([table for _, table in spreads])).damage.argsort(kind="stable") if spreads else ()
        return [spreads[index][0] for index in order]

    @cached_property
    def _lead(self) -> Floats | None:
        """The best load for the budget or, if that is missing or meagre, for a middling effort."""
        if not self._loads:
            return None
        prices = np.array([self.scenario.cost(load) for load in self._loads])
        most = np.array([self._work.most_days(load) for load in self._loads])
        modest = prices.max() * (self._least + 1).sum()
        return self._ranked(max(self.scenario.budget or (prices * most).max() * len(self._least) / 4, modest))[0]

    def _moves(self, days: Ints, way: int, most: int, periods: Sequence[int], spread: int = SPREAD) -> Iterator[Ints]:
        """Add a day (`way` 1) or take one (-1) in the first few periods that can, over and over.

        Neighbouring periods follow as far as the limit on change needs.
        """
        end = most if way > 0 else self._least[0]
        while able := [period for period in periods if days[period] != end][:spread]:
            for period in able:
                if days[period] != end:
                    days = way * np.maximum(way * days, way * days[period] + 1 - self._reach[period])
                    yield days

    def _day_by_day(self, days: Ints, more: Ints) -> list[Ints]:
        """The way up to `more`. The quietest periods go first, which keeps any limit on change but one of 0."""
        steps = []
        while (short := days < more).any():
            days = days + (np.arange(len(days)) == np.where(short, days, MAX_DAYS).argmin())
            steps += [days] * bool((abs(days - days[:, None]) <= self._reach).all())
        return steps

    def _order(self, days: Ints, load: Floats, way: int) -> tuple[Tried, list[int]]:
        """How these days do, and the periods in which a day more, or less, is best."""
        most = self._work.most_days(load)
        moved = {
            period: new for period in range(len(days)) for new in islice(self._moves(days, way, most, [period]), 1)
        }
        tried = self.tried(self.table(np.array([days, *moved.values()]), load))
        by_day = (tried.damage[1:] - tried.damage[0]) / [abs(new - days).sum() for new in moved.values()]
        stuck = [period for period in range(len(days)) if period not in moved]
        return Tried(*(part[0] for part in tried)), [list(moved)[index] for index in by_day.argsort()] + stuck

    def _improved(self, days: Ints, load: Floats, advance: Callable[[int], None]) -> Floats:
        """Add, drop and move days for as long as that helps."""
        most, budget = self._work.most_days(load), self.scenario.budget
        allowed = np.inf if budget is None else budget // self.scenario.cost(load)
        days = np.minimum(days, most)
        for _ in range(ROUNDS):
            up, down = (self._order(days, load, way)[1] for way in (1, -1))
            fewer, spent = [days, *self._moves(days, -1, most, down)], self.scenario.price == 0
            first = next(index for index, option in enumerate(fewer) if option.sum() <= allowed)
            options = []
            for dropped in {min(first + count, len(fewer) - 1) for count in (0, 1, 2, 4, 8, 16)}:
                more = [
                    fewer[dropped],
                    *(new for new in self._moves(fewer[dropped], 1, most, up) if new.sum() <= allowed),
                ]
                counts = {0, len(more) - 1} if spent else {0, dropped} if dropped else {0, 1, 2, 4, 8, 16}
                options += [more[min(count, len(more) - 1)] for count in counts]
            distinct = np.unique(options, axis=0)
            days, before = distinct[self._loss(self.table(distinct, load)).argmin()], days
            advance(1)
            if np.array_equal(days, before):
                break
        return self.table(days, load)

    def _levels(self, load: Floats, count: int) -> Floats:
        """Schedules with the same days in every open period: all that are affordable, or `count` of them."""
        levels = np.arange(self._least[0], self._work.most_days(load) + 1)
        tables = self._affordable(self.table(levels[:, None] + 0 * self._least, load))
        return tables[np.unique(np.geomspace(1, len(tables), count).round().astype(int)) - 1] if len(tables) else tables

    def _bare(self) -> Floats:
        """What the simulator makes of asking for nothing: for a budget under which no load can be kept going."""
        return Limits(self.scenario).season(np.zeros((len(self.open), len(self.scenario.gears)))).sets

    def best(self, start: Floats | None = None) -> Floats:
        """The schedule (period, gear) of least loss within the budget. One to `start` from saves time."""
        if self._lead is None:
            return self._bare()
        if start is None:
            levels = self._levels(self._lead, 10)
            start = levels[self._loss(levels).argmin()] if len(levels) else self.table(self._least, self._lead)
        money = max(float(self.cost(start)), float(self.cost(self.table(self._least + 1, self._lead))))
        if self.scenario.budget is not None:
            money = min(money, self.scenario.budget) if self.scenario.price else self.scenario.budget
        elif not self.scenario.price:
            money = MAX_DAYS * len(self.open) * max(self.scenario.cost(load) for load in self._loads)
        days = self._work.days(start)[self.open]
        best_loads = self._ranked(money)[:2]
        with progress_bar("Tuning the calendar", ROUNDS * len(best_loads), self._progress) as advance:
            tables = [self._improved(days, load, advance) for load in best_loads]
        return tables[self._loss(np.array(tables)).argmin()] if tables else self._bare()

    def constant(self) -> Floats:
        """The best sets (period, gear) that are the same in every open period.

        A budget seldom divides into equal whole days. So one more day is tried too, both cut short in every period
        and, as a short day costs as much as a full one, worked until the money runs out.
        """
        budget, limits, options = self.scenario.budget, Limits(self.scenario), [self._bare()[None]]
        for load in self._loads:
            options.append(levels := self._levels(load, 8)[-1 if self.scenario.price == 0 else 0 :])
            days = self._work.days(levels[-1]).max() + 1 if len(levels) else np.inf
            if budget is not None and days <= self._work.most_days(load):
                more = self.table(0 * self._least + days, load)
                shorter = self._affordable(np.floor(more * np.linspace(1, 0, 200)[:, None, None]))
                options += [more[None]] * bool(self._work.crew.day_cost) + [shorter[:1]]
        asked = np.concatenate(options)
        best = asked[self._loss(limits.season(asked).sets).argmin()]
        if self.scenario.price and best.any():  # The levels were far apart.
            load, days = self._work.busiest(best), self._work.days(best).max()
            near = [table for table in self._levels(load, 1000) if 0.6 < self._work.days(table).max() / days < 1.6]
            asked = np.array([best, *near])
            best = asked[self._loss(limits.season(asked).sets).argmin()]
        return best

    def ladder(self, most: float = np.inf) -> Menu:
        """From the fewest field days a year to the `most`, whatever the budget, each added where it does most good.

        Between the schedules that are played, the outcomes are interpolated.
        """
        load = np.zeros(len(self.scenario.gears)) if self._lead is None else self._lead
        top, rungs, played = max(self._work.most_days(load), self._least[0]), [self._least], {}
        spread = min(SPREAD, max(len(self._least) // 3, 1))  # Among nearly all the periods, the best would never lead.
        with progress_bar("Tracing what money buys", int(min(top * len(self._least), most)), self._progress) as advance:
            while True:
                days = rungs[-1]
                played[days.sum()], order = self._order(days, load, 1)
                if days.min() == top or days.sum() >= most:
                    break
                stride = max(spread, (days - self._least).sum() // 6)
                for more in islice(self._moves(days, 1, top, order, spread), stride):
                    rungs += self._day_by_day(rungs[-1], more)
                advance(int((rungs[-1] - days).sum()))
        tables, totals = self.table(np.array(rungs), load), np.sum(rungs, axis=1)
        outcomes = (np.interp(totals, list(played), part) for part in zip(*played.values(), strict=True))
        return Menu(tables, self.cost(tables), *outcomes)

    def menu(self) -> Menu:
        """The efficient schedules at every cost: the ladder, each load at a few levels, and lighter ones below."""
        tables = []
        for load in self._loads:
            levels = np.linspace(self._least[0], self._work.most_days(load), 4).round()
            tables += list(self.table(levels[:, None] + 0 * self._least, load))
            tables += [self.table(self._least, light) for light in self._work.lighter(load)]
        others = np.unique(tables or [self._bare()], axis=0)
        menu = Menu(others, self.cost(others), *self.tried(others))
        if self._loads:
            menu = Menu(*map(np.concatenate, zip(menu, self.ladder(), strict=True)))
        return menu.efficient()

    def spare(self, table: Floats, slack: float) -> float:
        """The money a year that a schedule could give up, evenly, before its damage rose by a share `slack`."""
        cuts = np.array([0, 0.1, 0.3, 0.6, 1])
        damage = np.maximum.accumulate(self.tried(table * (1 - cuts)[:, None, None]).damage)
        return float(np.interp(damage[0] * (1 + slack), damage, cuts) * self.cost(table)) if slack > 0 else 0

    def marginal_price(self, table: Floats) -> float:
        """The damage that one more unit of money a period would spare, near this schedule; 0 if it sets nothing."""
        less, more = self.tried(np.array([0.9 * table, 1.1 * table])).damage
        return max(float((less - more) * len(self.open) / max(0.2 * self.cost(table), 1e-9)), 0)


@dataclass(frozen=True)
class DayFrontier:
    scenario: Scenario
    table: pd.DataFrame
    """`field_days` and `cost` a year, `biomass_kg` and `biomass_se`, from tuning episodes, so not a score."""
    sets: Floats  # (row, period, gear)

    def policy(self, days: int) -> Policy:
        """The schedule of the last row with at most this many field days, or of the first."""
        row = max(int(self.table.field_days.searchsorted(days, side="right")) - 1, 0)
        return Policy("schedule", {"sets": self.sets[row]}, self.scenario, {"method": "whole days: seasonal"})


def field_day_frontier(
    scenario: Scenario, most_days: int | None = None, *, episodes: int = 64, seed: int = 0
) -> DayFrontier:
    """What each whole number of field days a year buys, from the crew's minimum up, whatever the budget.

    Where the days may not change at all from period to period, only their multiples have a row.
    """
    if scenario.crew is None:
        raise InputError(f"Scenario {scenario.name} has no field days. Give it a [crew], as programme.toml has.")
    most = np.inf if most_days is None else most_days
    ladder = Scheduler(scenario, seed, episodes).ladder(most)
    days = scenario.field_days(ladder.sets).sum(axis=1).astype(int)
    table = pd.DataFrame({"field_days": days, "cost": ladder.cost, "biomass_kg": ladder.biomass_kg})
    table = table.assign(biomass_se=ladder.biomass_se)[days <= max(most, days[0])]
    return DayFrontier(scenario.replace(budget=None, target=None), table, ladder.sets)
