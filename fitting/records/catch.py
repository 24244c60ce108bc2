"""The crabs of a sheet."""

from math import nan

import pandas as pd

from fitting.records import vocabulary
from fitting.records.fields import MAX_ITEMS, total
from fitting.records.layouts import SAME_SET, groups, row_choices, stated_rows
from fitting.records.questions import choices
from fitting.records.sheets import Sheets, leave_out
from fitting.records.species import EMPTY, GREEN, OTHER, other_species, species
from fitting.records.tables import Table, fold

NO_CRABS, NO_COUNT = "no crabs", "no count"
_WORDS = dict.fromkeys(("none", "zero", "empty", "no catch", "nothing", "no crabs"), 0.0) | dict.fromkeys(
    ("lost", "trap lost", "lost trap", "stolen", "not checked", "not retrieved", "not counted", "not set"), nan
)
_BLANKS = {"zero": "no crabs", "unknown": "not known: leave out the set", "one": "one crab"}


def counts(table: Table) -> pd.Series:
    """The crabs that each row states, NaN where it states none."""
    column = "count" if table.holds("count") or "count_part" not in table else "count_part"
    count = total(table, column, lambda part: part.numbers(column, 0, MAX_ITEMS, whole=True, words=_WORDS))
    return count.mask(table.convert("presence", lambda cell: fold(cell) == "absent", False, bool), 0)


def require_crabs(sheets: Sheets, table: Table) -> None:
    if stated_rows(sheets, table) != "animals":
        columns = (*vocabulary.SIZE_COLUMNS, "count_part", "species")
        table.require("count", *columns, otherwise=row_choices(table, "animals") if table.holds("sex") else ())


def _fill_blanks(sheets: Sheets, table: Table, count: pd.Series, blank: pd.Series) -> pd.Series:
    """A blank count is unknown where zeros are written out. Where they never are, it may be one of them."""
    header = table.headers.get("count") or table.headers["count_part"]
    said = sheets.setting("blanks", header)
    unsaid = blank & (table.text("count", telling=True) == "")
    if (
        not said
        and unsaid.any()
        and count.notna().any()
        and (not (count == 0).any() or unsaid.sum() > max(2, 0.3 * len(count)))
    ):
        text = f"{unsaid.sum():,} counts are blank, first in row {unsaid.idxmax()}. What does a blank mean?"
        table.ask(header, text, choices(("blanks", header), _BLANKS))
    return count.mask(unsaid, {"zero": 0, "one": 1}.get(said, nan))


def _is_total(sheets: Sheets, table: Table, count: pd.Series, sized: pd.Series, sets: pd.Series) -> bool:
    """Whether the count is that of the whole set, written beside the first or each of its measured crabs."""
    header = table.headers.get("count", "")
    if said := sheets.setting("counts", header):
        return bool(said == "total")
    each = count[sized].groupby(sets[sized]).agg(["size", "min", "max"])
    each = each[(each["size"] > 1) & each["max"].notna()]
    if len(each) and ((each["min"] == each["max"]) & (each["max"] >= each["size"])).mean() > 0.7:
        labels = {"total": "all the crabs of the set, measured or not", "each row": "the crabs of that row's size"}
        table.ask(
            header, "the crabs of one set share a count. What does it count?", choices(("counts", header), labels)
        )
    return False


def _unnamed_species(sheets: Sheets, table: Table, kinds: pd.Series, animal: pd.Series) -> pd.Series:
    """Say what the rows are that hold an animal, but name no species."""
    unnamed = animal & (kinds == "")
    if "species" not in table or not unnamed.any():
        return kinds
    header = table.headers["species"]
    said = sheets.setting("blanks", header)
    if not said and (kinds == OTHER).any() and unnamed.sum() > 0.02 * animal.sum():
        labels = {"green crab": "a green crab", "as above": "the species above", "unknown": "not known: leave it out"}
        text = f"{unnamed.sum():,} animals have no species, first in row {unnamed.idxmax()}. What are they?"
        table.ask(header, text, choices(("blanks", header), labels))
    if said != "unknown":
        sheets.note(unnamed, f"{table.name}: rows without a species, taken for green crabs: {{}}.")
    return kinds.mask(unnamed, OTHER if said == "unknown" else GREEN)


def read_crabs_of(
    sheets: Sheets, table: Table, common: pd.DataFrame, owner: pd.Series | None, any_species: bool = False
) -> pd.DataFrame:
    """Each row's green crabs: `count` (NaN if unknown) and `size_mm`. Further unmeasured ones get a second entry.

    `owner` gives each row's set, if the sheet also holds the sets.
    """
    rows = common.copy()
    kinds = pd.Series("", rows.index, object) if any_species else species(sheets, table)
    leave_out(rows, kinds == OTHER, other_species(table))
    rows["size_mm"] = sheets.widths(table, rows)
    sized, count = rows["size_mm"].notna(), counts(table)
    counted = "count" in table or "count_part" in table
    if not any_species:
        kinds = _unnamed_species(sheets, table, kinds, sized | (count > 0))
        leave_out(rows, kinds == OTHER, "no species")
    further = table.numbers("unmeasured", 0, MAX_ITEMS, whole=True, words=_WORDS).fillna(0) * (not table.holds("count"))
    # A row of no animal stands for an empty trap.
    nothing = (kinds == EMPTY) | ((kinds == "") & ~sized & count.isna() & bool((kinds != "").any()))
    if counted and (table.holds("count", "count_part") or not sized.any()):
        sets = owner if owner is not None else groups(rows, SAME_SET) if sized.any() else None
        green = kinds != OTHER
        if sets is not None and (sized & green).any() and _is_total(sheets, table, count, sized & green, sets):
            by_set = pd.DataFrame({"count": count, "sized": sized})[green].groupby(sets[green])
            rest = (by_set["count"].transform("max") - by_set["sized"].transform("sum")).clip(lower=0)
            further = rest.where(by_set.cumcount() == 0, 0).reindex(rows.index).fillna(0)
            count = sized.astype(float).where(sized | rest.reindex(rows.index).notna())
        count = count.mask(sized & count.isna(), 1).mask(nothing & count.isna(), 0)
        count = _fill_blanks(sheets, table, count, count.isna() & (rows["reason"] == ""))
    else:
        count = count.fillna(_one_each(sheets, table, rows, kinds, nothing | (~sized & (further > 0)), owner))
    rows["count"] = count.mask(kinds == OTHER, 0)
    tally = counted and not table.holds(*vocabulary.SIZE_COLUMNS, "sex") and count.max() > 1
    named = (rows["trap"] != "") | (rows["set_id"] != "")
    rows["identified"] = (table.text("record_id") != "") | (named & (tally and not stated_rows(sheets, table)))
    if len(table) and not sized.any():
        sheets.notes.append(f"{table.name} gives no sizes.")
    if (more := (further > 0) & (kinds != OTHER)).any():
        extra = rows[more].assign(count=further[more], size_mm=nan, fingerprint=~rows.loc[more, "fingerprint"])
        rows = pd.concat([rows, extra])
    return rows


def _one_each(
    sheets: Sheets, table: Table, rows: pd.DataFrame, kinds: pd.Series, nothing: pd.Series, owner: pd.Series | None
) -> pd.Series:
    """The count of rows in a sheet with a row per crab: one, or none for a row that is there for its trap."""
    if len(table) and table.unused and "species" not in table:
        sheets.notes.append(f"{table.name} gives no count or species: each row was taken for one green crab.")
    bare = rows["size_mm"].isna() & (kinds == "") & ~nothing & (table.text("sex") == "") & (rows["reason"] == "")
    sizes = [table.headers[column] for column in vocabulary.SIZE_COLUMNS if column in table]
    if owner is not None and sizes:
        # Alone in its set, such a row may be an empty trap. Beside other rows it can only be a crab.
        bare &= ~owner.duplicated(keep=False)
        said = sheets.setting("blanks", sizes[0])
        if bare.any() and not said:
            labels = {"zero": "an empty trap", "one": "a crab that was not measured"}
            text = f"{bare.sum():,} sets have one row and no width, first row {bare.idxmax()}. What is such a row?"
            table.ask(sizes[0], text, choices(("blanks", sizes[0]), labels))
        nothing = nothing | (bare & (said == "zero"))
    return (~nothing).astype(float)
