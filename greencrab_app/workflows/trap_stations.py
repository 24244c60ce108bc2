"""Where to put the traps, and with what, from each set's catch."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
import pandas as pd

from fitting.records import read_records
from fitting.records.readers.sites import NO_SITE
from fitting.stations import findings
from fitting.stations.layout import day_layouts, placement_gain, whole_shares
from fitting.stations.model import TrapModel, fit_traps
from fitting.stations.places import POSITION, RADIUS_M
from greencrab_app.reports.stations.files import OPTIONAL_FILES, write_station_files
from greencrab_app.reports.stations.result import StationAdvice
from greencrab_app.workflows.options import Catch, Effort, Flag, MappingFile, Out, Seed, Site, SiteTitle
from greencrab_app.workflows.results import paths, results, workflow
from greencrab_env import InputError
from greencrab_env.support.errors import check_count
from greencrab_env.support.progress import Listener

MAX_TRAPS, DAYS = 10_000, 3


def _owned(model: TrapModel, own: str | Sequence[str]) -> pd.Series:
    """The traps of each gear, from words such as shrimp=30."""
    gears, owned = {gear.casefold(): gear for gear in model.levels["gear"]}, {}
    for word in [own] if isinstance(own, str) else own:
        gear, _, count = (part.strip() for part in word.rpartition("="))
        if gear.casefold() not in gears or not count.isdecimal() or len(count) > 6:
            known = ", ".join(gears.values())
            raise InputError(f"Give the traps that you own as GEAR=NUMBER, not {word}. Your gears are: {known}.")
        if gears[gear.casefold()] in owned:
            raise InputError(f"The traps that you own name {gear} twice. Give each gear once.")
        owned[gears[gear.casefold()]] = int(count)
    check_count("The number of traps owned", sum(owned.values()), 1, MAX_TRAPS)
    return pd.Series(owned)


def _days_traps(model: TrapModel, traps: int | None, own: str | Sequence[str] | None) -> Mapping[str, int]:
    """The best of the traps owned; or else the last year's mix of gear, on a day as busy as its typical set's."""
    if own:
        owned = _owned(model, own)
        if traps and traps > owned.sum():
            raise InputError(f"A day of {traps} traps needs more than the {owned.sum()} that you own. Lower it.")
        owned = owned.iloc[np.argsort(-model.effect("gear", owned.index).mean(axis=0))]
        counts = owned - (owned.cumsum() - (traps or owned.sum())).clip(0, owned)
    else:
        latest = model.sets[model.sets["year"] == model.last_year]
        usual = int(latest.groupby("date")["date"].transform("size").median())
        counts = whole_shares(traps or min(usual, MAX_TRAPS), latest["gear_name"].value_counts())
    return {str(gear): int(count) for gear, count in counts.items() if count}


def _bycatch(model: TrapModel) -> pd.DataFrame | None:
    if model.sets["bycatch"].isna().all():
        return None
    by = {"gear": model.sets["gear_name"], "station": model.sets["at"].map(model.places.stations["station"])}
    tables = {kind: findings.per_green_crab(model.sets, "bycatch", levels) for kind, levels in by.items()}
    return pd.concat({kind: x for kind, x in tables.items() if len(x)}, names=["kind"]).reset_index("kind")


def _egg_bearing(sets: pd.DataFrame) -> pd.DataFrame | None:
    recorded = sets["egg_bearing"].notna().any()
    return findings.per_green_crab(sets, "egg_bearing", sets["date"].dt.month) if recorded else None


@workflow("stations")
def stations(
    *,
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    site: Site = None,
    name: SiteTitle = None,
    through: Annotated[int | None, Flag("Use only the records up to the end of this year.", "YEAR")] = None,
    traps: Annotated[int | None, Flag("Traps in the day's layout. By default, a usual day's.", "N")] = None,
    own: Annotated[
        str | Sequence[str] | None, Flag("Traps that you own, as shrimp=30. Repeat for each gear.", "GEAR=N")
    ] = None,
    date: Annotated[
        datetime.date | None, Flag("The day on which the traps go out. By default, today.", "YYYY-MM-DD")
    ] = None,
    radius: Annotated[int, Flag("Sets this near a spot form one station.", "METRES")] = int(RADIUS_M),
    seed: Seed = 0,
    out: Out = "out/stations",
    progress: Listener | None = None,
) -> StationAdvice:
    """Rank a site's stations, compare its gears, baits and soaks, and lay out a day's traps. Every month is read."""
    if not (catch and effort):
        raise InputError("Give both --catch FILE and --effort FILE.")
    check_count("The radius in metres", radius, 5, 5000)
    if traps is not None:
        check_count("The number of traps", traps, 1, MAX_TRAPS)
    day = date or datetime.date.today()
    records = read_records(paths(catch), paths(effort), mapping, site=site, edges=(*range(1, 352, 15), 367))
    records.require_one_bay()
    sets = records.sets if through is None else records.sets[records.sets["date"].dt.year <= through]
    if sets.empty:
        raise InputError(f"The records begin in {records.sets['date'].min().year}, after {through}. Give a later year.")

    with results(out, seed=seed, replaces=OPTIONAL_FILES) as folder:
        model = fit_traps(sets, radius_m=radius, seed=seed)
        effects, places = findings.effect_table(model), model.places
        unclear = effects.query("kind in ('gear', 'mesh') and verdict == 'unclear'")
        layouts = day_layouts(model, _days_traps(model, traps, own), np.datetime64(day), DAYS)
        wrong = sets.loc[places.faults.index, ["file", "row", *POSITION]].assign(reason=places.faults)
        notes = {
            "Sets that were not compared, as their own catch is not known": len(sets) - len(model.sets),
            "Sets with no place, which count only towards gear, bait and soak": (model.sets["at"] < 0).sum(),
        }
        advice = StationAdvice(
            name=name or ", ".join(records.sites["site"].replace(NO_SITE, "your site"))[:100],
            model=model,
            stations=findings.station_table(model),
            effects=effects,
            trials={gear: findings.trial_pairs(model, gear) for gear in unclear["against"].unique()},
            placement=placement_gain(model),
            day=day,
            layouts=layouts,
            bycatch=_bycatch(model),
            egg_bearing=_egg_bearing(model.sets),
            wrong_positions=wrong.drop_duplicates(),
            left_out=records.left_out,
            notes=(*(f"{text}: {count:,}." for text, count in notes.items() if count), *records.notes),
        )
        write_station_files(advice, folder)
    return advice
