"""The card for a crew: field days by period and by level of the recent catch rate, paced to the year's money.

Its arrays are what is printed, and `sets` does just what the print says:

- `load` (gear,): the traps of every field day;
- `weights` (gear,): the standard sets that one set of each gear counts as;
- `edges` (level - 1,): the catch rates at which the higher levels begin;
- `days` (period, level): the field days to work;
- `keep` (period,): the money that must be left afterwards, a field day costing `day_price`;
- `least` and `change` (period,): the fewest days, and the most that they may differ from the last open period's.
"""

from itertools import pairwise

import numpy as np
import pandas as pd

from greencrab_env import Scenario
from greencrab_env.scenario.programme import MAX_DAYS
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Floats, Ints
from policies.families.family import RECENT, Arrays, Family, open_periods
from policies.families.words import dates, money, strings

LEVELS = ("Low", "Usual", "High")


def recent_rate(weights: Floats, observer: Observer, observation: Floats) -> Floats:
    """Crabs per 100 standard sets (...) over recent visits, or NaN where those come to less than one set."""
    made, crabs = observer.tallies(observation, RECENT)
    standard = made @ weights
    return np.where(standard >= 1, 100 * crabs / np.maximum(standard, 1), np.nan)


def sets(arrays: Arrays, observer: Observer, observation: Floats) -> Floats:
    period, rate = observer.period(observation).argmax(axis=-1), recent_rate(arrays["weights"], observer, observation)
    level = (rate[..., None] >= arrays["edges"] * (1 - 1e-5)).sum(axis=-1)  # It has been through float32 logarithms.
    days = arrays["days"][period, np.where(np.isnan(rate), len(LEVELS) // 2, level)]
    if observer.budget is not None:
        spare = observer.budget * (observer.budget_left(observation).astype(float) + 2e-7) - arrays["keep"][period]
        days = np.minimum(days, spare // arrays["day_price"])
    last, change = np.rint(observer.field_days(observation)), arrays["change"][period]
    days = np.maximum(np.clip(days, last - change, last + change), arrays["least"][period])
    return days[..., None] * arrays["load"]


def arrays_of(scenario: Scenario, days: Ints, kept_days: Ints, load: Floats, weights: Floats, edges: Floats) -> Arrays:
    """A card from its days (open period, level) and the days (open period,) for which to keep money.

    It keeps more where winding down from a row's busiest cell needs that, so the simulator never has to cut it.
    """
    assert scenario.crew
    least, change = scenario.crew.minimum_days, scenario.crew.max_change
    change = MAX_DAYS if change is None else change
    later = [np.arange(1, len(days) - row) for row in range(len(days))]
    winding_down = [
        np.maximum(top - change * steps, least).sum() for top, steps in zip(days[:, -1], later, strict=True)
    ]
    is_open, day_price = open_periods(scenario), scenario.cost(load)

    def by_period(values: Ints) -> Floats:
        table = np.zeros((len(is_open), *values.shape[1:]))
        table[is_open] = values
        return table

    return {
        "load": load,
        "weights": weights,
        "edges": edges,
        "days": by_period(days),
        "keep": by_period(np.maximum(kept_days, winding_down)) * day_price,
        "day_price": np.asarray(day_price),
        "least": is_open * least,
        "change": np.where(is_open & (is_open.cumsum() > 1), change, MAX_DAYS),
    }


def table(arrays: Arrays, scenario: Scenario, year: int) -> pd.DataFrame:
    """Field days, with a row for each open period and a column for each level; under a budget, the money to keep."""
    edges = [f"{edge:,g}" for edge in arrays["edges"]]
    rates = [f"under {edges[0]}", *(f"{a} to under {b}" for a, b in pairwise(edges)), f"{edges[-1]} or more"]
    periods = np.flatnonzero(open_periods(scenario)).tolist()
    cells = pd.DataFrame(
        arrays["days"][periods].astype(int),
        index=[dates(scenario, year, period, period) for period in periods],
        columns=[f"{level}: {rate}" for level, rate in zip(LEVELS, rates, strict=True)],
    )
    if scenario.budget is not None:
        cells["Keep for later"] = [money(keep, scenario, exact=True) for keep in arrays["keep"][periods]]
    return cells


def describe(arrays: Arrays, scenario: Scenario) -> str:
    return (
        f"Each field day, set {strings(arrays['load'], scenario)}. Field days, by the recent crabs per 100 "
        f"{scenario.gears[scenario.standard].name} sets:\n{table(arrays, scenario, 2001).to_string()}"
    )


FAMILY = Family(sets, describe)
