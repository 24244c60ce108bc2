"""A plan in a manager's words. Every claim is derived from its findings, as any scenario may overturn any of them."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from greencrab_app.reports.describe import about, less, number, percent, rough
from greencrab_env import Scenario
from greencrab_env.scenario import Target
from greencrab_env.support.arrays import Bools
from policies.families.family import open_periods
from policies.families.words import counted, dates, effort, listed, money, strings
from policies.planning.findings import Comparison, World
from policies.planning.plan import Plan
from policies.planning.recommendation import WORTHWHILE
from policies.planning.what_if import Alternative
from policies.search.loads import daily_load

NO_CONTROL = 0.05
"""A plan that leaves less crab than stopping by no more than this share is called monitoring."""


class Answer(NamedTuple):
    heading: str
    headline: str
    details: list[str]


def has_present(plan: Plan) -> bool:
    return plan.findings.prospects["present"].cost > 0


def rival(plan: Plan) -> str:
    """What the plan is chiefly compared with."""
    return "the present programme" if has_present(plan) else "not trapping"


def target_in_words(target: Target, scenario: Scenario) -> str:
    if target.catch_rate is None:
        return f"{target.biomass_kg:,g} kg of crab"
    return f"{target.catch_rate:,g} crabs per 100 {scenario.gears[scenario.standard].name} sets"


def question(plan: Plan) -> str:
    scenario, aim = plan.scenario, plan.findings.aim
    cap = "" if scenario.budget is None else f", within {money(scenario.budget, scenario)} a year"
    if aim:
        under = target_in_words(aim.target, scenario)
        return f"What is the cheapest way to stay under {under} in {100 * aim.target.probability:g}% of seasons{cap}?"
    if plan.findings.question == "price":
        plain_kg = scenario.damage.measure == "biomass" and not scenario.damage.threshold
        worth = f"one {'kg less crab' if plain_kg else 'unit less damage'} for one period"
        return f"What is worth doing, if {worth} is worth {money(1 / scenario.price, scenario)}{cap}?"
    if scenario.budget is None:
        return "What is the most that can be done, whatever it costs?"
    return f"What is the most that {money(scenario.budget, scenario)} a year can buy?"


def _spans(plan: Plan, chosen: Bools) -> str:
    """The dates of some periods, with neighbours joined."""
    runs = [[period for period, _ in run] for on, run in groupby(enumerate(chosen), key=lambda pair: pair[1]) if on]
    return listed(dates(plan.scenario, plan.findings.year, run[0], run[-1]) for run in runs)


def _timing(plan: Plan) -> str:
    scenario, is_open = plan.scenario, open_periods(plan.scenario)
    work = scenario.field_days(plan.calendar) if scenario.crew else plan.calendar.sum(axis=1)
    unit, most, least = "day" if scenario.crew else "set", work[is_open].max(), work[is_open].min()
    if most == least:
        return f"That is {counted(most, unit)} in every open period."
    return f"Work most in {_spans(plan, is_open & (work == most))}: {counted(most, unit)} a period."


def _change(plan: Plan) -> str:
    own, present = (plan.findings.prospects[name].sets for name in ("recommended", "present"))
    gears = sorted(zip(plan.scenario.gears, present, own, strict=True), key=lambda gear: gear[1] - gear[2])
    moves = [f"{gear.name} from {was:,.0f} to {now:,.0f}" for gear, was, now in gears if round(was) != round(now)]
    return f"Sets a year: {listed(moves)}." if moves else "A year's sets stay as they are; their timing changes."


def _why_none(plan: Plan) -> str:
    findings, budget = plan.findings, plan.scenario.budget
    if findings.aim and not findings.aim.nearest:
        return "The target is met without them."
    if budget is not None and all(option.cost > budget for option in findings.options if option.cost):
        return "The budget pays for no trapping." if budget else "The budget is zero."
    if findings.question == "price":
        return "No trapping that we tried clearly removes enough crab to repay its cost."
    return "No trapping that we tried clearly does any good."


def _what_to_do(plan: Plan) -> tuple[str, list[str]]:
    findings, scenario, own = plan.findings, plan.scenario, plan.findings.prospects["recommended"]
    if findings.recommended == "none":
        return "Set no traps", [_why_none(plan), "Trapping to keep watch has a value that is not counted here."]
    if findings.recommended == "present":
        better = (
            "meets the target for clearly less" if findings.aim and not findings.aim.nearest else "clearly beats it"
        )
        return "Carry on as now", [f"Nothing that we tried within the same limits {better} by over {WORTHWHILE:.0%}."]
    carded, details = findings.recommended == "card", []
    work = counted(own.field_days, "field day") if scenario.crew else counted(rough(sum(own.sets)), "set")
    exact = not carded and (scenario.crew or rough(sum(own.sets)) == round(sum(own.sets)))
    alone = "" if np.count_nonzero(own.sets) == 1 else "led by "
    headline = f"{'' if exact else 'About '}{work}, {alone or 'with '}{findings.main_gear} traps"
    load = daily_load(plan.calendar, scenario)
    if load is not None:
        details.append(f"On each day, set {strings(load, scenario)}.")
    elif findings.recommended == "constant":
        details.append(f"Make {effort(plan.calendar.max(axis=0), scenario)} in every open period.")
    if carded:
        details.append("Follow the field card, which sets each period's work by the recent catch.")
    elif load is not None or findings.recommended != "constant":
        details.append(_timing(plan))
    if (
        scenario.crew
        and scenario.crew.minimum_days
        and findings.comparisons["none"].loss.verdict < 0
        and not findings.aim
    ):
        details.append("Stopping would be better value, but for the days that must be spent keeping watch.")
    return headline, details + [_change(plan)] * has_present(plan)


def _what_it_costs(plan: Plan) -> tuple[str, list[str]]:
    scenario, (own, present) = plan.scenario, (plan.findings.prospects[name] for name in ("recommended", "present"))
    low, high, details = *own.cost_range, []
    varies = high - low > 0.005
    if varies:
        details.append(f"Nine years in ten cost from {low:,.0f} to {money(high, scenario)}.")
    elif own.cost and plan.policy.kind == "schedule":
        details.append("That is the same every year, at today's prices.")
    if scenario.budget and varies:
        details.append(f"It never goes over the budget of {money(scenario.budget, scenario)}.")
    if has_present(plan):
        days = f", with {counted(present.field_days, 'field day')}" if scenario.crew else ""
        details.append(f"The present programme costs {money(present.cost, scenario)}{days}.")
        enough = [point for point in plan.findings.frontier if point.biomass_kg < 0.99 * present.biomass_kg]
        cheapest = min((point.cost for point in enough), default=np.inf)
        if cheapest < 0.8 * min(own.cost, present.cost):
            details.append(f"Even {money(cheapest, scenario)}, spent as well, would leave less crab than it does.")
    details.append("Our costs are assumptions: check them.")
    return f"{money(own.cost, scenario)} a year" + " on average" * varies, details


def _against(comparison: Comparison, name: str) -> str:
    if comparison.same:
        return f"the same as {name}"
    if not comparison.crab.verdict:
        return f"about as much crab as {name}"
    return f"{less(comparison.crab.share)} crab than {name}"


def _target(plan: Plan) -> list[str]:
    scenario, findings, aim = plan.scenario, plan.findings, plan.findings.aim
    chance = findings.prospects["recommended"].chance
    if not (chance and findings.target):
        return []
    lines = [f"It keeps {percent(chance.season)} of seasons under {target_in_words(findings.target, scenario)}."]
    if aim and aim.nearest and aim.nearest_chance:
        nearest = f"{target_in_words(aim.nearest, scenario)}, in {percent(aim.nearest_chance.season)} of seasons"
        lines = [
            f"The target is out of reach, as {percent(chance.season)} of seasons stay under it.",
            f"The nearest within reach, at this cost, is {nearest}.",
            f"The target itself would take {money(aim.cost_to_reach, scenario)} a year."
            if aim.cost_to_reach
            else "No budget would reach the target within the limits on effort.",
        ]
    return lines


def _what_it_buys(plan: Plan) -> tuple[str, list[str]]:
    findings, scenario = plan.findings, plan.scenario
    own, present, none = (findings.prospects[name] for name in ("recommended", "present", "none"))
    first = findings.comparisons["present"]
    stopping = "stopping" if has_present(plan) else "not trapping"
    others = [f"{about(present.biomass_kg)} under the present programme"] * (has_present(plan) and not first.same)
    others += [f"{about(none.biomass_kg)} with no trapping"] * (findings.recommended != "none")
    details = [
        f"Expect {about(own.biomass_kg)} kg in the bay, on average over {counted(scenario.years, 'year')}"
        + (f", against {listed(others)}." if others else ".")
    ]
    if first.same or not has_present(plan):
        headline = _against(findings.comparisons["none"], stopping)
    else:
        headline = _against(first, "the present programme")
        if findings.recommended != "none":
            details.insert(0, f"That is {_against(findings.comparisons['none'], stopping)}.")
    if own.cost:
        now = f", against {about(present.catch)}" * (has_present(plan) and not first.same)
        details.append(f"The traps take about {about(own.catch)} crabs a year{now}.")
        if findings.comparisons["none"].crab.share < NO_CONTROL:
            details = [f"It leaves {headline}.", details[-1]]
            headline = "A watch on the crabs, but not control of them"
    return headline[0].upper() + headline[1:], _target(plan) + details


def _worlds(plan: Plan) -> str:
    """Where the plan saves money by leaving more crab, only crab and cost together can judge it."""
    findings, name = plan.findings, rival(plan)
    worlds, by_crab = findings.worlds, findings.comparisons["present"].crab.verdict > 0 or not plan.scenario.price
    savings = [world.comparison.crab if by_crab else world.comparison.loss for world in worlds]
    worst = min(range(len(worlds)), key=lambda index: savings[index].share)
    behind, tried = sum(saving.verdict < 0 for saving in savings), f"{len(worlds)} other assumptions that we tried"
    counting = "It" if by_crab else "Counting cost too, it"
    if behind:
        return f"{counting} does worse than {name} under {behind} of the {tried}, most of all if {worlds[worst].label}."
    if not all(saving.verdict for saving in savings):
        return f"{counting} is not clearly worse than {name} under any of the {tried}."
    least = f", by {savings[worst].share:.0%} at the least" if savings[worst].share >= 0.01 else ""
    return f"{counting} still beats {name} under all {tried}{least}."


def _how_sure(plan: Plan) -> tuple[str, list[str]]:
    findings, name = plan.findings, rival(plan)
    low, high = findings.prospects["recommended"].biomass_range
    first = findings.comparisons["present"]
    if first.same:
        first, name = findings.comparisons["none"], "stopping"
    if first.same:
        return f"From {about(low)} to {about(high)} kg of crab", ["That holds in nine simulated futures out of ten."]
    least, most = first.crab_range
    spread = f"{less(least).removesuffix(' less' * (least >= 0))} to {less(most)}"
    details = [f"In nine futures out of ten it leaves {spread} crab than {name}."]
    details += [_worlds(plan)] * (not findings.comparisons["present"].same)
    if findings.episodes < 100:
        details.append(f"With only {findings.episodes} simulated futures, every figure here is rough.")
    return f"Less crab in {percent(first.less_crab)} of simulated futures", [
        *details,
        f"The amount itself is from {about(low)} to {about(high)} kg, nine times in ten.",
    ]


def answers(plan: Plan) -> list[Answer]:
    """The first screen."""
    return [
        Answer("What to do", *_what_to_do(plan)),
        Answer("What it costs", *_what_it_costs(plan)),
        Answer("What it buys", *_what_it_buys(plan)),
        Answer("How sure that is", *_how_sure(plan)),
    ]


def summary(plan: Plan) -> list[str]:
    """The first screen as plain lines."""
    return [question(plan), *(f"{each.heading}: {each.headline}. {' '.join(each.details)}" for each in answers(plan))]


def notices(plan: Plan) -> list[str]:
    """What a reader must know before anything else."""
    basis, year, found = plan.findings.basis, plan.findings.year, []
    if not basis.converged:
        found.append("The fit behind this plan did not converge. Fit again with more draws before acting on it.")
    if basis.idealised:
        found.append(
            "This is the published study's idealised bay, in which traps always catch equally well"
            + ("." if plan.scenario.crew else " and going out costs nothing.")
            + " For a plan that a real crew can follow, use the scenario drayton-field."
        )
    if (carried := basis.start_year - basis.last_year - 1) > 0:
        found.append(
            f"The records end in {basis.last_year}. We carried the crabs through {counted(carried, 'more season')} to "
            f"spring {basis.start_year}, assuming {'the present programme' if has_present(plan) else 'no trapping'}, "
            "which widens the ranges below. Newer records would narrow them."
        )
    if year != basis.start_year:
        found.append(f"The dates are for {year}, but the plan starts from the crabs of spring {basis.start_year}.")
    return found


def cautions(plan: Plan) -> list[str]:
    """Reasons, from the fit and the site, to trust the plan less."""
    rebound = (
        "This site is nearly closed. In Seadrift Lagoon, another such site, heavy removal of adults was followed by a "
        "thirtyfold rise (Grosholz et al. 2021). Its strength here is not known: watch the small crabs closely."
    )
    enclosed = plan.scenario.enclosed or plan.scenario.recruitment.local_rate > 0
    return [rebound] * enclosed + plan.findings.basis.cautions


def adapting(plan: Plan) -> str:
    """Whether it pays to react to the catch."""
    findings, card, network = plan.findings, plan.findings.card_gain, plan.findings.network_gain
    if findings.recommended == "card":
        own, fixed = (findings.prospects[name] for name in ("card", "calendar"))
        return (
            f"Reacting to the catch pays here. The card leaves {number(own.biomass_kg)} kg of crab for "
            f"{money(own.cost, plan.scenario)} a year, and the best fixed calendar {number(fixed.biomass_kg)} kg for "
            f"{money(fixed.cost, plan.scenario)}."
        )
    gains = [
        f"{gain.share:.1%} better" if gain.verdict > 0 and gain.share >= 5e-4 else "no better"
        for gain in (card, network)
    ]
    little = max(card.share, network.share) < 3 * WORTHWHILE
    return (
        f"{'Reacting to the catch gains little here' if little else 'The field card is not clearly better here'}, so "
        f"we recommend the simpler plan. Against the best fixed calendar, the field card does {gains[0]}, and a "
        f"computer that reads every detail of the catch does {gains[1]}."
    )


def more_traps(plan: Plan) -> str | None:
    """Whether buying traps would help."""
    found = plan.findings.more_traps
    if not found or found.comparison.loss.verdict < 1 or found.comparison.crab.share < WORTHWHILE:
        return None
    owned = next(gear.owned for gear in plan.scenario.gears if gear.name == found.gear)
    return (
        f"The programme owns {owned:,} {found.gear} traps, and the crew could work {found.owned:,} a day. With that "
        f"many, the best calendar would leave {_against(found.comparison, 'this plan')}. Their price is not counted."
    )


_REMEDIES = {
    "model": "Another season of records would help: a hindcast shows which model predicts it.",
    "catchability": "A mark-recapture experiment in this bay would settle it.",
    "recruitment": "Only more years of records, with the small crabs measured, can settle it.",
    "cost": "Your own accounts, or a quote, would settle it.",
    "gear": "A season of setting that gear beside the others, at places drawn at random, would settle it.",
    "price": "That is a value judgement, which only those who pay can settle.",
}


def _worth(world: World) -> float:
    return world.worth if world.regret.verdict > 0 else 0


def doubts(plan: Plan) -> list[str]:
    """Which doubt costs most, what would settle it, and when another gear would win."""
    findings, scenario, lines = plan.findings, plan.scenario, []
    dearest = max(findings.worlds, key=_worth)
    if _worth(dearest):
        lines.append(
            f"The costliest doubt is whether {dearest.label}. If so, a calendar made for that would do "
            f"{dearest.regret.share:.1%} better, which is worth about {money(rough(dearest.worth), scenario)} a year. "
            + _REMEDIES[dearest.doubt]
        )
    else:
        lines.append("Under none of these assumptions did we find a calendar that clearly does better.")
    weakest = min(findings.worlds, key=lambda world: world.comparison.crab.share)
    if weakest is not dearest and findings.comparisons["present"].crab.verdict > 0:
        lines.append(
            f"The gain shrinks most if {weakest.label}: then it is {_against(weakest.comparison, rival(plan))}. "
            + _REMEDIES[weakest.doubt]
        )
    poor, good = (world for world in findings.worlds if world.doubt == "catchability")
    value = (_worth(poor) + _worth(good)) / 3 * scenario.years
    choosing = (
        f"is worth at most about {money(rough(value), scenario)} over {counted(scenario.years, 'year')} for choosing "
        "what to do, if the estimate, a third of it and three times it are equally likely"
        if value
        else "would not clearly change what to do"
    )
    lines.append(
        f"A mark-recapture experiment in this bay {choosing}. It would tell whether to expect nearer "
        f"{about(good.biomass_kg)} or {about(poor.biomass_kg)} kg of crab."
    )
    if even := findings.break_even:
        cost = next(gear.cost for gear in scenario.gears if gear.name == even.gear)
        lines.append(
            f"A plan led by {even.rival} traps, with no {even.gear} traps, would win if one {even.gear} set cost over "
            f"about {money(rough(even.cost), scenario)}. We assumed {money(cost, scenario)}."
        )
    return lines


def what_if(plan: Plan, other: Alternative) -> list[str]:
    """An alternative, beside the recommendation."""
    scenario, (own, recommended) = plan.scenario, (other.prospects[name] for name in ("alternative", "recommended"))
    lines = [
        f"It costs {money(own.cost, scenario)} a year, against {money(recommended.cost, scenario)}.",
        f"Expect {number(own.biomass_kg)} kg of crab: {_against(other.comparisons['recommended'], 'the plan')}, and "
        f"{_against(other.comparisons['present'], rival(plan))}.",
    ]
    if scenario.budget is not None and own.cost > scenario.budget:
        lines.insert(1, f"That is {money(own.cost - scenario.budget, scenario)} over the budget.")
    if own.chance and plan.findings.target:
        under = target_in_words(plan.findings.target, scenario)
        lines.append(f"It keeps {percent(own.chance.season)} of seasons under {under}.")
    if other.changed:
        changed = np.isin(np.arange(scenario.calendar.periods), other.changed)
        lines.append(f"To keep to the limits and closures, we changed what you asked for {_spans(plan, changed)}.")
    return lines
