"""The crabs of a sheet."""

import re
from math import nan

import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.samples import CellSample
from fitting.records.columns.values import MAX_ITEMS, split_width_lists, total
from fitting.records.ledger import Ledger, leave_out
from fitting.records.questions import choices, first_rows
from fitting.records.rows import details
from fitting.records.rows.fates import released
from fitting.records.rows.layouts import SAME_SET, groups, row_choices, stated_rows
from fitting.records.rows.places import ELSEWHERE
from fitting.records.rows.species import EMPTY, GREEN, OTHER, other_species, species
from fitting.records.tables import Table, fold
from fitting.records.tables.languages import english

NO_CRABS, NO_COUNT = "no crabs", "no count"
_WORDS = dict.fromkeys(("none", "zero", "empty", "no catch", "nothing", "no crabs"), 0.0) | dict.fromkeys(
    ("lost", "trap lost", "lost trap", "stolen", "not checked", "not retrieved", "not counted", "not set"), nan
)
_INDIVIDUALS = re.compile(r"(individuals?|counts?|number|no|n|of|total|crabs?|specimens?|organisms?|abundance)+")
_BLANKS = {"zero": "no crabs", "unknown": "not known: leave out the set", "one": "one crab"}


def counts(table: Table) -> pd.Series:
    """The crabs that each row states, NaN where it states none."""
    column = "count" if table.holds("count") or "count_part" not in table else "count_part"
    count = total(table, column, lambda part: part.numbers(column, 0, MAX_ITEMS, whole=True, words=_WORDS))
    if "quantity" in fold(table.headers.get("count", "")):
        animals = table.convert("count_unit", lambda unit: bool(_INDIVIDUALS.fullmatch(fold(unit))), True, bool)
        table.refuse("count_unit", ~animals & (count > 0), "is not a number of animals. Add a column of counts.")
    return count.mask(
        table.convert("presence", lambda cell: fold(cell) in ("absent", "n", "no", "false"), False, bool), 0
    )


def _header(table: Table) -> str:
    return table.headers.get("count") or table.headers["count_part"]


def require_crabs(ledger: Ledger, table: Table) -> None:
    others = any(column in table for column in (*vocabulary.SIZE_COLUMNS, "size_each", "count_part", "species"))
    if not others and stated_rows(ledger, table) != "animals":
        samples = (CellSample(table, header) for header in table.spare)
        among = [sample.header for sample in samples if sample.whole and not sample.named("cpue|per$|kg|lb|weight")]
        otherwise = row_choices(table, "animals") if table.holds("sex", "record_id") else ()
        table.require("count", "size_mm", otherwise=otherwise, among=among)


def _moults(table: Table) -> pd.Series:
    """Where a cell says that the record is of a cast shell. A column about moulting describes live crabs."""
    found = pd.Series(False, table.index)
    for header in table.spare:
        of_moulting = re.search("mou?lt|stage|shell|cond|hard", fold(english(header)))
        if not of_moulting and len(table.cells[header].cat.categories) < 1000:
            found |= table.parsed(header, lambda cell: vocabulary.MOULT.fullmatch(fold(english(cell))), False)
    return found


def _fill_blanks(ledger: Ledger, table: Table, count: pd.Series, blank: pd.Series) -> pd.Series:
    """A blank count is unknown where zeros are written out. Where they never are, it may be one of them."""
    header = _header(table)
    said = ledger.setting("blanks", header)
    unsaid = blank & (table.text("count", telling=True) == "")
    if (
        not said
        and unsaid.any()
        and count.notna().any()
        and (not (count == 0).any() or unsaid.sum() > max(2, 0.3 * len(count)))
    ):
        text = f"it is blank in {first_rows(unsaid)}. What does a blank mean?"
        table.ask(header, text, choices(("blanks", header), _BLANKS), where=unsaid)
    return count.mask(unsaid, {"zero": 0, "one": 1}.get(said, nan))


def _is_total(
    ledger: Ledger, table: Table, count: pd.Series, green: pd.Series, sized: pd.Series, sets: pd.Series
) -> bool:
    """Whether the count is that of the whole set, written on the first or on each of its rows."""
    header = _header(table)
    if said := ledger.setting("counts", header):
        return bool(said == "total")
    if sets.is_unique:
        return False
    if sized.any():
        each = count[sized & green].groupby(sets).agg(["size", "min", "max"])
    else:
        rows = green & (table.holds("sex") | ~table.fingerprints.duplicated())
        each = count[rows].groupby([sets, table.text("sex")], observed=True).agg(["size", "min", "max"])
    each = each[(each["size"] > 1) & (each["max"] > 0)]
    least = each["size"] if table.holds("sex", *vocabulary.SIZE_COLUMNS) else 1
    if len(each) and ((each["min"] == each["max"]) & (each["max"] >= least)).mean() > 0.7:
        labels = {"total": "all the crabs of the set, measured or not", "each row": "the crabs of that row alone"}
        table.ask(header, "the rows of one set share a count. What does it count?", choices(("counts", header), labels))
    return False


def _unnamed_species(ledger: Ledger, table: Table, kinds: pd.Series, animal: pd.Series) -> pd.Series:
    """Say what the rows are that hold an animal, but name no species."""
    unnamed = animal & (kinds == "")
    if not (kinds != "").any() or not unnamed.any():
        return kinds
    header = table.headers["species"]
    said = ledger.setting("blanks", header)
    if not said and (kinds == OTHER).any() and unnamed.sum() > 0.02 * animal.sum():
        labels = {"green crab": "a green crab", "as above": "the species above", "unknown": "not known: leave it out"}
        text = f"the animal in {first_rows(unnamed)} has no species. What is it?"
        table.ask(header, text, choices(("blanks", header), labels), where=unnamed)
    if said != "unknown":
        ledger.note(unnamed, f"{table.name}: rows without a species, taken for green crabs: {{}}.")
    return kinds.mask(unnamed, OTHER if said == "unknown" else GREEN)


def _with_further_crabs(
    rows: pd.DataFrame, unmeasured: pd.Series, put_back: pd.Series, widths: list[pd.Series]
) -> pd.DataFrame:
    """Add entries for a row's `unmeasured` crabs, those `put_back`, and each of the `widths` among its count."""
    more = [rows.assign(count=1.0, size_mm=width)[width > 0] for width in widths]
    if widths:
        measured = pd.concat(widths, axis=1).gt(0).sum(axis=1)
        rows = rows.assign(
            count=(rows["count"] - measured).clip(lower=0).mask(rows["count"].isna() & (measured > 0), 0)
        )
    if unmeasured.any():
        more.append(rows.assign(count=unmeasured, size_mm=nan)[unmeasured > 0])
    if put_back.any():
        more.append(rows.assign(count=put_back, released=True)[put_back > 0])
    once = dict.fromkeys(rows.columns.intersection(details.OF_THE_CATCH), nan)
    entries = [part.assign(fingerprint=part["fingerprint"] + at, **once) for at, part in enumerate(more, 1)]
    return pd.concat([rows, *entries]) if entries else rows


def read_crabs_of(
    ledger: Ledger, table: Table, common: pd.DataFrame, owner: pd.Series | None, any_species: bool = False
) -> pd.DataFrame:
    """Each row's green crabs: `count` (NaN if unknown) and `size_mm`. A row of unlike crabs has several entries.

    A `tally` is a trap's whole catch of the species. `owner` gives each row's set, if the sheet also holds the sets.
    """
    rows = common.copy()
    kinds = pd.Series("", rows.index, object) if any_species else species(ledger, table)
    leave_out(rows, kinds == OTHER, other_species(table))
    listed = [ledger.widths(part, rows) for part in split_width_lists(table, vocabulary.SIZE_COLUMNS)]
    rows["size_mm"] = nan if listed else ledger.widths(table, rows)
    measured = sum((width.notna() for width in listed), rows["size_mm"].notna().astype(int))
    sized, count = measured > 0, counts(table)
    if not any_species:
        kinds = _unnamed_species(ledger, table, kinds, sized | (count > 0) | (table.text("sex") != ""))
        leave_out(rows, kinds == OTHER, "no species")
    leave_out(rows, moult := _moults(table) & ~(count > 1), "a moult")
    green = (kinds != OTHER) & ~moult
    each = [part for whole in table.each("size_each") for part in split_width_lists(whole, ["size_each"]) or [whole]]
    widths = [part.numbers("size_each", 0, units=("mm",)).where(green) for part in each]
    further = table.numbers("unmeasured", 0, MAX_ITEMS, whole=True, words=_WORDS).fillna(0)
    if table.holds("count"):
        # A count includes the unmeasured crabs, unless it is too small to, or counts crabs of one width.
        beyond = (further > count).any() or ((further > 0) & sized & (count == measured)).any()
        further *= bool(beyond)
        count = count.mask(count.isna() & ~sized & (further > 0), 0)
    # A row of no animal stands for an empty trap.
    nothing = (kinds == EMPTY) | ((kinds == "") & ~sized & count.isna() & bool((kinds != "").any()))
    counted = table.holds("count", "count_part") or (("count" in table or "count_part" in table) and not sized.any())
    if not counted:
        nothing |= (~sized & (further > 0)) | bool(widths) | (sized & bool(listed))
        count = count.fillna(_one_each(ledger, table, rows, kinds, nothing, owner))
    else:
        sets = owner if owner is not None or not sized.any() else groups(rows, SAME_SET)
        if sets is not None and _is_total(ledger, table, count, green, sized, sets):
            by_set = pd.DataFrame({"count": count, "sized": measured})[green].groupby(sets[green])
            rest = (by_set["count"].transform("max") - by_set["sized"].transform("sum")).clip(lower=0)
            further = rest.where(by_set.cumcount() == 0, 0).reindex(rows.index).fillna(0)
            count = measured.astype(float).where(sized | rest.reindex(rows.index).notna())
        count = count.mask(sized & count.isna(), 1).mask(nothing & count.isna(), 0)
        count = _fill_blanks(ledger, table, count, count.isna() & (rows["reason"] == ""))
    rows["count"] = count.where(green, 0)
    others = count.fillna(1).where(kinds == OTHER, 0) if (kinds == OTHER).any() else None
    rows = rows.assign(**details.of_catch(table, rows["count"], others, owner))
    here = rows["count"].fillna(0).mask(rows["reason"].isin(ELSEWHERE), 0)
    put_back = pd.Series(0.0, rows.index) if any_species else released(ledger, table, here)
    rows["released"] = (put_back > 0) & (put_back == rows["count"])
    put_back = put_back.mask(rows["released"], 0)
    rows["count"] -= put_back
    tally = counted and not table.holds(*vocabulary.SIZE_COLUMNS, "sex") and count.max() > 1
    rows["identified"] = table.text("record_id") != ""
    rows["tally"] = ((rows["trap"] != "") | (rows["set_id"] != "")) & bool(
        tally and stated_rows(ledger, table) != "sets"
    )
    if len(table) and not (sized.any() or widths):
        ledger.notes.append(f"{table.name} gives no sizes.")
    return _with_further_crabs(
        rows, further.where(green, 0), put_back, widths + [width.where(green) for width in listed]
    )


def _one_each(
    ledger: Ledger, table: Table, rows: pd.DataFrame, kinds: pd.Series, nothing: pd.Series, owner: pd.Series | None
) -> pd.Series:
    """The count of rows in a sheet with a row per crab: one, or none for a row that is there for its trap."""
    if len(table) and table.unused and not table.holds("species", "size_each"):
        ledger.notes.append(f"{table.name} gives no count or species: each row was taken for one green crab.")
    bare = rows["size_mm"].isna() & (kinds == "") & ~nothing & (table.text("sex") == "") & (rows["reason"] == "")
    sizes = [table.headers[column] for column in vocabulary.SIZE_COLUMNS if column in table]
    if sizes and bare.any() and (owner is not None or table.holds("trap", "set_id")):
        # Alone in its set, such a row may be an empty trap. Beside other rows it can only be a crab.
        bare &= ~(groups(rows, SAME_SET) if owner is None else owner).duplicated(keep=False)
        said = ledger.setting("blanks", sizes[0])
        if not said and bare.sum() > (max(1, 0.2 * len(rows)) if owner is None else 0):
            labels = {"zero": "an empty trap", "one": "a crab that was not measured"}
            text = f"{first_rows(bare)} is its trap's only row, and has no width. What is it?"
            table.ask(sizes[0], text, choices(("blanks", sizes[0]), labels), where=bare)
        nothing = nothing | (bare & (said == "zero"))
    return (~nothing).astype(float)
