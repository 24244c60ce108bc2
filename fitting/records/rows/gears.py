"""Which gear each row is of."""

import re
from collections.abc import Iterable

import pandas as pd

from fitting.records.columns.samples import CellSample
from fitting.records.ledger import Ledger
from fitting.records.mapping import IGNORE
from fitting.records.questions import Choice, choices
from fitting.records.rows.species import MOST_ASKED
from fitting.records.tables import HAND, Table, fold, recognise_gear

_STUDY = ("fukui", "minnow", "shrimp")
_FATES = {HAND: "no trap: its crabs only leave the population", IGNORE: "leave out its sets and its crabs"}


class Gears:
    """Names gears as a model that is `fitted` to some does. With `any_name`, an unknown one is a gear of its own."""

    def __init__(self, ledger: Ledger, fitted: Iterable[str] = (), any_name: bool = False) -> None:
        self.ledger, self.any_name = ledger, any_name
        self._fitted = {fold(name): name for name in fitted}
        self._spelt = {name.casefold(): name for name in (*self._fitted.values(), HAND, IGNORE, *_STUDY)}
        default = ledger.mapping.default_gear or ("unrecorded" if any_name else "")
        self.default = self._spelt.get(default.casefold(), default)

    def _given(self, name: str) -> str | None:
        said = self.ledger.setting("gears", name)
        return self._spelt.get(said.casefold(), said) if said else self._fitted.get(fold(name))

    def require(self, table: Table, *alternatives: str) -> None:
        """Ask for the gear of a table that names none."""
        if not self.default and len(table) and not table.holds("gear", *alternatives):
            options = list(choices(("default_gear",), {gear: f"all are {gear} traps" for gear in _STUDY}))
            named = [header for header in table.spare if any(word in fold(header) for word in ("gear", "type", "kind"))]
            named += [h for h in table.spare if h not in named and CellSample(table, h).share(recognise_gear) > 0.5]
            options += [Choice(f'"{header}" names it', {"columns": {header: "gear"}}) for header in named]
            table.ask("", "no column names a gear that we know. What was set?", options, ("default_gear",))

    def read(self, table: Table, wanted: pd.Series) -> pd.Series:
        """Each row's gear, HAND, IGNORE or "". An unknown name raises a question if its row is `wanted`."""
        asked = 0
        for name in filter(None, table.text("gear")[wanted].unique()):
            if self._given(name):
                continue
            if gear := recognise_gear(name):
                if fold(name).removesuffix("trap") != gear and table.headers["gear"] != table.headers.get("trap"):
                    self.ledger.notes.append(f'{table.name}: the gear "{name}" was taken for {gear}.')
            elif not self.any_name and (asked := asked + 1) <= MOST_ASKED:
                as_typed = name.isprintable() and not re.search("[A-Za-z/]", name)  # in another script
                own = {
                    (name if as_typed else fold(name))[:100].strip() or "further": "a further gear, fitted on its own"
                }
                options = choices(("gears", name), {gear: f"a {gear} trap" for gear in _STUDY} | own | _FATES)
                rows = wanted & (table.text("gear") == name)
                text = f'"{name}" (row {rows.idxmax()}) is not a gear that greencrab knows. What is it?'
                table.ask(table.headers["gear"], text, options, ("gears", name), rows)
        return self.named(table)

    @staticmethod
    def as_recorded(table: Table, gears: pd.Series) -> pd.Series:
        """Each row's gear in the sheet's own words, which may tell two meshes of one gear apart."""

        def name(cell: str) -> str:
            return "" if len(cell) < 3 else re.sub(r" (trap|pot)s?$", "", cell.casefold())

        names = table.convert("gear", name, "")
        return names.where((names != "") & (table.headers.get("gear") != table.headers.get("trap")), gears)

    def named(self, table: Table) -> pd.Series:
        """As `read`, without a word."""
        return table.convert("gear", lambda name: self._given(name) or recognise_gear(name) or name.casefold(), "")
