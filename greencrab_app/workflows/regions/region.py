"""Status, forecast and one budget for many sites."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import pandas as pd

from fitting.counts.coast import SAMPLING, Coast, fit_coast, visits_through
from fitting.counts.forecast import forecast_catch
from fitting.counts.status import CONFIDENCE, DETECT_RATE, THRESHOLD, check_questions, site_history, site_status
from fitting.counts.visits import PLACE, UNRECORDED
from fitting.records import Reading, read_sets
from fitting.records.tables.names import label_key
from greencrab_app.reports.region import Assumptions, Region, write_region
from greencrab_app.reports.region.result import About
from greencrab_app.reports.tables import write_tables
from greencrab_app.workflows.options import Catch, Draws, Effort, Flag, MappingFile, Out, PathLike, Seed
from greencrab_app.workflows.regions import budget as splitting
from greencrab_app.workflows.regions.bays import Bay, Fits, calendars, search_bays, well_recorded
from greencrab_app.workflows.regions.site_file import read_site_file
from greencrab_app.workflows.results import paths, results, workflow
from greencrab_env import InputError
from greencrab_env.support.progress import Listener
from greencrab_env.support.settings import explained
from policies.planning.allocation import check_budget

USUAL = Assumptions(budget=0)
COSTS = "One budget (costs and values are assumptions)"
OPTIONAL_FILES = ("allocation.csv", "splits.csv", "calendars.csv", "map.png")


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


def _standard_set(coast: Coast) -> str:
    gear, soak = coast.covariates.gears[0], coast.covariates.soak_days
    trap = "one trap" if gear == UNRECORDED else f"one {gear} trap"
    return f"{trap} left for {'a day' if soak == 1 else f'{24 * soak:.0f} hours'}, at the usual times of year"


def _cautions(coast: Coast, new_sites: list[str], new_gears: list[str]) -> list[str]:
    said = []
    if problems := coast.convergence["problems"]:
        said.append(f"The fit has not converged, so do not rely on it yet. {' '.join(problems)} Raise --draws.")
    if not coast.visits["crabs"].any():
        said.append("With no crab anywhere, rates and chances rest on the priors. Trust only the sets needed.")
    if coast.visits["year"].nunique() == 1:
        said.append("One year shows no trend, and how much next year may differ is an assumption.")
    if new_sites:
        said.append(f"No records, so forecast from neighbours and the coast: {', '.join(new_sites[:30])}.")
    if new_gears:
        said.append(f"Nothing is known of the gear {', '.join(new_gears[:30])}, so its forecasts are very wide.")
    return said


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
    sets_per_day: Annotated[float | None, Flag("By default as in each site's records.", "N", COSTS)] = None,
    halving_sets: Annotated[
        float, Flag("Sets in a year that halve a catch rate, with counts only.", "N", COSTS)
    ] = USUAL.halving_sets,
    kg_value: Annotated[float, Flag("For 1 kg less crab at a fitted site.", "POINTS", COSTS)] = USUAL.kg_value,
    crab_value: Annotated[
        float, Flag("For a crab removed at a site with counts only.", "POINTS", COSTS)
    ] = USUAL.crab_value,
    detection_value: Annotated[
        float, Flag("For the first crab ever at such a site.", "POINTS", COSTS)
    ] = USUAL.detection_value,
    presence_value: Annotated[
        float, Flag("For any crab in the year at one that has had some.", "POINTS", COSTS)
    ] = USUAL.presence_value,
    fit: Annotated[bool, Flag("Fit and search the sites with 100 crabs and three years.")] = False,
    workers: Annotated[int | None, Flag("Processes for --fit; by default one per core.", "N")] = None,
    scheduler: Annotated[str | None, Flag("Run --fit on this Dask scheduler.", "ADDRESS")] = None,
    draws: Draws = SAMPLING.draws,
    seed: Seed = 0,
    out: Out = "out/region",
    progress: Listener | None = None,
) -> Region:
    """Each site's catch rate, trend and forecast from counts alone, and the split of a yearly `budget`.

    With `fit`, sites that have enough records are valued by the population model. Those fits are kept in `out`.
    """
    check_questions(threshold, detect_rate, confidence)
    sampling = replace(SAMPLING, draws=draws, seed=seed, extra_runs=SAMPLING.extra_runs * (draws >= SAMPLING.draws))
    with explained("The budget's assumptions"):
        money = Assumptions(
            budget=budget or 0, day_cost=day_cost, sets_per_day=sets_per_day, halving_sets=halving_sets,
            kg_value=kg_value, crab_value=crab_value, detection_value=detection_value, presence_value=presence_value,
        )  # fmt: skip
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
    notes, warnings = [*read.notes, *said.notes, *(planned.notes if planned else ())], list(said.warnings)
    left_out = pd.concat([reading.left_out for reading in (read, planned) if reading])
    notes += [f"Rows left out, {why}: {n:,}. See left_out.csv." for why, n in left_out["reason"].value_counts().items()]

    with results(out, seed=seed, replaces=OPTIONAL_FILES) as folder:
        bays = dict[str, Bay]()
        if budget is not None:
            known = said.table[said.table.index.isin([*visits["site"].unique(), *said.scenarios])]
            terms = splitting.site_terms(visits, known, money)
            bays = search_bays(said.scenarios, terms, money, seed, notes)
            check_budget(splitting.list_options(terms, bays, money), budget)
            if fit:
                fits = Fits(paths(catch), paths(effort), mapping, day_cost, seed, Path(out))
                fitted, doubts = fits.run([s for s in well_recorded(visits) if s not in bays], workers, scheduler)
                bays, warnings = bays | fitted, warnings + doubts
            options = splitting.list_options(terms, bays, money)
        elif said.table.drop(columns=PLACE).notna().any(axis=None) or said.scenarios:
            warnings.append(f"With no --budget, only the coordinates in {sites} were used.")

        coast = fit_coast(sets, through=through, sampling=sampling)
        status, ahead = (
            site_status(coast, threshold, detect_rate, confidence),
            forecast_catch(coast, planned.data if planned else None),
        )
        checks = "Largest R-hat {max_r_hat}; fewest effective draws {min_ess_bulk}; {divergences} of {draws} diverged."
        about = About(
            source=", ".join(dict.fromkeys(path.name for path in (*paths(catch), *paths(effort)))),
            first_year=years[0],
            last_year=years[-1],
            standard_set=_standard_set(coast),
            threshold=threshold,
            detect_rate=detect_rate,
            confidence=confidence,
            own_effort=planned is not None,
            assumptions=None if budget is None else money,
            converged=coast.convergence["converged"],
            warnings=(*_cautions(coast, ahead.new_sites, ahead.new_gears), *warnings),
            notes=(*notes, checks.format(**coast.convergence)),
        )
        result = Region(about, status, site_history(coast), ahead.table())
        if budget is not None:
            options = splitting.value_options(options, terms, coast, money)
            splits = splitting.choose_splits(options, terms, budget)
            over = status.set_index("site")["chance_over_threshold"]
            allocation = splitting.allocation_table(splits, options, terms, over)
            result = replace(result, allocation=allocation, splits=splitting.compare_splits(splits, bays, seed))
            write_tables(folder, calendars=calendars(bays, splits["recommended"]["field_days"], years.stop))
        write_region(result, folder)
        write_tables(folder, summary=coast.summary, left_out=left_out)
    return result
