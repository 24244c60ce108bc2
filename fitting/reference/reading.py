"""Users' files as the tables that the estimators take."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.records.columns.review import names_green_crab
from fitting.records.columns.values import calendar_days
from fitting.records.columns.vocabulary import BOTH, CATCH
from fitting.records.joining.trapping import TrappingReader
from fitting.records.ledger import Ledger, leave_out
from fitting.records.mapping import IGNORE, MappingLike
from fitting.records.questions import listed
from fitting.records.rows.places import SiteNames
from fitting.records.tables import HAND, Source, Table, fold, read_table
from fitting.records.tables.names import label_key, spellings
from greencrab_env.support.errors import InputError

LONGEST_SOAK = 14
"""In multiples of the median soak. Anything longer is a lost trap or a mistyped date."""
UNRECORDED = "none or not recorded"

OPTIONAL = ("location", "gear", "bait", "month", "soak")
LOGBOOK = {"year": (), "period": (), "catch": ("crabs", "count"), "effort": ("traps", "sets", "trap hauls")}
SHELL_SAMPLES = {"year": (), "period": (), "soft": ("females",), "total": ("sampled", "crabs")}
INDEX = {"year": (), "index": ("cpue", "standardised cpue", "standardized cpue"), "recruits": ()}


class Survey(NamedTuple):
    sets: pd.DataFrame  # for `standardise`, indexed by the file's row numbers
    left_out: pd.DataFrame  # file, row, reason: every other row under the header
    notes: tuple[str, ...]  # which columns were read, and anything assumed


def read_survey(
    source: Source,
    *,
    count: str | None = None,
    factors: Sequence[str] = (),
    numeric: Sequence[str] = (),
    without: Sequence[str] = (),
    mapping: MappingLike = None,
    site: SiteNames = (),
) -> Survey:
    """Read a sheet of sets and their catch, in any layout that `read_records` takes, into a row per set or group.

    Args:
        source: A CSV, TSV or xlsx file, or a DataFrame.
        count: The header of the catch; by default the one that is recognised.
        factors: Headers of further covariates that are categories.
        numeric: Headers of further covariates that are numbers.
        without: Those of location, gear, bait, month and soak not to use. By default all that the file has are used.
        mapping: A TOML file, or its contents, that answers the reader's questions.
        site: The only sites to read; by default all.
    """
    if unknown := [name for name in without if name not in OPTIONAL]:
        raise InputError(f"Cannot do without {unknown[0]!r}. Choose among {', '.join(OPTIONAL)}.")
    extras = {f"covariate {i}": header for i, header in enumerate([*factors, *numeric])}
    ledger = Ledger(mapping)
    reader = TrappingReader(ledger, site, counts_only=True)
    table = _open(ledger, source, extras | ({"count": count} if count else {}))
    rows, crabs = _read_rows(reader, table)
    sets = _usual_columns(ledger, table, rows, crabs)
    leave_out(rows, rows["gear"] == IGNORE, "the mapping ignores this gear")
    leave_out(rows, rows["gear"] == HAND, "not a trap set")

    sets = sets.drop(columns=[name for name in OPTIONAL if name in without or sets[name].isna().all()])
    for name in {"gear", "bait", "month"} & set(sets):
        sets[name] = sets[name].fillna(UNRECORDED)
    for column, header in extras.items():
        if (name := header.lower()) in sets or name in ("location", "soak"):
            raise InputError(f'"{header}" already has a place in the model. Do not add it as a covariate.')
        sets[name] = _labels(table, column).fillna(UNRECORDED) if header in factors else table.numbers(column)
    for name in sets.columns:
        leave_out(rows, sets[name].isna(), f"no {name}")
    if "soak" in sets:
        leave_out(rows, sets["soak"] < 0, "pulled before it was set")
        longest = LONGEST_SOAK * max(sets["soak"].median(), 1)
        leave_out(rows, sets["soak"] > longest, f"soak over {longest:.3g} days")

    used = ledger.account(rows, sets="traps").index
    if used.empty:
        commonest = f" Most often: {rows['reason'].mode()[0]}." if len(rows) else ""
        raise InputError(f"{table.name} has no usable trap sets.{commonest}")
    fate = rows["reason"].reindex(crabs["set"]).set_axis(crabs.index)
    ledger.account(crabs.assign(reason=fate.where(fate != "", crabs["reason"])), crabs="count")
    ledger.note(rows.duplicated("fingerprint") & rows["identified"], "Rows equal to an earlier one, used as well: {}.")
    ledger.note_unmatched()
    columns = f"Columns recognised: {listed(table.headers.values(), 30)}. Others: {listed(table.unused, 30) or 'none'}."
    whole = {"year": int, "count": int, "traps": int}
    return Survey(sets.loc[used].astype(whole), ledger.left_out, (*ledger.all_notes, columns))


def _open(ledger: Ledger, source: Source, chosen: Mapping[str, str]) -> Table:
    """Open a survey in which each of the `chosen` columns has the header given."""
    mapped = {header: column for header, column in ledger.mapping.columns.items() if column not in chosen}
    vocabulary = dict.fromkeys(chosen, ()) | BOTH | {"count": CATCH["count"]}
    table = ledger.open(
        source, vocabulary, "survey table 1", mapped | {header: name for name, header in chosen.items()}
    )
    for column, header in chosen.items():
        if fold(header) not in spellings(table.headers.get(column, "")):
            spare = listed(table.unused, 30) or "none"
            raise InputError(f'{table.name} has no spare column "{header}". Its spare columns: {spare}.')
    return table


def _read_rows(reader: TrappingReader, table: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sets and the crabs. A survey of one species may be of any, and one of several is of the green crab."""
    ledger, names = reader.ledger, _labels(table, "species").dropna().unique()
    green = bool(ledger.mapping.species) or any(map(names_green_crab, names))
    if len(names) > 1 and not green:
        raise InputError(
            f"{table.name} mixes species ({listed(names)}). Keep the rows of one, or say which to count in a mapping "
            'file: [species] "ITS NAME" = "green crab".'
        )
    with ledger.going_on():
        rows, crabs = reader.sets_and_crabs(table, catch=True, any_species=not green)
        reader.places.check_wanted()
    ledger.stop_if_asked()
    assert crabs is not None
    return rows, crabs


def _usual_columns(ledger: Ledger, table: Table, rows: pd.DataFrame, crabs: pd.DataFrame) -> pd.DataFrame:
    day = calendar_days(rows["end"].fillna(rows["start"]))
    count = crabs.groupby("set")["count"].sum().mask(crabs["count"].isna().groupby(crabs["set"]).any())
    gear = table.convert("gear", lambda name: ledger.setting("gears", name), None)
    grouped = table.convert("site", lambda name: ledger.setting("sites", name) is not None, False, bool)
    return pd.DataFrame(
        {
            "year": rows["year"].fillna(day.dt.year),
            "count": count,
            "traps": rows["traps"].replace(0, np.nan),
            "location": _labels(table, "site").mask(grouped, rows["site"]),
            "gear": gear.where(gear.notna(), _labels(table, "gear")),
            "bait": _labels(table, "bait"),
            "month": day.dt.month_name() if day.notna().any() else _labels(table, "month"),
            "soak": rows["soak"].fillna(rows["end"] - rows["start"]),
        },
        rows.index,
    )


def _labels(table: Table, column: str) -> pd.Series:
    """Text, with spellings that differ only in case, spaces or punctuation merged into the commonest."""
    commonest: dict[str, str] = {}
    for label in table.text(column).value_counts().index:
        commonest.setdefault(label_key(label), label)
    return table.convert(column, lambda label: commonest[label_key(label)], None)


def _read_numbers(source: Source, vocabulary: Mapping[str, Sequence[str]], optional: str = "") -> pd.DataFrame:
    """A table of numbers from zero up, with no blanks, indexed by the file's row numbers."""
    table = read_table(source, vocabulary)
    columns = {}
    for name in vocabulary:
        if name != optional:
            if name not in table:
                spare = listed(table.unused) or "none"
                raise InputError(f"{table.name} has no column {name}. Rename the right one of: {spare}.")
            table.refuse(name, table.text(name) == "", "is empty. Fill it in or delete the row.")
        if name in table:
            columns[name] = table.numbers(name, 0, 1e12, whole=name in ("year", "period", "soft", "total"))
    # A row with one cell passes for a remark, but in a table as small as these it is a gap.
    if (lone := table.skipped[table.skipped.str.contains("remark")]).size:
        columns_named = ", ".join(table.headers.values())
        raise InputError(f"{table.name}, row {lone.index[0]} does not hold {columns_named}. Mend or delete it.")
    if not len(table):
        raise InputError(f"{table.name} has no rows under its header.")
    return pd.DataFrame(columns).astype({"year": int})


def read_logbook(source: Source) -> pd.DataFrame:
    """`year`, `period`, `catch` and `effort`, for `leslie`.

    Args:
        source: A CSV, TSV or xlsx file, or a DataFrame.
    """
    return _read_numbers(source, LOGBOOK)


def read_shell_samples(source: Source) -> pd.DataFrame:
    """`year`, `period`, `soft` and `total`, for `soft_shell_shares`.

    Args:
        source: A CSV, TSV or xlsx file, or a DataFrame.
    """
    return _read_numbers(source, SHELL_SAMPLES)


def read_index(source: Source) -> pd.DataFrame:
    """A ready-made `index`, and `recruits` if the file has them, by year.

    Args:
        source: A CSV, TSV or xlsx file, or a DataFrame.
    """
    rows = _read_numbers(source, INDEX, optional="recruits")
    if (again := rows["year"].duplicated()).any():
        raise InputError(f"{source}, row {again.idxmax()} repeats a year. Keep one row a year.")
    return rows.set_index("year")
