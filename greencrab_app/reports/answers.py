"""A plan's first screen, in a manager's words. Every claim is derived from its findings, which may overturn any."""

from typing import NamedTuple

import numpy as np

from greencrab_app.reports.describe import about, less, number, percent, rough
from greencrab_env import Scenario
from greencrab_env.scenario import Target
from policies.families.family import open_periods
from policies.families.words import counted, effort, listed, money, season, spans, strings
from policies.planning.findings import Comparison
from policies.planning.plan import Plan
from policies.planning.recommendation import WORTHWHILE

NO_CONTROL = 0.05
"""A plan that leaves less crab than stopping by no more than this share is called monitoring."""
SKEWED = 1.5
"""A mean so many times the median needs explaining, as the estimate's and the advice's kilograms are medians."""

Said = tuple[str, list[str]]
"""A headline and its details."""


class Answer(NamedTuple):
    heading: str
    headline: str
    details: list[str]


def has_present(plan: Plan) -> bool:
    return plan.findings.prospects["present"].cost > 0


def past(plan: Plan) -> str:
    """Which of the prospects stands for what the programme does now."""
    return "latest" if plan.findings.basis.latest else "present" if has_present(plan) else "none"


def called(plan: Plan, name: str) -> str:
    """One of the plan's comparisons, in words."""
    if name == "matched":
        return f"{called(plan, past(plan))} with the same money"
    if name == "latest" and (latest := plan.findings.basis.latest):
        return f"the {season(plan.scenario, latest.year)} programme"
    return "not trapping" if not has_present(plan) else "stopping" if name == "none" else "the present programme"


def rival(plan: Plan) -> str:
    """The comparison that leads, and that the doubts repeat."""
    return "matched" if "matched" in plan.findings.comparisons else past(plan)


def target_in_words(target: Target, scenario: Scenario) -> str:
    if target.catch_rate is None:
        return f"{target.biomass_kg:,g} kg of crab"
    return f"{target.catch_rate:,g} {catch_rate_unit(scenario)}"


def catch_rate_unit(scenario: Scenario) -> str:
    return f"crabs per 100 one-day {scenario.gears[scenario.standard].name} sets"


def against(comparison: Comparison, name: str) -> str:
    if comparison.same:
        return f"the same as {name}"
    if not comparison.crab.verdict:
        return f"about as much crab as {name}"
    return f"{less(comparison.crab.share)} crab than {name}"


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


def _timing(plan: Plan) -> str:
    scenario, is_open = plan.scenario, open_periods(plan.scenario)
    work, unit = (scenario.field_days(plan.calendar), "day") if scenario.crew else (plan.calendar.sum(axis=1), "set")
    if (most := work[is_open].max()) == work[is_open].min():
        return f"That is {counted(most, unit)} in every open period."
    busiest = spans(scenario, plan.findings.year, np.flatnonzero(work == most))
    return f"Work most in {busiest}: {counted(most, unit)} a period."


def _change(plan: Plan) -> str:
    own, before = (plan.findings.prospects[name].sets for name in ("recommended", past(plan)))
    gears = sorted(zip(plan.scenario.gears, before, own, strict=True), key=lambda gear: gear[1] - gear[2])
    moves = [f"from {was:,.0f} to {now:,.0f} for {gear.name}" for gear, was, now in gears if round(was) != round(now)]
    if not moves:
        return "A year's trap-days stay as they are."
    return f"Compared with {called(plan, past(plan))}, a year's trap-days go {listed(moves)}."


def _why_none(plan: Plan) -> str:
    findings, budget = plan.findings, plan.scenario.budget
    if findings.aim and not findings.aim.nearest:
        return "The target is met without them."
    if not any(gear.available for gear in plan.scenario.gears):
        return "The programme has none."
    if budget is not None and all(option.cost > budget for option in findings.options if option.cost):
        return "The budget pays for no trapping." if budget else "The budget is zero."
    if findings.question == "price":
        return "No trapping that we tried clearly removes enough crab to repay its cost."
    return "No trapping that we tried clearly does any good."


def _what_to_do(plan: Plan) -> Said:
    findings, scenario, own = plan.findings, plan.scenario, plan.findings.prospects["recommended"]
    if findings.recommended == "none":
        return "Set no traps", [_why_none(plan), "Trapping to keep watch has a value that is not counted here."]
    if findings.recommended == "present":
        better = (
            "meets the target for clearly less" if findings.aim and not findings.aim.nearest else "clearly beats it"
        )
        why = f"Nothing that we tried within the same limits {better} by over {WORTHWHILE:.0%}."
        if findings.comparisons[past(plan)].same:
            return "Carry on as now", [why]
        return "Keep to the present programme, which is the usual effort", [why, _change(plan)]
    carded, details = findings.recommended == "card", []
    work = counted(own.field_days, "field day") if scenario.crew else counted(rough(sum(own.sets)), "set")
    exact = not carded and (scenario.crew or rough(sum(own.sets)) == round(sum(own.sets)))
    traps = f"{findings.main_gear} traps"
    if any(
        gear.name == findings.main_gear and n < max(own.sets) for gear, n in zip(scenario.gears, own.sets, strict=True)
    ):
        traps = f"in which {traps} catch most"
    else:
        traps = f"with {traps}" if np.count_nonzero(own.sets) == 1 else f"led by {traps}"
    headline = f"{'' if exact else 'About '}{work}, {traps}"
    if plan.load is not None:
        details.append(f"On each day, set {strings(plan.load, scenario)}.")
    elif findings.recommended == "constant":
        details.append(f"Make {effort(plan.calendar.max(axis=0), scenario)} in every open period.")
    if carded:
        details.append("Follow the field card, which chooses each period's work by the recent catch.")
    elif plan.load is not None or findings.recommended != "constant":
        details.append(_timing(plan))
    if scenario.crew and (scenario.field_days(plan.calendar) > np.diff(scenario.calendar.edges)).any():
        details.append("Where a period has more field days than dates, a second crew must go out.")
    if closed := sorted(set(scenario.calendar.closed)):
        details.append(f"Set no traps in {spans(scenario, findings.year, closed)}.")
    if scenario.least_budget and findings.comparisons["none"].loss.verdict < 0 and not findings.aim:
        details.append("Stopping would be better value, but for the days that must be spent keeping watch.")
    return headline, details + [_change(plan)] * has_present(plan)


def _margins(plan: Plan) -> list[str]:
    """What a tenth less, and a tenth more, money would do to the best calendar."""
    own, said = plan.findings.prospects["calendar"], []
    for way, point in zip(("less", "more"), plan.findings.margins, strict=False):
        if point is None:
            said.append("10% less money would not pay for the crew's fewest days.")
        elif abs(point.cost - own.cost) < 0.005 or not own.biomass_kg:
            said.append(f"10% {way} money would change nothing.")
        else:
            said.append(f"10% {way} money would leave {less(1 - point.biomass_kg / own.biomass_kg)} crab.")
    return [" ".join(said)] if said else []


def _what_it_costs(plan: Plan) -> Said:
    findings, scenario = plan.findings, plan.scenario
    own, before = findings.prospects["recommended"], findings.prospects[past(plan)]
    low, high = own.cost_range
    varies, met = high - low > 0.005, bool(findings.aim and not findings.aim.nearest)
    details = [f"Nine years in ten cost from {low:,.0f} to {money(high, scenario)}."] * varies
    if scenario.budget and (varies or findings.aim):
        details.append(f"It never goes over the budget of {money(scenario.budget, scenario)}.")
    if has_present(plan):
        days = f", with {counted(before.field_days, 'field day')}" if before.field_days else ""
        details.append(f"At these prices {called(plan, past(plan))} costs {money(before.cost, scenario)}{days}.")
        recorded = sum(findings.basis.latest.recorded_days or ()) if findings.basis.latest else 0
        if days and recorded > round(before.field_days):
            details[-1] += f" Its records have {recorded:,} dates, but full days could do that work in fewer."
        enough = [point.cost for point in findings.frontier if point.biomass_kg < 0.99 * before.biomass_kg]
        if (cheapest := min(enough, default=np.inf)) < 0.8 * min(own.cost, before.cost):
            details.append(f"A plan for only {money(cheapest, scenario)} would leave less crab than that programme.")
    headline = f"{money(own.cost, scenario)} a year" + " on average" * varies + " meets the target" * met
    return headline, [*details, *_margins(plan), "Our costs are assumptions: check them."]


def _gain(plan: Plan) -> Said:
    """Against what the programme does now: first with the same money, then as it really is."""
    findings, lead, before = plan.findings, rival(plan), past(plan)
    if findings.comparisons[lead].same:
        lead = "none"
    first, real, details = findings.comparisons[lead], findings.comparisons[before], []
    if first.numbers and not first.same:
        details.append(f"That is by weight. By number, it is {less(first.numbers.share)}.")
    extra = findings.prospects["recommended"].cost / max(findings.prospects[before].cost, 1e-9) - 1
    if lead == "matched" and real.numbers and abs(extra) >= 0.005:
        details.append(
            f"Against {called(plan, before)} as it is, the plan spends {less(-extra)} and leaves "
            f"{less(real.crab.share)} crab by weight, and {less(real.numbers.share)} by number."
        )
    if lead != "none" and findings.recommended != "none":
        details.append(f"It leaves {against(findings.comparisons['none'], called(plan, 'none'))}.")
    return against(first, called(plan, lead)), details


def _what_it_buys(plan: Plan) -> Said:
    findings, scenario, own = plan.findings, plan.scenario, plan.findings.prospects["recommended"]
    (headline, details), aim, before = _gain(plan), findings.aim, past(plan)
    differs = has_present(plan) and not findings.comparisons[before].same
    others = [f"{number(findings.prospects[before].biomass_kg)} under {called(plan, before)}"] * differs
    others += [f"{number(findings.prospects['none'].biomass_kg)} with no trapping"] * (findings.recommended != "none")
    details.append(
        f"Expect {number(own.biomass_kg)} kg in the bay, on average over {counted(scenario.years, 'year')}"
        + (f", against {listed(others)}." if others else ".")
    )
    if own.cost:
        now = f", against {about(findings.prospects[before].catch)}" * differs
        details.append(f"The traps take about {about(own.catch)} crabs a year{now}.")
        if findings.comparisons["none"].crab.share < NO_CONTROL:
            details.insert(0, f"It leaves {headline}.")
            headline = "A watch on the crabs, but not control of them"
    if not (own.chance and findings.target):
        return headline[0].upper() + headline[1:], details
    kept = f"{percent(own.chance.season)} of seasons under {target_in_words(findings.target, scenario)}"
    if not aim:
        return headline[0].upper() + headline[1:], [*details, f"It keeps {kept}."]
    details = [f"It leaves {headline}."] * (not headline.startswith("A watch")) + details
    if not (aim.nearest and aim.nearest_chance):
        return kept[0].upper() + kept[1:], details
    nearest = f"{target_in_words(aim.nearest, scenario)}, in {percent(aim.nearest_chance.season)} of seasons"
    return f"The target is out of reach: {kept}", [
        f"The nearest within reach, at this cost, is {nearest}.",
        f"The target itself would take {money(aim.cost_to_reach, scenario)} a year."
        if aim.cost_to_reach
        else "No budget would reach the target with confidence, within the limits on effort.",
        *details,
    ]


def _other_assumptions(plan: Plan) -> str:
    worlds, name = plan.findings.worlds, called(plan, rival(plan))
    savings, worst = [world.comparison.crab for world in worlds], min(worlds, key=lambda w: w.comparison.crab.share)
    behind, tried = sum(saving.verdict < 0 for saving in savings), f"{len(worlds)} other assumptions that we tried"
    if behind:
        return f"It leaves more crab than {name} under {behind} of the {tried}, most of all if {worst.label}."
    if not all(saving.verdict for saving in savings):
        return f"It is not clearly worse than {name} under any of the {tried}."
    least = worst.comparison.crab.share
    return f"It still beats {name} under all {tried}{f', by at least {least:.0%}' * (least >= 0.01)}."


def _how_sure(plan: Plan) -> Said:
    findings, own, aim = plan.findings, plan.findings.prospects["recommended"], plan.findings.aim
    lead = "none" if findings.comparisons[rival(plan)].same else rival(plan)
    first, (low, high) = findings.comparisons[lead], own.biomass_range
    amount = f"{about(low)} to {about(high)} kg of crab"
    if first.same or not own.cost:
        headline, details = f"From {amount}", ["That holds in nine simulated futures out of ten."]
    else:
        headline = f"Less crab in {percent(first.less_crab)} of simulated futures"
        details = [f"Expect from {amount}, nine times in ten."]
    if not first.same:
        least, most = sorted(first.crab_range, key=abs) if max(first.crab_range) < 0 else first.crab_range
        start = less(least).split()[0] if (least >= 0) == (most >= 0) else less(least)
        spread = f"Nine times in ten, it leaves {start} to {less(most)} crab than {called(plan, lead)}."
        details = [*details, spread] + [_other_assumptions(plan)] * (bool(own.cost) and lead == rival(plan))
    if aim and (chance := aim.nearest_chance or own.chance):
        which = "nearest target" if aim.nearest else "target"
        worst = min(findings.worlds, key=lambda world: world.chance.season if world.chance else 1)
        headline = f"The {which} holds every season in {percent(chance.every_season)} of simulated futures"
        shaken = f"It holds least often if {worst.label}: in {percent((worst.chance or chance).season)} of seasons."
        details = [shaken, f"Expect from {amount}, nine times in ten."]
    if own.biomass_kg > SKEWED * (typical := float(np.median(own.yearly_kg[2]))):
        details.append(f"A few very bad futures raise the average. A typical season has about {about(typical)} kg.")
    rough_figures = f"With only {findings.episodes} simulated futures, every figure here is rough."
    return headline, details + [rough_figures] * (findings.episodes < 100)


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
