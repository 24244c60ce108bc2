"""The first screen: examples, a new project, and earlier ones."""

from datetime import datetime

from htmltools import Tag, TagChild, tags

from greencrab_app.web import examples, parts
from greencrab_app.web.projects import Project, create, projects
from greencrab_app.web.visits import Form, Screen, Visit, address
from greencrab_env.support.errors import InputError

_STEPS = ("Check what was read from them.", "Give your crew, traps and budget.", "Print a calendar and a field card.")


def _earlier(project: Project) -> Tag:
    try:
        title = project.title
    except InputError:  # Opening it says why.
        title = project.folder.name
    when = datetime.fromtimestamp(project.changed)
    about = tags.span(f"{project.folder.name} · {when.day} {when:%b %Y, %H:%M}", class_="note")
    return tags.li(tags.a(tags.span(title), about, href=address(project)))


def show(visit: Visit) -> TagChild:
    earlier = sorted(projects(visit.home).values(), key=lambda project: -project.changed)
    name = parts.field("name", "Name of your bay or programme", "", kind="text")
    return [
        tags.header(
            tags.h1("From trapping records to next season’s plan"),
            tags.p("How many traps of which kind to set against European green crab, when, and what that buys."),
            class_="welcome",
        ),
        tags.div(
            parts.panel(
                "Your own bay",
                tags.p("Bring your spreadsheets as they are."),
                tags.ol([tags.li(step) for step in _STEPS]),
                parts.form("new", name, parts.button("Use my records", "primary")),
                look="own-bay",
            ),
            parts.panel(
                "See a finished plan",
                tags.p("A real bay in Washington, with four years of trapping behind it. Opens at once."),
                parts.act("drayton", "Try Drayton Harbor"),
            ),
            parts.panel(
                "Practise each step",
                tags.p("Simulated sheets, to take from records to a plan in a few minutes."),
                parts.act("sample", "Try the sample site"),
            ),
            class_="ways",
        ),
        tags.section(tags.h2("Earlier projects"), tags.ul(list(map(_earlier, earlier))), class_="earlier")
        if earlier
        else None,
        tags.p("Nothing leaves this computer. Projects are folders in ", tags.code(str(visit.home)), class_="note"),
    ]


def new(visit: Visit, form: Form) -> str:
    return address(create(visit.home, form.text("name") or "My records"), "records")


def drayton(visit: Visit, form: Form) -> str:
    return address(examples.drayton(visit.home), "plan")


def sample(visit: Visit, form: Form) -> str:
    project = examples.site(visit.home)
    visit.jobs.start(project, "records")
    return address(project, "records")


SCREEN = Screen("", show, {"new": new, "drayton": drayton, "sample": sample})
