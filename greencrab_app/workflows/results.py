"""Output folders: written only on success, with a record of what made them."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from greencrab_env._support.output import staged, versions


@contextmanager
def results(out: Path, *, scenario: Any = None, seed: int | None = None) -> Iterator[Path]:
    """Yield a folder to write into. On success its files and a `run.json` move to `out`."""
    with staged(out) as folder:
        yield folder
        record = {
            "command": ["greencrab", *sys.argv[1:]],
            "scenario": scenario and scenario.to_dict(),
            "seed": seed,
            "versions": versions(),
        }
        (folder / "run.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def _inert(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def write_csv(table: pd.DataFrame, path: Path) -> None:
    table = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].astype(object).map(_inert)
    table.rename(columns=_inert).to_csv(path, index=False, float_format="%.8g", lineterminator="\n")
