"""The page that shows how a programme's records were read, for checking against its own totals."""

from pathlib import Path

import pandas as pd

from fitting.records import Records
from fitting.records.joining.linking import UNPLACED
from fitting.records.ledger import USED
from fitting.records.rows.places import IGNORED, NOT_CHOSEN
from greencrab_app.reports.figures.records import catch_rate_figure, sizes_figure
from greencrab_app.reports.pages import render

MUCH = 0.1
"""The share of sets or crabs that, left out for one reason, earns a warning."""
MOST_ROWS = 300
LONGER = "To keep them, give --season all-year."
_TOTALS = ["sets", "trap_days", "crabs", "measured"]
_MEANINGS = {
    "size_mm": "width in mm",
    "size_cm": "width in cm",
    "size_inches": "width in inches",
    "size_each": "the width of one of the crabs, in mm",
    "count": "green crabs",
    "count_part": "some of the green crabs",
    "traps": "number of traps",
    "trap": "the trap's number or name",
    "string": "the string of traps",
    "": "not read",
}


def _some(number: float, thing: str) -> str:
    return f"{number:,.0f} {thing}{'' if round(number) == 1 else 's'}"


def _season(records: Records) -> str:
    calendar = records.removals.calendar
    first, last = calendar.dates(2001, 0)[0], calendar.dates(2001, len(calendar.slot_edges) - 2)[1]
    return f"{first.day} {first:%B} to {last.day} {last:%B}"


def season_warning(records: Records) -> str:
    """How much the season leaves out."""
    sets, crabs = records.outside_season
    return f"The season, {_season(records)}, leaves out {sets:.1%} of the sets and {crabs:.1%} of the crabs."


def season_table(records: Records) -> pd.DataFrame:
    """One row: the season that was read, the shares that it leaves out, and any longer one to offer."""
    row = _season(records), records.removals.calendar.hemisphere, *records.outside_season, records.longer_season
    return pd.DataFrame([row], columns=["season", "hemisphere", "sets_outside", "crabs_outside", "longer_season"])


def records_summary(records: Records) -> list[str]:
    """What was read, in a few sentences."""
    sets, trap_days, crabs, measured = records.totals[_TOTALS].sum()
    first, last = records.totals["year"].agg(["min", "max"])
    names = records.sites["site"]
    where = f" at {len(names):,} sites" if len(names) > 1 else "" if names[0] == "all" else f" at {names[0]}"
    when = f"In {first}" if first == last else f"From {first} to {last}"
    sized = "none was" if not measured else "all were" if measured == crabs else f"{measured:,.0f} were"
    rows = records.account.set_index("reason")["rows"]
    left = rows.drop(USED, errors="ignore").sum()
    if records.removals.calendar.edges[-1] > 366:
        when = f"In the season{'s' * (last > first)} {first}-{first + 1}" + f" to {last}-{last + 1}" * (last > first)
    return [
        *([season_warning(records), LONGER] if records.longer_season else []),
        f"{when}, {_some(sets, 'set')}{where} ({_some(trap_days, 'trap-day')}) caught {_some(crabs, 'green crab')}"
        + (f", of which {sized} measured." if crabs else "."),
        f"Of {_some(rows.sum(), 'row')}, {rows.sum() - left:,} went into these totals"
        + (f" and {left:,} did not, for the reasons below." if left else "."),
        "Check the totals against your own report: every estimate and plan rests on them.",
    ]


def records_warnings(records: Records) -> list[str]:
    """What an owner should look into before fitting."""
    account = records.account.set_index("reason").drop([IGNORED, NOT_CHOSEN], errors="ignore")
    warnings = []
    for thing in ("sets", "crabs"):
        for reason, number in account[thing].drop(USED, errors="ignore").items():
            if number > MUCH * account[thing].sum() or (number and reason == UNPLACED):
                warnings.append(f"{number:,} of {account[thing].sum():,} {thing} were left out: {reason}.")
    if records.far_apart:
        warnings.append("These sites lie too far apart to be one bay. Choose a site before fitting.")
    return [*warnings, *records.warnings]


def _totals(records: Records, *by: str) -> pd.DataFrame:
    return records.totals.groupby(list(by))[_TOTALS].sum().reset_index()


def write_records_page(records: Records, path: Path) -> None:
    meanings = records.columns["read_as"].map(lambda column: _MEANINGS.get(column, column.replace("_", " ")))
    page = render(
        "records.html",
        summary=records_summary(records),
        warnings=records_warnings(records),
        records=records,
        by_year=_totals(records, "year", "gear"),
        year="Season from" if records.removals.calendar.edges[-1] > 366 else "Year",
        most_rows=MOST_ROWS,
        columns=records.columns.assign(meaning=meanings),
        catch_rate=catch_rate_figure(records),
        sizes=sizes_figure(records) if records.totals["measured"].any() else None,
    )
    path.write_text(page, "utf-8", "backslashreplace")
