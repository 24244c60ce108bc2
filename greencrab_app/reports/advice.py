"""In-season advice in a crew's words, for the command and the app."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fitting.in_season import Advice
from greencrab_app.reports.figures.advice import season
from greencrab_app.reports.pages import render
from greencrab_env import Scenario
from policies.families.words import counted, day, listed, money, strings

SPARE = 0.1
"""The share of a budget that is worth mentioning if it will be left over."""


def next_visit(advice: Advice, scenario: Scenario) -> list[str]:
    """What to do in what is left of the period, and what it costs."""
    first, last = advice.outlook[["first_day", "last_day"]].to_numpy()[0]
    when = f"{day(first)} – " * (first < last) + f"{day(last)} {last.year}"
    work = f"work {counted(advice.field_days, 'more field day' if advice.worked_days else 'field day')}"
    sets, days = np.array(list(advice.traps.values())), advice.field_days
    by_gear = ", ".join(f"{count:,} {gear}" for gear, count in advice.traps.items() if count)
    if not days:
        said = [f"{when}: set {by_gear or 'no traps'}."]
    elif (sets % days).any():
        said = [f"{when}: {work}, and share these sets among them: {by_gear}."]
    else:
        each = "Each day, set" if days > 1 else "Set"
        said = [f"{when}: {work}. {each} {strings(sets / days, scenario)}."]
    if by_gear:
        left = "" if advice.budget_left is None else f" of the {money(advice.budget_left, scenario)} left this year"
        catch = advice.outlook.iloc[0]
        said.append(f"That costs {money(advice.cost, scenario)}{left}. Haul each trap after one day.")
        said.append(f"Expect {catch['catch_lower']:,} to {counted(catch['catch_upper'], 'crab')}, nine times in ten.")
    elif advice.budget_left is not None:
        left = money(advice.budget_left, scenario) if advice.budget_left else "nothing"
        said.append(f"This year's budget has {left} left.")
    return said


def season_so_far(advice: Advice, scenario: Scenario) -> list[str]:
    """Where the crabs stand, what the rest of the season buys, and how well the catches were foreseen."""
    totals = advice.totals.set_index("quantity")

    def about(quantity: str, unit: str) -> str:
        figures = (float(f"{x:.2g}") for x in totals.loc[quantity, ["median", "lower", "upper"]])
        median, lower, upper = (f"{x:,.0f}" if x >= 10 else f"{x:.2g}" if x >= 0.01 else "0" for x in figures)
        return f"about {median} {unit} ({lower} to {upper})"

    rate = about("catch rate now", f"crabs per 100 {scenario.gears[scenario.standard].name} sets")
    said = [
        f"The catch rate is {rate}, and the bay holds {about('crabs now', 'crabs')}, young ones included. "
        "The truth lies within a range nine times in ten."
    ]
    if advice.spent:
        of = "" if scenario.budget is None else f" of {money(scenario.budget, scenario)}"
        said.append(f"So far this season you have spent {money(advice.spent, scenario)}{of}.")
    if cost := advice.outlook["cost"].sum():
        days = [counted(advice.outlook["field_days"].sum(), "field day")] if scenario.crew else []
        said.append(
            f"The rest of the season should take about {listed([*days, money(round(cost), scenario)])}. It leaves "
            f"{about('kg next spring with this advice', 'kg of crabs')} as next season begins, against "
            f"{about('kg next spring if trapping stops', 'kg')} if trapping stops now."
        )
    if scenario.budget and (spare := (advice.budget_left or 0) - cost) > SPARE * scenario.budget:
        said.append(f"About {money(round(spare), scenario)} of this year's budget would stay unspent.")
    if len(held := advice.checks["held"]):
        said.append(
            f"The catch fell within the range predicted for it in {held.sum()} of {counted(len(held), 'period')}."
        )
    return said


def periods_left(advice: Advice, scenario: Scenario) -> pd.DataFrame:
    """The outlook as a table of text."""
    rows = advice.outlook
    table = {"Dates": [f"{day(first)} – {day(last)}" for first, last in rows[["first_day", "last_day"]].values]}
    if scenario.crew:
        table["Field days"] = [f"{round(days, 1):g}" for days in rows["field_days"]]
    table |= {f"{gear} sets": [f"{x:,}" for x in sets] for gear in advice.traps if (sets := rows[f"sets_{gear}"]).any()}
    table[f"Cost, {scenario.currency or 'units'}"] = [f"{cost:,.0f}" for cost in rows["cost"]]
    table["Crabs to expect"] = [
        f"{x:,} ({a:,} to {b:,})" for x, a, b in rows[["catch", "catch_lower", "catch_upper"]].values
    ]
    return pd.DataFrame(table)


def advice_page(advice: Advice, scenario: Scenario, policy: str, warnings: Sequence[str], notes: Sequence[str]) -> str:
    return render(
        "advice.html",
        scenario=scenario,
        policy=policy,
        visit=next_visit(advice, scenario),
        warnings=warnings,
        season=season_so_far(advice, scenario),
        figure=season(advice, scenario.calendar),
        periods=periods_left(advice, scenario),
        notes=notes,
    )
