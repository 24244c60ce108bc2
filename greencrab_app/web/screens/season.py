"""Step 5: this season's sheets in, and the next visit's traps out."""

import shutil
from datetime import date

from htmltools import TagChild

from greencrab_app.web import examples, pages, parts
from greencrab_app.web.projects import SheetRoles
from greencrab_app.web.screens import attempts, questions, sheets
from greencrab_app.web.steps import mapping_file, result
from greencrab_app.web.visits import FieldError, Form, Screen, Visit

TITLE = "This season"
INTRO = "Add the latest sheet after each visit, and get the next visit’s traps."


def _sources(visit: Visit) -> TagChild:
    details = visit.project.details
    hint = "CSV or Excel. You are asked before a file replaces an earlier one."
    when = (
        "Empty means the half-month after the last haul."
        if details.season.names
        else "Needed only if you have no sheet yet."
    )
    sample = details.name == examples.SITE and not details.season.names
    panel = parts.panel(
        "This season’s sheets",
        sheets.listing(details.season),
        sheets.drop_zone("Drop the latest sheet here", hint),
        parts.act("sample", "Use the sample site’s 2024 sheets", "plain") if sample else None,
        parts.form(
            "advise",
            parts.field("date", "Date of the next visit", details.advise.get("date"), hint=when, kind="date"),
            parts.button("Get the advice"),
        ),
    )
    return [panel, questions.answered_so_far(visit, "advise")]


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
    page = pages.embedded(visit.project.file("advise/advice.html"))
    return [heading, trouble, parts.outdated(done, again), page, _sources(visit), parts.downloads(visit, done)]


def _advise(visit: Visit, season: SheetRoles, day: date | None = None) -> None:
    """New sheets are read with the answers that were given about the old ones, until all are removed."""
    project = visit.project
    visit.jobs.forget(project, "advise")
    options = {name: value for name, value in project.details.advise.items() if name != "date"}
    project.change(season=season, advise=options | ({"date": day} if day else {}))
    answers, own = project.file(mapping_file("records")), project.file(mapping_file("advise"))
    if not season.names:
        own.unlink(missing_ok=True)
    elif answers.is_file() and not own.exists():
        own.parent.mkdir(exist_ok=True)
        shutil.copyfile(answers, own)
    if season.whole or (day and not season.names):
        visit.jobs.start(project, "advise")


def _read(visit: Visit) -> None:
    _advise(visit, visit.project.details.season)


def sample(visit: Visit, form: Form) -> None:
    _advise(visit, examples.season(visit.project))


def advise(visit: Visit, form: Form) -> None:
    season = visit.project.details.season
    try:
        day = date.fromisoformat(form.text("date")) if form.text("date") or not season.names else None
    except ValueError:
        raise FieldError("date", "Give the date of the visit, or add a sheet.") from None
    _advise(visit, season, day)


ACTIONS = sheets.actions("season", _read) | {"sample": sample, "advise": advise}
SCREEN = Screen(TITLE, show, ACTIONS | attempts.actions("advise"), "advise")
