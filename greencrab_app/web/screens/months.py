"""Choosing the months of the trapping season, and the hemisphere."""

import calendar

from htmltools import Tag, tags

from greencrab_app.web import pages, parts
from greencrab_app.web.projects import Project
from greencrab_app.web.visits import FieldError, Form, Visit

ALL_YEAR = "all-year"
SEASONS = {"": "Spring to autumn", ALL_YEAR: "The whole year", "own": "Other months"}
HEMISPHERES = {"": "Automatic", "north": "North", "south": "South"}
MONTHS = {f"{number:02}": calendar.month_name[number] for number in range(1, 13)}


def offer(project: Project) -> Tag | None:
    """The whole year, if the usual season leaves out more than a little."""
    read = next(iter(pages.rows(project.file("records/season.csv"))), {})
    if not read.get("longer_season"):
        return None
    words = tags.p(
        tags.strong("You also trap outside the usual season. "),
        f"Only sets from {read['season']} are being used. Use the whole year to learn from the rest, and to plan for "
        "those months too.",
    )
    return tags.div(words, parts.act("whole-year", "Use the whole year", "primary"), class_="message row")


def chooser(project: Project) -> Tag:
    given = project.details.months
    kind = given.season if given.season in SEASONS else "own"
    first, _, last = (given.season if kind == "own" else "04:10").partition(":")
    ends = parts.menu("first", "First month", MONTHS, first[:2]), parts.menu("last", "Last month", MONTHS, last[:2])
    form = parts.form(
        "months",
        tags.div(
            parts.menu("season", "Months to use", SEASONS, kind),
            [tags.div(end, data_when="season: own") for end in ends],
            parts.menu("hemisphere", "Hemisphere", HEMISPHERES, given.hemisphere),
            class_="fields",
        ),
        parts.button("Use this season"),
    )
    about = (
        "The estimate and the plan cover these months, which may cross New Year. An automatic hemisphere is the north, "
        "unless your sheets have negative latitudes."
    )
    return parts.panel("Your season", tags.p(about, class_="note"), form, look="quiet")


def _use(visit: Visit, season: str, hemisphere: str) -> None:
    visit.project.change(months={"season": season, "hemisphere": hemisphere})
    if visit.project.details.sheets.whole:
        visit.jobs.start(visit.project, "records")


def choose(visit: Visit, form: Form) -> None:
    season, first, last = map(form.text, ("season", "first", "last"))
    if season not in SEASONS or not {first, last} <= set(MONTHS):
        raise FieldError("season", "Choose from the lists.")
    if season == "own":
        season = f"{first}-01:{last}-{calendar.monthrange(2001, int(last))[1]}"
    _use(visit, season, form.text("hemisphere"))


def whole_year(visit: Visit, form: Form) -> None:
    _use(visit, ALL_YEAR, visit.project.details.months.hemisphere)


ACTIONS = {"months": choose, "whole-year": whole_year}
