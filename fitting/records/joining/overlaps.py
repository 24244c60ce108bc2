"""Counting once what several sheets hold: an export on top of the last, a mended copy, a tab of totals.

Each haul is taken whole from one sheet, so that rows which are alike within a sheet stay.
"""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from fitting.records.datasets import UNKNOWN
from fitting.records.joining.comparing import (
    DAY,
    ENOUGH_TOTALS,
    MONTH,
    YEAR,
    Overlap,
    Sheet,
    compare,
    periods,
    same_but_for_dates,
)
from fitting.records.ledger import Ledger
from fitting.records.questions import Choice, Question, choices
from fitting.records.rows.effort import DUPLICATE, IGNORED_GEAR
from fitting.records.rows.places import ELSEWHERE
from fitting.records.tables import fold

REPEATED = "counted in another sheet"
_SUMMARY = re.compile("summar|total|totaal|pivot|overview|resume|overzicht|samenvatting|bilan")
_NAMES = ["file", "row", "start", "monthly", "site", "location", "gear", "string", "trap", "fingerprint"]


def _described(ledger: Ledger, sheet: Sheet, where: pd.Series) -> list[str]:
    return [
        f"{ledger.short_name(sheet.name)}, {ledger.quote(sheet.name, row)}"
        for row in sheet.rows.loc[where, "row"].unique()[:2]
    ]


def _ask_which(ledger: Ledger, pair: tuple[Sheet, Sheet], found: Overlap, many: bool) -> None:
    first, second = names = [ledger.short_name(sheet.name) for sheet in pair]
    kept = "count once what both hold, using the figures in {}"
    labels = {"second": kept.format(second), "first": kept.format(first), "both": "they are different sets: count both"}
    options = list(choices(("overlaps", f"{first} and {second}"), labels))
    replacing = [
        Choice(f"{new} replaces {old}, which is left out", {"files": {old: "ignore"}})
        for old, new in (names, names[::-1])
    ]
    unlike = found.doubt.startswith("disagree") and found.equal.mean() < 0.2
    options = [options[-1], *options[:-1]] if unlike else options
    copies = found.hauls[0].isin(found.equal.index).mean() > 0.7 and not unlike
    options = [replacing[0], *options, replacing[1]] if copies else [*options, *replacing]
    options += choices(("overlaps", "*"), {"both": "no two of the sheets hold the same set: count all"} if many else {})
    samples = []
    for sheet, hauls in zip(pair, found.hauls, strict=True):
        unequal, shared = hauls.isin(found.equal.index[~found.equal]), hauls.isin(found.equal.index)
        nearest = (sheet.rows["day"] - sheet.rows.loc[shared, "day"].median()).abs()[~shared].nsmallest(2).index
        lone = hauls.index.to_series().isin(nearest) & found.doubt.startswith("agree")
        samples += _described(ledger, sheet, unequal if unequal.any() else lone if lone.any() else shared)
    text = f"this sheet and {first} {found.doubt}. Which is right?"
    ledger.ask(Question(text, pair[1].name, "", tuple(samples), tuple(options)))


def named_as_totals(name: str) -> bool:
    return bool(_SUMMARY.search(fold(name.rpartition("#")[2])))


def totals_choices(name: str) -> tuple[Choice, Choice]:
    """The answers to whether a sheet only adds up the others: yes and no."""
    return (
        Choice("it only adds up the others: leave it out", {"files": {name: "ignore"}}),
        Choice("it holds further trapping", {"overlaps": {f"{name} and the others": "both"}}),
    )


def _sums(rows: pd.DataFrame, measures: list[str], unit: str) -> pd.DataFrame:
    return rows[measures].groupby(periods(rows["day"], unit)).sum()


def _totals_each_trap(sheet: Sheet, rest: pd.DataFrame) -> bool:
    """Whether each of its traps has one row, with all that the trap caught in several of the `rest`."""
    if not sheet.gives("crabs") or "crabs" not in rest:
        return False
    ours, theirs = (rows[rows["crabs"] > 0].groupby("trap")["crabs"] for rows in (sheet.rows, rest))
    return len(ours) > 1 and ours.size().max() == 1 < theirs.size().max() and ours.sum().equals(theirs.sum())


def _adds_up(ledger: Ledger, sheet: Sheet, others: list[Sheet]) -> bool:
    """Whether a sheet only totals the others, by day, month or year. If it may, ask.

    It may if it totals just some gears, runs on from month to month, or was not kept up to date.
    """
    titled = named_as_totals(name := ledger.short_name(sheet.name))
    if sheet.gives("widths") or ledger.setting("overlaps", f"{name} and the others", "*"):
        return False
    everywhere = titled or any(re.match(r"(all|total)\b", site, re.IGNORECASE) for site in sheet.places["site"])
    near = [other for other in others if everywhere or not sheet.apart(other)]
    if sheet.gives("trap") and (not near or sheet.rows.duplicated(["location", "gear", "string", "trap"]).any()):
        return False
    rest = pd.concat([other.rows for other in near or others])
    rest = rest[periods(rest["day"], YEAR).isin(periods(sheet.rows["day"], YEAR))]
    measures = [m for m in ("crabs", "sets") if sheet.gives(m) and m in rest and rest[m].sum() > 0]
    likely = sheet.gives("trap") and _totals_each_trap(sheet, rest)
    for unit in (DAY, MONTH, YEAR) if measures and not sheet.gives("trap") else ():
        ours, theirs = _sums(sheet.rows, measures, unit), _sums(rest, measures, unit)
        if likely or periods(rest["day"], unit).isin(ours.index).sum() <= len(sheet.rows):
            continue
        of_its_gears = _sums(rest[rest["gear"].isin(sheet.rows["gear"].unique())], measures, unit)
        equal, *nearly = (ours == sums.reindex(ours.index) for sums in (theirs, of_its_gears, theirs.cumsum()))
        whole, different = equal.all(axis=None), len(ours.drop_duplicates())
        if not near:  # Under another place's name, it must agree throughout.
            likely = bool(whole) and "crabs" in measures and different * len(measures) > 1
        elif whole and different >= ENOUGH_TOTALS:
            ledger.notes.append(f"{sheet.name} only adds up the other sheets, and was not counted again.")
            return True
        else:
            # An overlapping export has equal sums too, but in as many rows.
            own_rows, their_rows = (periods(rows["day"], unit).value_counts() for rows in (sheet.rows, rest))
            summed = (own_rows - their_rows).reindex(ours.index) != 0
            half = any((each.all(axis=1) & summed)[ours.iloc[:, 0] > 0].mean() >= 0.5 for each in (equal, *nearly))
            likely = half or bool(equal.iloc[:, 0].all()) or (titled and unit == YEAR)
    if likely:
        totalled = ledger.short_name((near or others)[0].name) + " and others" * (len(near or others) > 1)
        ledger.ask_about(sheet.rows, f"this sheet seems to add up {totalled}. Does it?", totals_choices(name))
    return likely


def _answer(ledger: Ledger, pair: tuple[Sheet, Sheet]) -> str | None:
    first, second = (ledger.short_name(sheet.name) for sheet in pair)
    turned = ledger.setting("overlaps", f"{second} and {first}")
    turned = {"first": "second", "second": "first"}.get(turned, turned)
    said: str | None = ledger.setting("overlaps", f"{first} and {second}") or turned or ledger.setting("overlaps", "*")
    return said


def _repeats(ledger: Ledger, entries: pd.DataFrame) -> pd.Series:
    """For each entry that another sheet counts already, that sheet's name, or "" for several.

    `entries` are as `Sheet.rows`, with a `file`. What cannot be settled is left with the ledger as a question.
    """
    given = [Sheet(str(name), rows) for name, rows in entries.groupby("file", sort=False)]
    sheets = sorted(given, key=lambda sheet: sheet.detail, reverse=True)
    found = [pd.Series(dtype=object)]
    for sheet in sheets[:0:-1]:
        if _adds_up(ledger, sheet, [other for other in sheets if other is not sheet]):
            sheets.remove(sheet)
            found.append(pd.Series("", sheet.rows.index, object))
    for kept, other in combinations(sheets, 2):
        pair = (kept, other) if given.index(kept) < given.index(other) else (other, kept)
        if kept.rows.empty or other.rows.empty or (said := _answer(ledger, pair)) == "both":
            continue
        if not (compared := compare(*pair)):
            if same_but_for_dates(*pair):
                ledger.warn(f"{pair[1].name} repeats the catches of {pair[0].name} in another year. Both were counted.")
            continue
        if compared.doubt and not said:
            _ask_which(ledger, pair, compared, many=len(given) > 2)
        right = {"first": pair[0], "second": pair[1]}.get(said or "", kept)
        # Where they agree, the sheet with more detail is kept, whichever is right elsewhere.
        gone = {kept: compared.equal.index[~compared.equal & (right is other)]}
        gone[other] = compared.equal.index.difference(gone[kept])
        for sheet, rival, hauls in zip(pair, pair[::-1], compared.hauls, strict=True):
            if (again := hauls.isin(gone[sheet])).any():
                found.append(pd.Series(rival.name, sheet.rows.index[again], object))
                rows = sheet.rows.loc[again, "row"].nunique()
                ledger.notes.append(f"{sheet.name}: rows that {rival.name} holds too, counted once: {rows:,}.")
                sheet.rows = sheet.rows[~again]
    return pd.concat(found)


def _entries(rows: pd.DataFrame, day: pd.Series, **more: pd.Series | float) -> pd.DataFrame:
    """Rows as `Sheet` takes them. One that gives only its year is put in the middle of it."""
    middle = ((rows["year"] - 1969.5) * 365.25).round()
    record = rows["record"].fillna("") if "record" in rows else ""
    entries = rows[_NAMES].assign(day=day.fillna(middle), yearly=day.isna(), record=record, **more)
    return entries[entries["day"].notna()]


def _catch(crabs: pd.DataFrame) -> pd.DataFrame:
    count = crabs["count"]
    return pd.DataFrame({"crabs": count, "widths": count * crabs["size_mm"], "released": count * crabs["released"]})


def set_entries(sets: pd.DataFrame, crabs: pd.DataFrame) -> pd.DataFrame:
    """The sets that could be repeated, with the catch that their own sheets give them."""
    sets = sets[~sets["reason"].isin([*ELSEWHERE, DUPLICATE, IGNORED_GEAR])]
    traps, alone = sets["traps"].where(sets["reason"] == "", 0), sets["identified"]
    catch = {"crabs": sets["stated"]} if "stated" in sets else {}
    if len(own := crabs[crabs["set"] != UNKNOWN] if len(crabs) else crabs):
        sums = _catch(own).groupby(own["set"]).sum(min_count=1).reindex(sets.index)
        catch = {**sums, "crabs": sums["crabs"].fillna(catch.get("crabs", np.nan))}
        # Where each crab has a row, a sheet may end in the middle of a trap.
        alone = alone & ~sets.index.isin(own.loc[~own["tally"] & (own["count"] > 0), "set"])
    soak = sets["soak"].fillna(sets["soak_days"].where(sets["spanned"]))
    more = {"sets": traps, "trap_days": traps * soak, "clock": sets.get("clock", np.nan), "alone": alone}
    return _entries(sets, sets["end"], **more, **catch)


def count_sets_once(ledger: Ledger, sets: pd.DataFrame, crabs: pd.DataFrame) -> None:
    """Leave out the sets that another sheet holds. If that has no catch, their crabs must find their sets in it."""
    if sets["file"].nunique() > 1 and len(kept_in := _repeats(ledger, set_entries(sets, crabs))):
        sets.loc[kept_in.index, "reason"] = REPEATED
        if len(crabs):
            counted = bool(sets.loc[sets["reason"] != REPEATED, "counted"].all())
            with_crabs = kept_in.map(sets.groupby("file")["counted"].any()).fillna(counted).astype(bool)
            crabs.loc[crabs["set"].isin(kept_in.index[with_crabs]), "reason"] = REPEATED
            crabs.loc[crabs["set"].isin(kept_in.index[~with_crabs]), ["set", "sure", "only"]] = UNKNOWN, False, False


def count_crabs_once(ledger: Ledger, crabs: pd.DataFrame, sets: pd.DataFrame, among: pd.Series) -> None:
    """Leave out those crabs, `among` the ones of sheets without sets, that another such sheet holds."""
    if crabs.loc[among, "file"].nunique() > 1:
        rows = crabs[among]
        own = sets[["end", "trap", "reason"]].reindex(rows["set"]).set_axis(rows.index)
        day = own["end"].where(own["reason"] == "").fillna(rows["end"]).fillna(rows["start"])
        trap = own["trap"].where(rows["sure"], rows["trap"])
        entries = _entries(rows, day, trap=trap, alone=rows["tally"], **_catch(rows))
        entries = entries[~own["reason"].isin(ELSEWHERE)[entries.index]]
        crabs.loc[_repeats(ledger, entries).index, "reason"] = REPEATED
