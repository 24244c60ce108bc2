"""A tab of step 2: what the trapping so far has done."""

from htmltools import TagChild

from greencrab_app.web import pages, parts
from greencrab_app.web.screens import attempts
from greencrab_app.web.steps import result
from greencrab_app.web.visits import FieldError, Form, Screen, Visit

TITLE = "Did our trapping help?"
INTRO = "Your bay as it was, and as it would have been with no traps."
FIELDS = {
    "area": ("Area of crab habitat", "hectares", "Optional. It gives the density of crabs."),
    "threshold": ("Density to stay below", "crabs a square metre", "Optional. Of crabs over 40 mm."),
}


def show(visit: Visit) -> TagChild:
    project = visit.project
    if not (project.details.scenario or result(project, "fit")):
        why = "The answer is worked out from the population estimate."
        return parts.needs(visit, TITLE, why, "population", "Estimate the population")
    heading = parts.heading(TITLE, INTRO, then=parts.link("Back to the population", visit.to("population"), ""))
    if working := attempts.running(visit, "impact", "Replaying the years without traps"):
        return [heading, working]
    done, trouble = result(project, "impact"), attempts.stopped(visit, "impact")
    stored = {str(name): value for name, value in project.details.impact.items()}
    fields = [parts.field(name, label, stored.get(name), unit, hint) for name, (label, unit, hint) in FIELDS.items()]
    button = parts.button("Work it out again") if done else parts.button("Work it out", "primary")
    form = parts.panel("Your bay", parts.form("assess", *fields, button), look="quiet" if done else "")
    if not done:
        return [heading, trouble, form]
    page = pages.printable(project.file("impact/report.html"), "this page", shown=2)
    stale = parts.outdated(done, parts.act("run", "Update the answer")) or parts.unsettled(visit)
    return [heading, trouble, stale, page, form, parts.downloads(visit, done)]


def assess(visit: Visit, form: Form) -> None:
    given = {name: value for name in FIELDS if (value := form.optional(name)) is not None}
    if zero := [name for name, value in given.items() if not value]:
        raise FieldError(zero[0], "Enter a number above zero, or leave it empty.")
    if "threshold" in given and "area" not in given:
        raise FieldError("area", "A density needs the area too.")
    visit.project.change(impact=given)
    visit.jobs.start(visit.project, "impact")


SCREEN = Screen(TITLE, show, {"assess": assess} | attempts.actions("impact"), "impact")
