"""A coast's plan and its advice, in words and as pages."""

from typing import Any

import pandas as pd

from greencrab_app.reports.describe import less
from greencrab_app.reports.pages import render
from greencrab_app.reports.region.sentences import chance, leaders, number
from greencrab_env import Coast
from policies.families.words import counted, listed
from policies.planning.coast_advice import CoastAdvice
from policies.planning.coast_plan import SHARES, CoastPlan

NAMES = {
    "none": "No trapping",
    "even": "An even split",
    "catch": "Days in proportion to recent catch",
    "calendar": "The calendar",
    "rule": "The rule",
}
AT_SHARES = [f"days_at_{100 * share:.0f}" for share in SHARES]


def _money(amount: float, coast: Coast) -> str:
    return f"{amount:,.0f} {coast.currency or ''}".strip()


def against_even(row: Any) -> str:
    """A row of scores as a change in damage from an even split's."""
    even = row["loss"] - row["difference"]
    if abs(row["difference"]) <= 2 * row["difference_se"] or not even:
        return "about the same"
    return less(-row["difference"] / even)


def damage_in_words(coast: Coast) -> str:
    harm = "the kg of crab" if coast.bays[0].scenario.damage.measure == "biomass" else "the harm done"
    return f"Damage is {harm} in each bay, times the weight that you gave the bay."


def _answer(plan: CoastPlan) -> list[str]:
    bays, scores = plan.tables["bays"], plan.scores.set_index("policy")
    if (funded := bays.query("field_days > 0")).empty:
        return ["The plan has no field day: the budget pays for none, or every bay is closed."]
    calendar, moved = scores["loss"][["calendar", "rule"]]
    gain, ours = against_even(scores.loc[plan.recommended]), scores["loss"][plan.recommended]
    avoided = 1 - ours / none if (none := scores["loss"]["none"]) else 0
    how = "Keep to the calendar: moving days after the catch does no better here."
    alone = f" The calendar alone leaves {less(1 - calendar / moved)} than the rule." if 0 < moved < calendar else ""
    if plan.recommended == "rule":
        how = "Book the crew by that calendar, but in the season follow the rule, which moves days towards the catch."
    return [
        f"Work {counted(funded['field_days'].sum(), 'field day')} a year in {counted(len(funded), 'bay')}, for "
        f"{_money(plan.tables['schedule']['cost'].sum(), plan.coast)}. "
        f"The most days go to {leaders(funded, 'field_days', str, 'bay')}.",
        f"{how} Over {counted(plan.coast.years, 'year')} that leaves {avoided:.0%} less "
        f"damage than no trapping, and {gain} {'as' if gain.startswith('about') else 'than'} an even split.{alone} "
        f"{damage_in_words(plan.coast)}",
    ]


def holding(plan: CoastPlan) -> list[str]:
    """What holds at every local share, and what does not."""
    bays, shares = plan.tables["bays"], plan.tables["shares"].set_index(["policy", "local_share"])["loss"]
    days = bays.assign(
        least=bays[AT_SHARES].min(axis=1), spread=bays[AT_SHARES].max(axis=1) - bays[AT_SHARES].min(axis=1)
    )
    if not days["least"].any():
        return []
    regret = (shares[plan.recommended] / shares["own calendar"] - 1).max()
    said = (
        "Nobody knows what share of the young crabs are born on this coast, so we made a calendar each for 10%, 50% "
        f"and 90%. All three agree on {days['least'].sum():,} of the {days['field_days'].sum():,} field days."
    )
    if len(moving := days.query("spread >= 3").nlargest(3, "spread")):
        changes = [
            f"{bay} ({low} days at 10%, {high} at 90%)" for bay, low, _, high in moving[["bay", *AT_SHARES]].values
        ]
        said += f" They differ most at {listed(changes)}."
    if regret < 0.0005:
        return [f"{said} At each share, this plan does at least as well as the calendar made for that share."]
    return [f"{said} At worst, this plan leaves {regret:.1%} more damage than the calendar made for the true share."]


def feeding(plan: CoastPlan) -> list[str]:
    if (links := plan.tables["links"].query("source != bay")).empty:
        return []
    top, sources = links.nlargest(1, "share").iloc[0], plan.tables["bays"].nlargest(3, "recruits_sent")
    named = sources["bay"][sources["recruits_sent"] >= sources["recruits_sent"].max() / 2].tolist()
    return [
        f"Other bays get their larvae mostly from {listed(named)}. If {plan.coast.larvae.local_share:.0%} of the young "
        f"crabs are born on this coast, {top['share']:.0%} of those at {top['bay']} come from {top['source']}."
    ]


def empty_bays(plan: CoastPlan) -> pd.DataFrame:
    """The bays with no crabs yet, by the damage that arrivals there would do."""
    bays = plan.tables["bays"].dropna(subset="chance_of_arrival")
    days = bays["rule_days" if plan.recommended == "rule" else "field_days"]
    return bays.assign(stake=bays["weight"] * bays["kg_untrapped"], days=days).sort_values("stake", ascending=False)


def watching(plan: CoastPlan) -> list[str]:
    if (empty := empty_bays(plan)).empty:
        return []
    first = empty.head(3)
    said = f"Of the bays with no crabs yet, watch {listed(first['bay'].tolist())} first: most is at stake there."
    if unvisited := first["bay"][first["days"].round() == 0].tolist():
        said += f" The plan has no day for {listed(unvisited)}: to be sure of a visit, give a bay minimum days."
    return [said]


def summary(plan: CoastPlan) -> list[str]:
    return [*_answer(plan), *holding(plan), *feeding(plan), *watching(plan)]


def cautions(plan: CoastPlan) -> list[str]:
    bays, said = plan.coast.bays, []
    if guessed := sum(bay.area_sd > 0 for bay in bays):
        said.append(
            f"The number of crabs is a guess at {guessed:,} of the {counted(len(bays), 'bay')}, which have only "
            "counts. Estimate a bay's population before you move much money to or from it."
        )
    if enclosed := [bay.name for bay in bays if bay.scenario.enclosed]:
        said.append(
            f"Heavy removal can backfire in an enclosed bay, and the plan allows for that at {listed(enclosed)}."
        )
    return said


def plan_page(plan: CoastPlan) -> str:
    schedule, links = plan.tables["schedule"], plan.tables["links"].query("source != bay")
    gears = schedule.query("field_days > 0").drop_duplicates("bay").set_index("bay")
    loads = gears.iloc[:, 3:-2].div(gears["field_days"], axis=0)
    return render(
        "coast_plan.html",
        plan=plan,
        lead=summary(plan),
        cautions=cautions(plan),
        starts=pd.to_datetime(schedule["start"].unique()),
        days=schedule.pivot_table("field_days", "bay", "period", "sum"),
        loads={bay: listed([f"{n:.0f} {gear}" for gear, n in row.items() if n]) for bay, row in loads.iterrows()},
        bays=plan.tables["bays"].sort_values("field_days", ascending=False, kind="stable"),
        damage=damage_in_words(plan.coast),
        rule=plan.rule.describe(),
        links=links.nlargest(12, "share"),
        empty=empty_bays(plan),
        say={"names": NAMES, "against_even": against_even, "number": number, "chance": chance},
    )


def advice_sentences(advice: CoastAdvice, coast: Coast) -> list[str]:
    first, last, going = advice.first_day, advice.last_day, advice.bays.query("field_days > 0")
    when = (f"From {first.day} {first:%B} to" if first < last else "On") + f" {last.day} {last:%B %Y}"
    visits = [f"{counted(days, 'field day')} at {bay}" for bay, days in going[["bay", "field_days"]].to_numpy()]
    said = [f"{when}, work {listed(visits)}. That costs {_money(going['cost'].sum(), coast)}."] if visits else []
    money = f"So far {_money(advice.spent, coast) if advice.spent else 'nothing'} has been spent this year"
    if (left := advice.budget_left) is not None:
        money += f", which leaves {_money(left, coast)}" if left >= 0 else f": {_money(-left, coast)} over the budget"
    return [*(said or [f"{when}, there is no field day to work."]), f"{money}."]


def advice_page(advice: CoastAdvice, coast: Coast, warnings: tuple[str, ...], notes: tuple[str, ...]) -> str:
    rows = advice.table.query("traps > 0")
    sets = (rows["traps"].astype(str) + " " + rows["gear"]).groupby(rows["bay"]).agg(", ".join)
    table = advice.bays.assign(traps=[sets.get(bay, "–") for bay in advice.bays["bay"]])
    lead = advice_sentences(advice, coast)
    return render("coast_advice.html", table=table, lead=lead, warnings=warnings, notes=notes)
