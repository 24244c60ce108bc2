"""What a plan says beyond its four answers: its warnings, its reasons and its doubts."""

from greencrab_app.reports.answers import against, called, catch_rate_unit, has_present, rival, target_in_words
from greencrab_app.reports.describe import about, less, number, percent, rough
from policies.families.words import counted, listed, money, season, spans
from policies.planning.findings import World
from policies.planning.plan import Plan
from policies.planning.recommendation import WORTHWHILE
from policies.planning.what_if import Alternative

NOTABLE, SURPRISING = 1.25, 2
"""A change by the first factor is worth explaining. One in the catch rate by the second is explained at the top."""


def notices(plan: Plan) -> list[str]:
    """What a reader must know before anything else."""
    basis, year, scenario, found = plan.findings.basis, plan.findings.year, plan.scenario, []
    if not basis.converged:
        found.append("The estimate behind this plan has not settled. Run it longer before acting on the plan.")
    if basis.idealised:
        found.append(
            "This is the published study's idealised bay, in which traps always catch equally well"
            + ("." if plan.scenario.crew else " and going out costs nothing.")
            + " For a plan that a real crew can follow, use the scenario drayton-field."
        )
    if between := [season(scenario, gap) for gap in range(basis.last_year + 1, basis.start_year)]:
        which = listed(between) if len(between) < 4 else f"{between[0]} to {between[-1]}"
        assumed = "the present programme is taken to have gone on" if has_present(plan) else "no trapping is assumed"
        found.append(f"There are no records for {which}, so {assumed}. Newer records would narrow the ranges below.")
    if year != basis.start_year:
        found.append(
            f"The dates are for {season(scenario, year)}, but the plan starts from the crabs at the start of "
            f"{season(scenario, basis.start_year)}."
        )
    if basis.latest and basis.latest.missing:
        found.append(
            f"The comparison with {called(plan, 'latest')} leaves out its {listed(basis.latest.missing)} traps, which "
            "are not among this plan's gears. To count them, list them, with none owned."
        )
    if basis.latest and basis.latest.outside > 0.02:
        found.append(
            f"The comparison with {called(plan, 'latest')} leaves out the {basis.latest.outside:.0%} of its trapping "
            "that was outside this plan's season."
        )
    return found + [trial(plan)] * (plan.findings.untried_kg is not None)


def trial(plan: Plan) -> str:
    """For a plan that counts on periods in which nobody has trapped."""
    findings, scenario = plan.findings, plan.scenario
    worked = [period for period in findings.basis.untried if plan.calendar[period].any()]
    if not worked:
        return ""
    costs, own = scenario.cost(plan.calendar), findings.prospects["calendar"]
    return (
        f"This plan spends {percent(costs[worked].sum() / costs.sum())} of its money in "
        f"{spans(scenario, findings.year, worked)}, when nobody has trapped here, so the catch then is a guess. "
        f"If it is nothing, expect {number(findings.untried_kg or 0)} kg of crab and not {number(own.biomass_kg)}. "
        "Run a trial first: one day's trapping in each of those periods. Then add its records, and make the plan again."
    )


def _differs(ratio: float | None, factor: float) -> bool:
    return ratio is not None and not 1 / factor < ratio < factor


def _catch_rate_ratio(plan: Plan) -> float | None:
    """The first season's median catch rate over the last recorded one, if the plan follows on from the records."""
    basis = plan.findings.basis
    if basis.start_year <= basis.last_year or not (recorded := basis.past_catch_rates.get(basis.last_year)):
        return None
    return plan.findings.prospects["recommended"].yearly_catch_rate[2][0] / recorded


def catch_rate_change(plan: Plan) -> str:
    """Why the plan expects another catch rate than the last year's, if it does."""
    basis, ratio = plan.findings.basis, _catch_rate_ratio(plan)
    if not (ratio and basis.catchable_ratio and _differs(ratio, NOTABLE)):
        return ""
    last, first = (season(plan.scenario, year) for year in (basis.last_year, basis.start_year))
    recorded, follows = basis.past_catch_rates[basis.last_year], basis.start_year == basis.last_year + 1

    def explains(change: float | None) -> bool:
        return _differs(change, NOTABLE) and ((change or 0) > 1) == (ratio > 1)

    reasons = {
        f"The young crabs of {last} were about {about(basis.recruits_ratio or 0)} times the usual number, and they "
        f"grow big enough to be caught in {first}.": follows and explains(basis.recruits_ratio),
        f"The estimate starts {first} with {about(basis.catchable_ratio)} times as many crabs big enough to be caught "
        f"as it started {last} with.": explains(basis.catchable_ratio),
        "The years between are taken to bring a usual number of young crabs.": not follows,
        f"The records of {last} cover only part of that season.": basis.latest and basis.latest.year < basis.last_year,
    }
    found = [reason for reason, holds in reasons.items() if holds]
    expected = f"The plan expects {about(ratio * recorded)} {catch_rate_unit(plan.scenario)} in {first}"
    luck = (
        f"A recorded rate {'also ' * bool(found)}depends on luck and on when the traps were set. The plan's is for "
        "sets spread over the whole season, after its own removals."
    )
    return " ".join([f"{expected}, where the records of {last} gave {about(recorded)}.", *found, luck])


def gain(plan: Plan) -> list[tuple[str, str]]:
    """Each source of the gain over the past programme with the same money, and its size."""
    findings, split = plan.findings, plan.findings.split
    if split is None or findings.comparisons["matched"].same:
        return []
    total, placed = findings.comparisons["matched"].crab.share, findings.placement
    reacting = less(split.reacting, 1) if findings.recommended == "card" else "none, as the calendar is fixed"
    if placed is None:
        placement = "not known, as the estimate has no stations"
    else:
        placement = f"a further {less(placed.share)}" if placed.verdict > 0 else "no clear gain"
    return [
        ("Gear: the plan's traps, on the old dates", less(split.gear, 1)),
        ("Timing: moving the work to the plan's dates", less(split.timing, 1)),
        ("Reacting to the catch", reacting),
        ("The plan in all", less(total, 1)),
        ("Placement: setting at the best stations, on top of the plan", placement),
    ]


def cautions(plan: Plan) -> list[str]:
    """Reasons, from the fit and the site, to trust the plan less."""
    rebound = (
        "This site is nearly closed. In Seadrift Lagoon, another such site, heavy removal of adults was followed by a "
        "thirtyfold rise (Grosholz et al. 2021). Its strength here is not known: watch the small crabs closely."
    )
    enclosed = plan.scenario.enclosed or plan.scenario.recruitment.local_rate > 0
    surprise = [catch_rate_change(plan)] * _differs(_catch_rate_ratio(plan), SURPRISING)
    return [rebound] * enclosed + surprise + plan.findings.basis.cautions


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
        f"many, the best calendar would leave {against(found.comparison, 'this plan')}. Their price is not counted."
    )


_REMEDIES = {
    "model": "Another season of records would show which model predicts your catches better.",
    "catchability": "A mark-recapture experiment in this bay would settle it.",
    "recruitment": "Only more years of records, with the small crabs measured, can settle it.",
    "cost": "Your own accounts, or a quote, would settle it.",
    "gear": "A season of setting that gear beside the others, at places drawn at random, would settle it.",
    "elsewhere": "Setting both gears side by side, at stations drawn at random, would settle it.",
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
    if weakest is not dearest and findings.comparisons[rival(plan)].crab.verdict > 0:
        left = against(weakest.comparison, called(plan, rival(plan)))
        lines.append(
            f"The gain shrinks most if {weakest.label}. The plan then leaves {left}. {_REMEDIES[weakest.doubt]}"
        )
    poor, good = (world for world in findings.worlds if world.doubt == "catchability")
    value = (_worth(poor) + _worth(good)) / 3 * scenario.years
    choosing = (
        f"The better plan that it allows would save at most about {money(rough(value), scenario)} over "
        f"{counted(scenario.years, 'year')}."
        if value
        else "It would not clearly change what to do."
    )
    lines.append(
        f"A mark-recapture experiment in this bay would tell whether to expect nearer {about(good.biomass_kg)} or "
        f"{about(poor.biomass_kg)} kg of crab. {choosing}"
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
    before = "latest" if "latest" in other.comparisons else "present"
    lines = [
        f"It costs {money(own.cost, scenario)} a year, against {money(recommended.cost, scenario)}.",
        f"Expect {number(own.biomass_kg)} kg of crab: {against(other.comparisons['recommended'], 'the plan')}, and "
        f"{against(other.comparisons[before], called(plan, before))}.",
    ]
    if scenario.budget is not None and own.cost > scenario.budget:
        lines.insert(1, f"That is {money(own.cost - scenario.budget, scenario)} over the budget.")
    if own.chance and plan.findings.target:
        under = target_in_words(plan.findings.target, scenario)
        lines.append(f"It keeps {percent(own.chance.season)} of seasons under {under}.")
    if other.changed:
        made = other.policy.arrays["sets"][other.changed]
        work = [counted(days, "field day") for days in scenario.field_days(made)] if scenario.crew else []
        when, instead = spans(scenario, plan.findings.year, other.changed), f", to {listed(work)}" if work else ""
        lines.append(f"To keep to the limits and closures, we changed what you asked for {when}{instead}.")
    return lines
