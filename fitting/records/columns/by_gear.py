"""Sheets with a column of traps, or of crabs, for each gear. Each gear's part is read as a sheet of its own."""

from dataclasses import replace

import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.samples import CellSample
from fitting.records.questions import Choice, listed
from fitting.records.tables import HAND, Table, recognise_gear
from fitting.records.tables.names import Vocabulary, words

_TRAPS, _DAYS = {"traps", "pots", "sets", "trap", "pot"}, {"days", "nights"}
_CRABS = vocabulary.GREEN_WORDS | {"crab", "crabs", "catch", "caught"}
_FILLING = set(words("no n num number of count total set deployed hauled checked pulled out in from european"))
_NO_GEAR = set(words("extra additional lost missing empty all other damaged stolen new baited with per full"))


def _meaning(sample: CellSample, bare: str, any_gear: bool = False) -> tuple[str, str] | None:
    """The gear that a header names, and its column. That of a header with nothing but a gear's name is `bare`."""
    gear = " ".join(word for word in words(sample.name) if word not in _TRAPS | _DAYS | _CRABS | _FILLING)
    described = sample.words & (_NO_GEAR | vocabulary.ANIMAL_WORDS | vocabulary.SETTING_WORDS | {"soak", "hours"})
    if not sample.numeric or described or len(gear) < 3 or recognise_gear(gear) == HAND:
        return None
    if sample.words & _CRABS:
        return (gear, "count") if recognise_gear(gear) else None
    if sample.words & _TRAPS and sample.words & _DAYS:
        return gear, "trap_days"
    if sample.words & {"traps", "pots", "sets"} or (sample.words & _TRAPS and "count" in sample.words):
        return gear, "traps"
    known = recognise_gear(gear) or (any_gear and sample.whole and not sample.words & vocabulary.OTHER_ANIMALS)
    return (gear, bare) if bare and known and not sample.words & (_TRAPS | _DAYS) else None


def find_gear_columns(table: Table, wanted: Vocabulary) -> None:
    """Fill in `table.by_gear`, if each gear has columns for all that is `wanted` of the sheet."""
    needs = [] if wanted is vocabulary.CATCH else [{"traps", "trap_days"}]
    needs += [] if wanted is vocabulary.EFFORT else [{"count"}]
    claimed = [header for column in ("traps", "trap_days", "count") for header in table.claims.get(column, ())]
    samples = [CellSample(table, header) for header in (*claimed, *table.spare) if not table.chosen(header)]
    # "Shrimp" may be bycatch, unless it stands beside "Fukui".
    lone = {recognise_gear(sample.name) for sample in samples if not _meaning(sample, "") and _meaning(sample, "-")}
    only_effort = wanted is vocabulary.EFFORT and not table.holds("trap", "count", *vocabulary.AMOUNT_COLUMNS)
    animals = lone <= vocabulary.GEARS_OR_ANIMALS and not (only_effort and len(lone) > 1)
    bare = "" if animals else "count" if wanted is vocabulary.CATCH else "traps"
    found: dict[str, dict[str, str]] = {}
    beside = ""
    for sample in samples:
        if meaning := _meaning(sample, bare, any_gear=only_effort and beside == bare == "traps"):
            found.setdefault(meaning[0], {})[meaning[1]] = sample.header
        beside = meaning[1] if meaning else ""
    headers = {header for columns in found.values() for header in columns.values()}
    needs = needs if len(found) > 1 else needs[:1]
    whole = all(columns.keys() & need for columns in found.values() for need in needs)
    if table.holds("gear") or not any(map(recognise_gear, found)):
        return
    if not whole:
        traps = [columns["traps"] for columns in found.values() if columns.keys() == {"traps"}]
        if wanted is vocabulary.BOTH and 1 < len(traps) == len(found) and not table.holds("traps"):
            text = (
                f"{listed(traps)} count each gear's traps, but nothing says which gear caught the crabs. It is best to "
                'give each gear a column of its own catch, such as "Fukui crabs". May the gears be pooled instead?'
            )
            table.ask("", text, [Choice("yes: take them all for one gear", {"columns": dict.fromkeys(traps, "traps")})])
            table.passed_over.update(traps)
        return
    of_gears = sum(CellSample(table, own["traps"]).numbers.sum() for own in found.values() if "traps" in own)
    totals = {CellSample(table, h).numbers.sum() for h in table.claims.get("traps", ()) if h not in headers}
    if totals - {of_gears} or (wanted is vocabulary.CATCH and table.holds(*vocabulary.SIZE_COLUMNS)):
        return
    table.by_gear.update(found)
    for column in ("traps", "trap_days", "count", "count_part"):
        if len(found) > 1 or column in next(iter(found.values())):  # Such a column is the gears' total.
            table.passed_over.update(table.claims.pop(column, ()))
    table.passed_over.update(headers, (sample.header for sample in samples if sample.words == {"total"}))


def split_by_gear(table: Table) -> list[Table]:
    """A table for each gear, of the rows that say something of it. Rows that say nothing of any go with the first."""
    said = {
        gear: pd.concat([~table.cells[header].isin(["", "0"]) for header in columns.values()], axis=1).any(axis=1)
        for gear, columns in table.by_gear.items()
    }
    parts: list[Table] = []
    for gear, columns in table.by_gear.items():
        rows = said[gear] if parts else said[gear] | ~pd.concat(said, axis=1).any(axis=1)
        part = replace(table.only(rows), claims=table.claims | {column: [header] for column, header in columns.items()})
        part.ranks.update(dict.fromkeys(columns.values(), 0))
        parts.append(part.with_constant("gear", "the gear in the headers", gear))
    return parts or [table]
