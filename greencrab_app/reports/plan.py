"""A plan as a manager reads it: the summary in words, the dated schedule, the report and the field card."""

from typing import Any

import numpy as np
import pandas as pd

from greencrab_app.reports import describe
from greencrab_app.reports.figures import plans as figures
from greencrab_app.reports.pages import render
from greencrab_env import SIZES
from greencrab_env._support.arrays import Array
from policies.evaluation.episodes import Episodes
from policies.evaluation.scoring import LARGE_MM, SMALL_MM, standard_error
from policies.families import card, words
from policies.planning.plan import Plan


def number(value: float) -> str:
    """About three significant figures, never in scientific notation."""
    if abs(value) >= 99.5 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.{min(2 - int(np.floor(np.log10(abs(value)))), 5)}f}"


def with_error(mean: float, error: float) -> str:
    """A mean and its standard error, to the error's first or second significant figure."""
    places = int(np.clip(np.floor(-np.log10(error) + 1.3), 0, 5)) if error > 1e-9 else 1
    return f"{mean:,.{places}f}\u00a0±\u00a0{error:,.{places}f}"


def percent(share: float) -> str:
    """A share, never rounded into a certainty."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def _estimate(values: Array) -> str:
    return with_error(values.mean(), standard_error(values))


def schedule(plan: Plan, year: int) -> pd.DataFrame:
    """The recommended effort by date or, where that depends on the catch, the best one to fix in advance."""
    scenario = plan.scenario
    sets = plan.policies[_scheduled(plan)].arrays["sets"].astype(int)
    table = pd.DataFrame([(period, *scenario.calendar.dates(year, period)) for period in range(len(sets))])
    table.columns = ["period", "start", "end"]
    table[[gear.name for gear in scenario.gears]] = sets
    return table.assign(cost=sets @ [gear.cost for gear in scenario.gears])


def _scheduled(plan: Plan) -> str:
    return "seasonal" if plan.recommended == "card" else plan.recommended


def _yearly(plan: Plan, played: Episodes) -> str:
    return f"{played.cost.mean() * plan.scenario.calendar.periods:,.0f}"


def _advice(plan: Plan) -> str:
    played, policy = plan.played[plan.recommended], plan.policies[plan.recommended]
    match plan.recommended:
        case "none":
            return (
                "Set no traps for removal: at this price and budget, no effort that we tried clearly removes enough "
                "crab to repay its cost. Trapping to keep watch has a value that is not counted here."
            )
        case "constant":
            sets = words.effort(policy.arrays["sets"].max(axis=0), plan.scenario)
            return f"Make {sets} in every open period, for {_yearly(plan, played)} cost units a year."
        case "seasonal":
            sets = words.effort(policy.arrays["sets"].sum(axis=0), plan.scenario)
            return f"Follow the dated schedule: {sets} a year, for {_yearly(plan, played)} cost units."
    low, high = np.quantile(played.yearly_cost, (0.1, 0.9))
    return (
        "Follow the field card, which sets each period's traps by the last period's catch. "
        f"It costs {_yearly(plan, played)} units a year on average, and from {low:,.0f} to {high:,.0f} in "
        "eight years out of ten."
    )


def _comparison(plan: Plan, other: Episodes, name: str) -> str:
    own = plan.played[plan.recommended]
    less, saved = other.biomass_kg - own.biomass_kg, other.loss - own.loss
    if not less.any() and not saved.any():
        return f"That is the same as {name}."
    sign = 1 if less.mean() >= 0 else -1
    low, high = np.quantile(sign * less, (0.1, 0.9))
    share = f" ({abs(less.mean()) / other.biomass_kg.mean():.0%})" if other.biomass_kg.mean() else ""
    return (
        f"Against {name}, it leaves {_estimate(sign * less)} kg {'less' if sign > 0 else 'more'} crab{share}; "
        f"{number(low)} to {number(high)} kg in eight futures out of ten. Counting cost too, it comes out ahead in "
        f"{percent((saved > 0).mean())} of futures."
    )


def summary(plan: Plan) -> list[str]:
    """The recommendation and what it gains, in plain words."""
    own = plan.played[plan.recommended]
    lines = [_advice(plan), f"Expect {_estimate(own.biomass_kg)} kg of crab in the bay on average."]
    if plan.present.cost.any():
        lines.append(
            _comparison(plan, plan.present, f"the present programme ({_yearly(plan, plan.present)} units a year)")
        )
    if plan.recommended != "none":
        lines.append(_comparison(plan, plan.played["none"], "doing nothing"))
    if plan.target:
        under = own.yearly_kg < plan.target
        lines.append(
            f"It keeps {percent(under.mean())} of seasons under the target of {plan.target:g} kg; the chance that "
            f"every season is under it is {percent(under.all(axis=1).mean())}."
        )
    return lines


def cautions(plan: Plan, year: int) -> list[str]:
    """Reasons, from the fit, to trust the plan less."""
    found = list(plan.posterior.provenance.get("cautions", ()))
    if plan.posterior.diagnostics.get("converged") is False:
        found.insert(0, "The fit behind this plan did not converge. Fit again with more draws before acting on it.")
    if plan.scenario.start == "latest" and year > (spring := plan.posterior.years[-1] + 1):
        found.append(f"The dates are for {year}, but the plan starts from spring {spring}. Fit any later records.")
    return found


def _kept(plan: Plan) -> float | None:
    """The card's share of the adaptive policy's gain over the best constant effort, if that gain is clear."""
    constant, adaptive, card = (plan.played[name].loss for name in ("constant", "adaptive", "card"))
    gain = constant - adaptive
    return (constant - card).mean() / gain.mean() if gain.mean() > 2 * standard_error(gain) else None


def _beat_agent(plan: Plan) -> list[str]:
    loss = plan.scores.set_index("policy").loss
    simple = ("constant", "seasonal", "zones", "rule", "card")
    return [describe.LABELS[name] for name in simple if "ppo" in loss and loss[name] < loss["ppo"]]


def _card_values(plan: Plan, year: int) -> dict[str, Any]:
    calendar = plan.scenario.calendar
    return {
        "card": card.table(plan.policies["card"].arrays, plan.scenario, year),
        "kept": _kept(plan),
        "starts": [words.day(calendar.dates(year, p)[0]) for p in range(calendar.periods) if p not in calendar.closed],
        "closed": [" – ".join(map(words.day, calendar.dates(year, period))) for period in calendar.closed],
    }


def pages(plan: Plan, year: int) -> dict[str, str]:
    """The HTML pages by file name."""
    marked = {"none": plan.played["none"], "historical": plan.present, "recommended": plan.played[plan.recommended]}
    if not plan.present.cost.any():
        del marked["historical"]
    sized = marked | {"heavy": plan.heavy}
    common = {"plan": plan, "scenario": plan.scenario, "year": year, "number": number, **_card_values(plan, year)}
    report = render(
        "report.html",
        **common,
        labels=describe.LABELS,
        day=words.day,
        percent=percent,
        with_error=with_error,
        meaning=describe.meaning,
        summary=summary(plan),
        cautions=cautions(plan, year),
        schedule=schedule(plan, year),
        scheduled=plan.played[_scheduled(plan)],
        marked=marked,
        beat_agent=_beat_agent(plan),
        small_mm=SMALL_MM,
        large_mm=LARGE_MM,
        small={name: played.spring[:, SIZES < SMALL_MM].sum(axis=1).mean().round() for name, played in sized.items()},
        large={name: played.spring[:, SIZES > LARGE_MM].sum(axis=1).mean().round() for name, played in sized.items()},
        figures={
            "frontier": figures.frontier(plan.frontier, marked, plan.scenario.calendar.periods),
            "trajectories": figures.trajectories(marked),
            "sizes": figures.size_structure(sized),
            "target": figures.target_chances(marked, plan.target),
        },
    )
    return {"report.html": report, "card.html": render("card.html", **common)}
