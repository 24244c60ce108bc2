"""What a sheet says beside its totals: bait, temperature, sex, eggs and bycatch. No total depends on these."""

import re
from math import nan

import pandas as pd

from fitting.records.columns.values import yes_or_number
from fitting.records.tables import Table, fold
from fitting.records.tables.languages import english
from fitting.records.tables.names import words
from fitting.records.tables.numbers import parse_number

OF_THE_CATCH = ["males", "females", "egg_bearing", "bycatch"]
_UNBAITED = re.compile(r"none|no|n|(no|without|sans|sin|zonder|none)bait|unbaited|notbaited|empty|0")
_SEXES = {"males": {"m", "male", "males", "man"}, "females": {"f", "female", "females", "fg", "gf", "h", "v"}}
_EGGS = {"gravid", "berried", "ovigerous", "egg", "eggs", "fg", "gf"}


def _bait(cell: str) -> str:
    name = cell.casefold().rstrip(". ")
    return "" if cell == "missing" else "none" if _UNBAITED.fullmatch(fold(english(cell))) else name


def of_sets(table: Table) -> dict[str, pd.Series]:
    """`bait` ("none" if unbaited, "" if unrecorded) and `temperature_c`, of those that the sheet has."""
    found = {"bait": table.convert("bait", _bait, "", telling=True)} if "bait" in table else {}
    for header in table.details.get("temperature", ())[:1]:
        degrees = table.parsed(header, lambda cell: parse_number(cell.replace(",", ".").rstrip("°CF "), ".", ()), nan)
        fahrenheit = {"f", "fahrenheit"} & set(words(header)) or degrees.median() > 38
        found["temperature_c"] = (degrees - 32) / 1.8 if fahrenheit else degrees
    return found


def of_catch(table: Table, crabs: pd.Series, others: pd.Series | None, sets: pd.Series | None) -> dict[str, pd.Series]:
    """Each row's `OF_THE_CATCH`, of those that the sheet has. It holds so many green `crabs`, and `others`."""
    found = {} if others is None else {"bycatch": others}
    sexes = {cell: set(words(english(cell))) for cell in table.text("sex").cat.categories}
    if any(said & names for said in sexes.values() for names in _SEXES.values()):
        for name, names in (*_SEXES.items(), ("egg_bearing", _EGGS)):
            named = table.text("sex").isin([cell for cell, said in sexes.items() if said & names])
            found |= {name: crabs * named} if name in _SEXES or named.any() else {}
    for name in OF_THE_CATCH:
        if parts := [yes_or_number(table, header, crabs) for header in table.details.get(name, ())]:
            number = pd.concat(parts, axis=1).sum(axis=1, min_count=1)
            if name != "bycatch":
                number = number.clip(upper=crabs).mask(crabs == 0, 0)
            elif sets is not None:  # A set's bycatch may be repeated beside each of its crabs.
                number = number.groupby(sets).transform("max").mask(sets.duplicated(), 0).fillna(0)
            found[name] = number
    return found
