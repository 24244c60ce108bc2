"""Policies in words and small tables."""

from collections.abc import Iterable
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from greencrab_env import Scenario
from greencrab_env._support.arrays import Array
from policies import Policy

LABELS = {
    "none": "No trapping",
    "historical": "Historical effort",
    "constant": "Best constant effort",
    "seasonal": "Best fixed schedule",
    "zones": "Reference-point rule",
    "rule": "Catch-rate rule",
    "card": "Field card",
    "adaptive": "Adaptive network",
    "ppo": "PPO agent, trained for Drayton Harbor",
    "full-information": "Reference: sees the true population",
}


_MEANINGS = {
    "recruit_log_mean": "Recruits in a typical year",
    "recruit_log_sd": "How much recruitment varies",
    "winter_mortality": "Winter deaths from crowding",
    "winter_sd": "How much winters vary",
    "mortality_base": "Summer deaths at any size",
    "mortality_size": "Summer deaths of small crabs",
    "asymptotic_size": "Full-grown size",
}


def meaning(parameter: str) -> str:
    words = _MEANINGS.get(parameter) or parameter.replace("max_hazard", "catching power").replace("_", " ")
    return f"{words} ({parameter})"


def listed(items: Iterable[str]) -> str:
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last


def sets_in_words(sets: Array, scenario: Scenario) -> list[str]:
    """As in ["12 fukui", "36 shrimp"]."""
    return [f"{count:,.0f} {gear.name}" for gear, count in zip(scenario.gears, np.rint(sets), strict=True) if count]


def effort(sets: Array, scenario: Scenario) -> str:
    words = sets_in_words(sets, scenario)
    return f"{listed(words)} sets" if words else "no traps"


def day(when: date) -> str:
    return f"{when.day}\u00a0{when:%b}"


def card_table(card: Policy, year: int) -> pd.DataFrame:
    """A row for each time of season, a column for each band of catch rate; a cell lists the sets by gear."""
    calendar, edges = card.scenario.calendar, [f"{10 * edge:g}" for edge in card.arrays["edges"]]
    bands = [f"under {edges[0]}", *(f"{a} to under {b}" for a, b in pairwise(edges))]
    rows = {}
    for block, cells in enumerate(card.arrays["sets"]):
        periods = [period for period in np.flatnonzero(card.arrays["block"] == block) if period not in calendar.closed]
        if periods:
            dates = calendar.dates(year, int(periods[0]))[0], calendar.dates(year, int(periods[-1]))[1]
            rows[" – ".join(map(day, dates))] = [sets_in_words(sets, card.scenario) for sets in cells]
    return pd.DataFrame.from_dict(rows, orient="index", columns=[*bands, f"{edges[-1]} or more"])


def describe(policy: Policy) -> str:
    arrays, scenario = policy.arrays, policy.scenario
    match policy.kind:
        case "schedule":
            if len(np.unique(arrays["sets"], axis=0)) == 1:
                return f"Every period: {effort(arrays['sets'][0], scenario)}."
            return "\n".join(f"Period {index}: {effort(sets, scenario)}" for index, sets in enumerate(arrays["sets"]))
        case "rule":
            return (
                f"In mid-season, at a recent catch of {arrays['typical_rate']:.2g} crabs a set: "
                f"{effort(arrays['sets'], scenario)}. A share {arrays['floor']:.2f} of that is fixed; the rest follows "
                f"the catch rate to the power {arrays['response']:.2f}. Over the season, effort changes by a factor "
                f"of {arrays['late_factor']:.2f}."
            )
        case "zones":
            return (
                f"At up to {arrays['lower']:.2g} crabs a set over about a year: "
                f"{effort(arrays['floor'] * arrays['sets'], scenario)} a period, rising evenly to "
                f"{effort(arrays['sets'], scenario)} at {arrays['lower'] + arrays['span']:.2g} crabs a set."
            )
        case "card":
            cells = card_table(policy, 2001).map(lambda words: " + ".join(words) or "none")
            return f"Sets a period, by the last period's crabs per 10 sets:\n{cells.to_string()}"
    return f"A network that reads {len(arrays['mean'])} numbers on the date, the effort and the catch."
