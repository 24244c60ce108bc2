"""Step 1: sheets in, questions answered, and the reading shown for checking."""

from htmltools import TagChild, tags

from greencrab_app.web import pages, parts
from greencrab_app.web.projects import SheetRoles
from greencrab_app.web.screens import attempts, questions, sheets, sites
from greencrab_app.web.steps import mapping_file, result
from greencrab_app.web.visits import Form, Screen, Visit
from greencrab_app.web.work import SITES

TITLE = "Records"


def _sources(visit: Visit) -> TagChild:
    """The sheets, the site and the answers, each with the way to change it."""
    details = visit.project.details
    chosen = details.sites or details.one_bay
    more = "Add another sheet" if details.sheets.names else "Drop your spreadsheets here"
    site = f"Site: {', '.join(details.sites) or 'all, as one bay'}. ", tags.a("Change the site", href=visit.to("sites"))
    answers = "Your answers to the questions are saved.", parts.act("forget", "Ask me again", "plain")
    return [
        sheets.listing(details.sheets),
        sheets.lacking(details.sheets),
        tags.p(site) if chosen else None,
        tags.div(answers, class_="line") if visit.project.file(mapping_file("records")).is_file() else None,
        sheets.drop_zone(more, "CSV or Excel. One file or several, for any number of years and sites."),
    ]


def show(visit: Visit) -> TagChild:
    project, details = visit.project, visit.project.details
    if details.scenario:
        why = (
            "This example comes with its population already estimated. The records belong to those who collected them."
        )
        return parts.needs(visit, TITLE, why, "population", "See the population")
    if not details.sheets.whole:
        intro = (
            "Add the sheets that say which traps were set, when, and what they caught. There is no template to fill."
        )
        return [parts.heading(TITLE, intro), parts.panel("Your sheets", _sources(visit))]
    if working := attempts.running(visit, "records", "Reading your sheets"):
        return [parts.heading(TITLE), working]
    sources = parts.panel("Your sheets", _sources(visit), look="quiet")
    again = parts.act("run", "Read the sheets", "primary")
    if trouble := attempts.stopped(visit, "records"):
        return [parts.heading(TITLE, then=None if questions.asked(visit, "records") else again), trouble, sources]
    if not (details.sites or details.one_bay) and len(sites.listed(project)) > 1:
        return [sites.show(visit), sources]
    if not (done := result(project, "records")):
        return [parts.heading(TITLE, "The sheets are ready to be read.", then=again), sources]
    onward = None if done.outdated else parts.link("These are right: go on", visit.to("population"))
    return [
        parts.heading(TITLE, "Check these totals against your own. Everything else rests on them.", then=onward),
        parts.outdated(done, again),
        pages.embedded(project.file("records/records.html"), shown=3),
        sources,
        parts.downloads(visit, done),
    ]


def _read(visit: Visit, new: SheetRoles) -> None:
    visit.jobs.forget(visit.project, "records")
    visit.project.file(SITES).unlink(missing_ok=True)
    visit.project.change(sheets=new, **({} if new.names else {"sites": (), "one_bay": False}))
    if new.whole:
        visit.jobs.start(visit.project, "records")


def upload(visit: Visit, form: Form) -> None:
    _read(visit, sheets.added(visit.project, visit.project.details.sheets, "sheets", form.files))


def change(visit: Visit, form: Form) -> None:
    visit.jobs.forget(visit.project, "records")
    _read(visit, sheets.changed(visit.project, visit.project.details.sheets, form))


def forget(visit: Visit, form: Form) -> None:
    visit.project.file(mapping_file("records")).unlink(missing_ok=True)
    _read(visit, visit.project.details.sheets)


ACTIONS = {"upload": upload, "sheets": change, "forget": forget, "choose": sites.choose}
SCREEN = Screen(TITLE, show, ACTIONS | attempts.actions("records"), "records")
