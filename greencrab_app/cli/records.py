"""`greencrab records`: show how a programme's spreadsheets are read, before anything is fitted to them."""

from pathlib import Path
from typing import TYPE_CHECKING

from greencrab_app.cli.console import say, show_table, warn

if TYPE_CHECKING:
    import pandas as pd

    from greencrab_app.workflows.readings import Readings


def show_account(left_out: "pd.DataFrame", notes: tuple[str, ...]) -> None:
    """Print why rows were left out, and what was assumed."""
    reasons = left_out["reason"].str.replace(r"(?s): .*", "", regex=True).value_counts()
    if len(reasons):
        say(f"Left out, {len(left_out):,} rows:")
    for reason, rows in reasons.items():
        say(f"{rows:>8,}  {reason}")
    for note in notes:
        say(f"Note: {note}")


def records(read: "Readings", out: Path) -> None:
    """Read your spreadsheets (CSV, TSV or xlsx), and account for every row."""
    notes = read.notes
    if read.records:
        if read.records.longer_season:
            say(notes[0])
            notes = notes[1:]
        totals = read.records.periods.groupby(["year", "gear"])[["traps", "trap_days", "crabs"]].sum()
        show_table(totals.reset_index())
        if len(read.records.sites) > 1:
            show_table(read.records.sites[["site", "sets", "trap_days", "crabs"]])
        if read.records.far_apart:
            warn(f"These sites cannot be fitted as they are. {read.records.far_apart}")
        say(f"Used: {totals['traps'].sum():,} sets and {totals['crabs'].sum():,} crabs.")
    if ages := read.size_at_age:
        say(f"Size at age: {len(ages.data.age):,} crabs.")
    if marks := read.mark_recapture:
        say(
            f"Mark-recapture: {marks.data.marked.sum():,.0f} marked and {marks.data.recaptured.sum():,.0f} "
            f"recaptured, in {len(marks.data.times)} events."
        )
    show_account(read.left_out, notes)
    say(f"Wrote {out}" + (": check records.html against your own totals." if read.records else ""))
