"""Step 5: this season's sheets in, and the next visit's traps out."""

import shutil
from datetime import date

from htmltools import TagChild, tags

from greencrab_app.web import examples, pages, parts
from greencrab_app.web.intake import Intake
from greencrab_app.web.projects import Project, SheetRoles
from greencrab_app.web.screens import attempts, questions, sheets
from greencrab_app.web.steps import mapping_file, result, sheet_file
from greencrab_app.web.visits import FieldError, Form, Screen, Visit

TITLE = "This season"
INTRO = "Add the latest sheet after each visit, and get the next visit’s traps."


def _sources(visit: Visit) -> TagChild:
    details = visit.project.details
    hint = "CSV or Excel. You are asked before a file replaces an earlier one."
    when = (
        "Empty means the day after the last haul." if details.season.names else "Needed only if you have no sheet yet."
    )
    spent = "Empty means the cost of the days in your sheets. Give it again after adding a sheet."
    sample = details.name == examples.SITE and not details.season.names
    panel = parts.panel(
        "This season’s sheets",
        sheets.listing(details.season),
        sheets.drop_zone("Drop the latest sheet here", hint),
        parts.act("sample", "Use the sample site’s 2024 sheets", "plain") if sample else None,
        parts.form(
            "advise",
            parts.field("date", "Date of the next visit", details.advise.get("date"), hint=when, kind="date"),
            parts.field("spent", "Spent so far this year", details.advise.get("spent"), hint=spent),
            parts.button("Get the advice"),
        ),
    )
    return [panel, questions.answered_so_far(visit, "advise")]


def _offer_to_refit(visit: Visit) -> TagChild:
    import pandas as pd

    status = visit.project.file("advise/season.csv")
    if not (visit.project.details.sheets.whole and status.is_file() and pd.read_csv(status)["refit"].any()):
        return None
    words = tags.p("The catches are not what the population estimate expected. A new estimate will learn from them.")
    return tags.div(words, parts.act("refit", "Add these sheets to the records", "primary"), class_="message row")


def show(visit: Visit) -> TagChild:
    if not result(visit.project, "plan"):
        return parts.needs(visit, TITLE, "Advice through the season follows your plan.", "plan", "Make the plan")
    heading = parts.heading(TITLE, INTRO)
    if waiting := sheets.waiting(visit, visit.project.details.season):
        return [heading, waiting]
    if working := attempts.running(visit, "advise", "Working out the next visit"):
        return [heading, working]
    trouble = attempts.stopped(visit, "advise")
    if questions.asked(visit, "advise") or not (done := result(visit.project, "advise")):
        return [heading, trouble, _sources(visit)]
    plan = result(visit.project, "plan")
    again = (
        parts.link("See the plan", visit.to("plan"))
        if plan and plan.outdated
        else parts.act("run", "Update the advice")
    )
    page = pages.printable(visit.project.file("advise/advice.html"), "the advice")
    notice = parts.outdated(done, again) or parts.unsettled(visit) or _offer_to_refit(visit)
    return [heading, trouble, notice, page, _sources(visit), parts.downloads(visit, done)]


def carry_answers(project: Project) -> None:
    """New sheets are read with the answers that were given about the old ones, until all are removed."""
    answers, own = project.file(mapping_file("records")), project.file(mapping_file("advise"))
    if not project.details.season.names:
        own.unlink(missing_ok=True)
    elif answers.is_file() and not own.exists():
        own.parent.mkdir(exist_ok=True)
        shutil.copyfile(answers, own)


def _advise(visit: Visit, season: SheetRoles, day: date | None = None, spent: float | None = None) -> None:
    project = visit.project
    visit.jobs.forget(project, "advise")
    options = {**project.details.advise, "date": day, "spent": spent}
    project.change(season=season, advise={name: value for name, value in options.items() if value is not None})
    carry_answers(project)
    if season.whole or (day and not season.names):
        visit.jobs.start(project, "advise")


def _read(visit: Visit) -> None:
    _advise(visit, visit.project.details.season)


def sample(visit: Visit, form: Form) -> None:
    _advise(visit, examples.season(visit.project))


def advise(visit: Visit, form: Form) -> None:
    season = visit.project.details.season
    if not ((day := form.day("date")) or season.names):
        raise FieldError("date", "Give the date of the visit, or add a sheet.")
    _advise(visit, season, day, form.optional("spent"))


def refit(visit: Visit, form: Form) -> str:
    """Copy the season's sheets among the records, and read those again: the first step of a new estimate."""
    project, records = visit.project, Intake(visit.project, "sheets")
    files = sorted(set(map(sheet_file, project.details.season.names)))
    records.receive([{"name": file, "datapath": project.file(file)} for file in files])
    if not records.held.waiting:
        visit.jobs.start(project, "records")
    return visit.to("records")


ACTIONS = sheets.actions("season", _read) | {"sample": sample, "advise": advise, "refit": refit}
SCREEN = Screen(TITLE, show, ACTIONS | attempts.actions("advise"), "advise")
