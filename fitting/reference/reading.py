"""Users' files as the tables that the estimators take."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.records.mapping import IGNORE, MappingLike
from fitting.records.sheets import Sheets, dates, leave_out, listed, soak_days
from fitting.records.tables import HAND, Source, Table, fold, read_table, recognise_gear
from fitting.records.tables.names import spellings
from fitting.records.vocabulary import CATCH, EFFORT
from greencrab_env._support.errors import InputError

LONGEST_SOAK = 14
"""In multiples of the median soak. Anything longer is a lost trap or a mistyped date."""
UNRECORDED = "none or not recorded"
MOST = 1e9

SURVEY = {
    name: headers
    for name, headers in (EFFORT | CATCH).items()
    if name not in ("trap", "set_id", "record_id", "trap_days") and not name.startswith("size")
} | {"bait": ("bait type",)}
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
) -> Survey:
    """Read a file with a row per trap set, or per group of like sets.

    Location, gear, bait, month and soak are used where the file has them, unless named in `without`.
    `count`, `factors` and `numeric` are headers: of the catch, and of further covariates.
    """
    if unknown := [name for name in without if name not in OPTIONAL]:
        raise InputError(f"Cannot do without {unknown[0]!r}. Choose among {', '.join(OPTIONAL)}.")
    extras = {f"covariate {i}": header for i, header in enumerate([*factors, *numeric])}
    sheets, table = _open(source, mapping, extras | ({"count": count} if count else {}))
    sets = _usual_columns(table, sheets.mapping.gears)
    rows = sheets.rows(table)
    leave_out(rows, sets["gear"] == IGNORE, "the mapping ignores this gear")
    hand = table.convert("gear", lambda gear: recognise_gear(gear) == HAND, False, bool)
    leave_out(rows, (sets["gear"] == HAND) | (hand & (sets["gear"] == _labels(table, "gear"))), "not a trap set")

    sets = sets.drop(columns=[name for name in OPTIONAL if name in without or sets[name].isna().all()])
    for name in {"gear", "bait", "month"} & set(sets):
        sets[name] = sets[name].fillna(UNRECORDED)
    for column, header in extras.items():
        if (name := header.lower()) in sets or name in ("location", "soak"):
            raise InputError(f'"{header}" already has a place in the model. Do not add it as a covariate.')
        sets[name] = _labels(table, column).fillna(UNRECORDED) if header in factors else table.numbers(column)
    for name in sets:
        leave_out(rows, sets[name].isna(), f"no {name}")
    if "soak" in sets:
        leave_out(rows, sets["soak"] < 0, "pulled before it was set")
        longest = LONGEST_SOAK * max(sets["soak"].median(), 1)
        leave_out(rows, sets["soak"] > longest, f"soak over {longest:.3g} days")

    used = sheets.account(rows).index
    if used.empty:
        commonest = f" Most often: {rows['reason'].mode()[0]}." if len(rows) else ""
        raise InputError(f"{table.name} has no usable trap sets.{commonest}")
    columns = f"Columns recognised: {listed(table.headers.values(), 30)}. Others: {listed(table.unused, 30) or 'none'}."
    whole = {"year": int, "count": int, "traps": int}
    return Survey(sets.loc[used].astype(whole), sheets.left_out, (*sheets.notes, columns))


def _open(source: Source, mapping: MappingLike, chosen: Mapping[str, str]) -> tuple[Sheets, Table]:
    """Open a survey in which each of the `chosen` columns has the header given."""
    sheets = Sheets(mapping)
    headers = sheets.mapping.columns | {header: column for column, header in chosen.items()}
    sheets.mapping = sheets.mapping.model_copy(update={"columns": headers})
    vocabulary = dict.fromkeys(chosen, ()) | SURVEY
    # Under this name the record readers' rule, that only green crabs count, does not apply.
    vocabulary["kind of crab"] = ("species", *vocabulary.pop("species"))
    (table,) = sheets.open(source, vocabulary, "survey")
    for column, header in chosen.items():
        if fold(header) not in spellings(table.headers.get(column, "")):
            spare = listed(table.unused, 30) or "none"
            raise InputError(f'{table.name} has no spare column "{header}". Its spare columns: {spare}.')
    table.require("count")
    table.require("year", "date", "pull_date", "set_date")
    if len(kinds := _labels(table, "kind of crab").dropna().unique()) > 1:
        raise InputError(
            f"{table.name} mixes species ({listed(kinds)}). Give one row per trap set, empty ones included, "
            "with the count of one species."
        )
    return sheets, table


def _usual_columns(table: Table, gears: Mapping[str, str]) -> pd.DataFrame:
    placed, pulled = dates(table)
    day = pd.to_datetime(pulled.fillna(placed), unit="D")
    renamed = {fold(name): gear for name, gear in gears.items()}
    gear = table.convert("gear", lambda name: renamed.get(fold(name)), None)
    return pd.DataFrame(
        {
            "year": table.numbers("year", 1900, 2099, whole=True).fillna(day.dt.year),
            "count": table.numbers("count", 0, MOST, whole=True),
            "traps": table.numbers("traps", 0, MOST, whole=True).replace(0, np.nan) if "traps" in table else 1,
            "location": _labels(table, "site"),
            "gear": gear.where(gear.notna(), _labels(table, "gear")),
            "bait": _labels(table, "bait"),
            "month": day.dt.month_name() if day.notna().any() else _labels(table, "month"),
            "soak": soak_days(table).fillna(pulled - placed),
        }
    )


def _labels(table: Table, column: str) -> pd.Series:
    """Text, with spellings that differ only in case, spaces or punctuation merged into the commonest."""

    def key(label: str) -> str:
        # Among digits, punctuation has meaning: 1.5 is not 15.
        return label.casefold() if any(map(str.isdigit, label)) else fold(label) or label

    commonest: dict[str, str] = {}
    for label in table.text(column).value_counts().index:
        commonest.setdefault(key(label), label)
    return table.convert(column, lambda label: commonest[key(label)], None)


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
    """`year`, `period`, `catch` and `effort`, for `leslie`."""
    return _read_numbers(source, LOGBOOK)


def read_shell_samples(source: Source) -> pd.DataFrame:
    """`year`, `period`, `soft` and `total`, for `soft_shell_shares`."""
    return _read_numbers(source, SHELL_SAMPLES)


def read_index(source: Source) -> pd.DataFrame:
    """A ready-made `index`, and `recruits` if the file has them, by year."""
    rows = _read_numbers(source, INDEX, optional="recruits")
    if (again := rows["year"].duplicated()).any():
        raise InputError(f"{source}, row {again.idxmax()} repeats a year. Keep one row a year.")
    return rows.set_index("year")
