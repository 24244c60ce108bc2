"""The scenarios that a fit hands on to forecasts and plans: one in cost units, and one with a crew and money."""

from math import ceil
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from greencrab_env.model.covariates import Process
from greencrab_env.model.posterior import Posterior
from greencrab_env.scenario import MAX_SETS, Gear, Recruitment, Scenario, load_scenario
from greencrab_env.scenario.programme import MAX_DAYS
from greencrab_env.support.arrays import Floats

CAP_RATIO, CAPPED, MAX_CAP = 15, 0.005, 1e7
"""Recruits are capped at this many times the largest fitted year, about as Drayton Harbor's are. Under the field model
the cap rises if more than this share of years would reach it."""
RECENT_YEARS = 3
"""The present programme is the mean of so many of the last years with any trapping."""


def _cap(posterior: Posterior) -> float:
    draws = posterior.draws
    if posterior.model == "study" and "study" in posterior.provenance:
        return Recruitment().cap

    def surplus(log_cap: float) -> float:
        return float(ndtr((draws["recruit_log_mean"] - log_cap) / draws["recruit_log_sd"]).mean() - CAPPED)

    cap = CAP_RATIO * draws["recruits"].max(axis=1).mean()
    if posterior.model == "field" and surplus(np.log(cap)) > 0:
        cap = MAX_CAP if surplus(np.log(MAX_CAP)) > 0 else np.exp(brentq(surplus, np.log(cap), np.log(MAX_CAP)))
    return min(float(f"{cap:.2g}"), MAX_CAP)


def _if_custom(process: Process | str) -> Process | None:
    """A user's own class is in no file, so the scenario carries it."""
    return process if isinstance(process, Process) and process.custom else None


def fitted_scenario(posterior: Posterior, path: str | Path) -> Scenario:
    """A scenario for the posterior saved at `path`, starting from the spring after its records end.

    Costs and limits are the default scenario's placeholders; a limit rises to twice the site's mean effort.

    Args:
        posterior: From `fit_site` or `load_posterior`.
        path: Where it is saved, or will be.
    """
    known, gears = {gear.name: gear for gear in Scenario().gears}, []
    for name, effort in posterior.provenance["mean_sets_per_period"].items():
        like, effort = known.get(name, Gear(name=name)), min(effort, MAX_SETS)
        limit = min(max(like.limit, round(2 * effort)), MAX_SETS)
        gears.append(Gear(name=name, cost=like.cost, limit=limit, historical=effort))
    return Scenario(
        name=posterior.provenance["site"],
        posterior=Path(path),
        start="latest",
        calendar=posterior.calendar,
        gears=tuple(gears),
        catch_model=_if_custom(posterior.catch_model),
        recruit_model=_if_custom(posterior.recruit_model),
        recruitment=Recruitment(cap=_cap(posterior)),
    )


def _trap_days(posterior: Posterior) -> tuple[Floats, list[int]]:
    """The trap-days (year, period, gear) of the recent years, and those years' places among the posterior's."""
    days = np.stack(list(posterior.provenance["programme"]["trap_days"].values()), axis=-1)
    recent = np.flatnonzero(days.any(axis=(1, 2)))[-RECENT_YEARS:].tolist()
    return days[recent], recent


def standard_gear(posterior: Posterior) -> str:
    """The gear in whose sets catch rates are stated: the first that has lately had a fifth of the most used's sets."""
    sets = _trap_days(posterior)[0].sum(axis=(0, 1))
    return list(posterior.gears)[int(np.argmax(sets >= sets.max() / 5))]


def fitted_programme(posterior: Posterior, path: str | Path) -> Scenario:
    """`fitted_scenario` with a crew that can do what the records show, and what that costs as its budget.

    Prices and handling times are those assumed for `drayton-field`; so is a day's work, if the records have no dates.
    """
    assumed, past = load_scenario("drayton-field"), posterior.provenance["programme"]
    assert assumed.crew
    known = {gear.name: gear for gear in assumed.gears}
    likes = [known.get(name, assumed.gears[0]) for name in posterior.gears]
    sets, recent = _trap_days(posterior)
    work = sets @ [like.handling for like in likes]
    if past["field_days"] and past["most_traps"]:
        days = np.array(past["field_days"])[recent]
        per_day = max(ceil(work.sum() / days.sum()), *(like.handling for like in likes))
        # A trap that soaks for two days gives two sets.
        soaks = [np.sum(past["trap_days"][gear]) / max(np.sum(past["traps"][gear]), 1) for gear in posterior.gears]
        owned = np.array(list(past["most_traps"].values())) * soaks
    else:
        per_day = assumed.crew.sets_per_day
        days = np.ceil(work / per_day)
        owned = (sets / np.maximum(days, 1)[..., None]).max(axis=(0, 1))
    present = sets.mean(axis=0)
    present = np.vstack([present[:-2], present[-2:].sum(axis=0)]).round().clip(0, MAX_SETS)  # The onset of winter too.
    gears = [
        {"name": name, "cost": like.cost, "handling": like.handling, "owned": own, "historical": tuple(column)}
        for name, like, own, column in zip(
            posterior.gears, likes, np.ceil(owned).clip(1, MAX_SETS).astype(int).tolist(), present.T, strict=True
        )
    ]
    crew = {"sets_per_day": min(per_day, MAX_SETS), "day_cost": assumed.crew.day_cost, "days_per_period": MAX_DAYS}
    unlimited = fitted_scenario(posterior, path).replace(gears=gears, crew=crew)

    needed = unlimited.field_days(present)
    most = int(min(max(days.max(), needed.max()), MAX_DAYS))
    change = int(min(max(abs(np.diff(days)).max(), abs(np.diff(needed)).max(), 1), most))
    return unlimited.replace(
        site=unlimited.name,
        currency=assumed.currency,
        price=0,
        budget=float(np.ceil(unlimited.cost(present).sum())),
        standard_gear=standard_gear(posterior),
        crew={"days_per_period": most, "minimum_days": int(needed.min() > 0), "max_change": change},
        gears=[{"name": gear.name, "limit": min((gear.owned or 1) * most, MAX_SETS)} for gear in unlimited.gears],
    )
