"""Step 4: the recommendation, and the pages that the crew takes to the bay."""

from collections.abc import Callable

from htmltools import TagChild

from greencrab_app import workflows
from greencrab_app.web import pages, parts
from greencrab_app.web.screens import attempts
from greencrab_app.web.steps import PROGRAMME, Result, result
from greencrab_app.web.visits import Screen, Visit

TITLE = "Plan"
TABS = {"plan": "Recommendation", "card": "Calendar and card", "what-if": "What if"}


def around(visit: Visit, contents: Callable[[Visit, Result], TagChild], then: TagChild = None) -> TagChild:
    """One of the plan's tabs or, until there is a plan, the way to one."""
    if working := attempts.running(visit, "plan", "Searching for the best plan"):
        return [parts.heading(TITLE), working]
    trouble, again = attempts.stopped(visit, "plan"), parts.act("run", "Make the plan", "primary")
    if not (done := result(visit.project, "plan")):
        if visit.project.file(PROGRAMME).is_file():
            return [parts.heading(TITLE, "Your programme is saved.", then=again), trouble]
        why = "A plan is made for your crew, traps and budget."
        return parts.needs(visit, TITLE, why, "programme", "Describe your programme")
    if (fit := result(visit.project, "fit")) and fit.outdated:
        again = parts.link("Estimate the population again", visit.to("population"))
    return [
        parts.heading(TITLE, then=None if done.outdated else then),
        trouble,
        parts.outdated(done, again) or parts.unsettled(visit),
        parts.tabs(visit, TABS, "Parts of the plan"),
        contents(visit, done),
    ]


def _report(visit: Visit, done: Result) -> TagChild:
    return [pages.embedded(visit.project.file("plan/report.html"), shown=1), parts.downloads(visit, done)]


def _for_the_crew(visit: Visit, done: Result) -> TagChild:
    carded = workflows.open_plan(visit.project.file("plan")).plan.findings.recommended == "card"
    sheets = [
        pages.printable(visit.project.file(f"plan/{name}.html"), f"the {name}", shown=9)
        for name in (("card", "calendar") if carded else ("calendar", "card"))
    ]
    return [sheets, parts.downloads(visit, done)]


def show(visit: Visit) -> TagChild:
    return around(visit, _report, parts.link("Print for the crew", visit.to("card")))


def show_card(visit: Visit) -> TagChild:
    return around(visit, _for_the_crew)


SCREEN = Screen(TITLE, show, attempts.actions("plan"), "plan")
CARD = Screen(TABS["card"], show_card, attempts.actions("plan"), "plan")
