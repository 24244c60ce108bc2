"""Choosing the site, where the sheets name several."""

from typing import NamedTuple

from htmltools import TagChild, tags

from greencrab_app.web import pages, parts
from greencrab_app.web.projects import Project
from greencrab_app.web.visits import Form, Screen, Visit
from greencrab_app.web.work import SITES
from greencrab_env.support.errors import InputError

TITLE = "Choose the site"


class SiteTotals(NamedTuple):
    name: str
    sets: float
    crabs: float


def listed(project: Project, table: str = SITES) -> list[SiteTotals]:
    """The sites of a table in the project, those with most crabs first."""
    rows = (SiteTotals(row["site"], float(row["sets"]), float(row["crabs"])) for row in pages.rows(project.file(table)))
    return sorted(rows, key=lambda site: -site.crabs)


def show(visit: Visit) -> TagChild:
    sites, chosen = listed(visit.project), visit.project.details.sites
    if not sites:
        return parts.heading(TITLE, "The sheets must first be read whole.", then=parts.act("choose", "Read them"))
    rows = [
        (parts.choice("checkbox", "site", name, name, checked=name in chosen), f"{sets:,.0f}", f"{crabs:,.0f}")
        for name, sets, crabs in sites
    ]
    coast = tags.a("see the whole coast", href=visit.to("coast"))
    intro = (
        f"Your sheets name {len(sites):,} places, and a plan is for one bay. Tick one, or all that lie in one bay. Or "
    )
    chooser = parts.form(
        "choose",
        tags.input(parts.UNBOUND, type="search", placeholder="Find a site", aria_label="Find a site"),
        parts.table("Sites", ("Site", "Traps set", "Green crabs"), rows, "sites"),
        tags.div(
            parts.button("Use the ticked sites", "primary"),
            parts.button("They are all one bay", name="all", value="yes"),
            class_="line",
        ),
    )
    return [parts.heading(TITLE, intro, coast, "."), tags.section(chooser, class_="panel")]


def choose(visit: Visit, form: Form) -> str:
    one_bay = bool(form.text("all"))
    if not (one_bay or form.all("site")) and listed(visit.project):
        raise InputError("Tick at least one site.")
    visit.project.change(sites=() if one_bay else form.all("site"), one_bay=one_bay)
    visit.jobs.start(visit.project, "records")
    return visit.to("records")


SCREEN = Screen(TITLE, show, {"choose": choose})
