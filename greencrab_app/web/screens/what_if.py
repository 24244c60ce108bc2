"""The plan's "What if" tab: another budget or calendar, scored at once beside the recommendation."""

from math import ceil
from typing import TYPE_CHECKING

from htmltools import Tag, TagChild, TagList, tags
from numpy import ndenumerate

from greencrab_app import workflows
from greencrab_app.web import parts
from greencrab_app.web.screens import alternatives, attempts, plan
from greencrab_app.web.steps import Result
from greencrab_app.web.visits import Action, FieldError, Form, Screen, Update, Visit
from greencrab_env.scenario import MAX_SETS
from greencrab_env.support.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from greencrab_app.workflows.plans import Planned
    from greencrab_env.support.arrays import Floats

DAYS = "field_days"


def _planned(visit: Visit) -> "Planned":
    return workflows.open_plan(visit.project.file("plan"))


def _columns(planned: "Planned") -> list[str]:
    """The schedule's columns that can be edited. A cell's field is named by its row and its place among these."""
    scenario = planned.plan.scenario
    return [DAYS] * bool(scenario.crew) + [gear.name for gear in scenario.gears]


def _fields(planned: "Planned", sets: "Floats") -> dict[str, int]:
    """The form's values for a calendar of sets (period, gear), as it was asked for."""
    table = _schedule(planned, sets)
    cells = ndenumerate(table[_columns(planned)].to_numpy())
    return {"budget": ceil(table.cost.sum()), **{f"cell-{period}-{at}": int(count) for (period, at), count in cells}}


def _schedule(planned: "Planned", sets: "Floats") -> "DataFrame":
    from greencrab_app.reports.plan import schedule

    return schedule(sets, planned.plan.scenario, planned.year)


def _calendar(planned: "Planned", values: dict[str, int]) -> Tag:
    from policies.families.words import dates

    scenario, rows = planned.plan.scenario, []
    titles = ["Field days" if column == DAYS else f"{column.capitalize()} sets" for column in _columns(planned)]
    for period in range(scenario.calendar.periods):
        when, closed = dates(scenario, planned.year, period, period), period in scenario.calendar.closed
        names = {f"cell-{period}-{at}": f"{title}, {when}" for at, title in enumerate(titles)}
        cells = [
            parts.entry(name, values[name], step="1", aria_label=label, readonly=closed)
            for name, label in names.items()
        ]
        rows.append(TagList(when + " (closed)" * closed, *cells))
    return parts.table("The calendar", ["Dates", *titles], rows, "editable")


def _budget(planned: "Planned", now: int) -> Tag:
    findings, currency = planned.plan.findings, planned.plan.scenario.currency or "units"
    least, most = (ceil(findings.options[end].cost) for end in (0, -1))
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
    name, sets = alternatives.opened(visit, planned)
    values = _fields(planned, sets)
    hint = tags.p("Move the budget, or change any figure in the calendar. What that would cost and buy appears here.")
    outcome = parts.panel(
        "What it would buy",
        tags.div(_outcome(planned, sets) if name else hint, id="outcome", aria_live="polite"),
        tags.div(
            parts.field(
                "name", "Keep it under a name", name, hint="A name in use replaces that alternative.", kind="text"
            ),
            parts.button("Save this alternative", "primary", name="action", value="keep"),
            class_="line",
        ),
        look="outcome",
    )
    back = tags.a("Back to the recommended calendar", href=visit.to("what-if"))
    asked = parts.panel(
        "Try another budget or calendar", _budget(planned, values["budget"]), _calendar(planned, values), tags.p(back)
    )
    return [
        parts.form("try", tags.div(asked, outcome, class_="beside"), data_at_once=""),
        alternatives.saved(visit, planned),
    ]


def _edited(visit: Visit, planned: "Planned", form: Form) -> "Floats":
    """The sets (period, gear) that come of making every edit in turn, from the calendar that the page opened with.

    The form's fields are not read, as they may not have caught up with the edits before.
    """
    from policies.planning.what_if import sets_for_budget, sets_for_days

    made, columns = planned.plan, _columns(planned)
    edits = dict(zip(form.all("edited"), form.all("typed"), strict=True))
    typed, start = Form({name: [text] for name, text in edits.items()}), alternatives.opened(visit, planned)[1]
    sets, names = start.astype(float), list(edits)
    if "budget" in edits:  # It replaces the whole calendar, and so the edits before it.
        try:
            start = sets_for_budget(made, typed.number("budget"))
        except InputError as error:
            raise FieldError("budget", str(error)) from None
        sets, names = start.copy(), names[names.index("budget") + 1 :]
    for name in names:
        if not isinstance(count := typed.number(name), int) or count > MAX_SETS:
            raise FieldError(name, f"Enter a whole number, up to {MAX_SETS:,}.")
        period, at = map(int, name.split("-")[1:])
        if columns[at] == DAYS:
            undone = count == made.scenario.field_days(start)[period]
            sets[period] = (start if undone else sets_for_days(made, [count] * len(sets), like=start))[period]
        else:
            sets[period, at - (DAYS in columns)] = count
    return sets


def _outcome(planned: "Planned", sets: "Floats") -> TagChild:
    tried = workflows.what_if(planned, sets=sets)
    rows = tried.comparison.set_index("programme")
    beside = alternatives.compared(planned, [("This", rows.loc["alternative"]), ("The plan", rows.loc["recommended"])])
    return [beside, [tags.p(line) for line in tried.summary]]


def try_out(visit: Visit, form: Form) -> Update:
    planned = _planned(visit)
    values = _fields(planned, sets := _edited(visit, planned, form))
    if form.all("edited")[-1:] == ["budget"]:
        values["budget"] = round(float(form.all("typed")[-1]))
    return Update("outcome", _outcome(planned, sets), values | {"slider": values["budget"]})


def keep(visit: Visit, form: Form) -> str:
    if not 0 < len(name := form.text("name")) <= 60:
        raise FieldError("name", "Give it a name, of up to 60 letters.")
    planned = _planned(visit)
    # Days and costs follow from the sets, and would clash with them once the programme had changed.
    asked = _schedule(planned, _edited(visit, planned, form)).drop(columns=[DAYS, "cost"], errors="ignore")
    folder = alternatives.keep(visit.project, name, asked)
    return visit.to("what-if", folder) + "#saved"


def _warm_up(visit: Visit) -> None:
    planned = _planned(visit)
    workflows.what_if(planned, sets=planned.plan.calendar, episodes=20)


def show(visit: Visit) -> TagChild:
    return plan.around(visit, _tab)


ACTIONS: dict[str, Action] = {"try": try_out, "keep": keep, **alternatives.ACTIONS, **attempts.actions("plan")}
SCREEN = Screen("What if", show, ACTIONS, "plan", _warm_up)
