"""The first screen: examples, a new project, and earlier ones."""

import shutil
from datetime import datetime

from htmltools import Tag, TagChild, tags

from greencrab_app.web import examples, parts
from greencrab_app.web.projects import REMOVED, Project, create, move, projects
from greencrab_app.web.screens import coast
from greencrab_app.web.visits import Action, Form, Screen, Visit, address
from greencrab_env.support.errors import InputError

_STEPS = ("Check what was read from them.", "Give your crew, traps and budget.", "Print a calendar and a field card.")


def _title(project: Project) -> str:
    try:
        return project.title
    except InputError:  # Opening it says why.
        return project.folder.name


def _earlier(project: Project) -> Tag:
    when = datetime.fromtimestamp(project.changed)
    about = tags.span(f"{when.day} {when:%b %Y, %H:%M}", class_="note")
    return tags.li(tags.a(tags.span(_title(project)), about, href=address(project)))


def _removed(name: str, project: Project) -> Tag:
    sure = f"Delete “{_title(project)}”, with its sheets and results? This cannot be undone."
    back, delete = (
        parts.act("bring-back", "Bring it back", "plain", name),
        parts.confirm("delete", "Delete for good", sure, name),
    )
    return tags.li(tags.span(f"Removed: {_title(project)}"), back, delete)


def show(visit: Visit) -> TagChild:
    earlier = sorted(projects(visit.home).values(), key=lambda project: -project.changed)
    name = parts.field("name", "Name of your bay or programme", "", kind="text")
    removed = [_removed(*each) for each in sorted(projects(visit.home / REMOVED).items())]
    return [
        tags.header(
            tags.h1("From trapping records to next season’s plan"),
            tags.p("How many traps of which kind to set against European green crab, when, and what that buys."),
            class_="welcome",
        ),
        tags.ul(removed, class_="rows removed") if removed else None,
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
                tags.div(
                    parts.act("sample", "Try the sample site"),
                    parts.act("coast", "Try the sample coast"),
                    class_="line",
                ),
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


def bring_back(visit: Visit, form: Form) -> str:
    project = projects(visit.home / REMOVED).get(form.text("value"))
    return address(move(project, visit.home)) if project else "/"


def delete(visit: Visit, form: Form) -> None:
    if project := projects(visit.home / REMOVED).get(form.text("value")):
        project.folder.unlink() if project.folder.is_symlink() else shutil.rmtree(project.folder)


ACTIONS: dict[str, Action] = {
    "new": new,
    "drayton": drayton,
    "sample": sample,
    "coast": coast.sample,
    "bring-back": bring_back,
    "delete": delete,
}
SCREEN = Screen("", show, ACTIONS)
