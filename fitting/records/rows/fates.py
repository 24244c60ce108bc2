"""Which crabs were put back alive, and so were not removed. Dead crabs were."""

import re

import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.values import yes_or_number
from fitting.records.ledger import Ledger
from fitting.records.questions import choices
from fitting.records.tables import Table
from fitting.records.tables.languages import english
from fitting.records.tables.names import words

RELEASED = "released alive"
MOST_ASKED = 10
_BACK = r"(re ?)?released?|rel|returned|(put|thrown|tossed) back|back (in|to)( the)? water|let go|set free|freed"
_PLAINLY_BACK = re.compile(
    rf"((tag|mark|measur|recap|live|alive)\w* (and )?)*({_BACK})( alive| live| on site| to( the)? water)?"
)
_TAKEN = re.compile(
    rf"(not|never|no) ({_BACK})|\b(remov|kept|keep|retain|euthan|kill|dead|died|fr[eo]+z|cull|dispos|destroy|compost"
    "|tue$|landfill|lab|sampled|collect|taken|harvest|preserv|sold)"
)
_MARKING = re.compile(r"mark\w* (and )?recap|\btagged|\bmarked")


def _fate(cell: str, plain: bool, of_fates: bool) -> str:
    """What a cell says: "released", "removed", "unclear", or "" if it says nothing of the green crabs' fate."""
    said = " ".join(words(english(cell)))
    back, taken = re.search(rf"\b({_BACK})\b", re.sub(rf"(not|never|no) ({_BACK})", "", said)), _TAKEN.search(said)
    if plain and _PLAINLY_BACK.fullmatch(said):
        return "released"
    if back and (of_fates or not vocabulary.OTHER_ANIMALS & set(said.split())):
        return "unclear"
    return "removed" if taken else "unclear" if of_fates else ""


def released(ledger: Ledger, table: Table, crabs: pd.Series) -> pd.Series:
    """How many of each row's green `crabs` were released, by a column for it or by a remark."""
    number = pd.Series(0.0, table.index)
    for header in table.claims.get("released", ()):  # Any other word, such as a tag's number, is a yes.
        number += yes_or_number(table, header, crabs).fillna(crabs * table.parsed(header, bool, False))
    for header in table.claims.get("removed", ()):
        removed = yes_or_number(table, header, crabs)
        blank, said = removed.isna() & (crabs > 0), ledger.setting("blanks", header)
        if blank.any() and not said and not (removed < crabs).any():
            labels = {"zero": "they were put back alive", "unknown": "they were taken out too"}
            text = "it never says no. What became of the crabs of the rows where it is blank?"
            table.ask(header, text, choices(("blanks", header), labels), where=blank)
        number += (crabs - removed.fillna(0 if said == "zero" else crabs)).clip(lower=0)
    animals = table.holds("sex", "species", *vocabulary.SIZE_COLUMNS)
    for header in (*table.claims.get("fate", ()), *table.spare):
        cells, of_fates = table.cells[header], header in table.claims.get("fate", ())
        if set(words(english(header))) & (vocabulary.OTHER_ANIMALS | {"bait"}):
            continue
        texts = cells.cat.categories
        texts = texts[
            texts.str.contains(r"[^\W\d]{5}|back|let go|free|rel|cull|kill|kept" if not of_fates else ".", case=False)
        ][:20_000]
        fates = {
            cell: _fate(cell, of_fates or animals, of_fates) for cell in cells[cells.isin(texts) & (crabs > 0)].unique()
        }
        marked = [cell for cell, fate in fates.items() if not fate and _MARKING.search(" ".join(words(english(cell))))]
        if "removed" in fates.values():
            fates |= dict.fromkeys(marked, "unclear")  # Set against removal, marking suggests release.
        fates = {cell: ledger.setting("fates", cell) or fate for cell, fate in fates.items()}
        for cell in [cell for cell, fate in fates.items() if fate == "unclear"][:MOST_ASKED]:
            labels = {"released": "they were put back alive", "removed": "they were taken out, alive or dead"}
            text = f'what became of the green crabs of the rows that say "{cell[:100]}"?'
            table.ask(header, text, choices(("fates", cell), labels), where=(cells == cell) & (crabs > 0))
        number += crabs.where(cells.isin([cell for cell, fate in fates.items() if fate == "released"]), 0)
        marking = cells.isin([cell for cell in marked if not fates[cell]])
        if kept := crabs[marking & ~(number > 0)].sum():
            ledger.warn(
                f'{table.file}: {kept:,.0f} crabs were counted as removed, though "{header}" says '
                f'"{cells[marking].iloc[0][:60]}". If they were released, add a column named Fate that says so.'
            )
    return number.clip(upper=crabs).fillna(0)
