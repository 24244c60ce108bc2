"""Which rows of a sheet are the same set, and which are checks of a trap that stayed in the water."""

from collections.abc import Sequence

import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.samples import CellSample
from fitting.records.columns.unread import ask_meaning
from fitting.records.ledger import TRAPS_PER_ROW, Ledger
from fitting.records.questions import Choice, choices, first_rows
from fitting.records.tables import HAND, Table, fold
from fitting.records.tables.languages import english

VISIT = ["gear", "place", "string", "start", "check", "end"]
SAME_SET = [*VISIT, "trap", "set_id", "haul"]
COMMON = 0.1
"""What this share of the rows do is the sheet's habit, and no slip."""

_ROWS = {
    "sets": "each row is a set of its own, or several",
    "animals": "the rows of one trap and date are one set",
    "checks": "each row is a check of traps that stayed in the water",
}
_OF_A_SET = ("traps", "trap_days", "effort", *vocabulary.SOAK_COLUMNS, "latitude", "longitude", "bait")


def groups(rows: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """A number that is equal for rows that are equal in these columns."""
    return rows.groupby(list(columns), sort=False, dropna=False, observed=True).ngroup()


def row_choices(table: Table, *meanings: str) -> tuple[Choice, ...]:
    return choices(("rows", table.file), {meaning: _ROWS[meaning] for meaning in meanings})


def stated_rows(ledger: Ledger, table: Table) -> str | None:
    """What the mapping says that a row is."""
    said: str | None = ledger.setting("rows", table.file, "*")
    return said


def ask_about_gaps(ledger: Ledger, table: Table, columns: Sequence[str]) -> None:
    """Ask whether cells were left empty to mean "as above", if one of these columns has that habit."""

    def gaps(header: str) -> int:
        empty = table.cells[header] == ""
        return 0 if empty.all() or empty.iloc[0] or ledger.setting("blanks", header) else int(empty.sum())

    headers = [table.headers[column] for column in columns if column in table]
    if gappy := [header for header in headers if gaps(header) > max(1, 2 * COMMON * len(table))]:
        carried = (*vocabulary.DATE_COLUMNS, "year", "month", "day", "site", "gear", "string", "trap", "set_id")
        every = [header for column in carried for header in table.claims.get(column, ()) if gaps(header)]
        options = [
            Choice(label, {"blanks": dict.fromkeys(every, meaning)})
            for meaning, label in (("as above", "the same as the cell above"), ("unknown", "it is not known"))
        ]
        text = f"{gaps(gappy[0]):,} of its cells are empty. What does that mean?"
        table.ask(gappy[0], text, options, where=table.cells[gappy[0]] == "")


def _lists_animals(table: Table) -> bool:
    named = {fold(english(name)) for name in table.text("species").unique() if name}
    species = [name for name in named if not vocabulary.EMPTY_TRAP.fullmatch(name)]
    uncounted = bool(species) and not table.holds("count", "count_part") and not table.holds("traps", "trap_days")
    by_fate = table.holds("fate") and table.holds("trap", "set_id")
    sized = any(column in table for column in vocabulary.SIZE_COLUMNS)
    sized = table.holds(*vocabulary.SIZE_COLUMNS) or (sized and table.holds("trap", "set_id"))
    return sized or table.holds("sex") or by_fate or len(species) > 1 or (uncounted and table.holds("trap", "set_id"))


def _varies(cells: pd.Series, sets: pd.Series) -> int:
    """In how many sets the cells that hold something differ."""
    pairs = pd.DataFrame({"set": sets, "cell": cells.cat.codes})[cells != ""].drop_duplicates()
    return int(pairs.loc[pairs["set"].duplicated(), "set"].nunique())


def _could_name_a_set(table: Table, header: str) -> bool:
    sample = CellSample(table, header)
    of_an_animal = (vocabulary.ANIMAL_WORDS | vocabulary.GREEN_WORDS | {"crab"}) - {"sample"}
    if sample.words & of_an_animal or table.filled(header) < 0.8 * len(table):
        return False
    sexes = sample.share(lambda cell: fold(cell) in ("m", "f", "male", "female")) > 0.7
    measured = len(sample.cells) >= 20 and sample.cells.nunique() > 0.7 * len(sample.cells)
    return not (sexes or measured or sample.serial)


def _separate(ledger: Ledger, table: Table, sets: pd.Series) -> pd.Series:
    """Split sets by the further columns that tell them apart, and ask about any that might."""
    known = [header for column in _OF_A_SET for header in table.claims.get(column, ())]
    for header in table.cells:
        if ledger.setting("separates_sets", header):
            sets = groups(pd.DataFrame({"set": sets, "cell": table.cells[header].cat.codes}), ["set", "cell"])
    for header in [*known, *(header for header in table.spare if _could_name_a_set(table, header))]:
        if header in table.asked:
            continue
        split = _varies(table.cells[header], sets)
        if split > 0.01 * sets.nunique() and ledger.setting("separates_sets", header) is None:
            labels = {True: "they are different sets", False: "they are the same set"}
            text = "it differs among rows of one trap and date. Are those different sets?"
            table.ask(header, text, choices(("separates_sets", header), labels))
    return sets


def _traps_are_a_total(ledger: Ledger, table: Table, rows: pd.DataFrame) -> bool:
    """Whether the number of traps is that of a whole visit, written beside each of its numbered traps."""
    header = table.headers.get("traps", "")
    if header == TRAPS_PER_ROW or not (table.holds("trap") and table.holds("traps") and rows["traps"].max() > 1):
        return False
    if said := ledger.setting("counts", header):
        return bool(said == "total")
    for key in (VISIT[1:], VISIT):
        trap = rows["gear"] + "/" + rows["trap"]
        visits = rows.assign(trap=trap).groupby(groups(rows, key)).agg(
            named=("trap", "nunique"), low=("traps", "min"), high=("traps", "max")
        )  # fmt: skip
        if (visits["named"] == visits["low"]).mean() > 0.9 and visits["named"].max() > 2:
            rows["traps"] = 1.0
            ledger.notes.append(f'{table.name}: "{header}" repeats the number of traps that have rows of their own.')
            return False
    visits = visits[visits["named"] > 1]
    if len(visits) and ((visits["low"] == visits["high"]) & (visits["named"] <= visits["low"])).mean() > 0.9:
        labels = {"total": "all the traps of that gear and visit", "each row": "each row stands for so many"}
        options = [
            *choices(("counts", header), labels),
            Choice("each row is one trap", {"columns": {header: "ignore"}}),
        ]
        table.ask(header, "the rows also name single traps. What does it count?", options)
    return False


def _ask_about_twins(table: Table, rows: pd.DataFrame, sets: pd.Series, counted: bool) -> None:
    """In a sheet with a row per set, ask if many rows share a trap and its dates."""
    named = (rows["trap"] != "") & (rows["reason"] == "")
    copies = table.fingerprints.duplicated() & named
    twins = sets.duplicated() & named & ~copies
    explained = any(_varies(table.text(column), sets) for column in _OF_A_SET if twins.any() and column in table)
    if twins.sum() > COMMON * named.sum() and not table.holds("check_date"):
        for header in table.spare:
            sample = CellSample(table, header)
            if sample.dates and not sample.words & vocabulary.ANIMAL_WORDS and _varies(table.cells[header], sets):
                ask_meaning(table, header, "it differs among rows of one trap. What is it?", ["check_date", "ignore"])
                return
    habit = counted and not explained and twins.sum() > COMMON * named.sum()
    if habit or copies.sum() > max(2, 2 * COMMON * named.sum()) or (copies & rows["monthly"]).any():
        again = twins | copies
        text = f"{first_rows(again)} has the trap and dates of an earlier one."
        table.ask("", f"{text} What is a row?", row_choices(table, "sets", "animals"), where=again)


def first_rows_of_sets(ledger: Ledger, table: Table, rows: pd.DataFrame) -> pd.Series:
    """For each row, the number of the first row of its set."""
    said = stated_rows(ledger, table)
    own = pd.Series(rows.index, rows.index)
    if said == "sets" or rows.empty:
        return own
    whole_visits = _traps_are_a_total(ledger, table, rows)
    key = [*(VISIT if whole_visits else SAME_SET), "setting"]
    if not (whole_visits or said == "animals" or _lists_animals(table)):
        if table.holds("trap"):
            _ask_about_twins(table, rows, groups(rows, key), table.holds("count", "count_part", "size_each"))
        return own
    if not table.holds(*vocabulary.AMOUNT_COLUMNS):
        among = [header for header in table.spare if _could_name_a_set(table, header)]
        among += [header for column in ("string", "record_id") for header in table.claims.get(column, ())]
        table.require("trap", "set_id", otherwise=row_choices(table, "sets"), among=among)
        if not ("trap" in table or "set_id" in table):
            return own
    if not (rows["gear"] == HAND).any():
        ask_about_gaps(ledger, table, ["trap"])
    first = own.groupby(_separate(ledger, table, groups(rows, key))).transform("first")
    # A crab whose trap was not noted came from one of that visit's traps, and adds none.
    named = (rows["trap"] != "") | (rows["set_id"] != "")
    if not named.all():
        first = first.where(named, first.where(named).groupby(groups(rows, VISIT)).transform("first").fillna(first))
    return first.astype("int64")
