"""What all the record readers share: opening sheets under a mapping, collecting questions, accounting for rows."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from fitting.records.columns.review import review
from fitting.records.columns.totals import unlabelled_totals
from fitting.records.columns.values import MAX_ITEMS, widths
from fitting.records.columns.vocabulary import AMOUNT_COLUMNS
from fitting.records.mapping import MappingLike, load_mapping
from fitting.records.questions import Choice, OpenQuestions, Question, listed
from fitting.records.tables import Source, Table, read_table
from fitting.records.tables.names import Vocabulary, label_key, spellings
from fitting.records.tables.reading import NO_RECORD
from fitting.records.tables.table import quote
from greencrab_env.support.arrays import Bools
from greencrab_env.support.errors import InputError

Sources = Source | Iterable[Source]
Dataset = TypeVar("Dataset")

USED = "used"
STILL_REMOVED = "; still removed from the population"
TRAPS_PER_ROW = "(traps in each row, from the mapping)"
IGNORED_FILE = "the mapping ignores this sheet"
_DETAIL = r"(?s)[:;] .*"
_ROWS = 2**22
"""More than any file has, so that a file's number and a row's make one integer."""


@dataclass(frozen=True, eq=False)
class Reading(Generic[Dataset]):
    """What a reader made of some sheets."""

    data: Dataset  # what was used
    left_out: pd.DataFrame  # file, row and reason, for each row that was not
    notes: tuple[str, ...]  # whatever was assumed


def leave_out(rows: pd.DataFrame, where: pd.Series | Bools, reason: str | pd.Series) -> None:
    """Give rows a reason, unless they have one already."""
    if where.any():
        rows["reason"] = rows["reason"].mask(where & (rows["reason"] == ""), reason)


def source_list(sources: Sources, what: str) -> list[Source]:
    each = [sources] if isinstance(sources, str | os.PathLike | pd.DataFrame) else list(sources)
    paths = [os.path.normpath(source) for source in each if not isinstance(source, pd.DataFrame)]
    if not each or len(set(paths)) < len(paths):
        raise InputError(f"Give at least one {what} file, and each only once.")
    return each


def repeated(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each of the sets or crabs that `column` counts."""
    if rows[column].sum() > MAX_ITEMS:
        most = rows.iloc[int(rows[column].argmax())]
        raise InputError(
            f"The records are beyond the limit of {MAX_ITEMS:,} sets or crabs. The largest count is "
            f"{most[column]:,.0f}, in {most['file']}, row {most['row']}. Check it, or give fewer years."
        )
    return rows.iloc[np.repeat(np.arange(len(rows)), rows[column].to_numpy("int64"))]


class Ledger:
    """Opens sheets under one mapping, and keeps the questions, the notes and the account of rows."""

    def __init__(self, mapping: MappingLike) -> None:
        self.mapping = load_mapping(mapping)
        self.notes: list[str] = []
        self.warnings: list[str] = []  # the notes that an owner should look into
        self.places = set(map(label_key, self.mapping.sites))  # names that a column of sites should hold
        self._questions: list[Question] = []
        self._faults: list[str] = []
        self._settings = {
            section: {label_key(name): (name, value) for name, value in entries.items()}
            for section, entries in self.mapping.entries.items()
            if isinstance(entries, dict) and section != "shapes"
        }
        self._matched: set[tuple[str, str]] = set()
        self.uncounted_traps: list[str] = []  # the files that give no number or id of traps
        self._files: dict[str, dict[str, pd.Series]] = {}  # the cells of each, to quote from
        self._entries: list[pd.DataFrame] = []
        self._columns: list[tuple[str, str, str]] = []

    def setting(self, section: str, *names: str) -> Any:
        """What a section of the mapping says of the first of these names that it has, or None."""
        entries = self._settings.get(section, {})
        for key in map(label_key, names if entries else ()):
            if key in entries:
                self._matched.add((section, key))
                return entries[key][1]
        return None

    def note_unmatched(self) -> None:
        for section, entries in self._settings.items():
            if idle := [name for key, (name, _) in entries.items() if (section, key) not in self._matched]:
                self.notes.append(
                    f"The mapping's [{section}] has {listed(idle, 30)}, matching nothing in these sheets."
                )

    def short_name(self, name: str) -> str:
        """A file's name for a mapping: without its folder, unless another file has the same."""
        return name if sum(Path(other).name == Path(name).name for other in self._files) > 1 else Path(name).name

    def quote(self, name: str, row: int) -> str:
        return quote(self._files[name], row)

    def ask(self, question: Question) -> None:
        """Keep a question for `stop_if_asked`. The same one about another file is not asked again."""
        if question.choices in (asked.choices for asked in self._questions):
            return
        # A header that means something else in another sheet is answered for this one alone.
        header, taken = question.column, {asked.column for asked in self._questions if asked.file != question.file}
        if header and (header in taken or header in self.mapping.columns):
            own = f"{Path(question.file).name}: {header}"
            options = [
                Choice(c.label, {"columns": {own: c.entry["columns"][header]}}) if "columns" in c.entry else c
                for c in question.choices
            ]
            question = replace(question, choices=tuple(options))
        self._questions.append(question)

    def ask_about(self, rows: pd.DataFrame, text: str, options: Iterable[Choice], header: str = "") -> None:
        """Ask about the file of the first of these rows, with a few of them for samples."""
        first = rows[["file", "row"]].head(1000).drop_duplicates().head(3).to_numpy()
        self.ask(Question(text, first[0, 0], header, tuple(self.quote(*row) for row in first), tuple(options)))

    @contextmanager
    def going_on(self, instead: Question | None = None) -> Iterator[None]:
        """Keep a fault for `stop_if_asked`, so that the questions about other sheets are found too.

        If any fault or question arises, ask `instead`, whose answer may make them needless. So may one that is raised.
        """
        asked, failed = len(self._questions), len(self._faults)
        try:
            yield
        except OpenQuestions as stop:
            self._questions[asked:], self._faults[failed:] = stop.questions, []
        except InputError as error:
            self._faults.append(str(error))
        if instead and (self._questions[asked:] or self._faults[failed:]):
            self._questions[asked:], self._faults[failed:] = [instead], []

    def stop_if_asked(self) -> None:
        faults = list(dict.fromkeys(self._faults))
        if self._questions:
            raise OpenQuestions(self._questions, self.mapping.entries, faults)
        if faults:
            raise InputError("\n".join(faults))

    def open(
        self, source: Source, vocabulary: Vocabulary, frame_name: str, chosen: Mapping[str, str] | None = None
    ) -> Table:
        """Open a sheet. `chosen` stands in for the mapping's columns."""
        name = frame_name if isinstance(source, pd.DataFrame) else Path(source).name
        own = f"{name}:".casefold()
        chosen = self.mapping.columns if chosen is None else chosen
        chosen = {**chosen, **{key[len(own) :]: chosen[key] for key in chosen if key.casefold().startswith(own)}}
        ignored = self.setting("files", frame_name if isinstance(source, pd.DataFrame) else str(Path(source)), name)
        totals: list[pd.Series] = []
        table = read_table(
            source, vocabulary, chosen=chosen, order=self.setting("date_order", name, "*"), frame_name=frame_name,
            ask=self.ask, review=lambda table: None if ignored else totals.append(self._review(vocabulary, table)),
        )  # fmt: skip
        # A column with a text for every row would fill the memory.
        self._files[table.name] = {h: cells for h, cells in table.cells.items() if len(cells.cat.categories) < 50_000}
        self.account(pd.DataFrame({"file": table.name, "row": table.skipped.index, "reason": table.skipped}))
        gone = pd.Series(True, table.index) if ignored else totals[0]
        if gone.any():
            self.account(start_rows(table)[gone].assign(reason=IGNORED_FILE if ignored else NO_RECORD))
            table = table.only(~gone)
        if ignored:
            return replace(table, ignored=True)
        uncounted = "traps" in vocabulary and not (table.holds(*AMOUNT_COLUMNS) or table.by_gear)
        if uncounted and (traps := self.setting("traps_per_row", name, "*")):
            table = table.with_constant("traps", TRAPS_PER_ROW, str(traps))
        self.notes += table.notes
        kept = {header: name for name, headers in table.details.items() for header in headers}
        kept |= {h: f"{column} of {gear}" for gear, columns in table.by_gear.items() for column, h in columns.items()}
        if unused := [header for header in table.unused if header not in kept]:
            self.notes.append(f"{table.name}: columns not used: {listed(unused, 30)}.")
        self._columns += [(table.name, h, column) for column, headers in table.claims.items() for h in headers]
        self._columns += [(table.name, header, kept.get(header, "")) for header in table.unused]
        return replace(table, notes=self.notes)

    def open_all(self, sources: Sources, vocabulary: Vocabulary, what: str) -> Iterator[Table]:
        for number, source in enumerate(source_list(sources, what), 1):
            if not (table := self.open(source, vocabulary, f"{what} table {number}")).ignored:
                yield table

    def _review(self, vocabulary: Vocabulary, table: Table) -> pd.Series:
        """Settle a table's columns. Returns which of its rows only add up others."""
        as_written = replace(table, cells=dict(table.cells))
        for header, cells in table.cells.items():
            self._matched |= {("columns", key) for key in (*spellings(header), label_key(header))}
            self._matched.add(("columns", label_key(f"{table.file}: {header}")))
            if self.setting("blanks", header) == "as above":
                table.cells[header] = cells.where(cells != "").ffill().fillna(cells).cat.remove_unused_categories()
        review(table, vocabulary, self.places)
        return unlabelled_totals(as_written, partial(self.setting, "blanks"))

    def widths(self, table: Table, rows: pd.DataFrame) -> pd.Series:
        return widths(table, partial(self.setting, "scales"), rows["reason"] == "")

    def warn(self, text: str) -> None:
        self.notes.append(text)
        self.warnings.append(text)

    def note(self, where: pd.Series | Bools, text: str) -> None:
        """Note something about the rows where a condition holds; {} stands for their number."""
        if count := int(where.sum()):
            self.notes.append(f"{count:,}".join(text.rsplit("{}", 1)))

    def account(self, rows: pd.DataFrame, sets: str = "", crabs: str = "") -> pd.DataFrame:
        """Enter rows in the account, with the columns that count their sets or crabs. Returns those with no reason."""
        numbers = {
            name: rows[column].fillna(0) if column else 0.0 for name, column in (("sets", sets), ("crabs", crabs))
        }
        file = rows["file"].map({name: number for number, name in enumerate(self._files)}).astype("int64")
        self._entries.append(pd.DataFrame({"at": file * _ROWS + rows["row"], "reason": rows["reason"], **numbers}))
        return rows[rows["reason"] == ""]

    def _entry_for_each_row(self) -> pd.DataFrame:
        """One entry for each row. A sheet of both sets and crabs has several, of which a loss speaks first."""
        ledger = pd.concat(self._entries, ignore_index=True)
        used = ledger["reason"] == ""
        order = np.select([used, ledger["crabs"] > 0, ledger["sets"] > 0], [2, 0, 1], 3)
        return ledger.iloc[np.argsort(order, kind="stable")].drop_duplicates("at")

    @property
    def left_out(self) -> pd.DataFrame:
        """file, row and reason."""
        left = self._entry_for_each_row().query("reason != ''")
        file, row = np.divmod(left["at"].to_numpy("int64"), _ROWS)
        rows = pd.DataFrame(
            {"file": np.array(list(self._files), object)[file], "row": row, "reason": left["reason"].array}
        )
        return rows.astype({"file": str, "reason": str}).sort_values(["file", "row"], ignore_index=True)

    def examples(self, left_out: pd.DataFrame, most: int = 20) -> pd.DataFrame:
        """The first rows that each kind of reason left out, with the `kind` and the row's `cells`."""
        kinds = {reason: re.sub(_DETAIL, "", reason) for reason in left_out["reason"].unique()}
        rows = left_out.assign(kind=left_out["reason"].map(kinds)).groupby("kind").head(most)
        return rows.assign(cells=list(map(self.quote, rows["file"], rows["row"])))

    @property
    def tally(self) -> pd.DataFrame:
        """reason, rows, sets, crabs and how many of those `removed` still count as gone. What was used is first."""
        table = pd.concat(self._entries).groupby("reason")[["sets", "crabs"]].sum()
        table.insert(0, "rows", self._entry_for_each_row()["reason"].value_counts())
        reasons = table.index.astype(str)
        table["removed"] = table["crabs"].where(reasons.str.endswith(STILL_REMOVED) | (reasons == ""), 0)
        reasons = reasons.str.replace(_DETAIL, "", regex=True)
        table = table.groupby(reasons).sum().astype("int64").rename(index={"": USED})
        return table[table.any(axis=1)].rename_axis("reason").reset_index()

    @property
    def columns(self) -> pd.DataFrame:
        return pd.DataFrame(self._columns, columns=["file", "header", "read_as"])

    @property
    def all_notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.notes))


def start_rows(table: Table, **columns: Any) -> pd.DataFrame:
    """A frame of these columns, after file, row and an empty reason."""
    file, reason = (pd.Series(text, table.index, object) for text in (table.name, ""))
    return pd.DataFrame({"file": file, "row": table.index, "reason": reason, **columns})
