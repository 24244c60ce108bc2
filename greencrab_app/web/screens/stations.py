"""Where to put the traps, and with what: the map, the ranked stations and a day's layout."""

from htmltools import Tag, TagChild, tags

from greencrab_app.web import examples, pages, parts
from greencrab_app.web.screens import attempts, questions
from greencrab_app.web.steps import result
from greencrab_app.web.visits import FieldError, Form, Screen, Visit, address

TITLE, INTRO = "Stations", "Where to put the traps, and with what, from each set’s catch."
TABS = {"stations": "Stations, gear and bait", "layout": "Layout for the crew"}
MOST_TRAPS = 10_000


def _gears(visit: Visit) -> list[str]:
    """Those that the last result compared."""
    return [row["level"] for row in pages.rows(visit.project.file("stations/effects.csv")) if row.get("kind") == "gear"]


def _question(visit: Visit, label: str, look: str) -> Tag:
    given = visit.project.details.stations
    owned = dict(word.rpartition("=")[::2] for word in given.own)
    fields = [
        parts.field("traps", "Traps to set", given.traps, hint="Empty means all that you own, or a usual day’s."),
        parts.field("date", "Day that they go out", given.date, hint="Empty means today.", kind="date"),
        *(
            parts.field(f"own-{at}", f"{gear.capitalize()} traps owned", owned.get(gear))
            for at, gear in enumerate(_gears(visit))
        ),
    ]
    return parts.panel("Your next day", parts.form("lay", tags.div(fields, class_="fields"), parts.button(label, look)))


def show(visit: Visit) -> TagChild:
    project, heading = visit.project, parts.heading(TITLE, INTRO)
    if working := attempts.running(visit, "stations", "Comparing the sets"):
        return [heading, working]
    trouble = attempts.stopped(visit, "stations")
    if questions.asked(visit, "stations"):
        return [heading, trouble]
    sample = parts.act("sample", "Try the sample river")
    if not (done := result(project, "stations")):
        if (records := result(project, "records")) and not records.outdated:
            return [heading, trouble, _question(visit, "Compare the stations", "primary")]
        why = "This needs each set’s position or station. The sample river is simulated, and opens as a new project."
        ways = [sample, None if project.details.scenario else parts.link("Check the records", visit.to("records"))]
        return [heading, trouble, tags.section(tags.p(why), tags.div(ways, class_="line"), class_="panel empty")]
    if visit.screen == "layout":
        question = _question(visit, "Lay out this day", "").add_class("quiet")
        contents = [question, pages.printable(project.file("stations/layout.html"), "the layout")]
    else:
        contents = [pages.embedded(project.file("stations/report.html"))]
    again = parts.outdated(done, parts.act("run", "Compare them again"))
    return [
        heading,
        trouble,
        again,
        parts.tabs(visit, TABS, "Parts of the result"),
        contents,
        parts.downloads(visit, done),
    ]


def _count(form: Form, name: str) -> int | None:
    if (number := form.optional(name)) is not None and (number % 1 or number > MOST_TRAPS):
        raise FieldError(name, f"Enter a whole number, up to {MOST_TRAPS:,}.")
    return int(number) if number else None


def lay(visit: Visit, form: Form) -> None:
    day = form.day("date")
    owned = {gear: count for at, gear in enumerate(_gears(visit)) if (count := _count(form, f"own-{at}"))}
    if (traps := _count(form, "traps")) and owned and traps > sum(owned.values()):
        raise FieldError("traps", f"You own only {sum(owned.values()):,} traps.")
    visit.project.change(stations={"traps": traps, "date": day, "own": [f"{gear}={n}" for gear, n in owned.items()]})
    visit.jobs.start(visit.project, "stations")


def sample(visit: Visit, form: Form) -> str:
    project = examples.river(visit.home)
    visit.jobs.start(project, "stations")
    return address(project, "stations")


SCREEN = Screen(TITLE, show, {"lay": lay, "sample": sample} | attempts.actions("stations"), "stations")
