"""Status, forecast and one budget for many sites."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import pandas as pd

from fitting.counts.coast import SAMPLING, visits_through
from fitting.counts.status import CONFIDENCE, DETECT_RATE, THRESHOLD, check_questions
from fitting.counts.visits import PLACE
from fitting.records import Reading, read_sets
from fitting.records.tables.names import label_key
from greencrab_app.reports.region import Assumptions, Region, write_region
from greencrab_app.reports.region.result import About
from greencrab_app.reports.tables import write_tables
from greencrab_app.workflows.options import Catch, Draws, Effort, Flag, MappingFile, Out, PathLike, Seed
from greencrab_app.workflows.regions import budget as splitting
from greencrab_app.workflows.regions.bays import Fits, SearchedBay, calendars, search_bays, well_recorded
from greencrab_app.workflows.regions.counts import CountFindings
from greencrab_app.workflows.regions.larvae import read_flows
from greencrab_app.workflows.regions.scenario import FILES, build_coast, write_coast
from greencrab_app.workflows.regions.site_file import read_site_file
from greencrab_app.workflows.results import paths, results, workflow
from greencrab_env import InputError
from greencrab_env.support.progress import Listener
from greencrab_env.support.settings import explained
from policies.planning.allocation import check_budget

USUAL = Assumptions(budget=0)
COSTS = "One budget (costs and values are assumptions)"
POINTS = "Your own points, in place of kg avoided (used once any of these is changed)"
OPTIONAL_FILES = ("allocation.csv", "splits.csv", "calendars.csv", "map.png", *FILES)


def _next_effort(path: PathLike, mapping: PathLike | None, visits: pd.DataFrame, year: int) -> Reading[pd.DataFrame]:
    """The sheet's sets of the forecast year, with sites spelt as the records spell them."""
    read = read_sets(None, path, mapping)
    sets, notes, known = read.data, list(read.notes), visits["site"].unique()
    years = sorted(sets["year"].dropna().astype(int).unique())
    if len(years) > 1 and year not in years:
        raise InputError(f"{path} runs from {years[0]} to {years[-1]}. Give the effort of {year}, or of any one year.")
    if len(years) > 1:
        sets = sets[sets["year"] == year]
        notes.append(f"{path} holds several years, and only {year} was forecast.")
    elif years and years != [year]:
        notes.append(f"{path} is dated {years[0]}, and was taken as the effort of {year}.")
    if (sets["site"] == "all").all() and "all" not in known:
        if len(known) > 1:
            raise InputError(f"{path} names no sites. Add a column called site, with the names that the records use.")
        sets = sets.assign(site=known[0])
    spelt = {label_key(name): name for name in known}
    sets = sets.assign(site=sets["site"].map(label_key).map(spelt).fillna(sets["site"]))
    return Reading(sets, read.left_out, tuple(notes))


@workflow("region")
def region(
    *,
    catch: Catch,
    effort: Effort,
    mapping: MappingFile = None,
    through: Annotated[int | None, Flag("Use no later records.", "YEAR")] = None,
    next: Annotated[PathLike | None, Flag("Next year's effort; by default the latest.", "FILE")] = None,
    threshold: Annotated[float, Flag("The catch rate of concern, in crabs per 100 sets.", "RATE")] = THRESHOLD,
    detect_rate: Annotated[float, Flag("Give the sets needed to detect this catch rate.", "RATE")] = DETECT_RATE,
    confidence: Annotated[float, Flag("With this chance.", "P")] = CONFIDENCE,
    budget: Annotated[float | None, Flag("A year's money for all sites.", "MONEY", COSTS)] = None,
    sites: Annotated[
        PathLike | None, Flag("Sites' weights, travel, limits, scenarios and coordinates.", "FILE", COSTS)
    ] = None,
    day_cost: Annotated[
        float, Flag("One field day, where a site's scenario does not say.", "MONEY", COSTS)
    ] = USUAL.day_cost,
    sets_per_day: Annotated[float | None, Flag("In a full field day; by default from the records.", "N", COSTS)] = None,
    halving_sets: Annotated[
        float, Flag("Sets a year that halve the catch rate of a full-sized site with counts only.", "N", COSTS)
    ] = USUAL.halving_sets,
    kg_value: Annotated[float, Flag("For 1 kg less crab at a fitted site.", "POINTS", POINTS)] = USUAL.kg_value,
    crab_value: Annotated[
        float, Flag("For a crab removed at a site with counts only.", "POINTS", POINTS)
    ] = USUAL.crab_value,
    detection_value: Annotated[
        float, Flag("For the first crab ever at such a site.", "POINTS", POINTS)
    ] = USUAL.detection_value,
    presence_value: Annotated[
        float, Flag("For any crab in the year at one that has had some.", "POINTS", POINTS)
    ] = USUAL.presence_value,
    larvae: Annotated[PathLike | None, Flag("For coast.toml: where larvae go; by default by distance.", "FILE")] = None,
    zones: Annotated[PathLike | None, Flag("The zones that --larvae names, as GeoJSON.", "FILE")] = None,
    fit: Annotated[bool, Flag("Fit and search the sites with 100 crabs and three years.")] = False,
    workers: Annotated[int | None, Flag("Processes for --fit; by default one per core.", "N")] = None,
    scheduler: Annotated[str | None, Flag("Run --fit on this Dask scheduler.", "ADDRESS")] = None,
    draws: Draws = SAMPLING.draws,
    seed: Seed = 0,
    out: Out = "out/region",
    progress: Listener | None = None,
) -> Region:
    """Each site's catch rate, trend and forecast from counts alone, the split of a yearly `budget`, and `coast.toml`.

    With `fit`, sites that have enough records are valued by the population model. Those fits and the counts' are kept
    in `out`, so that a new budget needs no new fit.
    """
    check_questions(threshold, detect_rate, confidence)
    sampling = replace(SAMPLING, draws=draws, seed=seed, extra_runs=SAMPLING.extra_runs * (draws >= SAMPLING.draws))
    values = {"kg_value": kg_value, "crab_value": crab_value}
    values |= {"detection_value": detection_value, "presence_value": presence_value}
    unit = "kg" if values == USUAL.model_dump(include=set(values)) else "points"
    costs = {"budget": budget or 0, "day_cost": day_cost, "sets_per_day": sets_per_day, "halving_sets": halving_sets}
    with explained("The budget's assumptions"):
        money = Assumptions.model_validate(costs | values | {"unit": unit})
    if zones and not larvae:
        raise InputError("--zones places the zones of a larval exchange. Give --larvae FILE too.")
    if not (catch and effort):
        raise InputError("Give both --catch FILE and --effort FILE. One sheet may be both.")
    if fit and (budget is None or through is not None):
        raise InputError("--fit values sites for a budget, from all their years. Give --budget, and no --through.")
    if not fit and (workers is not None or scheduler is not None):
        raise InputError("--workers and --scheduler go with --fit.")
    read = read_sets(paths(catch), paths(effort), mapping)
    said = read_site_file(Path(sites) if sites else None, read.data["site"].unique())
    sets = read.data.assign(**{name: read.data["site"].map(said.table[name]).fillna(read.data[name]) for name in PLACE})
    visits, years = visits_through(sets, through)
    planned = _next_effort(next, mapping, visits, years.stop) if next else None
    terms = splitting.site_terms(visits, said.table[said.table.index.isin([*visits["site"], *said.scenarios])], money)
    flows = read_flows(Path(larvae), Path(zones) if zones else None, terms[PLACE]) if larvae else None
    notes = [note for source in (read, said, planned, flows) if source for note in source.notes]
    warnings = list(said.warnings)
    left_out = pd.concat([reading.left_out for reading in (read, planned) if reading])
    notes += [f"Rows left out, {why}: {n:,}. See left_out.csv." for why, n in left_out["reason"].value_counts().items()]

    with results(out, seed=seed, replaces=OPTIONAL_FILES) as folder:
        bays = dict[str, SearchedBay]()
        if budget is not None:
            bays = search_bays(said.scenarios, terms, money, seed, notes)
            check_budget(splitting.list_options(terms, bays, money), budget)
        if fit:
            fits = Fits(paths(catch), paths(effort), mapping, terms, day_cost, seed, Path(out))
            fitted, doubts = fits.run([s for s in well_recorded(visits) if s not in bays], workers, scheduler)
            bays, warnings = bays | fitted, warnings + doubts
        questions, effort_ahead = (threshold, detect_rate, confidence), planned.data if planned else None
        counts = CountFindings.find(sets, through, effort_ahead, sampling, questions, Path(out), folder)
        tables = dict(counts.tables)
        write_tables(folder, summary=tables.pop("summary"), left_out=left_out)
        if budget is not None:
            options = splitting.value_options(splitting.list_options(terms, bays, money), terms, counts, money)
            splits = splitting.choose_splits(options, terms, budget, warnings)
            over = tables["sites"].set_index("site")["chance_over_threshold"]
            tables["allocation"] = splitting.allocation_table(splits, options, terms, over)
            tables["splits"] = splitting.compare_splits(splits, bays, seed)
            write_tables(folder, calendars=calendars(bays, splits["recommended"]["field_days"], years.stop))
        try:
            scenarios = said.scenarios | {site: bay.scenario for site, bay in bays.items()}
            write_coast(build_coast(terms, scenarios, counts, money, notes), flows, folder, Path(out))
        except InputError as error:
            warnings.append(f"These sites cannot be planned as one coast, so there is no coast.toml. {error}")
        about = About(
            source=", ".join(dict.fromkeys(path.name for path in (*paths(catch), *paths(effort)))),
            first_year=years[0],
            last_year=years[-1],
            standard_set=counts.standard_set,
            threshold=threshold,
            detect_rate=detect_rate,
            confidence=confidence,
            own_effort=planned is not None,
            assumptions=None if budget is None else money.model_copy(update={"sets_per_day": terms["full_day"].max()}),
            converged=counts.converged,
            warnings=(*counts.cautions, *warnings),
            notes=(*notes, *["The counts had not changed, so their last fit was used."] * counts.reused, counts.checks),
        )
        write_region(result := Region(about, **tables), folder)
    return result
