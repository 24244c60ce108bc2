"""All that `greencrab region` found, kept so that it can be shown again without a fit."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd
from pydantic import Field

from greencrab_app.reports.tables import from_plain, to_plain
from greencrab_env.scenario import MAX_SETS, Amount
from greencrab_env.support.errors import InputError
from greencrab_env.support.settings import Settings, explained
from greencrab_env.support.text import read_bytes

VERSION = 2
"""The first format valued sites in points, and had no short checks."""
FILE = "region.json"
MAX_BYTES = 100_000_000
TABLES = ("sites", "history", "forecast", "allocation", "splits")
FITTED, COUNTED = "fitted scenario", "counts only"


class Assumptions(Settings):
    """The money, and how sites are valued. None of it comes from data."""

    budget: Amount
    day_cost: float = Field(900, ge=1e-6, le=1e9)
    sets_per_day: float | None = Field(None, ge=1, le=MAX_SETS)
    """None is a full day's, from the records."""
    halving_sets: float = Field(2000, ge=1, le=1e9)
    """So many sets in a year halve the catch rate of a site with counts only."""
    unit: Literal["kg", "points"] = "points"
    """Of benefits. Only points use the four values below."""
    kg_value: Amount = 10
    crab_value: Amount = 1
    detection_value: Amount = 2000
    """For the first crab ever at a site."""
    presence_value: Amount = 200
    """For any crab in the year at a site that has had one, which keeps such sites in view."""


class About(Settings):
    source: str
    first_year: int
    last_year: int
    standard_set: str
    threshold: float
    detect_rate: float
    confidence: float
    own_effort: bool
    """Whether the forecast is for an effort sheet, and not for each site's latest effort."""
    assumptions: Assumptions | None = None
    converged: bool
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Region:
    """The tables are those of the CSV files, which docs/region.md explains. The last two need a budget."""

    about: About
    sites: pd.DataFrame
    history: pd.DataFrame
    forecast: pd.DataFrame
    allocation: pd.DataFrame | None = None
    splits: pd.DataFrame | None = None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name in TABLES if (table := getattr(self, name)) is not None}

    @property
    def has_map(self) -> bool:
        return bool(self.sites[["latitude", "longitude"]].notna().all(axis=1).any())

    def save(self, folder: Path) -> None:
        about = self.about.model_dump(mode="json")
        stored = {"format_version": VERSION, "about": about, "tables": to_plain(self.tables)}
        (folder / FILE).write_text(json.dumps(stored) + "\n", encoding="utf-8")


def load_region(folder: str | Path) -> Region:
    """The result in a folder that `greencrab region` wrote."""
    path = Path(folder, FILE)
    content = read_bytes(path, MAX_BYTES)
    try:
        stored = json.loads(content)
        if (version := stored["format_version"]) in range(1, VERSION + 1):
            tables = from_plain(stored["tables"])
            if version == 1 and "allocation" in tables:
                tables["allocation"] = tables["allocation"].assign(checks=0, last_checks=0, kg_by_detection=0.0)
            with explained(path):
                return Region(About(**stored["about"]), **tables)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged, or is not ours. Run greencrab region again.") from None
    raise InputError(
        f"{path} has format_version {version}, and this greencrab reads up to {VERSION}. Upgrade greencrab."
    )
