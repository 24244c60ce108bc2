"""From the records since the fit to the present population, the next period's traps and the outlook."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from fitting.in_season.outlook import Future, Outlook, PolicyLike, PolicyRunner
from fitting.in_season.particles import Particles, ParticleSample, effective_size, end_of_fit
from fitting.in_season.predictive import LEVELS, REPLICATES, CatchCheck, check_catch
from fitting.in_season.season_records import PeriodRecord, season_records
from fitting.in_season.work import Work
from fitting.records.datasets import Removals
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.equations import SIZES
from greencrab_env.scenario import Scenario, ScenarioLike, load_scenario
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.errors import InputError

MAX_YEARS = 10
"""The most seasons between the fit and the advice."""
LONG_GAP = 90
"""A year with one haul is questioned if so many days of the trapping season lie between it and any other."""
SURE_OF_INFLUX = 0.8
"""An influx brings a warning once it is this likely."""


@dataclass(frozen=True, eq=False)
class Advice:
    """What to do in what is left of `period` of `year`. Estimates are medians with 90% intervals, as of now."""

    year: int  # in which the season starts
    period: int  # from 0
    traps: dict[str, int]  # one-day sets by gear
    cost: float  # of the sets and their field days
    budget_left: float | None  # before these traps
    totals: pd.DataFrame  # quantity, median, lower, upper
    abundance: pd.DataFrame  # size_mm, mean, median, lower, upper
    outlook: pd.DataFrame  # for each period left: its dates, mean effort and cost, catch, biomass and catch rate
    checks: pd.DataFrame  # for each period with records: the catch against its prediction
    effective_draws: float  # distinct posterior draws, counted by their weights
    warnings: tuple[str, ...]  # sentences on what to check or do
    notes: tuple[str, ...]  # sentences on what was assumed
    field_days: int = 0  # none without a crew
    worked_days: int = 0  # field days that the records already hold in this period
    spent: float = 0.0  # this year, before these traps
    refit: bool = False  # whether the catches call for a new fit


def _interval(values: Floats | Ints, name: str = "") -> dict[str, Floats]:
    """The median and the 90% interval over the first axis."""
    lower, median, upper = np.quantile(values, LEVELS, axis=0, method="inverted_cdf")
    prefix = f"{name}_" if name else ""
    return {name or "median": median, f"{prefix}lower": lower, f"{prefix}upper": upper}


def _period_of(day: date, calendar: Calendar) -> tuple[int, int]:
    """The year and period that hold a day, or the next to come."""
    year, slot = calendar.locate(day)
    return _in_season(int(year), max(int(slot), 0), calendar)


def _in_season(year: int, slot: int, calendar: Calendar) -> tuple[int, int]:
    return (int(year), int(slot)) if slot < calendar.periods else (int(year) + 1, 0)


def _with_start(scenario: Scenario, years: set[int]) -> Scenario:
    """The scenario from the season after the fit, unless it names another that `years`, those in hand, can follow."""
    latest = EpisodeSampler(scenario.replace(start="latest")).start_year
    if isinstance(scenario.start, str) or scenario.start == latest or years & set(range(latest, scenario.start)):
        return scenario.replace(start="latest")
    return scenario


def _doubtful_years(work: Work, scenario: Scenario) -> dict[date, str]:
    """A question for each haul that is alone in its year and far from the others, or else from the fit's end."""
    calendar, (first, seen), hauls = scenario.calendar, end_of_fit(scenario), work.visits.dropna(subset="date")
    first += seen is not None
    dates, off_season, doubts = hauls["date"].dt.date, 365 - (calendar.edges[-1] - calendar.edges[0]), {}
    for day in dates[~hauls["year"].duplicated(keep=False)]:
        others = [other for other in dates if other != day]
        nearest = min(others or [calendar.dates(first, calendar.periods - 1)[1]], key=lambda other: abs(other - day))
        if (abs(nearest - day) if others else day - nearest).days > off_season + LONG_GAP * bool(others):
            why = f"the nearest other is on {nearest}" if others else f"the first season after the fit is {first}"
            doubts[day] = f"Is the year of {day} right? It is that year's only haul, and {why}."
    return doubts


def _first_day(work: Work, scenario: Scenario, today: date | None, doubts: dict[date, str]) -> date:
    """The first day to advise on: today, or the one after the last haul and the fit if that is later.

    Records with no dates are taken to fill their last period.
    """
    calendar, (first, seen) = scenario.calendar, end_of_fit(scenario)
    worked = set(zip(work.visits["year"], work.visits["period"], strict=True))
    latest = max(worked, default=(first - 1, 0))
    if worked and latest[0] < first and today is None:
        raise InputError(
            f"The records end in {latest[0]}, which the fit already covers. Give the records from {first} on, "
            f"or a date in {first} for advice before the first haul."
        )
    if (last := work.last_haul) and not (today and today >= last) and (doubt := doubts.get(last)):
        raise InputError(f"{doubt} If it is mistyped, mend the sheet. If not, give the date of your next visit.")
    if today and _period_of(today, calendar) < max((first, seen or 0), latest):
        raise InputError(f"{today} is before the end of the fit or of the records. Give a later date, or none.")
    if last:
        after = last + timedelta(1)
    else:
        year, slot = max((first, -1 if seen is None else seen), latest)
        after = calendar.dates(*_in_season(year, slot + 1, calendar))[0]
    day = max(after, today or after, calendar.dates(first, seen or 0)[0])
    year, period = _period_of(day, calendar)
    if year - first > MAX_YEARS:
        raise InputError(f"{year} is over {MAX_YEARS} years after the fit ends. Fit the later records first.")
    if year == first and seen is not None and (first, seen) not in worked:
        raise InputError(
            f"The fit saw {year} up to {calendar.dates(first, seen)[1]}, and these records lack those last weeks. "
            "Give the whole season's: they tell the money spent and the recent catch, and no catch is counted twice."
        )
    return max(day, calendar.dates(year, period)[0])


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


def _outlook(particles: Particles, future: Future, first_day: date) -> pd.DataFrame:
    scenario = particles.sampler.scenario
    periods = range(particles.slot, scenario.calendar.periods)
    first, last = zip(*(scenario.calendar.dates(particles.year, period) for period in periods), strict=True)
    sets = future.traps.mean(axis=0).T
    return pd.DataFrame({
        "period": periods,
        "first_day": (first_day, *first[1:]),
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
    carried = range(sampler.start_year - sampler.carried_years, sampler.start_year)
    if unrecorded := sorted({*carried, *(record.year for record in records if record.assumed)}):
        years = " and ".join(map(str, unrecorded)).replace(" and", ",", max(len(unrecorded) - 2, 0))
        notes.append(f"There are no records for {years}, so the present programme is taken to have gone on.")
    if trapped and trapped[0] <= (first, -1 if seen is None else seen):
        fitted = f"before {first}" if seen is None else f"up to {scenario.calendar.dates(first, seen)[1]}"
        notes.append(f"Records {fitted} are in the fit already; they only tell the money spent and the recent catch.")
    measured = sampler.catch_model.measured(scenario.calendar, [particles.year])
    slots = [slot for year, slot in trapped if year == particles.year]
    for name in (name for name, table in measured.items() if np.isnan(table[0, slots]).any()):
        notes.append(f"Where {name.replace('_', ' ')} was not measured, it is taken to be as usual for the date.")
    if particles.recruits_to_come:
        notes.append("This year's young crabs have not arrived, so no catch has yet told anything about them.")
    if particles.row_weights()[1]:
        notes.append(
            "These catches say more than an update can take in, so their evidence was weakened, which widens the "
            "intervals. A new fit will learn more from them."
        )
    if particles.slot in scenario.calendar.closed:
        notes.append("This period is closed to trapping.")
    if 0.005 <= (cut := advised.cut[0, 0]) < 1:
        notes.append(f"The planned effort is cut to {1 - cut:.0%}, so that the budget lasts the season.")
    return notes


def _surprises(particles: Particles, present: ParticleSample, checks: list[CatchCheck]) -> list[str]:
    """Warnings of catches that call for a new fit."""
    warnings = []
    if odd := [misfit for check in checks for misfit in check.misfits(particles.sampler.scenario.calendar)]:
        warnings.append(
            f"Some catches are unlike anything that the model expects: {'; '.join(odd)}. Check those records; "
            "if they are right, trust these estimates less, and estimate the population again."
        )
    if np.mean(present.influx > 0) > SURE_OF_INFLUX:
        warnings.append(
            "The bay seems to hold many more crabs than the fit expected, and the estimate has been raised. The plan "
            "was made for fewer: estimate the population again with this season's records, and plan again."
        )
    return warnings


def _crew_warnings(particles: Particles, advised: Future, work: Work) -> list[str]:
    if not (crew := particles.sampler.scenario.crew):
        return []
    days, days_before = advised.days.copy(), work.before(*particles.when).days[0]
    days[:, 0] += work.within(*particles.when)[0]
    days = days[:, particles.dynamics.open[particles.slot :]]
    if (days < crew.minimum_days).any():
        return ["The money left does not pay for the crew's minimum in every period. Raise the budget."]
    if crew.max_change is not None and (days_before - days[:, :1] > crew.max_change).any():
        return [
            f"The records come to {days_before:.0f} field days in the last period. The crew's limits or the time and "
            "money left force a steeper drop than its largest change."
        ]
    return []


def _money_notes(work: Work, year: int, typed: float | None) -> list[str]:
    days = work.visits["days"][work.visits["year"] == year].sum()
    if typed is not None:
        return ["The money spent is the sum that you gave, and not the cost of the records."]
    return [
        f"The money spent is the cost of {days:,.0f} field day{'s' * int(days != 1)} in the records, in the season or "
        "out of it, and of their trap-days. If you know the true sum, give it."
    ] * bool(days)


def _money_warnings(scenario: Scenario, year: int, spent: float) -> list[str]:
    if scenario.budget is None or spent < scenario.budget + 0.5:
        return []
    return [
        f"You have spent {spent - scenario.budget:,.0f} {scenario.currency or 'cost units'} more than the budget for "
        f"{year}: {spent:,.0f} against {scenario.budget:,.0f}."
    ]


def _records(removals: Removals | None, scenario: Scenario, years: set[int], year: int) -> list[PeriodRecord]:
    """Every slot up to the season after `year`. Years before it that have no records, nor a fit, are marked assumed."""
    first, seen = end_of_fit(scenario)
    unrecorded = set(range(first + (seen is not None), year)) - years
    records = season_records(removals, scenario, range(min({first, *years}), year + 2))
    return [record._replace(assumed=record.year in unrecorded) for record in records]


def advise(
    removals: Removals | None,
    policy: PolicyLike,
    scenario: ScenarioLike = "drayton",
    *,
    today: date | None = None,
    seed: int = 0,
    spent: float | None = None,
) -> Advice:
    """Update a scenario's posterior with the records since its fit, and ask a policy what to set next.

    Args:
        removals: The records, from `read_season`; None before the first haul.
        policy: From `policies.load`. It is asked for a whole period, and the work already done is taken off.
        scenario: The filter starts where its fit ends, or from its `start` if that is another year.
        today: The advice starts on this day, or after the last haul if that is later. If the period's work is done,
            or the records have no dates, it is for the next period.
        seed: Of the filter and the outlook.
        spent: The money spent so far this year, in the scenario's currency. By default the records are costed.
    """
    scenario = load_scenario(scenario)
    if policy.full_information:
        raise InputError("This policy sees the true population, which no crew can. Choose another.")
    if spent is not None and not 0 <= spent <= 1e12:
        raise InputError(f"The money spent must be a sum of 0 or more, not {spent:g}.")
    policy.check_fits(scenario.replace(observation=policy.scenario.observation))
    calendar, work = scenario.calendar, Work(removals, scenario)
    years = {int(year) for year in work.visits["year"]}
    scenario = _with_start(scenario, years | ({_period_of(today, calendar)[0]} if today else set()))
    doubts = _doubtful_years(work, scenario) if work.last_haul else {}
    day = _first_day(work, scenario, today, doubts)
    year, period = _period_of(day, calendar)
    budget_year = int(calendar.locate(today)[0]) if today else max(years, default=year)
    if spent is not None:
        work.correct(budget_year, spent)
    scenario = scenario.replace(years=year - end_of_fit(scenario)[0] + 2, extra_periods=0)
    records = _records(removals, scenario, years, year)

    particles, checks = Particles(scenario, np.random.default_rng(seed)), []
    for now in ((year, period), _in_season(year, period + 1, calendar)):
        day, so_far = max(day, calendar.dates(*now)[0]), [record for record in records if record.when <= now]
        checks += [check_catch(particles, record) for record in particles.follow(so_far, until=now)]
        runner = PolicyRunner(policy, scenario.budget)
        runner.replay(so_far, work, particles.sampler)
        outlook = Outlook(particles, runner, work, day)
        advised = outlook.advised()
        if advised.traps[0, 0].any() or not so_far[-1].trap_days.any():
            break

    present = particles.sample(REPLICATES)
    present = present._replace(crabs=particles.noise.whole(present.crabs))
    surprises = _surprises(particles, present, checks)
    warnings = [*surprises, *_money_warnings(scenario, budget_year, work.spent(budget_year))]
    warnings += [f"{doubt} It was taken as written." for haul, doubt in doubts.items() if haul != work.last_haul]
    if not particles.sampler.posterior.diagnostics.get("converged", True):
        warnings.insert(0, "The population estimate behind this advice has not settled. Run it longer.")
    return Advice(
        *now,
        traps={gear.name: int(sets) for gear, sets in zip(scenario.gears, advised.traps[0, 0], strict=True)},
        cost=float(advised.cost[0, 0]),
        budget_left=None if scenario.budget is None else max(scenario.budget - work.spent(now[0]), 0),
        totals=_totals(particles, present, advised, outlook.untrapped()),
        abundance=pd.DataFrame({"size_mm": SIZES, "mean": present.crabs.mean(axis=0), **_interval(present.crabs)}),
        outlook=_outlook(particles, advised, day),
        checks=pd.DataFrame(checks, columns=list(CatchCheck._fields)),
        effective_draws=effective_size(particles.row_weights()[0]),
        warnings=(*warnings, *_crew_warnings(particles, advised, work)),
        notes=(*_money_notes(work, now[0], spent), *_notes(particles, so_far, advised)),
        field_days=int(advised.days[0, 0]),
        worked_days=int(work.within(*now)[0]),
        spent=work.spent(now[0]),
        refit=bool(surprises),
    )
