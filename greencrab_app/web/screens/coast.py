"""Every site in the sheets at once, one budget among them, and a way into any one."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from htmltools import Tag, TagChild, tags

from greencrab_app.web import answers, examples, one_site, pages, parts
from greencrab_app.web.jobs import BackgroundJob
from greencrab_app.web.projects import Project, create
from greencrab_app.web.screens import attempts, questions, sites
from greencrab_app.web.steps import SITE_TERMS, arguments, mapping_file, result
from greencrab_app.web.visits import FieldError, Form, Screen, Visit, address
from greencrab_env.support.output import staged

TITLE = "Coast"
INTRO = "Where the crabs are, where they will be, and where the money should go. Counts are enough."
ASSUMED = {"day_cost": 900, "threshold": 10}
TABS = {"coast": "Map and budget", "coast-plan": "Plan for the coast", "coast-next": "Where to go next"}
TERMS = {"weight": ("Weight", 1), "min_days": ("Minimum days a year", 0), "travel_cost": ("Travel cost of a day", 0)}
"""The columns of the table of sites, each with its heading and its usual value."""


def _site_table(project: Project) -> TagChild:
    """Of the sites in the last map while that is of today's sheets, and otherwise of those in the records."""
    done, now = result(project, "region"), arguments(project, "region")
    mapped = done and not any(done.changed(option, now[option]) for option in ("catch", "effort", "mapping"))
    listed = sites.listed(project, "region/sites.csv") if mapped else sites.listed(project)
    given = {row.get("site"): row for row in pages.rows(project.file(SITE_TERMS))}
    rows: list[tuple[TagChild, ...]] = [
        (
            [name, tags.input(parts.UNBOUND, type="hidden", name="site", value=name)],
            f"{crabs:,.0f}",
            *(
                parts.entry(f"{term}-{at}", given.get(name, {}).get(term, usual), aria_label=f"{title} at {name}")
                for term, (title, usual) in TERMS.items()
            ),
        )
        for at, (name, _, crabs) in enumerate(listed)
    ]
    hint = "A weight of 2 makes a site’s crabs count double. Minimum days are kept whatever they catch."
    table = parts.table("Sites", ("Site", "Green crabs", *(title for title, _ in TERMS.values())), rows, "sites")
    return (
        tags.details(tags.summary("Weights, minimum days and travel"), tags.p(hint, class_="note"), table)
        if rows
        else None
    )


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
    fit = "Also estimate the population of each site with 100 crabs and three years. That takes minutes a site, once."
    choices = _site_table(visit.project), parts.choice("checkbox", "fit", "yes", fit, checked=bool(given.get("fit")))
    return parts.panel("Your budget", parts.form("map", fields, *choices, parts.button(label, look)))


def _way_in(visit: Visit) -> Tag:
    options = [
        tags.option(f"{name} ({crabs:,.0f} crab{'s' * (crabs != 1)})", value=name)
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
            parts.tabs(visit, TABS, "Parts of the coast"),
            _question(visit, "Split this budget", ""),
            pages.embedded(project.file("region/report.html"), shown=3),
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


def _typed_terms(form: Form) -> list[dict[str, object]]:
    """The rows of the table of sites that differ from the usual."""
    rows: list[dict[str, object]] = []
    for at, site in enumerate(form.all("site")):
        typed = {term: form.optional(f"{term}-{at}") for term in TERMS}
        if (days := typed["min_days"] or 0) % 1 or days > 1000:
            raise FieldError(f"min_days-{at}", "Enter a whole number, up to 1,000.")
        if any(typed[term] not in (None, usual) for term, (_, usual) in TERMS.items()):
            rows.append({"site": site, **typed})
    return rows


def map_coast(visit: Visit, form: Form) -> None:
    import pandas as pd

    from greencrab_app.reports.tables import write_csv

    project, terms, fit = visit.project, _typed_terms(form), bool(form.text("fit"))
    asked = {"budget": form.optional("budget"), "fit": fit or None} | {name: form.number(name) for name in ASSUMED}
    if zero := next((name for name in ASSUMED if not asked[name]), None):
        raise FieldError(zero, "Enter a number above zero.")
    if asked["budget"] is None and (fit or terms):
        raise FieldError("budget", "Give a budget: the sites’ weights, days and estimates serve to split it.")
    options = {**project.details.model_dump()["region"], **asked}
    project.change(region={name: value for name, value in options.items() if value is not None})
    if terms:
        with staged(project.folder) as stage:
            write_csv(pd.DataFrame(terms), stage / SITE_TERMS)
    else:
        project.file(SITE_TERMS).unlink(missing_ok=True)
    visit.jobs.start(project, "region")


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
