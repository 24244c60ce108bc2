"""How much trapping a row stands for: its traps, and how long each was in the water."""

import re
from math import nan

import numpy as np
import pandas as pd

from fitting.records.columns.unread import ask_meaning, like_hours, traps_listed
from fitting.records.columns.values import MAX_ITEMS, total
from fitting.records.tables import Table
from fitting.records.tables.languages import english
from fitting.records.tables.names import words

MAX_SOAK_DAYS = 60
LONE_SOAKS = (4, 7)
"""A column of trap-days is of single traps if its least and its most do not exceed these."""

_DAYS, _HOURS = ("days", "day", "d", "nights", "night"), ("hours", "hour", "hrs", "hr", "h")
_KIND = r"((?!(night|day|d|hour|hr|h|min|minute|week|wk)s? )\w+ ){0,3}"
"""Words that describe a trap, as in "6 baited Fukui traps" but not in "24 hour set"."""
_UNITS = (
    (rf"{_KIND}(trap|pot)s? ?(night|day)s?", "trap_days", 1),
    (rf"{_KIND}(trap|pot)s? ?(hour|hr|h)s?", "trap_days", 1 / 24),
    (rf"{_KIND}(trap|pot)s? ?(week|wk)s?", "trap_days", 7),
    (r"(week|wk)s?", "soak", 7),
    (rf"{_KIND}(fukui|minnow|shrimp|trap|pot|set)s?", "traps", 1),
    (r"(night|day|d)s?", "soak", 1),
    (r"(hour|hr|h)s?", "soak", 1 / 24),
    (r"min(ute)?s?", "soak", 1 / (24 * 60)),
)
_IN_WORDS = {"overnight": "1 night", "one": "1", "two": "2", "three": "3", "four": "4"}
_NO_UNIT = "these numbers have no unit. What are they?"
_MEASURES = ["traps", "trap_days", "soak", "bare"]


def _measures(text: str) -> list[float]:
    """What "6 traps for 24 hours" says of each of `_MEASURES`. A number with no known unit is bare."""
    found: dict[str, float] = {}
    text = re.sub(r"(?<=\d),(?=\d{3}(?!\d))", "", english(text).lower()[:200])
    text = re.sub(rf"\b({'|'.join(_IN_WORDS)})\b", lambda word: _IN_WORDS[word[0]], text)
    for number, rest in re.findall(r"(\d+(?:[.,]\d+)?)([^\d]*)", text):
        unit = " ".join(words(rest))
        name, factor = next(((n, f) for pattern, n, f in _UNITS if re.match(rf"{pattern}\b", unit)), ("bare", 1))
        found[name] = found.get(name, 0) + float(number.replace(",", ".")) * factor
    return [found.get(name, nan) for name in _MEASURES]


def _with_units(table: Table, column: str, units: pd.Series) -> pd.DataFrame:
    """The measures in a column whose unit is in its cells, in `units` or in brackets in its header."""
    remark = re.search(r"[(\[](.*)[)\]]", table.headers[column])
    cells = table.text(column).astype(str)
    codes, texts = pd.factorize(cells + " " + units.astype(str).replace("", remark[1] if remark else ""))
    measures = np.array([_measures(text) for text in texts]).reshape(-1, len(_MEASURES))
    return pd.DataFrame(measures[codes], table.index, _MEASURES).where(cells != "")


def soak_days(table: Table, nights: pd.Series) -> pd.Series:
    """The soak that a table states, in days; NaN where it states none. Its dates may give `nights` instead."""
    days = table.numbers("soak_days", 0, units=_DAYS)
    days = days.fillna(table.numbers("soak_hours", 0, units=_HOURS) / 24)
    days = days.fillna(table.numbers("soak_minutes", 0, units=("minutes", "mins", "min")) / (24 * 60))
    days = days.fillna(table.numbers("soak_weeks", 0, units=("weeks", "week", "wks", "wk")) * 7)
    if table.holds("soak") and days.isna().all():
        measures = _with_units(table, "soak", table.text("effort_unit"))
        days, bare = measures["soak"], measures["bare"].dropna()
        if (len(bare) or days.isna().all()) and not (nights > 0).any():
            units = ["soak_days", "soak_hours"][:: 1 if bare.median() < 8 else -1]
            ask_meaning(table, table.headers["soak"], _NO_UNIT, [*units, "soak_minutes", "soak_weeks", "ignore"])
    return days


def _bare_effort(table: Table, bare: pd.Series, stated: pd.DataFrame, soak: pd.Series) -> None:
    """Read an effort without a unit as traps where that is as good as trap-days, and else ask."""
    lone = table.holds("trap")
    traps = stated["traps"].fillna(1)

    def near(values: pd.Series) -> bool:
        return bool(((bare / values - 1).abs() < 0.3)[bare > 0].mean() > 0.9)

    if stated["trap_days"].notna().any():
        return
    if lone or stated["traps"].notna().any():
        if (soak.notna().any() and not lone) or near(traps) or near(traps * soak) or near(traps * soak * 24):
            return
    elif (soak.fillna(1).round() == 1).all() and not like_hours(bare.dropna()):
        stated["traps" if (bare.dropna() % 1 == 0).all() else "trap_days"] = bare
        table.notes.append(f'{table.name}: "{table.headers["effort"]}" was read as sets of one day each.')
        return
    columns = ["trap_days", "traps", "trap_hours", "soak_days", "soak_hours", "ignore"]
    ask_meaning(table, table.headers["effort"], _NO_UNIT, columns)


def amounts(table: Table, nights: pd.Series) -> pd.DataFrame:
    """Each row's `traps` and, where it states or implies one, their `soak` in days. `nights` lie between its dates."""
    traps = total(table, "traps", lambda part: part.numbers("traps", 0, MAX_ITEMS, whole=True, units=("traps", "pots")))
    traps = traps.fillna(table.convert("trap_list", traps_listed, nan, float))
    if {"set", "deployed", "out"} & set(words(table.headers.get("traps", ""))) and traps.max() > 1:
        lost = table.convert("lost", lambda cell: float(cell) if cell.isdecimal() else 0, 0, float).clip(0, traps)
        traps -= lost
        table.notes.extend([f"{table.name}: lost traps, taken off those set: {lost.sum():,.0f}."] if lost.sum() else [])
    trap_days = total(table, "trap_days", lambda part: part.numbers("trap_days", 0, MAX_ITEMS))
    trap_days = trap_days.fillna(table.numbers("trap_hours", 0, 24 * MAX_ITEMS) / 24)
    stated = pd.DataFrame({"traps": traps, "trap_days": trap_days, "soak": soak_days(table, nights)})
    header = table.headers.get("traps", "")
    hauls = {"sets", "hauls"} & set(words(header)) and not table.chosen(header)
    if hauls and nights.median() > 3 and traps.max() > 1 and stated[["trap_days", "soak"]].isna().all(axis=None):
        text = "the dates span several days. Does it add up their daily sets, or count traps that stayed out?"
        ask_meaning(table, header, text, ["trap_days", "traps"])
    for part in table.each("effort"):
        measures = _with_units(part, "effort", table.text("effort_unit"))
        stated = stated.fillna(measures[stated.columns])
        bare = measures["bare"].where(measures[stated.columns].isna().all(axis=1))
        if bare.notna().any():
            part.claims["trap"] = table.claims.get("trap", [])
            _bare_effort(part, bare, stated, stated["soak"].fillna(nights))
    traps, trap_days, soak = (stated[name] for name in ("traps", "trap_days", "soak"))
    if traps.isna().all() and trap_days.isna().all():
        return pd.DataFrame({"traps": 1.0, "soak": soak})
    # Trap-days without traps: of one named trap, or of as many as make them up.
    each = soak.fillna(nights).where(lambda days: days > 0)
    short = traps.isna().all() and trap_days.min() <= LONE_SOAKS[0] and trap_days.max() <= LONE_SOAKS[1]
    lone = (table.text("trap") != "") | (each.isna() & bool(short and not table.by_gear))
    made_up = (trap_days / each.fillna(1)).round().clip(1, MAX_ITEMS).mask(lone & (trap_days <= MAX_SOAK_DAYS), 1)
    implied = trap_days / traps.fillna(made_up).where(lambda traps: traps > 0)
    agree = traps.notna() | lone
    soak = soak.where(implied.isna() | (agree & (soak / implied).between(0.67, 1.5)), implied)
    return pd.DataFrame({"traps": traps.fillna(made_up.where(trap_days.notna())).round(), "soak": soak})
