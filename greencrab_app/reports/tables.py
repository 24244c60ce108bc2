"""Tables and notes as files, in which users' text stays text."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from greencrab_app.reports.text import plain


def _inert(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def write_csv(table: pd.DataFrame, path: Path) -> None:
    table = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].astype(object).map(_inert)
    text = table.rename(columns=_inert).to_csv(index=False, float_format="%.8g", lineterminator="\n")
    # Excel takes a file for UTF-8 only if it starts with the mark, which a file of plain letters can do without.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace"))


def write_tables(folder: Path, **tables: pd.DataFrame | None) -> None:
    """Write each table that there is as `<name>.csv`."""
    for name, table in tables.items():
        if table is not None:
            write_csv(table, folder / f"{name}.csv")


def to_plain(tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Tables as data for JSON, which `from_plain` reads back."""
    return {name: json.loads(x.to_json(orient="split", index=False, double_precision=15)) for name, x in tables.items()}


def from_plain(tables: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    return {name: pd.DataFrame(**table).fillna(float("nan")).infer_objects() for name, table in tables.items()}


def write_notes(notes: Iterable[str], folder: Path) -> None:
    (folder / "notes.txt").write_text("".join(f"{plain(note)}\n" for note in notes), "utf-8", "backslashreplace")
