"""The Coast screen's other two tabs: a plan for all sites with one crew, and where that crew should go next."""

from htmltools import TagChild, tags

from greencrab_app.web import pages, parts
from greencrab_app.web.screens import attempts, questions, sheets
from greencrab_app.web.screens.coast import INTRO, TABS, TITLE
from greencrab_app.web.screens.season import carry_answers
from greencrab_app.web.steps import COAST, result
from greencrab_app.web.visits import Form, Screen, Visit


def _top(visit: Visit) -> list[TagChild]:
    return [parts.heading(TITLE, INTRO), parts.tabs(visit, TABS, "Parts of the coast")]


def show_plan(visit: Visit) -> TagChild:
    project, mapped = visit.project, result(visit.project, "region")
    if not (mapped and project.file(COAST).is_file()):
        return parts.needs(visit, TITLE, "A plan for the coast starts from a new map of it.", "coast", "Map the coast")
    if working := attempts.running(visit, "coast_plan", "Planning the coast"):
        return [_top(visit), working]
    done, trouble = result(project, "coast_plan"), attempts.stopped(visit, "coast_plan")
    start = parts.act("run", "Make the plan again" if done else "Make the plan", "primary")
    start = parts.link("See the map", visit.to("coast")) if mapped.outdated else start
    if not done:
        why = "One crew works all the sites, which seed each other with larvae. Planning that takes a few minutes."
        return [_top(visit), trouble, tags.section(tags.p(why), start, class_="panel empty")]
    notice = parts.outdated(done, start) or parts.unsettled(visit, "region")
    page = pages.printable(project.file("coast_plan/report.html"), "the plan")
    return [_top(visit), trouble, notice, page, parts.downloads(visit, done)]


def show_next(visit: Visit) -> TagChild:
    project, details = visit.project, visit.project.details
    if not (plan := result(project, "coast_plan")):
        return parts.needs(visit, TITLE, "Where to go next follows the coast’s plan.", "coast-plan", "Make the plan")
    if busy := sheets.waiting(visit, details.season) or attempts.running(visit, "coast_advice", "Comparing the bays"):
        return [_top(visit), busy]
    given, trouble = details.coast_advice, attempts.stopped(visit, "coast_advice")
    fields = tags.div(
        parts.field(
            "date", "Date of the next visit", given.get("date"), "", "Empty means after the last haul.", kind="date"
        ),
        parts.field(
            "spent", "Spent so far this year", given.get("spent"), "", "Empty means the cost of your sheets’ days."
        ),
        class_="fields",
    )
    controls = parts.panel(
        "This season’s sheets",
        sheets.listing(details.season),
        sheets.drop_zone("Drop the latest sheet here", "CSV or Excel, with a column of sites."),
        parts.form("advise", fields, parts.button("Get the advice")),
    )
    shown = [controls, questions.answered_so_far(visit, "coast_advice")]
    if not questions.asked(visit, "coast_advice") and (done := result(project, "coast_advice")):
        again = (
            parts.link("See the plan", visit.to("coast-plan"))
            if plan.outdated
            else parts.act("run", "Update the advice")
        )
        page = pages.printable(project.file("coast_advice/advice.html"), "the advice")
        shown = [parts.outdated(done, again), page, *shown, parts.downloads(visit, done)]  # type: ignore[list-item]
    return [_top(visit), trouble, shown]


def advise(visit: Visit, form: Form) -> None:
    asked = {"date": form.day("date"), "spent": form.optional("spent")}
    visit.project.change(coast_advice={name: value for name, value in asked.items() if value is not None})
    carry_answers(visit.project)
    visit.jobs.start(visit.project, "coast_advice")


PLAN = Screen(TITLE, show_plan, attempts.actions("coast_plan"), "coast_plan")
_ACTIONS = sheets.actions("season", lambda visit: advise(visit, Form())) | {"advise": advise}
NEXT = Screen(TITLE, show_next, _ACTIONS | attempts.actions("coast_advice"), "coast_advice")
