"""A workflow's own pages and tables, shown inside a screen, so that every sentence and figure exists once."""

import csv
import re
from pathlib import Path

import nh3
from htmltools import HTML, Tag, tags

from greencrab_app.web import wording

_DRAWING = {"svg", "g", "path", "polygon", "polyline", "line", "circle", "rect", "text", "title"}
_GEOMETRY = "viewBox d points x y x1 x2 y1 y2 cx cy r rx dx dy width height transform fill stroke opacity"
_PAINT = "fill-opacity stroke-width stroke-dasharray stroke-linecap font-size text-anchor"

# A project may come from someone else, so its pages are trusted no more than its sheets.
_CLEANER = nh3.Cleaner(
    tags=nh3.ALLOWED_TAGS | _DRAWING | {"section", "tfoot"},
    attributes={
        "*": {"class", "style", "title", "role", "aria-label", "aria-hidden", "tabindex", "id"},
        "a": {"href"},
        "img": {"src", "alt"},
        "details": {"open"},
        **{cell: {"colspan", "rowspan", "scope"} for cell in ("td", "th")},
        **{name: {*_GEOMETRY.split(), *_PAINT.split()} for name in _DRAWING},
    },
    url_schemes={"data"},
    attribute_filter=lambda tag, name, value: None if name == "href" and not value.startswith("#") else value,
)


def _inside(tag: str, page: str) -> str:
    found = re.search(rf"<{tag}\b[^>]*>(.*?)</{tag}>", page, re.DOTALL)
    return found[1] if found else ""


def _clean(markup: str) -> HTML:
    return HTML(_CLEANER.clean(markup))


def embedded(path: Path, shown: int = 1) -> Tag:
    """The page's opening and its first sections. The others are folded under their headings."""
    if not path.is_file():
        return tags.p("This result has no page to show. Make it again to get one.", class_="message")
    page = path.read_text("utf-8", "replace")
    body = re.sub(
        r"<(/?)h1\b", r"<\1h2", re.sub(r"<h2\b", "\0<h2", wording.page(_inside("main", page).replace("\0", "")))
    )
    opening, *sections = body.split("\0")
    parts = [tags.div(_clean(opening), class_="opening")]
    for number, section in enumerate(sections):
        heading, end, rest = section.partition("</h2>")
        parts.append(
            tags.details(tags.summary(_clean(heading + end)), _clean(rest), open=number < shown, class_="part")
        )
    style = _inside("style", page).replace("<", "")
    # In a layer, the page's rules yield to the app's.
    return tags.article(
        tags.style(HTML(f"@layer page {{ .page {{ {style} }} }}")),
        *parts,
        tags.p(_clean(_inside("footer", page)), class_="note credit"),
        class_="page",
    )


def printable(path: Path, name: str, shown: int = 1) -> Tag:
    """A page under a button that prints it alone."""
    printer = tags.button(f"Print {name}", type="button", class_="button", data_print="")
    return tags.div(printer, embedded(path, shown), class_="printable")


def rows(path: Path) -> list[dict[str, str]]:
    """A workflow's table, if it is there, less the apostrophes that keep a spreadsheet from running text."""
    if not path.is_file():
        return []
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return [{name: str(cell).removeprefix("'") for name, cell in row.items()} for row in csv.DictReader(file)]
