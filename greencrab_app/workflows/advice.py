"""The next period's traps, from the records since the fit."""

from dataclasses import dataclass
from datetime import date as Date

import pandas as pd

import policies
from fitting import in_season
from fitting.records import Records
from greencrab_app.reports.tables import write_notes, write_tables
from greencrab_app.workflows.results import PathLike, Paths, chosen, paths, results, workflow
from greencrab_env import InputError, Scenario
from greencrab_env._support.progress import Listener
from greencrab_env.scenario import ScenarioLike


@dataclass(frozen=True)
class Advised:
    advice: in_season.Advice
    scenario: Scenario
    policy: str  # the name of the one followed
    records: Records | None
    warnings: tuple[str, ...]  # the advice's own, and any about the policy


def _usual_policy(scenario: Scenario) -> tuple[policies.Policy, str, list[str]]:
    """The policy to follow when none is named, its name, and any warning."""
    adaptive = policies.load("adaptive")
    remedy = (
        "Make one for this scenario with `greencrab plan` or `greencrab optimise`, and give its folder as --policy."
    )
    if reason := adaptive.misfit(scenario.replace(observation=adaptive.scenario.observation)):
        warning = f"The bundled policy does not fit, as {reason}. The advice is the historical effort. {remedy}"
        return policies.historical(scenario), "the historical effort", [warning]
    differs = any(
        getattr(scenario, part) != getattr(adaptive.scenario, part) for part in ("posterior", "price", "damage")
    )
    warning = f"The bundled policy was made for Drayton Harbor at the default price and damage. {remedy}"
    return adaptive, "adaptive", [warning] * differs


@workflow("advise")
def advise(
    *,
    catch: Paths = None,
    effort: Paths = None,
    mapping: PathLike | None = None,
    scenario: ScenarioLike | None = None,
    policy: PathLike | None = None,
    budget: float | None = None,
    date: Date | None = None,
    seed: int = 0,
    out: PathLike = "out/advise",
    progress: Listener | None = None,
) -> Advised:
    """Update the population estimate with the records since the fit, and advise the next period's traps."""
    if bool(catch) != bool(effort) or not (catch or date):
        raise InputError("Give both --catch FILE and --effort FILE or, before the first haul, only --date.")
    named = policies.load(policy) if policy else None
    problem = chosen(scenario or (named.scenario if named else "drayton"), budget)
    if named and problem.budget is None:
        problem = chosen(problem, named.scenario.budget)
    records = in_season.read_season(paths(catch), paths(effort), problem, mapping) if catch else None
    followed, which, warnings = (named, str(policy), []) if named else _usual_policy(problem)
    advice = in_season.advise(records.removals if records else None, followed, problem, today=date, seed=seed)
    when = advice.outlook[["period", "first_day", "last_day"]].iloc[0].to_dict()
    traps = pd.DataFrame({**when, "gear": list(advice.traps), "traps": list(advice.traps.values())})
    with results(out, scenario=problem, seed=seed) as folder:
        tables = {name: getattr(advice, name) for name in ("totals", "abundance", "outlook", "checks")}
        write_tables(folder, advice=traps, left_out=records.left_out if records else None, **tables)
        write_notes((*advice.warnings, *advice.notes, *(records.notes if records else ())), folder)
    return Advised(advice, problem, which, records, (*warnings, *advice.warnings))
