"""Layouts that no mapping can describe: any answer to a question about them would give a wrong total."""

import re
from collections.abc import Iterator

from fitting.records.columns.samples import CellSample, is_date
from fitting.records.columns.unread import counts_green_crabs
from fitting.records.questions import listed
from fitting.records.tables import Table, fold
from fitting.records.tables.names import spellings
from greencrab_env.support.errors import InputError

_NUMBER = "(n|no|num|number|total)?(of)?"
_STRINGS = rf"{_NUMBER}(string|line|transect|array)(s|count)(set|deployed|hauled)?"
_PER_STRING = rf"{_NUMBER}(trap|pot)s(per|each|oneach|ineach)?(string|line|transect|array)"
_CHECKS = rf"{_NUMBER}((check|haul|lift)s(per(trap|pot))?|times(checked|hauled|lifted)|checkcount)"
_TRAPS = rf"{_NUMBER}(trap|pot)(s|count)(set|out|deployed)?"
_MONTH = "((jan|feb)(r?uary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|(sept?|nov|dec)(ember)?|oct(ober)?)"
_DAY = re.compile(rf"\d\d?/\d\d?|(\d\d?[ -])?{_MONTH}([ -]\d\d?)?|(day|check|haul) ?#?\d\d?", re.IGNORECASE)
"""A day or a month without its year, or a numbered check."""
_NTH = r"(column)?\d+"


def _named(headers: list[str], pattern: str) -> list[str]:
    return [header for header in headers if any(re.fullmatch(pattern, name) for name in spellings(header[:200]))]


def _of_effort(table: Table) -> Iterator[tuple[list[str], str]]:
    def factors(pattern: str) -> list[str]:
        return [header for header in _named(table.spare, pattern) if CellSample(table, header).numbers.max() > 1]

    traps = table.claims.get("traps", [])
    product = "multiply to give the sets. Put their product in a column named Sets, and remove them."
    if (weeks := _named(table.spare, rf"{_NUMBER}(trap|pot)(week|wk)s")) and not table.holds("trap_days"):
        yield weeks, "hold trap-weeks. Multiply them by 7, under the header Trap days."
    each = _named([*table.spare, *traps], _PER_STRING)
    if each and set(traps) <= set(each) and (strings := factors(_STRINGS)):
        yield [*strings, *each], product
    if (
        (standing := _named([*table.spare, *traps], _TRAPS))
        and set(traps) <= set(standing)
        and (checks := factors(_CHECKS))
    ):
        yield [*standing, *checks], f"{product} Give the soak from one check to the next."


def _of_catch(table: Table) -> Iterator[tuple[list[str], str]]:
    headers = [header for header in table.cells if not table.chosen(header) and table.filled(header)]
    further = _named(headers, rf"(species|spp?|taxon)(name|code)?{_NTH}")
    counts = _named(headers, rf"(count|number|num|no|n|qty|quantity){_NTH}")
    several = {*further, *_named(list(table.cells), "species"), *table.claims.get("species", ())}
    # A header that merely recurs may give the same animal's other name.
    paired = counts or any("(column " not in header for header in further)
    if further and len(several) > 1 and paired and not counts_green_crabs(table):
        yield [*further, *counts], "put several species in a row. Give each a row, under one Species and one Count."


def _of_either(table: Table) -> Iterator[tuple[list[str], str]]:
    dates = [header for header in table.spare if is_date(header[:40]) or _DAY.fullmatch(header)]
    if len(dates) > 1:
        yield dates, "are a column for each date. Give each date a row, under the headers Date and Count (or Traps)."
    facts = [header for header in table.spare if fold(header) in ("measurementtype", "measurementvalue")]
    if len(facts) > 1:
        remedy = "Give each type a column, such as Carapace width, with one row for each occurrence or event."
        yield facts, f"give a row to each measurement. {remedy}"


def refuse_unreadable(table: Table, effort: bool, catch: bool) -> None:
    """Raise InputError, saying how to reshape the sheet, if its `effort` or its `catch` is in such a layout."""
    found = [*_of_either(table), *(_of_effort(table) if effort else ()), *(_of_catch(table) if catch else ())]
    if found:
        raise InputError("\n".join(f"{table.name}: the columns {listed(headers)} {text}" for headers, text in found))
