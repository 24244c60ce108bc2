"""One crew and one budget: from the field days that a policy asks for in each bay to those that are worked."""

from typing import NamedTuple

import numpy as np

from greencrab_env.scenario.coast import Coast
from greencrab_env.support.arrays import Array, Bools, Floats, namespace
from greencrab_env.support.errors import InputError

_SLACK = 1e-6


class CrewWork(NamedTuple):
    days: Array  # (..., bay)
    cost: Array  # (...)
    owed: Array  # (..., bay) parts of a day that rounding has taken from each bay, or given if negative


class SharedCrew:
    """Each bay gets its minimum. What is asked beyond that is cut in proportion to fit the crew and the money.

    Days are then made whole. The odd days go to the bays that rounding has cost most so far, so that a bay which
    asks for a quarter of a day is visited in every fourth period.
    """

    def __init__(self, coast: Coast, day_costs: Floats, most_days: Floats) -> None:
        self.days_per_period, self.budget, self.day_costs = coast.crew.days_per_period or 0, coast.budget, day_costs
        closed = [(*bay.closed, *bay.scenario.calendar.closed) for bay in coast.bays]
        self.open: Bools = np.transpose([~np.isin(np.arange(coast.periods), periods) for periods in closed])
        """(period, bay)"""
        self._most = self.open * np.minimum(most_days, self.days_per_period)
        self.minimum = self._spread_minimums(coast)
        """The days (period, bay) that are worked whatever is asked."""
        self._committed = np.cumsum((self.minimum @ day_costs)[::-1])[::-1]
        self.least_budget = float(self._committed[0])
        if self.budget is not None and self.budget < self.least_budget:
            raise InputError(
                f"Coast {coast.name}: a budget of {self.budget:,.0f} cannot pay for the bays' minimum_days. "
                f"Raise it to {np.ceil(self.least_budget):,.0f}, or lower them."
            )
        even = self.days_per_period * (self.open @ day_costs) / np.maximum(self.open.sum(axis=1), 1)
        self.even_cost = np.cumsum(even[::-1])[::-1]
        """What all the crew's days cost from each period (period,) to the season's end, if they are split evenly."""

    def _spread_minimums(self, coast: Coast) -> Floats:
        """Evenly through each bay's open periods, and staggered between bays. The most closed bays choose first."""
        table = np.zeros(self.open.shape)
        for index in np.argsort(self.open.sum(axis=0), kind="stable"):
            bay, periods = coast.bays[index], np.flatnonzero(self.open[:, index])
            for day in range(bay.minimum_days):
                free = np.flatnonzero(
                    ((table < self._most)[:, index] & (table.sum(axis=1) < self.days_per_period))[periods]
                )
                if not len(free):
                    raise InputError(
                        f"Coast {coast.name}: the crew has no time for the minimum_days of {bay.name}. "
                        "Lower the bays' minimums, open more periods, or raise crew.days_per_period."
                    )
                due = (day + (index + 0.5) / len(coast.bays)) * len(periods) / bay.minimum_days
                table[periods[free[np.abs(free + 0.5 - due).argmin()]], index] += 1
        return table

    def affordable(self, spent: Array, period: Array) -> Array:
        """The share (...) of the crew's days for the rest of the season that the money left would pay for."""
        xp = namespace(spent, period)
        if self.budget is None:
            return xp.ones_like(spent)
        return xp.maximum(self.budget - spent, 0) / xp.maximum(xp.asarray(self.even_cost)[period], 1)

    def allow(self, wanted: Array, spent: Array, owed: Array, period: Array, smooth: bool = False) -> CrewWork:
        """What comes of asking for days (..., bay), having `spent` (...) this year. If `smooth`, none is made whole."""
        xp = namespace(wanted, spent, period)
        minimum, most = xp.asarray(self.minimum)[period], xp.asarray(self._most)[period]
        extra = xp.maximum(xp.minimum(wanted, most) - minimum, 0)
        room, left = self.days_per_period - minimum.sum(), xp.asarray(1e30)
        share = room / xp.maximum(extra.sum(axis=-1), xp.maximum(room, _SLACK))
        if self.budget is not None:
            left = xp.maximum(self.budget - spent - xp.asarray(self._committed)[period], 0)
            share = xp.minimum(share, left / xp.maximum(extra @ self.day_costs, xp.maximum(left, _SLACK)))
        extra = extra * share[..., None]
        if not smooth:
            whole = self._whole(extra, owed, left)
            extra, owed = whole, xp.clip(owed + extra - whole, -1, 1)
        days = minimum + extra
        return CrewWork(days, days @ self.day_costs, owed)

    def _whole(self, days: Array, owed: Array, money: Array) -> Array:
        xp = namespace(days)
        whole = xp.floor(days + 1e-9)
        parts = days - whole
        order = xp.argsort(xp.where(parts > _SLACK, -owed - parts, 9), axis=-1)
        costs = xp.cumsum(xp.asarray(self.day_costs)[order], axis=-1)
        paid_for = (costs <= (money + _SLACK - whole @ self.day_costs)[..., None]).sum(axis=-1)
        total = parts.sum(axis=-1)
        odd = xp.clip(xp.floor(total + owed.sum(axis=-1) + 0.5), xp.floor(total + 1e-3), xp.ceil(total - 1e-3))
        odd = xp.minimum(odd, paid_for)
        return whole + (xp.argsort(order, axis=-1) < odd[..., None])
