"""A programme's spreadsheets, read and accounted for."""

from dataclasses import dataclass

import pandas as pd

from fitting.records import Reading, Records, read_covariate, read_mark_recapture, read_records, read_size_at_age
from fitting.records.datasets import MarkRecapture, Removals, SizeAtAge
from fitting.records.rows.places import SiteNames, site_names
from fitting.records.tables.names import label_key
from greencrab_app.reports.records import LONGER, season_table, season_warning, write_records_page
from greencrab_app.reports.tables import write_notes, write_tables
from greencrab_app.workflows.options import (
    Catch,
    Effort,
    Hemisphere,
    MappingFile,
    Out,
    PathLike,
    Paths,
    RecaptureFiles,
    Season,
    Site,
    SizeAtAgeFiles,
)
from greencrab_app.workflows.results import paths, results, workflow
from greencrab_env import Covariate, InputError
from greencrab_env.model.calendar import Calendar
from greencrab_env.support.progress import Listener


@dataclass(frozen=True)
class Readings:
    """What was read of a site's files; None for any that were not given."""

    records: Records | None = None
    size_at_age: Reading[SizeAtAge] | None = None
    mark_recapture: Reading[MarkRecapture] | None = None

    @property
    def datasets(self) -> tuple[Removals, SizeAtAge | None, MarkRecapture | None]:
        assert self.records
        ages, marks = self.size_at_age, self.mark_recapture
        return self.records.removals, ages.data if ages else None, marks.data if marks else None

    def named(self, site: SiteNames) -> str:
        """The chosen sites, as the records spell them."""
        assert self.records
        spelt = {label_key(name): name for name in self.records.sites["site"]}
        return ", ".join(spelt.get(label_key(name), name) for name in site_names(site))[:100] or "site"

    @property
    def left_out(self) -> pd.DataFrame:
        tables = [reading.left_out for reading in vars(self).values() if reading]
        return pd.concat(tables) if tables else pd.DataFrame(columns=["file", "row", "reason"], dtype=str)

    @property
    def notes(self) -> tuple[str, ...]:
        first = [f"{season_warning(self.records)} {LONGER}"] if self.records and self.records.longer_season else []
        return tuple(first) + tuple(note for reading in vars(self).values() if reading for note in reading.notes)


def read_files(
    catch: Paths,
    effort: Paths,
    mapping: PathLike | None,
    size_at_age: Paths,
    mark_recapture: Paths,
    site: SiteNames = None,
    season: str | Calendar | None = None,
    hemisphere: str | None = None,
) -> Readings:
    found = marks = None
    if catch:
        found = read_records(paths(catch), paths(effort), mapping, site=site, season=season, hemisphere=hemisphere)
        season = found.removals.calendar  # An experiment's sheet may lack the latitudes that tell the hemisphere.
    if mark_recapture:
        marks = read_mark_recapture(paths(mark_recapture), mapping, season=season, hemisphere=hemisphere)
    return Readings(found, read_size_at_age(paths(size_at_age), mapping) if size_at_age else None, marks)


def read_covariates(sheets: Paths) -> list[Covariate]:
    """Each is a file, and after `::` the column to read, if it has several."""
    named = [str(sheet).partition("::") for sheet in paths(sheets)]
    return [read_covariate(file, column or None) for file, _, column in named]


@workflow("records")
def records(
    *,
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    size_at_age: SizeAtAgeFiles = None,
    mark_recapture: RecaptureFiles = None,
    site: Site = None,
    season: Season = None,
    hemisphere: Hemisphere = None,
    out: Out = "out/records",
    progress: Listener | None = None,
) -> Readings:
    """Read spreadsheets (CSV, TSV or xlsx), and account for every row."""
    if bool(catch) != bool(effort) or not (catch or size_at_age or mark_recapture):
        raise InputError("Give both --catch FILE and --effort FILE.")
    read = read_files(catch, effort, mapping, size_at_age, mark_recapture, site, season, hemisphere)
    with results(out) as folder:
        if found := read.records:
            write_tables(folder, periods=found.periods, columns=found.columns, sites=found.sites, account=found.account)
            write_tables(folder, totals=found.totals, season=season_table(found))
            write_records_page(found, folder / "records.html")
        write_tables(folder, left_out=read.left_out)
        write_notes(read.notes, folder)
    return read
