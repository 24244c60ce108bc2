"""What all the record readers share: opening sheets, reading their common columns, accounting for rows."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from fitting.records.mapping import IGNORE, MappingLike, load_mapping
from fitting.records.tables import HAND, Source, Table, fold, read_table, recognise_gear
from fitting.records.tables.names import Vocabulary, spellings
from fitting.records.tables.table import mapping_lines
from fitting.records.vocabulary import GREEN_CRAB
from greencrab_env._support.arrays import Array
from greencrab_env._support.errors import InputError
from greencrab_env.model.calendar import HALF_MONTHS, LAST_DAY
from greencrab_env.model.equations import EDGES

Sources = Source | Iterable[Source]
Dataset = TypeVar("Dataset")

SEASON = (*HALF_MONTHS, LAST_DAY + 1)
"""Days of the year on which the 15 periods of the records start, and the day after the last."""
MAX_ITEMS = 5_000_000
"""The most sets, and the most crabs, over all files."""


@dataclass(frozen=True, eq=False)
class Reading(Generic[Dataset]):
    """A dataset, the rows that are not in it (file, row, reason), and whatever was assumed."""

    data: Dataset
    left_out: pd.DataFrame
    notes: tuple[str, ...]


def leave_out(rows: pd.DataFrame, where: Array, reason: str | pd.Series) -> None:
    """Give rows a reason, unless they have one already."""
    if where.any():
        rows["reason"] = rows["reason"].mask(where & (rows["reason"] == ""), reason)


def listed(names: Iterable[object], most: int = 8) -> str:
    names = [f'"{name}"' for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def day_numbers(dates: pd.Series) -> pd.Series:
    """Days since 1970, NaN where missing."""
    return (dates - pd.Timestamp(0)).dt.days.astype(float)


def seasons(days: pd.Series, edges: tuple[int, ...]) -> tuple[Array, Array]:
    """The year and period of day numbers. Before the season the period is -1, and after it len(edges) - 1."""
    dates = pd.DatetimeIndex(days.fillna(0).to_numpy("int64").astype("datetime64[D]"))
    return dates.year.to_numpy("int64"), np.searchsorted(edges, dates.day_of_year, side="right") - 1


def size_bins(sizes: pd.Series) -> Array:
    """Bins include their lower edge, as in the study: 55 mm is in 55-60. The last also holds 110 mm."""
    return np.searchsorted(EDGES[:-1], sizes.round(6), side="right") - 1


def trap_label(cell: str) -> str:
    """One spelling for a trap's id as it drifts: "F-007", "f 7" and "F7.0" all give "f7"."""
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"[.,]0+$|^(trap|no\b)", "", cell.casefold()))
    return " ".join(part.lstrip("0") or "0" for part in parts)


def _like_green_crab(name: str) -> bool:
    key, names = fold(name)[:100], ("greencrab", "maenas", "carcinus")
    return any(part in key for part in (*names, "egc")) or bool(get_close_matches(key, names, cutoff=0.8))


class Sheets:
    """Opens sheets under one mapping, and keeps the account of notes and of rows left out."""

    def __init__(self, mapping: MappingLike) -> None:
        self.mapping = load_mapping(mapping)
        self.notes: list[str] = []
        self._left_out: list[pd.DataFrame] = []
        self._columns: list[tuple[str, str, str]] = []

    def open(self, sources: Sources, vocabulary: Vocabulary, kind: str) -> Iterator[Table]:
        several = [sources] if isinstance(sources, str | os.PathLike | pd.DataFrame) else list(sources)
        paths = [os.path.normpath(source) for source in several if not isinstance(source, pd.DataFrame)]
        if not several or len(set(paths)) < len(paths):
            raise InputError(f"Give at least one {kind} file, and each only once.")
        orders = {name.casefold(): order for name, order in self.mapping.date_order.items()}
        for number, source in enumerate(several, 1):
            frame_name = f"{kind} table {number}"
            name = frame_name if isinstance(source, pd.DataFrame) else Path(source).name
            order = orders.get(name.casefold(), orders.get("*"))
            table = read_table(source, vocabulary, chosen=self.mapping.columns, order=order, frame_name=frame_name)
            self.notes += table.notes
            if table.unused:
                self.notes.append(f"{table.name}: columns not used: {listed(table.unused, 30)}.")
            self._columns += [(table.name, header, column) for column, header in table.headers.items()]
            self._columns += [(table.name, header, "") for header in table.unused]
            self.account(pd.DataFrame({"file": table.name, "row": table.skipped.index, "reason": table.skipped}))
            yield table

    def note(self, where: Array, text: str) -> None:
        """Note something about the rows where a condition holds; {} stands for their number."""
        if count := int(where.sum()):
            self.notes.append(f"{count:,}".join(text.rsplit("{}", 1)))

    def account(self, rows: pd.DataFrame) -> pd.DataFrame:
        """List the rows that have a reason, and return the others."""
        used = rows["reason"] == ""
        self._left_out.append(rows.loc[~used, ["file", "row", "reason"]])
        return rows[used]

    @property
    def left_out(self) -> pd.DataFrame:
        rows = pd.concat(self._left_out).astype({"file": str, "row": "int64", "reason": str})
        return rows.sort_values(["file", "row"], kind="stable", ignore_index=True)

    @property
    def columns(self) -> pd.DataFrame:
        return pd.DataFrame(self._columns, columns=["file", "header", "read_as"])

    def rows(self, table: Table, **columns: Any) -> pd.DataFrame:
        """A frame of these columns with file, row and reason; other species and ignored sites get a reason."""
        index = table.cells.index
        rows = pd.DataFrame({"file": table.name, "row": index, "reason": pd.Series("", index, object), **columns})
        ignored = set(map(fold, self.mapping.sites))
        elsewhere = table.convert("site", lambda site: fold(site) in ignored, False, bool)
        leave_out(rows, elsewhere, "the mapping ignores this site")
        if "species" in table:
            leave_out(rows, self._other_species(table), "another species: " + table.text("species").astype(str))
        return rows

    def _other_species(self, table: Table) -> pd.Series:
        kinds = dict.fromkeys(map(fold, GREEN_CRAB), "green crab")
        kinds |= {fold(name): kind for name, kind in self.mapping.species.items()}

        def kind_of(name: str) -> str:
            return next((kinds[key] for key in spellings(name) if key in kinds), "unknown")

        names, kind = table.text("species"), table.convert("species", kind_of, "")
        green, unknown = kind == "green crab", kind == "unknown"
        # An unknown name is bycatch, unless it looks like a slip or nothing else could be the green crab.
        doubtful = unknown & table.convert("species", _like_green_crab, False, bool) if green.any() else unknown
        if doubtful.any():
            remedy = mapping_lines("species", names[doubtful].iloc[0], "green crab")
            table.refuse("species", doubtful, f'may be the green crab. Say "green crab" or "other": {remedy}')
        if unknown.any():
            self.notes.append(f"{table.name}: taken for other species: {listed(names[unknown].unique(), 30)}.")
        self.note(kind == "", f"{table.name}: rows without a species, taken for green crabs: {{}}.")
        return unknown | (kind == "other")

    def gears(self, table: Table, wanted: pd.Series, known: Iterable[str] = ()) -> pd.Series:
        """Each row's gear, HAND, IGNORE or "". An unknown name is refused if its row is `wanted`."""
        ours = {name.casefold(): name for name in (*known, HAND, IGNORE, "fukui", "minnow", "shrimp")}
        chosen: Mapping[str, str] = {fold(name): name for name in known} | {
            fold(name): ours.get(gear.casefold(), gear) for name, gear in self.mapping.gears.items()
        }
        default = self.mapping.default_gear or ""

        def gear_of(name: str) -> str | None:
            return chosen.get(fold(name)) or recognise_gear(name)

        names, gears = table.text("gear"), table.convert("gear", gear_of, ours.get(default.casefold(), default))
        unknown = gears.isna() & wanted
        if unknown.any():
            remedy = mapping_lines("gears", names[unknown].iloc[0], "fukui")
            table.refuse(
                "gear",
                unknown,
                'is not a gear that greencrab knows. Call it "fukui", "minnow", "shrimp", a new name, '
                f'"hand" or "ignore": {remedy}',
            )
        for name in names[wanted].unique():
            gear = gear_of(name)
            if gear and fold(name) not in chosen and fold(name).removesuffix("trap") != gear:
                self.notes.append(f'{table.name}: the gear "{name}" was taken for {gear}.')
        return gears.fillna("")

    def sizes(self, table: Table) -> pd.Series:
        """Carapace widths in mm. A width of 0 means that none was measured."""
        sizes = table.numbers("size_mm", 0, units=("mm",))
        if sizes.count() >= 3 and 0 < sizes.max() <= EDGES[-1] / 10:
            self.notes.append(
                f"{table.name}: no crab is wider than {sizes.max():g} mm. If these are cm, name the column size_cm."
            )
        sizes = sizes.fillna(10 * table.numbers("size_cm", 0, 1e6, units=("cm",)))
        sizes = sizes.fillna(25.4 * table.numbers("size_inches", 0, 1e6, units=("in", '"')))
        return sizes.where(sizes > 0)


def dates(table: Table) -> tuple[pd.Series, pd.Series]:
    """Day numbers of setting and of pulling. A plain date is whichever of the two the table lacks."""
    start, end = (day_numbers(table.dates(column)) for column in ("set_date", "pull_date"))
    if "pull_date" not in table:
        return start, day_numbers(table.dates("date"))
    return (start if "set_date" in table else day_numbers(table.dates("date"))), end


def require_dates(table: Table, *alternatives: str) -> None:
    if not all(part in table for part in ("year", "month", "day")):
        table.require("date", "pull_date", "set_date", *alternatives)


def soak_days(table: Table) -> pd.Series:
    """The soak that a table states, in days; NaN where it states none."""
    days = table.numbers("soak_days", 0, units=("days", "day", "d", "nights", "night"))
    days = days.fillna(table.numbers("soak_hours", 0, units=("hours", "hour", "hrs", "hr", "h")) / 24)
    days = days.fillna(table.numbers("soak_minutes", 0, units=("minutes", "mins", "min")) / (24 * 60))
    if "soak" in table and days.isna().all() and not ("set_date" in table and "pull_date" in table):
        remedy = mapping_lines("columns", table.headers["soak"], "soak_hours")
        table.refuse("soak", table.text("soak") != "", f"has no unit. Say soak_days or soak_hours: {remedy}")
    return days


def identity(table: Table) -> dict[str, pd.Series]:
    """The columns by which a crab finds its trap."""
    return {
        "trap": table.convert("trap", trap_label, ""),
        "set_id": table.convert("set_id", trap_label, ""),
        "site": table.convert("site", lambda site: spellings(site)[1], ""),
    }


def repeated(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each of the sets or crabs that `column` counts."""
    if rows[column].sum() > MAX_ITEMS:
        most = rows.loc[rows[column].idxmax()]
        raise InputError(
            f"The records are beyond the limit of {MAX_ITEMS:,} sets or crabs. The largest count is "
            f"{most[column]:,.0f}, in {most['file']}, row {most['row']}. Check it, or give fewer years."
        )
    return rows.iloc[np.repeat(np.arange(len(rows)), rows[column].to_numpy("int64"))]
