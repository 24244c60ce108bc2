"""From the records since the fit to the present population, the next period's traps and the outlook."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from fitting.in_season.outlook import Crew, Future, Outlook, Policy
from fitting.in_season.particles import Particles, Sample, effective
from fitting.in_season.predictive import REPLICATES, check_catch, interval, misfits
from fitting.in_season.season_records import PeriodRecord, season_records
from fitting.records.datasets import Removals
from greencrab_env._support.errors import InputError
from greencrab_env.model.equations import SIZES
from greencrab_env.scenario import Scenario, ScenarioLike, load_scenario
from greencrab_env.simulation.draws import posterior_of

MAX_YEARS = 10
"""The most seasons between the fit and the advice."""
FUTURES = 1000
_CHECKS = "year period trap_days crabs predicted predicted_lower predicted_upper held p_number p_size"


@dataclass(frozen=True, eq=False)
class Advice:
    """Estimates are medians with 90% intervals, at the start of `period` of `year`."""

    year: int
    period: int
    traps: dict[str, int]  # one-day sets by gear
    cost: float
    budget_left: float | None  # before these traps
    totals: pd.DataFrame  # quantity, median, lower, upper
    abundance: pd.DataFrame  # size_mm, mean, median, lower, upper
    outlook: pd.DataFrame  # for each period left: its dates, mean sets by gear, catch and biomass
    checks: pd.DataFrame  # for each period with records: the catch against its prediction
    effective_draws: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def _present(removals: Removals | None, scenario: Scenario, first: int, today: date | None) -> tuple[int, int]:
    """The year and period to advise on: today's, or the first after the records if that is later."""
    calendar, now = scenario.calendar, (first, 0)
    latest = None if removals is None else max(zip(removals.sets["year"], removals.sets["period"], strict=True))
    if latest:
        if latest[0] < first and today is None:
            raise InputError(
                f"The records end in {latest[0]}, which the fit already covers. Give the records from {first} on, "
                f"or a date in {first} for advice before the first haul."
            )
        now = max(now, (latest[0], latest[1] + 1))
    if today:
        day = (today.year, max(bisect_right(calendar.edges, today.timetuple().tm_yday) - 1, 0))
        if today.year < first or (latest and day < latest):
            raise InputError(f"{today} is before the end of the fit or of the records. Give a later date, or none.")
        now = max(now, day)
    year, period = now if now[1] < calendar.periods else (now[0] + 1, 0)
    if year - first > MAX_YEARS:
        raise InputError(f"{year} is over {MAX_YEARS} years after the fit ends. Fit the later records first.")
    return int(year), int(period)


def _follow(particles: Particles, records: list[PeriodRecord], first: int) -> tuple[pd.DataFrame, list[str]]:
    """Run the filter, checking each catch before it is used."""
    checks, odd = [], []
    for record in records:
        if record.trap_days.any():
            year, period = first + particles.year, particles.slot
            checks.append({"year": year, "period": period, **check_catch(particles, record)})
            odd += [f"{misfit} in period {period} of {year}" for misfit in misfits(checks[-1])]
        particles.update(record)
    return pd.DataFrame(checks, columns=_CHECKS.split()), odd


def _totals(particles: Particles, present: Sample, advised: Future, untrapped: Future) -> pd.DataFrame:
    kilograms = particles.dynamics.kilograms
    quantities = {
        "crabs now": present.crabs.sum(axis=-1),
        "kg now": present.crabs @ kilograms,
        "recruits this year": present.recruits,
        "crabs still to catch this season": advised.catch.sum(axis=-1),
        "cost still to spend this season": (advised.traps @ particles.dynamics.costs).sum(axis=-1),
    }
    for name, future in (("with this advice", advised), ("if trapping stops", untrapped)):
        quantities[f"crabs next spring {name}"] = future.crabs[:, -1].sum(axis=-1)
        quantities[f"kg next spring {name}"] = future.crabs[:, -1] @ kilograms
    return pd.DataFrame([{"quantity": name, **interval(x.astype(float))} for name, x in quantities.items()])


def _outlook(particles: Particles, year: int, future: Future) -> pd.DataFrame:
    scenario = particles.sampler.scenario
    periods = range(particles.slot, scenario.calendar.periods)
    first, last = zip(*(scenario.calendar.dates(year, period) for period in periods), strict=True)
    sets = future.traps.mean(axis=0).T
    return pd.DataFrame({
        "period": periods,
        "first_day": first,
        "last_day": last,
        **{f"sets_{gear.name}": np.rint(x).astype(int) for gear, x in zip(scenario.gears, sets, strict=True)},
        **interval(future.catch.astype(int), "catch"),
        **interval(future.crabs[:, :-1] @ particles.dynamics.kilograms, "biomass_kg"),
    })  # fmt: skip


def _notes(particles: Particles, removals: Removals | None, first: int, checks: pd.DataFrame) -> list[str]:
    scenario, notes = particles.sampler.scenario, []
    if first in particles.sampler.posterior.years:
        notes.append(f"The scenario starts in {first}, inside the fit: records that it used count twice.")
    if removals is not None and (removals.sets["year"] < first).any():
        notes.append(f"Records before {first} are in the fit already; they only inform the policy's memory.")
    if idle := sorted(set(range(first, first + particles.year)) - set(checks["year"])):
        notes.append(f"There are no records for {', '.join(map(str, idle))}: taken as years without trapping.")
    if particles.slot <= scenario.calendar.recruit_period:
        notes.append("This year's recruits have not arrived, so no catch has yet told anything about them.")
    if particles.tempered:
        notes.append(
            "The catches favour only a few of the posterior's draws, so their evidence was weakened to keep the "
            "intervals from collapsing. A new fit after this season will learn more from them."
        )
    if particles.slot in scenario.calendar.closed:
        notes.append("The scenario closes this period to trapping.")
    return notes


def advise(
    removals: Removals | None,
    policy: Policy,
    scenario: ScenarioLike = "drayton",
    *,
    today: date | None = None,
    seed: int = 0,
) -> Advice:
    """Update the scenario's posterior with the `removals` since its fit, and ask `policy` what to set next.

    The filter starts from the spring after the fit, or from the scenario's `start` if that is a year. The
    advice is for the period after the last record, or for the one that holds `today` if that is later.
    """
    scenario = load_scenario(scenario)
    if policy.full_information:
        raise InputError("This policy sees the true population, which no crew can. Choose another.")
    policy.check_fits(scenario.replace(observation=policy.scenario.observation))
    first = scenario.start if isinstance(scenario.start, int) else posterior_of(scenario).years[-1] + 1
    year, period = _present(removals, scenario, first, today)
    scenario = scenario.replace(start=first, years=year - first + 1, extra_periods=0)
    particles = Particles(scenario, np.random.default_rng(seed))

    slots = scenario.calendar.periods + 1
    earliest = first if removals is None else min(first, int(removals.sets["year"].min()))
    records = season_records(removals, scenario, range(earliest, year + 1))[: (year - earliest) * slots + period]
    checks, odd = _follow(particles, records[(first - earliest) * slots :], first)
    crew = Crew(policy, scenario.budget)
    crew.relive(records, particles)
    spent = float(sum(record.trap_days @ particles.dynamics.costs for record in records[len(records) - period :]))

    present, sample = particles.sample(REPLICATES), particles.sample(FUTURES)
    outlook = Outlook(particles, sample, particles.draws_of(sample), spent)
    share = outlook.affordable_share(crew)
    advised = outlook.play(crew, share)
    traps = advised.traps[0, 0]

    notes, warnings = _notes(particles, removals, first, checks), []
    if share < 1:
        notes.append(f"The policy's effort is cut to {share:.0%}, so that the budget lasts the season.")
    if not particles.sampler.posterior.diagnostics.get("converged", True):
        warnings.append("The fit behind this advice did not converge. Fit again with more draws.")
    if odd:
        warnings.append(
            f"Some catches are unlike anything that the model expects: {'; '.join(odd)}. Check those records; "
            "if they are right, trust these estimates less, and fit the site again."
        )
    return Advice(
        year=year,
        period=period,
        traps={gear.name: int(sets) for gear, sets in zip(scenario.gears, traps, strict=True)},
        cost=float(traps @ particles.dynamics.costs),
        budget_left=None if scenario.budget is None else max(scenario.budget - spent, 0),
        totals=_totals(particles, present, advised, outlook.play(crew, 0.0)),
        abundance=pd.DataFrame({"size_mm": SIZES, "mean": present.crabs.mean(axis=0), **interval(present.crabs)}),
        outlook=_outlook(particles, year, advised),
        checks=checks,
        effective_draws=effective(np.bincount(particles.draws.draw, particles.weights().sum(axis=1))),
        warnings=tuple(warnings),
        notes=tuple(notes),
    )
