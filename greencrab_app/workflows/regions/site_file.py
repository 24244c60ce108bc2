"""The `--sites` file: what each site is worth, what it costs to reach, its limits and its fitted scenario."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fitting.records.tables import read_table
from fitting.records.tables.names import label_key
from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.scenario import MAX_SETS, scenario_names
from greencrab_env.support.settings import suggestion

MAX_DAYS = 1000
HEADERS = {
    "site": ("site name", "bay", "name", "location"),
    "weight": ("value", "priority"),
    "travel_cost": ("travel",),
    "min_days": ("minimum days", "min field days", "minimum field days", "minimum", "min"),
    "max_days": ("maximum days", "max field days", "maximum field days", "maximum", "max"),
    "fixed_days": ("fixed field days", "fixed"),
    "sets_per_day": (),
    "halving_sets": (),
    "scenario": ("programme", "fitted scenario"),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
}
RANGES = {"weight": (0, 1e6), "travel_cost": (0, 1e9), "sets_per_day": (1, MAX_SETS), "halving_sets": (1, 1e9)}
RANGES |= {"latitude": (-90, 90), "longitude": (-180, 180)}
RANGES |= dict.fromkeys(["min_days", "max_days", "fixed_days"], (0, MAX_DAYS))


@dataclass(frozen=True)
class SiteFile:
    table: pd.DataFrame
    """By site, as the records spell it, with a column for each of RANGES: NaN where nothing is said."""
    scenarios: dict[str, Scenario]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def _scenario(cell: str, home: Path, where: str) -> Scenario:
    """A name, a file or a fit's folder, relative to the sites file."""
    path = home / cell.replace("\\", "/")
    try:
        return load_scenario(cell if cell in scenario_names() else path / "programme.toml" if path.is_dir() else path)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def read_site_file(path: Path | None, known: Iterable[str]) -> SiteFile:
    """A site must be among those `known` from the records, unless it has a scenario."""
    if path is None:
        return SiteFile(pd.DataFrame(columns=[*RANGES], dtype=float), {})
    sheet = read_table(path, HEADERS)
    spare = ", ".join(f'"{header}"' for header in sheet.unused[:30])
    if "site" not in sheet or len(sheet.headers) < 2 or not len(sheet):
        raise InputError(
            f"{path} needs a row for each site, under a column called site and some of: {', '.join([*HEADERS][1:])}."
            + (f" Columns not recognised: {spare}." if spare else "")
        )
    spelt, given = {label_key(name): name for name in known}, sheet.text("site").astype(str)
    keys, files = given.map(label_key), sheet.text("scenario").astype(str)
    sheet.refuse("site", given == "", "is empty. Name the site, or delete the row.")
    sheet.refuse("site", keys.duplicated(), "is listed twice. Keep one row for each site.")
    if (strange := ~keys.isin(spelt) & (files == "")).any():
        near = suggestion(given[strange].iloc[0], [name.lower() for name in spelt.values()][:1000])[:500]
        sheet.refuse("site", strange, f"is not in the records, and has no scenario. {near}")

    table = pd.DataFrame({name: sheet.numbers(name, *RANGES[name], whole="_days" in name) for name in RANGES})
    fixed, least, most = table["fixed_days"], table["min_days"], table["max_days"]
    sheet.refuse("min_days", least > most, "is above max_days. Lower the first, or raise the second.")
    sheet.refuse("fixed_days", (fixed < least) | (fixed > most), "is outside min_days and max_days. Empty those.")
    for name, other in (("latitude", "longitude"), ("longitude", "latitude")):
        sheet.refuse(name, table[name].notna() & table[other].isna(), f"has no {other}. Give both, or neither.")
    names = keys.map(spelt).fillna(given)
    scenarios = {
        name: _scenario(file, path.parent, f"{path}, row {row}")
        for row, name, file in zip(names.index, names, files, strict=True)
        if file
    }
    warnings = [f"{path}: these columns were not used: {spare}. It may have: {', '.join(HEADERS)}."] if spare else []
    return SiteFile(table.set_axis(pd.Index(names)), scenarios, tuple(sheet.notes), tuple(warnings))
