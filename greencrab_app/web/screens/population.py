"""Step 2: the fit, and what it found."""

from htmltools import TagChild, tags

from greencrab_app.web import pages, parts
from greencrab_app.web.screens import attempts, questions
from greencrab_app.web.steps import result
from greencrab_app.web.visits import Screen, Visit

TITLE = "Population"
INTRO = "How many crabs there are, and how well your traps catch them."


def show(visit: Visit) -> TagChild:
    project = visit.project
    if working := attempts.running(visit, "fit", "Estimating the population"):
        return [parts.heading(TITLE, INTRO), working]
    trouble = attempts.stopped(visit, "fit")
    if questions.asked(visit, "fit"):
        return [parts.heading(TITLE, INTRO), trouble]
    read = (records := result(project, "records")) and not records.outdated
    if done := result(project, "fit"):
        again = (
            parts.act("run", "Estimate again", "primary")
            if read
            else parts.link("Check the records", visit.to("records"))
        )
        unsettled = parts.unsettled(visit, "fit")
        look = "" if unsettled else "primary"
        onward = None if done.outdated else parts.link("Next: your programme", visit.to("programme"), look)
        return [
            parts.heading(TITLE, INTRO, then=onward),
            trouble,
            parts.outdated(done, again) or unsettled,
            pages.embedded(project.file("fit/report.html"), shown=3),
            tags.p(parts.link("Did our trapping help?", visit.to("impact"), "")),
            parts.downloads(visit, done),
        ]
    if not read:
        return parts.needs(
            visit,
            TITLE,
            "The estimate is made from your records, so check those first.",
            "records",
            "Go to the records",
        )
    what = (
        "greencrab follows the crabs through growth, winters, new arrivals and your trapping, and finds the "
        "populations that would have given your catches. It takes a few minutes."
    )
    start = tags.section(tags.p(what), parts.act("run", "Estimate the population", "primary"), class_="panel empty")
    return [parts.heading(TITLE, INTRO), trouble, start]


SCREEN = Screen(TITLE, show, attempts.actions("fit"), "fit")
