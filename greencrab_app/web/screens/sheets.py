"""A list of sheets on its screen: the place to drop files, the questions that they raise, and each one's role."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from htmltools import Tag, TagAttrs, TagChild, tags

from greencrab_app.web import parts, wording
from greencrab_app.web.intake import MOST_FILES, SUFFIXES, Intake
from greencrab_app.web.projects import Arrival, SheetRoles, create
from greencrab_app.web.steps import sheet_file
from greencrab_app.web.visits import Action, FieldError, Form, Visit, address

ROLES = {"both": "Traps and crabs", "effort": "The traps that were set", "catch": "The crabs that were caught"}
FATES = {
    "replace": "Replace the earlier one, which can be brought back",
    "keep": "Keep both",
    "drop": "Do not add the new one",
}


def _shown(name: str) -> str:
    file, _, tab = name.partition("#")
    return Path(file).name + (f", tab “{tab}”" if tab else "")


def drop_zone(title: str, hint: str) -> Tag:
    """The page's script refuses a file past the limits before any of it is sent."""
    from fitting.records.tables.grids import MAX_BYTES

    limits: TagAttrs = {"data-bytes": MAX_BYTES, "data-files": MOST_FILES, "data-live": ""}
    chooser = tags.input(limits, id="upload", type="file", multiple=True, accept=",".join(SUFFIXES), disabled=True)
    return parts.form(
        "upload",
        tags.label(
            chooser, tags.strong(title), tags.span(hint), tags.span("Choose files", class_="button"), class_="drop"
        ),
        tags.div(tags.div(class_="progress-bar"), id="upload_progress", class_="shiny-file-input-progress"),
        tags.p("Looking at your files. A large one can take a minute.", class_="note busy", role="status"),
    )


def _row(name: str, role: str) -> Tag:
    options = [tags.option(words, value=value, selected=value == role) for value, words in ROLES.items()]
    holds = tags.select(parts.UNBOUND, options, name=f"role:{name}", aria_label=f"What {_shown(name)} holds")
    remove = parts.button("Remove", "plain", name="remove", value=name, aria_label=f"Remove {_shown(name)}")
    return tags.li(tags.span(_shown(name)), holds, remove)


def listing(sheets: SheetRoles) -> TagChild:
    """Each sheet with what it is taken to hold, any that is lacking, and those that were removed."""
    rows = tags.ul([_row(name, role) for name, role in sheets.roles.items()], class_="rows")
    wanted = "the traps that were set, empty ones too" if sheets.catch else "the crabs that were caught"
    lacking = f"Now add the sheet of {wanted}. If one sheet holds both, say so in the list."
    removed = [
        tags.li(tags.span(f"Removed: {_shown(name)}"), parts.act("bring-back", "Bring it back", "plain", name))
        for name in sheets.removed
    ]
    sure = "Delete this project’s copies of the removed sheets? Your own files are not touched."
    return [
        parts.form("sheets", rows, data_at_once="") if sheets.names else None,
        tags.p(lacking, class_="message") if sheets.names and not sheets.whole else None,
        [tags.ul(removed, class_="rows removed"), parts.confirm("delete-sheets", "Delete for good", sure)]
        if removed
        else None,
    ]


def _which_is_right(arrival: Arrival) -> Tag:
    earlier = " and ".join(map(_shown, arrival.earlier))
    if Path(sheet_file(arrival.earlier[0])).name.casefold() == arrival.file.casefold():
        text = f"You already have a different file called {arrival.file}. Is the new one to replace it?"
    else:
        text = f"{arrival.file} looks like a mended or longer copy of {earlier}. Is it to replace that?"
    options = [parts.choice("radio", f"fate:{arrival.file}", fate, words) for fate, words in FATES.items()]
    return tags.fieldset(tags.legend(text), options, class_="question")


def waiting(visit: Visit, sheets: SheetRoles) -> Tag | None:
    """The question that keeps new files from being added, if there is one."""
    if not sheets.waiting:
        return None
    if not sheets.other_bay:
        asked = [_which_is_right(arrival) for arrival in sheets.waiting if arrival.earlier]
        return parts.panel("Before this is added", parts.form("admit", asked, parts.button("Go on", "primary")))
    answers = {"own": "Yes: start a new project for it", "drop": "Yes: do not add it", "keep": "Add it here anyway"}
    question = tags.fieldset(
        tags.legend(f"Is {' with '.join(arrival.file for arrival in sheets.waiting)} from another bay?"),
        tags.p(wording.message(sheets.other_bay, visit.project.folder), " An estimate and a plan are for one bay."),
        [parts.choice("radio", "bay", value, words) for value, words in answers.items()],
        class_="question",
    )
    return parts.panel("Before this is added", parts.form("bay", question, parts.button("Go on", "primary")))


def _new_project(visit: Visit, intake: Intake) -> str:
    files = [arrival.file for arrival in intake.held.waiting]
    project = create(visit.home, Path(files[0]).stem[:100])
    Intake(project, "sheets").receive([{"name": file, "datapath": intake.waiting_room / file} for file in files])
    intake.turn_away()
    if project.details.sheets.whole:
        visit.jobs.start(project, "records")
    return address(project, "records")


def actions(folder: Literal["sheets", "season"], read_again: Callable[[Visit], None]) -> dict[str, Action]:
    """The actions of a list of sheets. `read_again` is called when the sheets or their roles have changed."""

    def action(change: Callable[[Visit, Intake, Form], str | None]) -> Action:
        def run(visit: Visit, form: Form) -> str | None:
            intake = Intake(visit.project, folder)
            before, to = intake.held, change(visit, intake, form)
            if (before.roles, before.removed) != (intake.held.roles, intake.held.removed):
                read_again(visit)
            return to

        return run

    def edit(visit: Visit, intake: Intake, form: Form) -> None:
        given: dict[str, Any] = {name: form.text(f"role:{name}") for name in intake.held.names}
        if form.all("remove"):
            intake.remove(form.all("remove")[0])
        else:
            intake.set_roles({name: role for name, role in given.items() if role in ROLES})

    def admit(visit: Visit, intake: Intake, form: Form) -> None:
        fates: dict[str, Any] = {new.file: form.text(f"fate:{new.file}") for new in intake.held.waiting if new.earlier}
        if open_file := next((file for file, fate in fates.items() if fate not in FATES), None):
            raise FieldError(f"fate:{open_file}", "Choose an answer.")
        intake.admit(fates)

    def bay(visit: Visit, intake: Intake, form: Form) -> str | None:
        if not (answer := form.text("bay")):
            raise FieldError("bay", "Choose an answer.")
        if answer == "own" and intake.held.waiting:
            return _new_project(visit, intake)
        if answer == "keep" and folder == "sheets":  # Which places make up the bay must be asked again.
            visit.project.change(sites=(), one_bay=False)
        (intake.accept_the_bay if answer == "keep" else intake.turn_away)()
        return None

    return {
        "upload": action(lambda visit, intake, form: intake.receive(form.files)),
        "sheets": action(edit),
        "admit": action(admit),
        "bay": action(bay),
        "bring-back": action(lambda visit, intake, form: intake.bring_back("".join(form.all("value")))),
        "delete-sheets": lambda visit, form: Intake(visit.project, folder).delete_removed(),
    }
