"""Sites that have a fitted scenario, and so a frontier of biomass against field days."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from fitting.ipm.fits import FULL
from fitting.records import read_records
from greencrab_app.reports.plan import schedule
from greencrab_app.reports.region import Assumptions
from greencrab_app.runner.running import finish
from greencrab_app.runner.tasks import Job, Task, Tasks
from greencrab_app.workflows.options import PathLike
from greencrab_app.workflows.sweeps import work
from greencrab_env import InputError, Scenario, load_posterior, load_scenario
from greencrab_env.scenario import MAX_SETS
from greencrab_env.support.arrays import Floats
from greencrab_env.support.progress import progress_bar
from policies.evaluation.episodes import Purpose, play
from policies.families.policy import Policy
from policies.search.calendars import field_day_frontier

LEAST_CRABS, LEAST_YEARS = 100, 3
TUNING_EPISODES, SCORING_EPISODES = 256, 2000


def _biomass(scenario: Scenario, sets: Floats, episodes: int, seed: int, purpose: Purpose) -> Floats:
    policy = Policy("schedule", {"sets": sets}, scenario)
    return play(policy, scenario, episodes, seed, purpose, limited=False).biomass_kg


@dataclass(frozen=True, eq=False)
class SearchedBay:
    scenario: Scenario
    frontier: pd.DataFrame  # field_days, cost, sets, and kg_avoided against no trapping
    schedules: Floats  # (row of the frontier, period, gear)

    @classmethod
    def search(cls, scenario: Scenario, seed: int) -> Self:
        found = field_day_frontier(scenario, episodes=TUNING_EPISODES, seed=seed)
        table = found.table.reset_index(drop=True)
        schedules = np.array([found.policy(days).arrays["sets"] for days in table["field_days"]])
        none, least = (_biomass(scenario, x * schedules[0], TUNING_EPISODES, seed, Purpose.TUNING) for x in (0, 1))
        avoided = (none - least).mean() + table["biomass_kg"][0] - table["biomass_kg"]
        frontier = table[["field_days", "cost"]].assign(sets=schedules.sum(axis=(1, 2)), kg_avoided=avoided)
        return cls(scenario, frontier, schedules)

    def sets(self, days: int) -> Floats:
        return self.schedules[self.frontier["field_days"].tolist().index(days)]

    def fresh_kg(self, days: int, seed: int) -> Floats:
        """Mean biomass in each of some episodes that the search never saw."""
        return _biomass(self.scenario, self.sets(days), SCORING_EPISODES, seed, Purpose.SCORING)


def _full_day(terms: pd.DataFrame, site: str) -> float:
    """The sets of a full day where most days were short checks, and otherwise 0."""
    return float(terms["sets_per_day"][site] * (terms["last_checks"][site] > terms["last_days"][site]))


def _with_day(scenario: Scenario, sets: float) -> Scenario:
    """With a day of at least so many standard sets. A fit's crew has the records' mean day, short checks included."""
    work = min(sets * scenario.gears[scenario.standard].handling, MAX_SETS)
    if scenario.crew is None or work <= scenario.crew.sets_per_day:
        return scenario
    return scenario.replace(crew={"sets_per_day": work}, budget=None)


def search_bays(
    scenarios: Mapping[str, Scenario], terms: pd.DataFrame, money: Assumptions, seed: int, notes: list[str]
) -> dict[str, SearchedBay]:
    """The frontiers of the sites file's scenarios. One with no crew is given the coast's."""
    if len(currencies := {scenario.currency for scenario in scenarios.values()} - {None}) > 1:
        listed = " and ".join(sorted(map(str, currencies)))
        raise InputError(f"The sites' scenarios are costed in {listed}. One budget needs one currency: convert them.")
    bays = {}
    with progress_bar("Finding what field days buy at fitted sites", len(scenarios), bool(scenarios)) as advance:
        for site, scenario in scenarios.items():
            if scenario.crew is None:
                crew = {"sets_per_day": float(terms["sets_per_day"][site]), "day_cost": money.day_cost}
                scenario = scenario.replace(crew=crew | {"days_per_period": 10}, budget=None)
                notes.append(f"The scenario of {site} has no crew. It was given the coast's, for 10 days a period.")
            bays[site] = SearchedBay.search(_with_day(scenario, sets := _full_day(terms, site)), seed)
            if bays[site].scenario is not scenario:
                notes.append(f"Most days at {site} were short checks. Its crew was given full days, of {sets:g} sets.")
            advance(1)
    return bays


def well_recorded(visits: pd.DataFrame) -> list[str]:
    totals = visits.groupby("site").agg(crabs=("crabs", "sum"), years=("year", "nunique"))
    return totals.index[(totals["crabs"] >= LEAST_CRABS) & (totals["years"] >= LEAST_YEARS)].tolist()


def _programme(folder: Path, settings: Mapping[str, Any]) -> Scenario:
    scenario = load_scenario(folder / "programme.toml").replace(crew={"day_cost": settings["day_cost"]}, budget=None)
    return _with_day(scenario, settings["full_day"])


def search(job: Job) -> None:
    """A worker's part."""
    bay = SearchedBay.search(_programme(job.inputs["fit"], job.settings), job.settings["seed"])
    bay.frontier.to_csv(job.out / "frontier.csv", index=False)
    np.save(job.out / "schedules.npy", bay.schedules)


@dataclass(frozen=True)
class Fits:
    """The fits and searches of some sites, which are kept in `out` and so done only once."""

    catch: list[Path]
    effort: list[Path]
    mapping: PathLike | None
    terms: pd.DataFrame
    day_cost: float
    seed: int
    out: Path

    def _add(self, tasks: Tasks, site: str) -> Task:
        try:
            removals = read_records(self.catch, self.effort, self.mapping, site=site).removals
        except InputError as error:
            return tasks.add("fit", f"fit of {site}", work.fit, {"name": site}, problem=str(error))
        fit = work.add_fit(tasks, site[:100], removals, None, replace(FULL, progress=False, seed=self.seed))
        settings = {"day_cost": self.day_cost, "full_day": _full_day(self.terms, site), "seed": self.seed}
        return tasks.add("frontier", f"search of {site}", search, settings, needs={"fit": fit})

    def run(
        self, sites: list[str], workers: int | None, scheduler: str | None
    ) -> tuple[dict[str, SearchedBay], list[str]]:
        """The bays that could be fitted, and warnings of the others."""
        if not sites:
            return {}, [f"No site was fitted: none without a scenario has {LEAST_CRABS} crabs and {LEAST_YEARS} years."]
        tasks, bays, warnings = Tasks(), {}, []
        searches = {site: self._add(tasks, site) for site in sites}
        failures = finish(tasks, self.out, workers, scheduler)
        for site, task in searches.items():
            if task in failures:
                warnings.append(f"{site} is valued by its counts only. {failures[task]}")
                continue
            fit, found = self.out / task.needs["fit"].folder, self.out / task.folder
            scenario = _programme(fit, task.settings)
            bays[site] = SearchedBay(scenario, pd.read_csv(found / "frontier.csv"), np.load(found / "schedules.npy"))
            if problems := load_posterior(fit).diagnostics.get("problems"):
                warnings.append(f"The fit of {site} has not converged, so its field days are in doubt. {problems[0]}")
        return bays, warnings


def calendars(bays: Mapping[str, SearchedBay], days: pd.Series, year: int) -> pd.DataFrame | None:
    """When to spend each fitted site's days, and on which gears."""
    tables = {site: schedule(bay.sets(days[site]), bay.scenario, year) for site, bay in bays.items()}
    return pd.concat(tables, names=["site", None]).reset_index("site") if tables else None
