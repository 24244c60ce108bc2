"""The pieces that screens are made of. All text in them is escaped."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from zlib import crc32

from htmltools import Tag, TagAttrValue, TagChild, tags

from greencrab_app.web import convergence
from greencrab_app.web.steps import Result
from greencrab_app.web.visits import Visit

UNBOUND: dict[str, TagAttrValue] = {"data-shiny-no-bind-input": ""}
"""A form's fields travel together when it is submitted, and not one by one."""

_DOWNLOADS = {
    "report.html": "Report",
    "records.html": "Report",
    "advice.html": "Advice",
    "card.html": "Field card",
    "schedule.csv": "Calendar as a table",
    "left_out.csv": "Rows left out",
    "calendar.html": "Calendar to print",
    "periods.csv": "Totals by half-month",
    "advice.csv": "Advice as a table",
    "layout.csv": "Layout as a table",
    "account.csv": "Rows used and left out",
    "columns.csv": "How columns were read",
    "informed.csv": "What the records could tell",
    "episodes.csv": "Simulated seasons",
    "sites.geojson": "Sites, for a map",
    "layout.html": "Layout to print",
    "layout.gpx": "Layout for a handheld (GPX)",
    "layout.geojson": "Layout for a phone (GeoJSON)",
    "stations.geojson": "Stations, for a map",
    "card.csv": "Field card as a table",
    "scores.csv": "Ways of working, compared",
    "splits.csv": "Ways to share the money, compared",
    "links.csv": "Larvae between bays",
    "shares.csv": "If more or fewer are born here",
    "priors.csv": "Under other assumptions",
    "effects.csv": "Gear, bait and soak",
    "abundance.csv": "Crabs by size",
    "checks.csv": "Catches against predictions",
    "summary.csv": "The model’s quantities",
}


def heading(title: str, *intro: TagChild, then: TagChild = None) -> Tag:
    """`then` is the screen's one next step."""
    return tags.header(tags.div(tags.h1(title), tags.p(*intro) if intro else None), then, class_="heading")


def form(action: str, *contents: TagChild, **attributes: TagAttrValue) -> Tag:
    """Submitting it calls the screen's action of this name. An error with no field of its own appears at its end."""
    return tags.form(
        *contents, tags.p(class_="error", role="alert"), {"data-action": action}, novalidate=True, **attributes
    )


def button(label: TagChild, look: str = "", **attributes: TagAttrValue) -> Tag:
    """It wakes once the page is connected."""
    return tags.button(label, {"data-live": ""}, class_=f"button {look}", disabled=True, **attributes)


def act(action: str, label: str, look: str = "", value: str | None = None) -> Tag:
    """A button that is a whole form."""
    return form(action, button(label, look, name="value", value=value), class_="inline")


def confirm(action: str, label: str, question: str, value: str | None = None) -> Tag:
    """A button that asks before it does what cannot be undone."""
    key = f"confirm-{action}-{crc32(str(value).encode(errors='replace'))}"
    no = tags.button("No, leave it", type="button", class_="button", popovertarget=key, autofocus=True)
    answers = tags.div(
        button(f"Yes, {label[0].lower()}{label[1:]}", "primary", name="value", value=value), no, class_="line"
    )
    asking = tags.div(form(action, tags.p(question), answers), id=key, popover="", role="alertdialog", aria_label=label)
    return tags.div(tags.button(label, type="button", class_="button plain", popovertarget=key), asking)


def link(label: str, to: str, look: str = "primary") -> Tag:
    return tags.a(label, href=to, class_=f"button {look}")


def panel(title: str, *contents: TagChild, look: str = "") -> Tag:
    return tags.section(tags.h2(title), *contents, class_=f"panel {look}")


def entry(name: str, value: object, kind: str = "number", **attributes: TagAttrValue) -> Tag:
    text = "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
    attributes = {"min": "0", "step": "any", **attributes} if kind == "number" else attributes
    return tags.input(UNBOUND, type=kind, name=name, value=text, autocomplete="off", **attributes)


def field(
    name: str,
    label: str,
    value: object,
    unit: str = "",
    hint: str = "",
    mark: str = "",
    kind: str = "number",
) -> Tag:
    """A labelled entry. Its `mark`, such as "assumed", goes when it is changed."""
    key = f"field-{name}"
    return tags.div(
        tags.label(label, tags.span(mark, class_="mark") if mark else None, for_=key),
        tags.div(
            entry(name, value, kind, id=key, aria_describedby=f"{key}-unit {key}-hint"),
            tags.span(unit, id=f"{key}-unit"),
        ),
        tags.p(hint, id=f"{key}-hint", class_="note"),
        class_="field",
    )


def menu(name: str, label: str, options: Mapping[str, str], chosen: str) -> Tag:
    """A labelled list, from each value to its words."""
    listed = [tags.option(words, value=value, selected=value == chosen) for value, words in options.items()]
    select = tags.select(UNBOUND, listed, name=name, id=f"field-{name}", autocomplete="off")
    return tags.div(tags.label(label, for_=f"field-{name}"), select, class_="field")


def choice(kind: str, name: str, value: object, *label: TagChild, checked: bool = False) -> Tag:
    """A radio button or a checkbox."""
    box = tags.input(UNBOUND, type=kind, name=name, value=str(value), checked=checked)
    return tags.label(box, tags.span(*label), class_="choice")


def table(label: str, headings: Sequence[TagChild], rows: Iterable[Sequence[TagChild]], look: str = "") -> Tag:
    """Each row's first cell is its heading."""
    head = tags.thead(tags.tr([tags.th(text, scope="col") for text in headings]))
    body = tags.tbody([tags.tr(tags.th(first, scope="row"), [tags.td(c) for c in rest]) for first, *rest in rows])
    return tags.div(tags.table(head, body), class_=f"scroll {look}", tabindex="0", role="region", aria_label=label)


def tabs(visit: Visit, screens: Mapping[str, str], label: str) -> Tag:
    """Links to the screens of one step, by their titles."""
    links = [
        tags.a(title, href=visit.to(screen), aria_current="page" if screen == visit.screen else None)
        for screen, title in screens.items()
    ]
    return tags.nav(links, class_="tabs", aria_label=label)


def needs(visit: Visit, title: str, why: str, screen: str, label: str) -> TagChild:
    """A screen that must wait for an earlier one."""
    return [heading(title), tags.section(tags.p(why), link(label, visit.to(screen)), class_="panel empty")]


def outdated(done: Result, remedy: TagChild) -> Tag | None:
    if not (cause := done.outdated):
        return None
    words = tags.p(tags.strong("Out of date. "), f"Since this was made, {cause} has changed.")
    return tags.div(words, remedy, class_="message row")


def unsettled(visit: Visit, own: str = "") -> Tag | None:
    """The warning for an estimate that has not converged: the screen's `own` step, or else the fit that it rests on."""
    if not (problems := convergence.problems(visit.project, own or "fit")):
        return None
    remedy = act("longer", "Run it longer", "primary") if own else link("See the estimate", visit.to("population"), "")
    words = tags.p(
        tags.strong("The estimate has not settled. "),
        "The calculation needs more time, and its figures may still change. Do not rely on them yet.",
    )
    details = tags.details(tags.summary("Details"), tags.p(" ".join(problems).replace("--", ""), class_="note"))
    return tags.div(tags.div(words, details), remedy, class_="message row")


def _has_rows(table: Path) -> bool:
    with table.open("rb") as file:
        return bool(file.readline() and file.readline())


def downloads(visit: Visit, done: Result) -> Tag:
    """A result's pages and tables, less any table that is empty and the other forms of it."""
    paths = [path for path in done.project.file(done.name).iterdir() if path.is_file()]
    empty = {path.stem for path in paths if path.suffix == ".csv" and not _has_rows(path)}
    names = {x.name for x in paths if x.suffix in (".html", ".csv", ".geojson", ".gpx") and x.stem not in empty}
    ordered = [*(name for name in _DOWNLOADS if name in names), *sorted(names - set(_DOWNLOADS))]
    links = [
        tags.a(
            title := _DOWNLOADS.get(name, name.partition(".")[0].replace("_", " ").capitalize()),
            aria_label=f"{title} ({name})",
            href=visit.download(f"{done.name}/{name}"),
            download=name,
        )
        for name in ordered
    ]
    made = tags.a("How this was made", href=visit.download(f"{done.name}/run.json"), download="run.json")
    return panel("Download", tags.ul([tags.li(a) for a in (*links, made)], class_="downloads"), look="quiet")
