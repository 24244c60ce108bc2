"""A project as a whole: its name, a copy, an export, and its removal."""

from urllib.parse import quote

from htmltools import TagChild, tags

from greencrab_app.web import parts, projects
from greencrab_app.web.visits import FieldError, Form, Screen, Visit, address

TITLE = "This project"


def show(visit: Visit) -> TagChild:
    name = parts.field("name", "Name", visit.project.details.name, kind="text")
    export = tags.a("Export as a zip file", href=quote(f"/export/{visit.project.folder.name}"), class_="button")
    return [
        parts.heading(TITLE),
        parts.panel("Rename", parts.form("rename", name, parts.button("Save the name"))),
        parts.panel(
            "Copy",
            tags.p("A second project with the same sheets, answers and results, for trying something out."),
            parts.act("copy", "Make a copy"),
        ),
        parts.panel(
            "Export",
            tags.p(
                "The whole project, your records included. To open it elsewhere, unzip it among the projects there."
            ),
            export,
        ),
        parts.panel(
            "Remove",
            tags.p("Any work under way stops. You can bring the project back from the first screen."),
            parts.act("remove", "Remove this project"),
        ),
    ]


def rename(visit: Visit, form: Form) -> None:
    if not 0 < len(name := form.text("name")) <= 100:
        raise FieldError("name", "Give it a name, of up to 100 letters.")
    visit.project.change(name=name)


def copy(visit: Visit, form: Form) -> str:
    return address(projects.copy(visit.project), "manage")


def remove(visit: Visit, form: Form) -> str:
    visit.jobs.forget_all(visit.project)
    projects.move(visit.project, visit.home / projects.REMOVED)
    return "/"


SCREEN = Screen(TITLE, show, {"rename": rename, "copy": copy, "remove": remove})
