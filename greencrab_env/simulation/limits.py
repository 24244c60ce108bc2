"""A programme's limits: from the sets that a policy asks for to those that are made, and what they cost."""

from typing import NamedTuple

import numpy as np

from greencrab_env.scenario import Crew, Scenario
from greencrab_env.scenario.programme import MAX_DAYS, SLACK, Workload
from greencrab_env.simulation import loops
from greencrab_env.support.arrays import Array, Floats, namespace, record

_PLENTY = 1e30
"""Stands for no budget. Infinity would spoil a gradient."""
_SINGLE = 1 + 1e-6
"""What rounding may take from a number in JAX's single precision."""


class Effort(NamedTuple):
    sets: Array  # (..., gear)
    days: Array  # (...) field days
    cost: Array  # (...) of both


class Limits:
    """Enforces the closures, the budget and the crew's limits, all together.

    Sets that break no limit, and leave enough money for the rest of the season, are made as asked. Otherwise the
    same mix of gears is cut in proportion to the most that is allowed or, if it falls short of the days that must be
    worked, raised to fill them. Asking for nothing then stands for every gear, in proportion to its limit. If that
    mix cannot be had, the crew makes the cheapest sets that take those days.

    Enough money is what it costs to wind down to the minimum as fast as the crew may, and to stay there, with the
    cheapest sets. That way on is always open, so no later period can be forced to break a limit.

    Unless `limited`, everything is made as asked, and only costed.
    """

    def __init__(self, scenario: Scenario, limited: bool = True) -> None:
        self.costs = np.array([gear.cost for gear in scenario.gears], float)
        self.limits = np.array([gear.limit for gear in scenario.gears], float)
        self.open = ~np.isin(np.arange(scenario.calendar.periods), scenario.calendar.closed if limited else ())
        self._budget = scenario.budget if limited else None
        self._most = np.array([gear.available for gear in scenario.gears], float) if limited else self.limits
        self._allowed = np.outer(self.open, self._most > 0)  # (period, gear)
        self._closures, self._crew, self.limited = not self._allowed.all(), scenario.crew, limited
        if scenario.crew:
            self._workload = Workload(scenario.crew, scenario.gears)
        if scenario.crew and limited:
            self._plan_ahead(scenario.crew)

    def _plan_ahead(self, crew: Crew) -> None:
        most = MAX_DAYS if crew.days_per_period is None else crew.days_per_period
        days = np.arange(min(most, int(self._workload.days(self._most))) + 1)
        change = len(days) if crew.max_change is None else crew.max_change
        self._cheapest = np.array([self._workload.cheapest(count) for count in range(len(days))])
        least = self._cheapest @ self.costs + crew.day_cost * days
        winding_down = [least[np.maximum(days - change * step, crew.minimum_days)] for step in range(1, len(self.open))]
        held = np.cumsum([0 * least, *winding_down], axis=0)[self.open.sum() - self.open.cumsum()]
        self._committed = held + crew.day_cost * days  # (period, days)
        self._available = (_PLENTY if self._budget is None else self._budget) - self._committed
        # A season's first open period follows no other.
        self._changes = np.where(self.open.cumsum() > 1, change, MAX_DAYS)

    def load(self, sets: Array) -> Array:
        """The field days (...) of sets (..., gear), before they are rounded up. It needs a crew."""
        return self._workload.load(sets)

    def full_days(self, sets: Array, days: Array = None) -> Floats:
        """The whole sets (..., gear) of this mix that fill `days` (...): by default the nearest whole number of days.

        A part of a day costs as much as a whole one, so a policy does well to ask for these.
        """
        if self._crew is None:
            return np.rint(sets)
        load = self.load(sets := sets * (self._most > 0))
        share = (np.rint(load) if days is None else days) / np.maximum(load, 1e-12)
        return np.minimum(np.floor(sets * (share * (1 + 1e-13))[..., None]), self.limits)

    def allow(self, wanted: Array, spent: Array, before: Array, period: Array, smooth: bool = False) -> Effort:
        """What comes of asking for sets (..., gear), having `spent` (...) this year.

        `before` (...) is the field days of the season's last open period. If `smooth`, sets and days are fractional,
        as though every day were full. The arrays may be JAX's.
        """
        crew = self._crew
        if crew is None:
            sets = wanted * namespace(period).asarray(self._allowed)[period] if self._closures else wanted
            if self._budget is not None:
                xp = namespace(sets, spent)
                left = xp.maximum(self._budget - spent, 0)
                sets = sets * (left / xp.maximum(xp.maximum(sets @ self.costs, left), 1e-9))[..., None]
                sets = sets if smooth else xp.floor(sets + SLACK if xp is np else sets * _SINGLE)
            return record(Effort, (sets, 0.0, sets.dot(self.costs)))
        if not self.limited:
            sets, days = wanted, self.load(wanted) if smooth else self._workload.days(wanted)
        elif smooth:
            sets, days = self._smoothly(wanted, spent, before, period, crew)
        elif not isinstance(wanted, np.ndarray):
            sets, days = self.in_whole_days(wanted, spent, before, period, crew)
        else:
            return self._exactly(wanted, spent, before, period, crew)
        return Effort(sets, days, sets @ self.costs + crew.day_cost * days)

    def _exactly(self, wanted: Floats, spent: Array, before: Array, period: int, crew: Crew) -> Effort:
        one = wanted.ndim == 1 and isinstance(spent, float) and isinstance(before, float)
        if one:  # Without NumPy's cost per call.
            rows = np.array([[*wanted.tolist(), spent, before]])
        else:
            rows = np.empty(
                (*np.broadcast_shapes(wanted.shape[:-1], np.shape(spent), np.shape(before)), wanted.shape[-1] + 2)
            )
            rows[..., :-2], rows[..., -2], rows[..., -1] = wanted, spent, before
        if self.open[period]:
            rules = crew.minimum_days, self._changes.item(period), float(crew.day_cost)
            tables = self._available[period], self._cheapest, self._workload.shares, self.costs, self._most
            loops("field_days").allow(rows if one else rows.reshape(-1, rows.shape[-1]), *tables, *rules)
        else:
            rows[:] = 0
        if one:
            return record(Effort, (rows[0, :-2], rows.item(-2), rows.item(-1)))
        return Effort(rows[..., :-2], rows[..., -2], rows[..., -1])

    def in_whole_days(
        self, wanted: Array, spent: Array, before: Array, period: Array, crew: Crew
    ) -> tuple[Array, Array]:
        """The whole sets and days, for JAX. `compiled.field_days.allow` is the same for NumPy, in loops."""
        xp, counts = namespace(wanted, spent, before, period), np.arange(len(self._cheapest))
        change, penny = xp.asarray(self._changes)[period], 2e-7 * (self._budget or 0)
        spare = xp.asarray(self._available + penny)[period] - xp.asarray(spent)[..., None]  # (..., days)
        low = xp.clip(before - change, crew.minimum_days, counts[-1])[..., None]
        possible = (counts >= low) & (counts <= xp.maximum(before + change, low[..., 0])[..., None])

        def days_of(sets: Array) -> Array:
            return xp.ceil(self.load(sets) / _SINGLE**2)[..., None]

        wanted = xp.minimum(wanted, self._most)
        asked = days_of(wanted)
        allowed = (possible & (counts == asked) & ((wanted @ self.costs)[..., None] <= spare)).any(
            axis=-1, keepdims=True
        )
        mix = xp.where((asked == 0) & (low > 0), self._most, wanted)
        load, cost = (xp.maximum(total, 1e-9)[..., None] for total in (self.load(mix), mix @ self.costs))
        share = (xp.minimum(counts / load, spare / cost) * possible).max(axis=-1, keepdims=True).clip(0)
        share = xp.minimum(share, xp.where(asked < low, low / load, 1))
        cut = xp.minimum(xp.floor(mix * share * _SINGLE), self._most)
        cut = xp.where(days_of(cut) < low, xp.asarray(self._cheapest)[low[..., 0].astype(int)], cut)
        sets = xp.where(allowed, wanted, cut) * xp.asarray(self.open)[period]
        return sets, days_of(sets)[..., 0]

    def _smoothly(self, wanted: Array, spent: Array, before: Array, period: Array, crew: Crew) -> tuple[Array, Array]:
        xp = namespace(wanted, spent, before, period)
        most, change = len(self._cheapest) - 1, xp.asarray(self._changes)[period]
        mix = xp.minimum(wanted, self._most) + 1e-7 * self._most + 1e-30  # Nothing stands for a little of every gear.
        load, cost = self.load(mix), mix @ self.costs
        days = xp.minimum(load, xp.minimum(before + change, most))
        low = xp.clip(before - change, crew.minimum_days, most)
        if self._budget is None:
            days = xp.maximum(days, low)
            share = days / load
        else:
            left, counts = xp.asarray(self._budget - spent), np.arange(most + 1)
            committed = xp.asarray(self._committed)[period]
            needed = committed + (cost / load)[..., None] * counts  # (..., days), and straight between them
            affordable = xp.clip((left[..., None] - needed[..., :-1]) / xp.diff(needed, axis=-1), 0, 1).sum(axis=-1)
            days = xp.maximum(xp.minimum(days, affordable), low)
            share = xp.minimum(days / load, xp.maximum(left - xp.interp(days, 1.0 * counts, committed), 0) / cost)
        is_open = xp.asarray(self.open)[period]
        return xp.minimum(mix * share[..., None], self._most) * is_open, days * is_open

    def remembered(self, before: Array, days: Array, period: Array) -> Array:
        """The field days (...) of the season's last open period, once `period` has had `days`."""
        if not self._closures:
            return days
        return before + namespace(period).asarray(self.open)[period] * (days - before)

    def season(self, table: Array, smooth: bool = False) -> Effort:
        """What a schedule (..., period, gear) comes to in a year, by period."""
        table = np.asarray(table, float)
        spent = before = none = np.zeros(table.shape[:-2])
        efforts = []
        for period in range(len(self.open)):
            sets, days, cost = self.allow(table[..., period, :], spent, before, period, smooth)
            spent, before = spent + cost, self.remembered(before, days, period)
            efforts.append((sets, days + none, cost))
        return Effort(*(np.stack(part, axis=none.ndim) for part in zip(*efforts, strict=True)))
