"""The field card: field days by period and by level of the recent catch rate, paced to the year's money.

Its arrays are what is printed, and `sets` does just what the print says:

- `load` (gear,): the traps of every field day, or without a crew (period, 1, gear);
- `memory`: which of the observation's memories gives the catch rate;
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
from greencrab_env.scenario.programme import NO_LIMITS
from greencrab_env.simulation.observation import FADES, Observer
from greencrab_env.support.arrays import Floats, Ints
from policies.families.family import LAST, RECENT, Arrays, Family, open_periods
from policies.families.words import counted, dates, effort, listed, money, strings


def _current(arrays: Arrays) -> Arrays:
    """The first cards held `sets` (block, level, gear), by each period's `block` and the last period's crabs a set."""
    if "block" not in arrays:
        return {"memory": RECENT, "first_level": len(arrays["edges"]) // 2, **arrays}
    cells, none = arrays["sets"][arrays["block"]], np.zeros(len(arrays["block"]))
    rate = {"weights": np.ones(cells.shape[-1]), "edges": 100 * arrays["edges"], "memory": LAST, "first_level": 0}
    unpaced = {"keep": none - np.inf, "day_price": 1, "least": none, "change": none + np.inf}
    return {"load": cells, "days": np.ones(cells.shape[:2]), **rate, **unpaced}


def recent_rate(weights: Floats, observer: Observer, observation: Floats, memory: int = RECENT) -> Floats:
    """Crabs per 100 standard sets (...) over recent visits, or NaN where those come to less than one set."""
    if observer.narrow:
        return 100 * observer.catch_rate(observation, LAST)
    made, crabs = observer.tallies(observation, memory)
    standard = made @ weights
    return np.where(standard >= 1 - 1e-5, 100 * crabs / np.maximum(standard, 1), np.nan)


def sets(arrays: Arrays, observer: Observer, observation: Floats) -> Floats:
    card, period = _current(arrays), observer.period(observation).argmax(axis=-1)
    rate = recent_rate(card["weights"], observer, observation, card["memory"])
    level = (rate[..., None] >= card["edges"] * (1 - 1e-5)).sum(axis=-1)  # It has been through float32 logarithms.
    cell = period, np.where(np.isnan(rate), card["first_level"], level)
    days = card["days"][cell]
    if observer.budget is not None:
        spare = observer.budget * (observer.budget_left(observation).astype(float) + 2e-7) - card["keep"][period]
        days = np.minimum(days, np.floor(spare / np.broadcast_to(card["day_price"], (observer.periods, 1))[period, 0]))
    last, change = np.rint(observer.field_days(observation)), card["change"][period]
    days = np.maximum(np.clip(days, last - change, last + change), card["least"][period])
    return days[..., None] * np.broadcast_to(card["load"], (*card["days"].shape, observer.gears))[cell]


def arrays_of(scenario: Scenario, days: Ints, kept_days: Ints, load: Floats, weights: Floats, edges: Floats) -> Arrays:
    """A card from its days (open period, level) and the days (open period,) for which to keep money.

    It keeps more where winding down from a row's busiest cell needs that, so the simulator never has to cut it.
    """
    crew, is_open, day_price = scenario.crew or NO_LIMITS, open_periods(scenario), scenario.cost(load)
    least, change = crew.minimum_days, np.inf if crew.max_change is None else crew.max_change
    later = [np.arange(1, len(days) - row) for row in range(len(days))]
    winding_down = [
        np.maximum(top - change * steps, least).sum() for top, steps in zip(days[:, -1], later, strict=True)
    ]

    def by_period(values: Ints) -> Floats:
        table = np.zeros((len(is_open), *values.shape[1:]))
        table[is_open] = values
        return table

    return {
        "load": load,
        "weights": weights,
        "edges": edges,
        "days": by_period(days),
        "keep": by_period(np.maximum(kept_days, winding_down)) * day_price.min(),
        "day_price": np.asarray(day_price),
        "least": is_open * least,
        "change": np.where(is_open & (is_open.cumsum() > 1), change, np.inf),
    }


def table(arrays: Arrays, scenario: Scenario, year: int) -> pd.DataFrame:
    """By period and level, a crew's field days or else the sets; and, under a budget, the money to keep."""
    card, is_open = _current(arrays), open_periods(scenario)
    edges, cells = [f"{edge:,g}" for edge in card["edges"]], card["days"][..., None] * card["load"]
    printed = pd.DataFrame(
        card["days"].astype(int) if scenario.crew else [[effort(cell, scenario) for cell in row] for row in cells],
        index=[dates(scenario, year, period, period) for period in range(len(cells))],
        columns=[f"Under {edges[0]}", *(f"{a} to under {b}" for a, b in pairwise(edges)), f"{edges[-1]} or more"],
        dtype=object,
    )
    if scenario.budget is not None and np.isfinite(card["keep"]).all():
        printed["Keep for later"] = [money(keep, scenario, exact=True) for keep in card["keep"]]
    printed[~is_open] = "closed"
    return printed


def rules(arrays: Arrays, scenario: Scenario) -> list[str]:
    """How to read the table, step by step."""
    card, crew, steps = _current(arrays), scenario.crew or NO_LIMITS, []
    fade = 0 if Observer(scenario).narrow else FADES[card["memory"]]
    alike = (card["weights"] == 1).all()
    counted_sets = "sets of all gears" if alike else f"{scenario.gears[scenario.standard].name} sets"
    if scenario.crew:
        steps.append(
            f"On every field day, set {strings(card['load'], scenario)}. A day costs "
            f"{money(float(card['day_price']), scenario, exact=True)}. In the totals below, count a day as "
            f"{card['load'] @ card['weights']:,.6g} {counted_sets}{'' if alike else ', which would catch as much'}."
        )
    elif not alike:
        worth = zip(scenario.gears, card["weights"], strict=True)
        steps.append(f"In {counted_sets}, {listed(f'one {gear.name} set counts as {own:g}' for gear, own in worth)}.")
    steps.append(
        f"Keep two running totals, of crabs and of {counted_sets}, from 0. After every period, worked or not, multiply "
        f"both by {fade} and add that period's. So 50 crabs, and 10 more caught, make {50 * fade + 10:g}. Carry them "
        "over to the next season."
        if fade
        else f"Count the last period's crabs and {counted_sets}. A season's first period follows the last one's last."
    )
    steps.append(
        "The catch rate is 100 × crabs ÷ sets. Find its column and today's row, which give the period's "
        f"{'field days' if scenario.crew else 'sets'}. With no sets to count, use column {card['first_level'] + 1}."
    )
    if scenario.budget is not None:
        budget = money(scenario.budget, scenario, exact=True)
        steps.append(f"Do less if that would leave less of the year's {budget} than the row says to keep for later.")
    bounds = [f"at least {counted(crew.minimum_days, 'day')}"] * bool(crew.minimum_days)
    if crew.max_change is not None:
        bounds.append(f"at most {counted(crew.max_change, 'day')} more or fewer than in the season's previous one")
    steps += [f"Whatever the table says, in an open period work {', and '.join(bounds)}."] * bool(bounds)
    return steps + ["Set no traps in a closed period."] * bool(scenario.calendar.closed)


def describe(arrays: Arrays, scenario: Scenario) -> str:
    return "\n".join([*rules(arrays, scenario), table(arrays, scenario, 2001).to_string()])


FAMILY = Family(sets, describe)
