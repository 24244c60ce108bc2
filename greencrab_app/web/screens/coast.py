"""Step 6: every site in the sheets at once, one budget among them, and a way into any one."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from htmltools import Tag, TagChild, tags

from greencrab_app.web import answers, examples, one_site, pages, parts
from greencrab_app.web.jobs import BackgroundJob
from greencrab_app.web.projects import create
from greencrab_app.web.screens import attempts, questions, sites
from greencrab_app.web.steps import mapping_file, result
from greencrab_app.web.visits import FieldError, Form, Screen, Visit, address

TITLE = "Coast"
INTRO = "Where the crabs are, where they will be, and where the money should go. Counts are enough."
ASSUMED = {"day_cost": 900, "threshold": 10}


def _question(visit: Visit, label: str, look: str) -> Tag:
    given = visit.project.details.model_dump()["region"]

    def assumed(name: str, title: str, unit: str) -> Tag:
        value = given.get(name, ASSUMED[name])
        return parts.field(name, title, value, unit, mark="assumed" * (value == ASSUMED[name]))

    fields = tags.div(
        parts.field(
            "budget", "Budget for all sites", given.get("budget"), "a year", "Leave it empty for the map alone."
        ),
        assumed("day_cost", "Cost of a field day", "same currency"),
        assumed("threshold", "Catch rate to worry at", "crabs per 100 sets"),
        class_="fields",
    )
    return parts.panel("Your budget", parts.form("map", fields, parts.button(label, look)))


def _way_in(visit: Visit) -> Tag:
    options = [
        tags.option(f"{name} ({crabs:,.0f} crabs)", value=name)
        for name, _, crabs in sites.listed(visit.project, "region/sites.csv")
    ]
    chooser = tags.select(parts.UNBOUND, options, name="site", aria_label="Site")
    return parts.form("open", tags.div(chooser, parts.button("Plan for this site", "primary"), class_="line"))


def show(visit: Visit) -> TagChild:
    project, heading = visit.project, parts.heading(TITLE, INTRO)
    if working := attempts.running(visit, "region", "Mapping the coast"):
        return [heading, working]
    trouble = attempts.stopped(visit, "region")
    if questions.asked(visit, "region"):
        return [heading, trouble]
    if done := result(project, "region"):
        return [
            parts.heading(TITLE, INTRO, then=_way_in(visit)),
            trouble,
            parts.outdated(done, parts.act("run", "Map it again")) or parts.unsettled(visit, "region"),
            pages.embedded(project.file("region/report.html"), shown=3),
            _question(visit, "Split this budget", ""),
            parts.downloads(visit, done),
        ]
    if project.details.sheets.whole and len(sites.listed(project)) != 1:
        return [heading, trouble, _question(visit, "Map the coast", "primary")]
    ways = [parts.act("sample", "Try the sample coast", "primary")]
    ways += [] if project.details.scenario else [parts.link("Add sheets", visit.to("records"), "")]
    why = tags.p(
        "This needs sheets that cover several sites. The sample coast is simulated, and opens as a new project."
    )
    return [heading, tags.section(why, tags.div(ways, class_="line"), class_="panel empty")]


def map_coast(visit: Visit, form: Form) -> None:
    asked = {"budget": form.optional("budget")} | {name: form.number(name) for name in ASSUMED}
    if zero := next((name for name in ASSUMED if not asked[name]), None):
        raise FieldError(zero, "Enter a number above zero.")
    options = {**visit.project.details.model_dump()["region"], **asked}
    visit.project.change(region={name: value for name, value in options.items() if value is not None})
    visit.jobs.start(visit.project, "region")


def sample(visit: Visit, form: Form) -> str:
    project = examples.coast(visit.home)
    visit.jobs.start(project, "region")
    return address(project, "coast")


def open_site(visit: Visit, form: Form) -> str:
    """A project of its own, with its rows and the same answers, so that each site keeps its own fit and plan."""
    name, coast = form.text("site"), visit.project
    with TemporaryDirectory() as folder:
        sheets = BackgroundJob(coast.folder, one_site.cut, name, Path(folder)).wait()
        project = create(visit.home, name[:100], sites=(name,), sheets=sheets, months=coast.details.months)
        for part in Path(folder).iterdir():
            shutil.move(part, project.folder)
    for file in (mapping_file("records"), answers.WORDING):
        if coast.file(file).is_file():
            shutil.copyfile(coast.file(file), project.file(file))
    visit.jobs.start(project, "records")
    return address(project, "records")


SCREEN = Screen(
    TITLE, show, {"map": map_coast, "sample": sample, "open": open_site} | attempts.actions("region"), "region"
)
