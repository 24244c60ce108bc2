"""The next period's traps, from the records since the fit."""

from dataclasses import dataclass, replace
from datetime import date as Date
from typing import Annotated

import pandas as pd

import policies
from fitting import in_season
from fitting.records import Records, read_sets
from greencrab_app.reports.advice import advice_page
from greencrab_app.reports.tables import write_notes, write_tables
from greencrab_app.workflows.coasts import advise_a_coast
from greencrab_app.workflows.options import (
    Catch,
    Effort,
    Flag,
    MappingFile,
    Out,
    PathLike,
    Paths,
    PolicyScenario,
    Seed,
    Site,
)
from greencrab_app.workflows.readings import read_covariates
from greencrab_app.workflows.results import chosen, paths, results, workflow
from greencrab_env import InputError, Scenario
from greencrab_env.scenario.coast import is_coast, load_coast
from greencrab_env.scenario.fitted import processes
from greencrab_env.support.progress import Listener
from policies.search.calendars import Scheduler

REMEDY = "Make a plan for this scenario, and give its folder as the policy."


@dataclass(frozen=True)
class Advised:
    advice: in_season.Advice
    scenario: Scenario
    policy: str  # the name of the one followed
    records: Records | None
    warnings: tuple[str, ...]  # the advice's own, and any about the policy


def _costs(scenario: Scenario) -> object:
    return scenario.crew, [(gear.cost, gear.owned, gear.handling) for gear in scenario.gears]


def _usual_policy(scenario: Scenario, seed: int) -> tuple[policies.Policy, str, list[str]]:
    """The policy to follow when none is named, its name, and any warning."""
    name = "card-field" if scenario.crew and "card-field" in policies.families.policy.bundled_names() else "adaptive"
    bundled = policies.load(name)
    misfit = bundled.misfit(scenario.replace(observation=bundled.scenario.observation))
    if misfit and not scenario.crew:
        warning = f"The bundled policy does not fit, as {misfit}. The advice is the historical effort. {REMEDY}"
        return policies.historical(scenario), "the historical effort", [warning]
    # A card's catch rates and sums of money hold for one bay and one budget.
    aims = ("posterior_file", "price", "damage", *(("budget", "target") if scenario.crew else ()))
    elsewhere = any(getattr(scenario, part) != getattr(bundled.scenario, part) for part in aims)
    if misfit or _costs(scenario) != _costs(bundled.scenario) or (scenario.crew and elsewhere):
        warning = (
            "No bundled policy was made for these costs, this crew and this bay. The advice is a fixed schedule, "
            f"found for them just now, which ignores the catch. {REMEDY}"
        )
        return policies.fixed(Scheduler(scenario, seed, episodes=64).best(), scenario), "a fixed schedule", [warning]
    warning = f"The bundled policy was made for Drayton Harbor at the default price and damage. {REMEDY}"
    return bundled, name, [warning] * elsewhere


def _with_measurements(scenario: Scenario, sheets: Paths) -> Scenario:
    """The scenario with its fitted covariates carried on by those of the same names."""
    for later in read_covariates(sheets):
        models = dict(zip(("catch_model", "recruit_model"), processes(scenario), strict=True))
        if later.name not in (names := sorted({x.name for model in models.values() for x in model.covariates})):
            remedy = f"Give its column the header {' or '.join(names)}." if names else "Fit with it first."
            raise InputError(f"The fit has no covariate named {later.name}. {remedy}")
        for setting, model in models.items():
            covariates = [x.extended(later) if x.name == later.name else x for x in model.covariates]
            scenario = scenario.replace(**{setting: replace(model, covariates=covariates)})
    return scenario


@workflow("advise")
def advise(
    *,
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    site: Site = None,
    scenario: PolicyScenario = None,
    policy: Annotated[
        PathLike | None,
        Flag(
            "A bundled policy, or a folder from plan, optimise or train. By default adaptive; with a crew, card-field.",
            "NAME|DIR",
            verbatim=True,
        ),
    ] = None,
    budget: Annotated[
        float | None, Flag("Money or cost units for the whole year; by default the scenario's or policy's.", "AMOUNT")
    ] = None,
    date: Annotated[
        Date | None, Flag("The day to advise from, if later than the day after the last haul.", "YYYY-MM-DD")
    ] = None,
    spent: Annotated[
        float | None, Flag("What you have really spent this year. By default the records are costed.", "AMOUNT")
    ] = None,
    covariate: Annotated[Paths, Flag("Later measurements of a covariate that the fit had.", "FILE[::COLUMN]")] = None,
    seed: Seed = 0,
    out: Out = "out/advise",
    progress: Listener | None = None,
) -> Advised:
    """Update the population estimate with the records since the fit, and advise the next traps.

    On a coast, advise which bays get the next field days; the result's `advice.bays` has a row for each.
    """
    if bool(catch) != bool(effort) or not (catch or date):
        raise InputError("Give both --catch FILE and --effort FILE or, before the first haul, only --date.")
    named = policies.load(policy) if policy else None
    if is_coast(where := scenario or (named.scenario if named else "drayton")):
        if covariate:
            raise InputError("A coast's advice follows the catch alone. Leave out --covariate.")
        sets = read_sets(paths(catch), paths(effort), mapping, site=site or ()) if catch else None
        return advise_a_coast(chosen(where, budget, load_coast), named, sets, date, spent, out)  # type: ignore[return-value]
    problem = chosen(where, budget)
    if named and problem.budget is None:
        problem = chosen(problem, named.scenario.budget)
    records = in_season.read_season(paths(catch), paths(effort), problem, mapping, site=site) if catch else None
    if records:
        records.require_one_bay()
    followed, which, cautions = (named, str(policy), []) if named else _usual_policy(problem, seed)
    removals, informed = records.removals if records else None, _with_measurements(problem, covariate)
    advice = in_season.advise(removals, followed, informed, today=date, seed=seed, spent=spent)
    read = [note for note in (records.notes if records else ()) if "years without trapping" not in note]
    warnings, notes = (*cautions, *advice.warnings), (*advice.notes, *read)
    status = {name: getattr(advice, name) for name in ("year", "worked_days", "spent", "budget_left", "refit")}
    when = advice.outlook[["period", "first_day", "last_day"]].iloc[0].to_dict()
    traps = pd.DataFrame({**when, "gear": list(advice.traps), "traps": list(advice.traps.values())})
    with results(out, scenario=problem, seed=seed) as folder:
        write_tables(
            folder,
            advice=traps.assign(field_days=advice.field_days, cost=advice.cost),
            season=pd.DataFrame([status]),
            left_out=records.left_out if records else None,
            **{name: getattr(advice, name) for name in ("totals", "abundance", "outlook", "checks")},
        )
        write_notes((*warnings, *notes), folder)
        (folder / "advice.html").write_text(advice_page(advice, problem, which, warnings, notes), encoding="utf-8")
    return Advised(advice, problem, which, records, warnings)
