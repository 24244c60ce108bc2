"""What surrounds every screen: the document, and the way from one step to another."""

from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import ui

from greencrab_app import __version__
from greencrab_app.web import convergence
from greencrab_app.web.steps import PROGRAMME, result
from greencrab_app.web.visits import Visit

PATH = {
    "records": ("Records", "records"),
    "population": ("Population", "fit"),
    "programme": ("Programme", PROGRAMME),
    "plan": ("Plan", "plan"),
    "season": ("This season", "advise"),
    "stations": ("Stations", "stations"),
    "coast": ("Coast", "region"),
}
"""The screens in order, with each one's name and what it makes."""
PART_OF = {"impact": "population", "sites": "records", "card": "plan", "what-if": "plan", "layout": "stations"}
PART_OF |= {"coast-plan": "coast", "coast-next": "coast"}
_SHINY = tags.meta(name="shiny")


def _state(visit: Visit, made: str) -> str:
    if (job := visit.jobs.of(visit.project, made)) and job.running:
        return "working"
    if done := result(visit.project, made):
        return (
            "out of date" if done.outdated else "not settled" if convergence.problems(visit.project, made) else "done"
        )
    if not visit.project.file(made).is_file():
        return ""
    return "out of date" if (fit := result(visit.project, "fit")) and fit.outdated else "done"


def navigation(visit: Visit) -> Tag:
    items = []
    for number, (screen, (title, made)) in enumerate(PATH.items(), 1):
        state, here = _state(visit, made), PART_OF.get(visit.screen, visit.screen) == screen
        parts = tags.span("✓" if state == "done" else number, class_="number", aria_hidden="true"), tags.span(title)
        said = tags.small(state, class_="unseen" if state == "done" else None) if state else None
        items.append(
            tags.li(
                tags.a(*parts, said, href=visit.to(screen), aria_current="step" if here else None, data_state=state)
            )
        )
    here = visit.screen == "manage"
    manage = tags.a("Rename, copy or remove", href=visit.to("manage"), aria_current="page" if here else None)
    return tags.nav(tags.div(tags.ol(items), tags.p(manage)), aria_label="Steps", class_="steps")


def document(title: str, contents: TagChild, project: str = "", steps: Tag | None = None) -> Any:
    head = tags.head(
        tags.meta(charset="utf-8"),
        _SHINY,
        tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        tags.title(" · ".join(filter(None, (title, project, "greencrab")))),
        tags.link(rel="icon", href="/static/crab.svg"),
        tags.link(rel="stylesheet", href=f"/static/app.css?{__version__}"),
        tags.script(src=f"/static/app.js?{__version__}", defer=True),
    )
    bar = tags.header(
        tags.a("Skip to the page", href="#main", class_="skip"),
        tags.a(tags.img(src="/static/crab.svg", alt=""), "greencrab", href="/", class_="brand"),
        [tags.span(project, class_="project"), tags.a("All projects", href="/")] if project else None,
        class_="bar",
    )
    stopped = tags.div(
        tags.strong("This page has lost touch with the app. "),
        "Everything that had finished is saved. Reload the page or, if the app has stopped, start it again.",
        id="stopped",
        class_="message",
        role="alert",
        hidden=True,
    )
    main = tags.main(stopped, contents, id="main", tabindex="-1")
    page = tags.html(head, tags.body(bar, tags.div(steps, main, class_="frame" if steps else "alone")), lang="en")
    return ui.page_html(f"<!doctype html>{page}", deps_replace_pattern=str(_SHINY))
