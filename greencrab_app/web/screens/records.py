"""Step 1: sheets in, questions answered, and the reading shown for checking."""

from htmltools import TagChild, tags

from greencrab_app.web import pages, parts
from greencrab_app.web.screens import attempts, months, questions, sheets, sites
from greencrab_app.web.steps import result
from greencrab_app.web.visits import Screen, Visit
from greencrab_app.web.work import SITES

TITLE = "Records"


def _sources(visit: Visit, look: str = "") -> TagChild:
    """The sheets, the site, the season and the answers, each with the way to change it."""
    details = visit.project.details
    chosen = details.sites or details.one_bay
    more = "Add another sheet" if details.sheets.names else "Drop your spreadsheets here"
    site = f"Site: {', '.join(details.sites) or 'all, as one bay'}. ", tags.a("Change the site", href=visit.to("sites"))
    hint = "CSV or Excel. One file or several, for any number of years and sites."
    contents = sheets.listing(details.sheets), tags.p(site) if chosen else None, sheets.drop_zone(more, hint)
    season = months.chooser(visit.project) if details.sheets.whole else None
    return [parts.panel("Your sheets", *contents, look=look), season, questions.answered_so_far(visit, "records")]


def show(visit: Visit) -> TagChild:
    project, details = visit.project, visit.project.details
    if details.scenario:
        why = (
            "This example comes with its population already estimated. The records belong to those who collected them."
        )
        return parts.needs(visit, TITLE, why, "population", "See the population")
    if waiting := sheets.waiting(visit, details.sheets):
        return [parts.heading(TITLE), waiting]
    if not details.sheets.whole:
        intro = (
            "Add the sheets that say which traps were set, when, and what they caught. There is no template to fill."
        )
        return [parts.heading(TITLE, intro), _sources(visit)]
    if working := attempts.running(visit, "records", "Reading your sheets"):
        return [parts.heading(TITLE), working]
    sources = _sources(visit, "quiet")
    again = parts.act("run", "Read the sheets", "primary")
    if trouble := attempts.stopped(visit, "records"):
        return [parts.heading(TITLE, then=None if questions.asked(visit, "records") else again), trouble, sources]
    if not (details.sites or details.one_bay) and len(sites.listed(project)) > 1:
        return [sites.show(visit), sources]
    if not (done := result(project, "records")):
        return [parts.heading(TITLE, "The sheets are ready to be read.", then=again), sources]
    notice = parts.outdated(done, again) or months.offer(project)
    onward = parts.link("These are right: go on", visit.to("population"), "" if notice else "primary")
    check = "Check these totals against your own. Everything else rests on them."
    return [
        parts.heading(TITLE, check, then=None if done.outdated else onward),
        notice,
        pages.embedded(project.file("records/records.html"), shown=3),
        sources,
        parts.downloads(visit, done),
    ]


def _read(visit: Visit) -> None:
    visit.jobs.forget(visit.project, "records")
    visit.project.file(SITES).unlink(missing_ok=True)
    held = visit.project.details.sheets
    if held.whole:
        visit.jobs.start(visit.project, "records")


ACTIONS = sheets.actions("sheets", _read) | {"choose": sites.choose} | months.ACTIONS | attempts.actions("records")
SCREEN = Screen(TITLE, show, ACTIONS, "records")
