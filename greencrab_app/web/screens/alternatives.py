"""Named alternatives to a plan, each a folder that `greencrab what-if` wrote, and their comparison."""

import shutil
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from htmltools import Tag, TagChild, tags

from greencrab_app import workflows
from greencrab_app.web import parts
from greencrab_app.web.projects import Project, new_folder
from greencrab_app.web.steps import Result, result
from greencrab_app.web.visits import Action, Form, Visit
from greencrab_env.support.output import staged
from greencrab_env.support.text import read_text

if TYPE_CHECKING:
    from pandas import DataFrame

    from greencrab_app.workflows.plans import Planned
    from greencrab_env.support.arrays import Floats

FOLDER, NAME, ASKED = "alternatives", "name.txt", "asked.csv"


def _all(project: Project) -> dict[str, Result]:
    found = (result(project, f"{FOLDER}/{path.name}") for path in sorted(project.file(FOLDER).glob("*")))
    return {done.name: done for done in found if done}


def _score(project: Project, folder: str) -> None:
    workflows.what_if(project.file("plan"), schedule=project.file(f"{folder}/{ASKED}"), out=project.file(folder))


def _name(project: Project, folder: str) -> str:
    label = project.file(f"{folder}/{NAME}")
    return read_text(label, 1000) if label.is_file() else label.parent.name


def keep(project: Project, name: str, calendar: "DataFrame") -> str:
    """Save and score a calendar, in place of any of that name. It returns the name of its folder."""
    from greencrab_app.reports.tables import write_csv

    same = [project.file(folder) for folder in _all(project) if _name(project, folder) == name]
    with staged(folder := same[0] if same else new_folder(project.file(FOLDER), name, "alternative")) as stage:
        (stage / NAME).write_text(name, "utf-8")
        write_csv(calendar, stage / ASKED)
    _score(project, f"{FOLDER}/{folder.name}")
    return folder.name


def opened(visit: Visit, planned: "Planned") -> tuple[str, "Floats"]:
    """The name and the sets (period, gear) of the alternative being edited: at first no name, and the plan's own."""
    from greencrab_app.workflows.alternatives import read_schedule

    if (folder := f"{FOLDER}/{visit.item}") not in _all(visit.project):
        return "", planned.plan.calendar
    asked = visit.project.file(f"{folder}/{ASKED}")
    sheet = asked if asked.is_file() else asked.with_name("schedule.csv")
    return _name(visit.project, folder), read_schedule(sheet, planned.plan)


def compared(planned: "Planned", columns: Sequence[tuple[TagChild, Any]], *more: list[TagChild]) -> Tag:
    """Rows of `comparison.csv`, side by side."""
    from greencrab_app.reports.answers import catch_rate_unit
    from greencrab_app.reports.describe import number

    scenario = planned.plan.scenario
    measures = {
        "cost": f"{scenario.currency or 'Cost units'} a year",
        **({"field_days": "Field days a year"} if scenario.crew else {}),
        "biomass_kg": "Kg of crab left",
        "catch_rate": f"Catch rate: {catch_rate_unit(scenario)}",
    }
    rows = [[title, *(number(float(row[name])) for _, row in columns)] for name, title in measures.items()]
    return parts.table(
        "Side by side" if more else "Beside the plan", ["On average", *(name for name, _ in columns)], [*rows, *more]
    )


def saved(visit: Visit, planned: "Planned") -> Tag | None:
    import pandas as pd

    from greencrab_app.reports.answers import past
    from greencrab_app.reports.describe import LABELS

    if not (kept := list(_all(visit.project).values())):
        return None
    names = [_name(visit.project, done.name) for done in kept]
    own = [
        pd.read_csv(visit.project.file(f"{done.name}/comparison.csv"), index_col=0).loc["alternative"] for done in kept
    ]
    prospects, before = planned.plan.findings.prospects, past(planned.plan)
    known = {"The plan": prospects["recommended"], LABELS[before]: prospects[before]}
    columns: list[tuple[TagChild, Any]] = [(name, dict(row)) for name, row in known.items()]
    columns += [
        ([name, tags.span("out of date", class_="mark") if done.outdated else None], row)
        for name, done, row in zip(names, kept, own, strict=True)
    ]
    actions = {
        "Edit": [tags.a("Open", href=visit.to("what-if", done.name.partition("/")[2])) for done in kept],
        "Calendar": [
            tags.a("Download", href=visit.download(f"{done.name}/schedule.csv"), download="") for done in kept
        ],
    }
    removals = [parts.act("discard", "Remove", "plain", done.name) for done in kept]
    rows: list[list[TagChild]] = [[title, "", "", *links] for title, links in actions.items()]
    stale = next((done for done in kept if done.outdated), None)
    panel = parts.panel(
        "Your alternatives",
        parts.outdated(stale, parts.act("rescore", "Score them again")) if stale else None,
        compared(planned, columns, *rows, [tags.span("Remove", class_="unseen"), "", "", *removals]),
    )
    panel.attrs["id"] = "saved"
    return panel


def rescore(visit: Visit, form: Form) -> None:
    for folder in _all(visit.project):
        if visit.project.file(f"{folder}/{ASKED}").is_file():
            _score(visit.project, folder)


def discard(visit: Visit, form: Form) -> None:
    if form.text("value") in _all(visit.project):
        shutil.rmtree(visit.project.file(form.text("value")))


ACTIONS: dict[str, Action] = {"rescore": rescore, "discard": discard}
