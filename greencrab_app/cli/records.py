"""`greencrab records`: show how a programme's spreadsheets are read, before anything is fitted to them."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from greencrab_app.cli.console import plain, say, show_table
from greencrab_app.cli.options import Out

Catch = Annotated[list[Path] | None, Option(metavar="FILE", help="Crabs caught. Repeat for several files.")]
Effort = Annotated[list[Path] | None, Option(metavar="FILE", help="Traps set. Repeat for several files.")]
MappingFile = Annotated[
    Path | None, Option(metavar="FILE", help="TOML that settles unknown columns, gears and date orders.")
]


def show_account(left_out: Any, notes: tuple[str, ...]) -> None:
    """Print why rows were left out, and what was assumed."""
    reasons = left_out["reason"].str.replace(r"(?s): .*", "", regex=True).value_counts()
    if len(reasons):
        say(f"Left out, {len(left_out):,} rows:")
    for reason, rows in reasons.items():
        say(f"{rows:>8,}  {reason}")
    for note in notes:
        say(f"Note: {note}")


def write_notes(notes: tuple[str, ...], folder: Path) -> None:
    (folder / "notes.txt").write_text("".join(f"{plain(note)}\n" for note in notes), "utf-8", "backslashreplace")


def records(
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    size_at_age: Annotated[list[Path] | None, Option(metavar="FILE", help="Crabs of known age.")] = None,
    mark_recapture: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A mark-recapture experiment, a row per capture.")
    ] = None,
    out: Out = Path("out/records"),
) -> None:
    """Read your spreadsheets (CSV, TSV or xlsx), and account for every row."""
    import pandas as pd

    from fitting.records import read_mark_recapture, read_records, read_size_at_age
    from greencrab_app.workflows.results import results, write_csv
    from greencrab_env._support.errors import InputError

    if bool(catch) != bool(effort) or not (catch or size_at_age or mark_recapture):
        raise InputError("Give both --catch FILE and --effort FILE.")
    readings: list[Any] = []
    tables = {}
    if catch and effort:
        readings.append(site := read_records(catch, effort, mapping))
        tables = {"periods": site.periods, "columns": site.columns}
        totals = site.periods.groupby(["year", "gear"])[["traps", "trap_days", "crabs"]].sum()
        show_table(totals.reset_index())
        say(f"Used: {totals['traps'].sum():,} sets and {totals['crabs'].sum():,} crabs.")
    if size_at_age:
        readings.append(ages := read_size_at_age(size_at_age, mapping))
        say(f"Size at age: {len(ages.data.age):,} crabs.")
    if mark_recapture:
        readings.append(marks := read_mark_recapture(mark_recapture, mapping))
        say(
            f"Mark-recapture: {marks.data.marked.sum():,.0f} marked and {marks.data.recaptured.sum():,.0f} "
            f"recaptured, in {len(marks.data.times)} events."
        )
    tables["left_out"] = pd.concat([reading.left_out for reading in readings])
    notes = tuple(note for reading in readings for note in reading.notes)
    with results(out) as folder:
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        write_notes(notes, folder)
    show_account(tables["left_out"], notes)
    say(f"Wrote {out}")
