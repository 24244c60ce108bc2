"""From the records since the fit to the present population, the next period's traps and the outlook."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from fitting.in_season.outlook import Future, Outlook, PolicyLike, PolicyRunner
from fitting.in_season.particles import Particles, ParticleSample, effective_size, end_of_fit
from fitting.in_season.predictive import LEVELS, REPLICATES, CatchCheck, check_catch
from fitting.in_season.season_records import PeriodRecord, season_records
from fitting.records.datasets import Removals
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.equations import SIZES
from greencrab_env.scenario import Scenario, ScenarioLike, load_scenario
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.errors import InputError

MAX_YEARS = 10
"""The most seasons between the fit and the advice."""


@dataclass(frozen=True, eq=False)
class Advice:
    """Estimates are medians with 90% intervals, at the start of `period` of `year`."""

    year: int
    period: int
    traps: dict[str, int]  # one-day sets by gear
    cost: float  # of the sets and their field days
    budget_left: float | None  # before these traps
    totals: pd.DataFrame  # quantity, median, lower, upper
    abundance: pd.DataFrame  # size_mm, mean, median, lower, upper
    outlook: pd.DataFrame  # for each period left: its dates, mean effort and cost, catch, biomass and catch rate
    checks: pd.DataFrame  # for each period with records: the catch against its prediction
    effective_draws: float  # distinct posterior draws, counted by their weights
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    field_days: int = 0  # none without a crew


def _interval(values: Floats | Ints, name: str = "") -> dict[str, Floats]:
    """The median and the 90% interval over the first axis."""
    lower, median, upper = np.quantile(values, LEVELS, axis=0, method="inverted_cdf")
    prefix = f"{name}_" if name else ""
    return {name or "median": median, f"{prefix}lower": lower, f"{prefix}upper": upper}


def _period_of(today: date, calendar: Calendar) -> tuple[int, int]:
    """The year and period that hold a day, or the next to come."""
    year, slot = calendar.locate(today)
    return _in_season(year, max(slot, 0), calendar)


def _in_season(year: int, slot: int, calendar: Calendar) -> tuple[int, int]:
    return (int(year), int(slot)) if slot < calendar.periods else (int(year) + 1, 0)


def _with_start(scenario: Scenario, years: set[int]) -> Scenario:
    """The scenario from the spring after the fit, unless it names another that `years`, those in hand, can follow."""
    latest = EpisodeSampler(scenario.replace(start="latest")).start_year
    if isinstance(scenario.start, str) or scenario.start == latest or years & set(range(latest, scenario.start)):
        return scenario.replace(start="latest")
    return scenario


def _period_to_advise(removals: Removals | None, scenario: Scenario, today: date | None) -> tuple[int, int]:
    """The year and period to advise on: today's, or the first after the fit and the records if that is later."""
    calendar, (first, seen) = scenario.calendar, end_of_fit(scenario)
    now = (first, 0 if seen is None else seen + 1)
    latest = None if removals is None else max(zip(removals.sets["year"], removals.sets["period"], strict=True))
    if latest:
        if latest[0] < first and today is None:
            raise InputError(
                f"The records end in {latest[0]}, which the fit already covers. Give the records from {first} on, "
                f"or a date in {first} for advice before the first haul."
            )
        now = max(now, (latest[0], latest[1] + 1))
    if today:
        day = _period_of(today, calendar)
        if day < (first, seen or 0) or (latest and day < latest):
            raise InputError(f"{today} is before the end of the fit or of the records. Give a later date, or none.")
        now = max(now, day)
    year, period = _in_season(*now, calendar)
    if year - first > MAX_YEARS:
        raise InputError(f"{year} is over {MAX_YEARS} years after the fit ends. Fit the later records first.")
    if year == first and seen is not None and (removals is None or (first, seen) not in _periods(removals)):
        raise InputError(
            f"The fit saw {year} up to period {seen}, and these records do not hold that period. Give the whole "
            "season's: they tell the money spent and the recent catch, and no catch is counted twice."
        )
    return year, period


def _periods(removals: Removals) -> set[tuple[int, int]]:
    """The years and periods in which traps were set or crabs removed."""
    return {when for rows in (removals.sets, removals.crabs) for when in zip(rows["year"], rows["period"], strict=True)}


def _totals(particles: Particles, present: ParticleSample, advised: Future, untrapped: Future) -> pd.DataFrame:
    kilograms = particles.dynamics.kilograms
    quantities = {
        "crabs now": present.crabs.sum(axis=-1),
        "kg now": present.crabs @ kilograms,
        "recruits this year": present.recruits,
        "crabs still to catch this season": advised.catch.sum(axis=-1),
        "cost still to spend this season": advised.cost.sum(axis=-1),
    }
    for name, future in (("with this advice", advised), ("if trapping stops", untrapped)):
        quantities[f"crabs next spring {name}"] = future.crabs[:, -1].sum(axis=-1)
        quantities[f"kg next spring {name}"] = future.crabs[:, -1] @ kilograms
    quantities["catch rate now"] = advised.catch_rate[:, 0]
    return pd.DataFrame([{"quantity": name, **_interval(x.astype(float))} for name, x in quantities.items()])


def _outlook(particles: Particles, future: Future) -> pd.DataFrame:
    scenario = particles.sampler.scenario
    periods = range(particles.slot, scenario.calendar.periods)
    first, last = zip(*(scenario.calendar.dates(particles.year, period) for period in periods), strict=True)
    sets = future.traps.mean(axis=0).T
    return pd.DataFrame({
        "period": periods,
        "first_day": first,
        "last_day": last,
        **{f"sets_{gear.name}": np.rint(x).astype(int) for gear, x in zip(scenario.gears, sets, strict=True)},
        **_interval(future.catch.astype(int), "catch"),
        **_interval(future.crabs[:, :-1] @ particles.dynamics.kilograms, "biomass_kg"),
        "field_days": future.days.mean(axis=0),
        "cost": future.cost.mean(axis=0),
        **_interval(future.catch_rate, "catch_rate"),
    })  # fmt: skip


def _notes(particles: Particles, records: list[PeriodRecord], advised: Future) -> list[str]:
    sampler, notes = particles.sampler, []
    scenario, (first, seen) = sampler.scenario, end_of_fit(sampler.scenario)
    trapped = [record.when for record in records if record.trap_days.any()]
    if sampler.start_year in sampler.posterior.years:
        notes.append(f"The scenario starts in {first}, inside the fit: records that it used count twice.")
    if sampler.carried_years:
        notes.append(f"Between the fit and {first}, the present programme is taken to have gone on.")
    if trapped and trapped[0] <= (first, -1 if seen is None else seen):
        fitted = f"before {first}" if seen is None else f"up to period {seen} of {first}"
        notes.append(f"Records {fitted} are in the fit already; they only tell the money spent and the recent catch.")
    if idle := sorted(set(range(sampler.start_year, particles.year)) - {year for year, _ in trapped}):
        notes.append(f"There are no records for {', '.join(map(str, idle))}: taken as years without trapping.")
    if particles.recruits_to_come:
        notes.append("This year's recruits have not arrived, so no catch has yet told anything about them.")
    if particles.row_weights()[1]:
        notes.append(
            "These catches say more than an update can take in, so their evidence was weakened, which widens the "
            "intervals. A new fit will learn more from them."
        )
    if particles.slot in scenario.calendar.closed:
        notes.append("The scenario closes this period to trapping.")
    if (cut := advised.cut[0, 0]) >= 0.005:
        notes.append(f"The policy's effort is cut to {1 - cut:.0%}, so that the budget lasts the season.")
    return notes


def _warnings(particles: Particles, checks: list[CatchCheck], advised: Future, days_before: float) -> list[str]:
    scenario, warnings = particles.sampler.scenario, []
    if not particles.sampler.posterior.diagnostics.get("converged", True):
        warnings.append("The fit behind this advice did not converge. Fit again with more draws.")
    if odd := [misfit for check in checks for misfit in check.misfits()]:
        warnings.append(
            f"Some catches are unlike anything that the model expects: {'; '.join(odd)}. Check those records; "
            "if they are right, trust these estimates less, and fit the site again."
        )
    if crew := scenario.crew:
        days = advised.days[:, particles.dynamics.open[particles.slot :]]
        if (days < crew.minimum_days).any():
            warnings.append("The money left does not pay for the crew's minimum in every period. Raise the budget.")
        elif crew.max_change is not None and (days_before - days[:, :1] > crew.max_change).any():
            warnings.append(
                f"The records come to {days_before:.0f} field days in the last period. The crew's limits or the money "
                "left force a steeper drop than its largest change."
            )
    return warnings


def advise(
    removals: Removals | None,
    policy: PolicyLike,
    scenario: ScenarioLike = "drayton",
    *,
    today: date | None = None,
    seed: int = 0,
) -> Advice:
    """Update the scenario's posterior with the `removals` since its fit, and ask `policy` what to set next.

    The filter starts where the fit ends, or from the scenario's `start` if that is another year. The advice is for
    the period after the last record, or for the one that holds `today` if that is later.
    """
    scenario = load_scenario(scenario)
    if policy.full_information:
        raise InputError("This policy sees the true population, which no crew can. Choose another.")
    policy.check_fits(scenario.replace(observation=policy.scenario.observation))
    years = set() if removals is None else {int(year) for year in removals.sets["year"].unique()}
    scenario = _with_start(scenario, years | ({_period_of(today, scenario.calendar)[0]} if today else set()))
    year, period = _period_to_advise(removals, scenario, today)
    first = end_of_fit(scenario)[0]
    scenario = scenario.replace(years=year - first + 1, extra_periods=0)
    records = season_records(removals, scenario, range(min({first, *years}), year + 1))
    records = [record for record in records if record.when < (year, period)]

    particles = Particles(scenario, np.random.default_rng(seed))
    checks = [check_catch(particles, record) for record in particles.follow(records)]
    runner = PolicyRunner(policy, scenario.budget)
    so_far = runner.replay(records, particles.sampler)
    present, outlook = particles.sample(REPLICATES), Outlook(particles, runner, so_far)
    present, advised = present._replace(crabs=particles.noise.whole(present.crabs)), outlook.advised()
    return Advice(
        year=year,
        period=period,
        traps={gear.name: int(sets) for gear, sets in zip(scenario.gears, advised.traps[0, 0], strict=True)},
        cost=float(advised.cost[0, 0]),
        budget_left=None if scenario.budget is None else max(scenario.budget - float(so_far.spent[0]), 0),
        totals=_totals(particles, present, advised, outlook.untrapped()),
        abundance=pd.DataFrame({"size_mm": SIZES, "mean": present.crabs.mean(axis=0), **_interval(present.crabs)}),
        outlook=_outlook(particles, advised),
        checks=pd.DataFrame(checks, columns=list(CatchCheck._fields)),
        effective_draws=effective_size(particles.row_weights()[0]),
        warnings=tuple(_warnings(particles, checks, advised, so_far.days[0])),
        notes=tuple(_notes(particles, records, advised)),
        field_days=int(advised.days[0, 0]),
    )
