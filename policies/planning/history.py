"""What the records show, on the plan's own calendar: the latest year's effort, and what was never tried."""

import numpy as np
from scipy.special import ndtr

from greencrab_env import Posterior, Scenario
from greencrab_env.model.calendar import ONSET_DAYS, SUMMER, slot_of
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.support.arrays import Floats
from policies.planning.findings import Basis, LatestYear

UNFINISHED = 2
"""The last year is not a full one if its records stop more than so many periods sooner than is usual."""


def _on_calendar(posterior: Posterior, scenario: Scenario, trap_days: Floats) -> Floats:
    """Trap-days (..., slot of the fit) shared day by day among the scenario's periods (..., period).

    Those just after the season join its last period, as in the present programme. Others outside it are left out.
    A fit that is used in the other hemisphere moves by half a year, as its crabs do.
    """
    fitted, edges, periods = posterior.calendar.slot_edges, scenario.calendar.edges, scenario.calendar.periods
    moved = SUMMER[scenario.calendar.hemisphere][0] - SUMMER[posterior.calendar.hemisphere][0]
    shares = np.zeros((trap_days.shape[-1], periods + 1))
    for day in range(fitted[0], fitted[-1]):
        slot, period = slot_of(fitted, day), slot_of(edges, day + moved)
        late = min((when + moved - edges[-1]) % 365 for when in (day, min(day, posterior.calendar.edges[-1])))
        period -= period == periods and late < ONSET_DAYS
        shares[slot, period] += 1 / (fitted[slot + 1] - fitted[slot])
    return trap_days @ shares[:, :-1]


def _whole(amounts: Floats) -> Floats:
    """Round amounts (period, ...) by their running total, which keeps the year's sum."""
    return np.diff(np.rint(amounts.cumsum(axis=0)), axis=0, prepend=0)


def latest_year(posterior: Posterior, scenario: Scenario) -> LatestYear | None:
    """The last full year with any trapping, if the posterior tells of one and the scenario has a present programme."""
    past = posterior.provenance.get("programme")
    if not past or not scenario.present_sets.any():
        return None
    days, totals = np.array(list(past["trap_days"].values())), past.get("last_year_totals")  # (gear, year, slot)
    if totals:
        days[:, -1] *= (np.array(list(totals.values())) / np.maximum(days[:, -1].sum(axis=-1), 1e-9))[:, None]
    elif "study" in posterior.provenance:  # It holds only the mean of the years.
        return None
    ends = {year: np.flatnonzero(worked)[-1] for year, worked in enumerate(days.sum(axis=0)) if worked.any()}
    *earlier, year = ends
    if earlier and year == len(posterior.years) - 1 and ends[year] < np.median([ends[y] for y in earlier]) - UNFINISHED:
        year = earlier[-1]
    kept = _on_calendar(posterior, scenario, days[:, year])
    by_gear, none = dict(zip(past["trap_days"], kept, strict=True)), np.zeros(scenario.calendar.periods)
    sets = _whole(np.transpose([by_gear.pop(gear.selectivity or gear.name, none) for gear in scenario.gears]))
    dates = past.get("field_days")
    found = LatestYear(
        year=posterior.years[year],
        sets=sets.tolist(),
        missing=[gear for gear, own in by_gear.items() if own.any()],
        spread=bool(totals),
        outside=1 - kept.sum() / days[:, year].sum(),
        recorded_days=_whole(_on_calendar(posterior, scenario, np.array(dates[year]))).tolist() if dates else None,
    )
    return found if sets.any() else None


def untried_periods(posterior: Posterior, scenario: Scenario) -> list[int]:
    """Those in which the records have no set. A fit that does not say is taken to have tried all its own season."""
    past, slots = posterior.provenance.get("programme"), len(posterior.calendar.slot_edges) - 1
    days = np.sum(list(past["trap_days"].values()), axis=(0, 1)) if past else np.ones(slots)
    return np.flatnonzero(_on_calendar(posterior, scenario, days) == 0).tolist()


def basis(scenario: Scenario) -> Basis:
    """What a reader of the plan should know of the fit behind it."""
    sampler, standard = EpisodeSampler(scenario), scenario.gears[scenario.standard]
    posterior, draws, past = sampler.posterior, sampler.parameters, sampler.posterior.provenance.get("programme")
    rates = past["catch_rate"].get(standard.selectivity or standard.name, []) if past else []
    springs = np.array([sampler.start, draws["spring_abundance"][:, -2] * scenario.abundance_factor])
    catchable, catchable_before = (springs * sampler.hazards[:, scenario.standard]).sum(axis=-1)
    *earlier, recruits = np.median(draws["recruits"], axis=0)
    over_cap = draws["recruit_log_mean"] - np.log(max(scenario.recruitment.cap, 1e-9))
    return Basis(
        model=posterior.model,
        idealised=posterior.model == "study" and "study" in posterior.provenance,
        first_year=posterior.years[0],
        last_year=posterior.years[-1],
        start_year=sampler.start_year,
        converged=posterior.diagnostics.get("converged") is not False,
        cautions=posterior.provenance.get("cautions", []),
        past_catch_rates={year: rate for year, rate in zip(posterior.years, rates, strict=False) if rate is not None},
        largest_recruitment=draws["recruits"].mean(axis=0).max(),
        capped=ndtr(over_cap / np.maximum(draws["recruit_log_sd"], 1e-9)).mean(),
        latest=latest_year(posterior, scenario),
        untried=untried_periods(posterior, scenario),
        catchable_ratio=np.median(catchable / np.maximum(catchable_before, 1e-12)),
        recruits_ratio=recruits / max(np.median(earlier), 1e-9) if earlier else None,
    )
