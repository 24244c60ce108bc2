"""The plan's "What if" tab: another budget or calendar, scored at once beside the recommendation."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from htmltools import Tag, TagChild, TagList, tags

from greencrab_app import workflows
from greencrab_app.web import parts
from greencrab_app.web.screens import alternatives, attempts, plan
from greencrab_app.web.steps import Result
from greencrab_app.web.visits import Action, FieldError, Form, Screen, Update, Visit
from greencrab_env.support.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from greencrab_app.workflows.plans import Planned

DAYS = "field_days"


def _planned(visit: Visit) -> "Planned":
    return workflows.open_plan(visit.project.file("plan"))


def _columns(planned: "Planned") -> list[str]:
    """The schedule's columns that can be edited. A cell's field is named by its row and its place among these."""
    scenario = planned.plan.scenario
    return [DAYS] * bool(scenario.crew) + [gear.name for gear in scenario.gears]


def _calendar(planned: "Planned") -> Tag:
    from policies.families.words import dates

    scenario, columns, rows = planned.plan.scenario, _columns(planned), []
    titles = ["Field days" if column == DAYS else f"{column.capitalize()} sets" for column in columns]
    for period, counts in enumerate(planned.schedule[columns].to_numpy()):
        when, closed = dates(scenario, planned.year, period, period), period in scenario.calendar.closed
        cells = [
            parts.entry(f"cell-{period}-{at}", count, step="1", aria_label=f"{title}, {when}", readonly=closed)
            for at, (title, count) in enumerate(zip(titles, counts, strict=True))
        ]
        rows.append(TagList(when + " (closed)" * closed, *cells))
    return parts.table("The calendar", ["Dates", *titles], rows, "editable")


def _budget(planned: "Planned") -> Tag:
    findings, currency = planned.plan.findings, planned.plan.scenario.currency or "units"
    now, least, most = (
        -int(-cost // 1) for cost in (planned.schedule.cost.sum(), *(findings.options[end].cost for end in (0, -1)))
    )
    slider = tags.input(
        parts.UNBOUND,
        type="range",
        name="slider",
        min=least,
        max=most,
        value=now,
        aria_label="Move the budget",
        data_moves="budget",
    )
    return tags.div(parts.field("budget", "Budget", now, f"{currency} a year"), slider, class_="budget")


def _tab(visit: Visit, done: Result) -> TagChild:
    planned = _planned(visit)
    hint = tags.p("Move the budget, or change any figure in the calendar. What that would cost and buy appears here.")
    outcome = parts.panel(
        "What it would buy",
        tags.div(hint, id="outcome", aria_live="polite"),
        tags.div(
            parts.field("name", "Keep it under a name", "", kind="text"),
            parts.button("Save this alternative", "primary", name="action", value="keep"),
            class_="line",
        ),
        look="outcome",
    )
    back = tags.a("Back to the recommended calendar", href=visit.to("what-if"))
    asked = parts.panel("Try another budget or calendar", _budget(planned), _calendar(planned), tags.p(back))
    return [
        parts.form("try", tags.div(asked, outcome, class_="beside"), data_at_once=""),
        alternatives.saved(visit, planned),
    ]


def _edited(planned: "Planned", form: Form) -> "DataFrame":
    """The form's calendar, as `what-if --schedule` reads it: other days in a row mean the plan's traps on them."""
    columns, table = _columns(planned), planned.schedule.copy()
    for period in range(len(table)):
        by_days = columns[0] == DAYS and f"cell-{period}-0" in form.all("changed")
        for at in [0] if by_days else range(columns[0] == DAYS, len(columns)):
            if not isinstance(count := form.number(name := f"cell-{period}-{at}"), int):
                raise FieldError(name, "Enter a whole number.")
            table.loc[period, columns[at]] = count
    return table[["period", *columns]]


def try_out(visit: Visit, form: Form) -> Update:
    from greencrab_app.reports.tables import write_csv

    planned = _planned(visit)
    if "budget" in form.all("changed"):
        try:
            tried = workflows.what_if(planned, budget=form.number("budget"))
        except InputError as error:
            raise FieldError("budget", str(error)) from None
        values = {"budget": round(form.number("budget"))}
    else:
        with TemporaryDirectory() as folder:
            write_csv(_edited(planned, form), path := Path(folder, "calendar.csv"))
            tried = workflows.what_if(planned, schedule=path)
        values = {"budget": round(tried.schedule.cost.sum())}
    for period, counts in enumerate(tried.schedule[_columns(planned)].to_numpy()):
        values |= {f"cell-{period}-{at}": int(count) for at, count in enumerate(counts)}
    rows = tried.comparison.set_index("programme")
    beside = alternatives.compared(planned, [("This", rows.loc["alternative"]), ("The plan", rows.loc["recommended"])])
    return Update("outcome", [beside, [tags.p(line) for line in tried.summary]], values | {"slider": values["budget"]})


def keep(visit: Visit, form: Form) -> str:
    if not 0 < len(name := form.text("name")) <= 60:
        raise FieldError("name", "Give it a name, of up to 60 letters.")
    if "budget" in form.all("changed"):  # The calendar has not yet caught up with it.
        form = Form({field: [str(value)] for field, value in try_out(visit, form).values.items()})
    alternatives.keep(visit.project, name, _edited(_planned(visit), form))
    return visit.to("what-if") + "#saved"


def _warm_up(visit: Visit) -> None:
    planned = _planned(visit)
    workflows.what_if(planned, sets=planned.plan.calendar, episodes=20)


def show(visit: Visit) -> TagChild:
    return plan.around(visit, _tab)


ACTIONS: dict[str, Action] = {"try": try_out, "keep": keep, **alternatives.ACTIONS, **attempts.actions("plan")}
SCREEN = Screen("What if", show, ACTIONS, "plan", _warm_up)
