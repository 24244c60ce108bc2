"""Which rows are of green crabs."""

import re
from difflib import get_close_matches

import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.ledger import Ledger, leave_out
from fitting.records.questions import choices, listed
from fitting.records.tables import Table, fold
from fitting.records.tables.languages import english
from fitting.records.tables.names import spellings, without_remarks, words

GREEN, OTHER, EMPTY = "green crab", "other", "empty"
MOST_ASKED = 30
_STATE = re.compile(r"\b(dead|live|alive)\b", re.IGNORECASE)
_NO_CRAB = re.compile(r"mou?lt|shell|carapace|exuvia|\?", re.IGNORECASE)


def _like_green_crab(name: str) -> bool:
    key, names = fold(name)[:100], ("greencrab", "maenas", "carcinus")
    if "metacarcinus" in key:
        return False
    named = any(part in key for part in (*names, "egc")) or {"green", "crab"} <= set(words(name))
    return named or key in ("cm", "cmae", "carma", "grc", "gcrab") or bool(get_close_matches(key, names, cutoff=0.8))


def species(ledger: Ledger, table: Table) -> pd.Series:
    """GREEN, OTHER, EMPTY for a row that says that nothing was caught, or "" for one that names nothing."""

    def meaning(name: str) -> str:
        if said := ledger.setting("species", name, without_remarks(name)):
            return str(said)
        name = _STATE.sub("", english(name))
        if any(vocabulary.GREEN_CRAB.fullmatch(key[:60]) for key in spellings(name)):
            return "unknown" if _NO_CRAB.search(name) else GREEN
        return EMPTY if vocabulary.EMPTY_TRAP.fullmatch(fold(name)) else "" if name == "missing" else "unknown"

    meanings = {name: meaning(name) for name in table.text("species", telling=True).unique() if name}
    unknown = [name for name, found in meanings.items() if found == "unknown"]
    # An unknown name is bycatch, unless it looks like a slip or nothing else could be the green crab.
    doubtful = [name for name in unknown[:5000] if _like_green_crab(name)]
    if GREEN not in meanings.values():
        doubtful += [name for name in unknown if not vocabulary.OTHER_ANIMALS & set(words(english(name))) - {"shore"}]
    for name in list(dict.fromkeys(doubtful))[:MOST_ASKED]:
        options = choices(("species", name), {GREEN: "a green crab, alive or dead", OTHER: "anything else"})
        text = f'"{name}" may be the green crab. Is it?'
        table.ask(table.headers["species"], text, options, where=table.text("species") == name)
    if unknown:
        ledger.notes.append(f"{table.name}: taken for other species: {listed(unknown, 30)}.")
    return table.convert("species", lambda name: meanings[name].replace("unknown", OTHER), "", telling=True)


def other_species(table: Table) -> pd.Series:
    """The reason for leaving out each row, were it of another species."""
    return table.convert("species", "another species: {}".format, "another species")


def leave_out_others(ledger: Ledger, table: Table, rows: pd.DataFrame) -> None:
    leave_out(rows, species(ledger, table) == OTHER, other_species(table))
