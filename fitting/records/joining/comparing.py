"""Whether two sheets hold the same sets or crabs, judged by what their rows mean.

Two sheets are compared haul by haul. A haul is the finest thing that both can name: a day, and of the place, gear,
string and trap whichever both give.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.records.columns.values import calendar_days, digits, trap_label
from fitting.records.tables import fold
from fitting.records.tables.names import words

MEASURES = ["sets", "trap_days", "crabs", "widths", "released", "clock"]
ENOUGH_TOTALS = 3
"""Sheets that agree on so many different totals do not agree by chance."""
ENOUGH_CATCHES = 5
"""Nor do sheets whose catches, of so many different sizes, come in the same order, however far apart their dates."""
MOSTLY = 0.8
"""The share of their rows in which sheets that label their hauls differently must agree, to be taken for copies."""
DAY, MONTH, YEAR = "D", "M", "Y"
Keys = tuple[pd.DataFrame, pd.DataFrame]
"""For each row of either sheet, its day and whatever else both say of which haul it is."""


@dataclass(eq=False)
class Sheet:
    """One sheet's entries.

    `rows` has row, day, start, monthly, yearly, site, location, gear, string, trap, record (its id), fingerprint,
    `alone` (no other row can be of the same trap and day) and those `MEASURES` that the sheet gives.
    """

    name: str
    rows: pd.DataFrame

    def gives(self, column: str) -> bool:
        return column in self._given

    @cached_property
    def _given(self) -> set[str]:
        given = {name for name in ("site", "gear", "string", "trap", "record") if (self.rows[name] != "").any()}
        given |= {"location"} if (self.rows["location"] != self.rows["site"]).any() else set()
        return given | {name for name in MEASURES if name in self.rows and self.rows[name].notna().any()}

    @cached_property
    def places(self) -> dict[str, set[str]]:
        return {name: set(self.rows[name].unique()) - {""} for name in ("site", "location")}

    def apart(self, other: "Sheet") -> bool:
        """Whether both name their places, and none is the same."""
        ours, theirs = (sheet.places["site"] | sheet.places["location"] for sheet in (self, other))
        return bool(ours and theirs and ours.isdisjoint(theirs))

    @cached_property
    def unit(self) -> str:
        """What its dates tell apart. A spreadsheet stores a month as its first day."""
        days = calendar_days(self.rows["day"].drop_duplicates())
        if self.rows["yearly"].all():
            return YEAR
        firsts = len(days) > 1 and (days.dt.day == 1).all() and not self.gives("trap")
        return MONTH if firsts or self.rows["monthly"].mean() > 0.5 else DAY

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and last day that it could speak of."""
        slack = {DAY: 7, MONTH: 31, YEAR: 366}[self.unit]
        return self.rows["day"].min() - slack, self.rows["day"].max() + slack

    @property
    def detail(self) -> tuple[float, ...]:
        """Of two sheets that agree, the one with more detail is kept."""
        pooled = self.rows["sets" if self.gives("sets") else "crabs"].mean()
        given = [self.gives(name) for name in ("widths", "trap", "location", "site", "trap_days")]
        return (self.unit == DAY, *given[:2], pooled <= 1, *given[2:], len(self.rows))


def periods(days: pd.Series, unit: str) -> pd.Series:
    return pd.Series(
        days.to_numpy("int64").astype("datetime64[D]").astype(f"datetime64[{unit}]").view("int64"), days.index
    )


def _keys(one: Sheet, other: Sheet) -> Keys:
    both = one, other
    unit = max(one.unit, other.unit)
    keys = [pd.DataFrame({"day": periods(sheet.rows["day"], unit)}) for sheet in both]
    columns = {name: (name, name) for name in ("site", "location", "gear", "string", "trap")}
    columns = {name: pair for name, pair in columns.items() if one.gives(name) and other.gives(name)}
    for ours, theirs in product(one.places, other.places):  # One sheet's sites may be the other's stations.
        if "site" in columns and one.places[ours] & other.places[theirs]:
            columns["site"] = ours, theirs
            break
    for name, pair in columns.items():
        for key, sheet, column in zip(keys, both, pair, strict=True):
            key[name] = sheet.rows[column]
    if "trap" in columns and any(not re.search("[a-z]", "".join(key["trap"].unique())) for key in keys):
        for key in keys:  # One numbers its traps, and the other may put letters first.
            key["trap"] = digits(key["trap"])
    return keys[0], keys[1]


def _hashed(key: pd.DataFrame) -> pd.Series:
    return pd.util.hash_pandas_object(key, index=False)


class Overlap(NamedTuple):
    hauls: tuple[pd.Series, pd.Series]  # for each row of either sheet, a number for its haul
    equal: pd.Series  # for each haul that both hold, whether they agree
    doubt: str  # why the reader cannot go on without asking, or ""


def _totals(sheet: Sheet, hauls: pd.Series, measures: list[str]) -> pd.DataFrame:
    return sheet.rows[measures].fillna(-1e-3).groupby(hauls).sum()  # A blank is not a zero.


def _same_catches(one: Sheet, other: Sheet, days: tuple[pd.Series, pd.Series], least: int = ENOUGH_TOTALS) -> bool:
    """Whether, on the `days` that both have, they caught the same in row after row, wherever and with whatever."""
    if not (one.gives("crabs") and other.gives("crabs")):
        return False
    catch = ["crabs", *(["widths"] if one.gives("widths") and other.gives("widths") else [])]
    ours, theirs = (
        np.column_stack([day, sheet.rows[catch].fillna(0)]) for sheet, day in zip((one, other), days, strict=True)
    )
    ours, theirs = (a[(a[:, 1] > 0) & np.isin(a[:, 0], b[:, 0])] for a, b in ((ours, theirs), (theirs, ours)))
    enough = max(least, MOSTLY * len(ours), MOSTLY * len(theirs))
    if min(len(ours), len(theirs)) < enough:
        return False
    distinct, which = np.unique(np.concatenate([ours, theirs]).round(3), axis=0, return_inverse=True)
    common = np.minimum(*(np.bincount(part, minlength=len(distinct)) for part in np.split(which.ravel(), [len(ours)])))
    varied = len(np.unique(distinct[common > 0, 1:], axis=0)) > 1
    return bool(varied and common.sum() >= enough)


def _spelt_alike(one: str, other: str) -> bool:
    """Whether a place's name is the other cut short or mistyped, or its code: "ALD" or "AB" for "Alder Bay"."""
    name, full = sorted((one, other), key=len)
    short, long = fold(name), fold(full)
    close = len(short) > 3 and (short in long or SequenceMatcher(None, short, long).ratio() > 0.9)
    code = name.isupper() and 2 < len(short) < 5 and re.match(".*".join(short), long[:40])
    initials = len(short) > 1 and short == "".join(word[:1] for word in words(full))
    return bool(close or code or initials) and re.findall(r"\d+", short) == re.findall(r"\d+", long)


def _respelt_keys(one: Sheet, other: Sheet) -> Keys | None:
    """The keys with the first sheet's spelling of each site, if the other seems to spell any differently."""
    ours, theirs = one.places["site"] - other.places["site"], other.places["site"] - one.places["site"]
    pairs = product(sorted(ours), theirs) if len(ours) * len(theirs) < 1000 else ()
    if not (spelt := {name: our_name for our_name, name in pairs if _spelt_alike(our_name, name)}):
        return None
    first, second = (key.drop(columns="location", errors="ignore") for key in _keys(one, other))
    return first.assign(site=one.rows["site"]), second.assign(site=other.rows["site"].replace(spelt))


def _looser_keys(one: Sheet, other: Sheet) -> Iterator[tuple[Keys, str]]:
    """Ways to match sheets that share no haul, yet caught the same, each with what would then differ."""
    our_day, their_day = one.rows["day"], other.rows["day"]
    if _same_catches(one, other, (our_day, their_day)):
        ours, theirs = _keys(one, other)
        loose = {"places": ["site", "location"], "gears": ["gear"], "trap numbers": ["trap", "string"]}
        loose["places and trap numbers"] = loose["places"] + loose["trap numbers"]
        for what, names in loose.items():
            yield (ours.drop(columns=names, errors="ignore"), theirs.drop(columns=names, errors="ignore")), what
    if one.unit == other.unit == DAY:
        # One sheet's only date may be the day of setting, or that of another time zone.
        shifts = [((our_day, their_day + shift), ENOUGH_CATCHES) for shift in (1, -1)]
        if one.gives("trap_days") != other.gives("trap_days"):
            shifts += [((our_day, other.rows["start"]), ENOUGH_TOTALS), ((one.rows["start"], their_day), ENOUGH_TOTALS)]
        for days, least in shifts:
            if _same_catches(one, other, days, least):
                ours, theirs = _keys(one, other)
                yield (ours.assign(day=days[0]), theirs.assign(day=days[1])), "dates"


def _with_ids(one: Sheet, other: Sheet, hauls: tuple[pd.Series, pd.Series]) -> tuple[pd.Series, pd.Series] | None:
    """The hauls split by record, if the two sheets use some ids alike and none differently."""
    ids = [
        sheet.rows["record"].where(own.isin(theirs), "").astype("category").map(trap_label).astype(object)
        for sheet, own, theirs in zip((one, other), hauls, hauls[::-1], strict=True)
    ]
    ours, theirs = (pd.DataFrame({"id": each, "haul": haul}) for each, haul in zip(ids, hauls, strict=True))
    pairs = ours[ours["id"] != ""].drop_duplicates().merge(theirs.drop_duplicates(), on="id")
    return (_hashed(ours), _hashed(theirs)) if len(pairs) and (pairs["haul_x"] == pairs["haul_y"]).all() else None


def same_but_for_dates(one: Sheet, other: Sheet) -> bool:
    """Whether they caught the same in row after row, whatever their dates, and too variously for chance."""
    if len(one.rows) != len(other.rows) or not (one.gives("crabs") and other.gives("crabs")):
        return False
    catch = "widths" if one.gives("widths") and other.gives("widths") else "crabs"
    ours, theirs = (sheet.rows[catch].fillna(0).to_numpy(float) for sheet in (one, other))
    apart = one.rows["day"].to_numpy() - other.rows["day"].to_numpy()
    close = ((apart + 3.5) % 365.25 < 7).all()  # within three days of the same date, in any year
    return np.allclose(ours, theirs) and len(np.unique(ours[ours > 0])) >= (ENOUGH_TOTALS if close else ENOUGH_CATCHES)


def _nearly_the_same(keys: Keys, shared: list[pd.Series], own: list[pd.Series]) -> bool:
    """Whether the rows that are one sheet's `own` are more than an earlier start or a later end would explain."""
    first, last = keys[0].loc[shared[0], "day"].agg(["min", "max"])
    same_span = len({tuple(key["day"].agg(["min", "max"])) for key in keys}) == 1
    sides = []
    for key, other, mine in zip(keys, keys[::-1], own, strict=True):
        side = (key.loc[mine, "day"] >= last).astype(int) - (key.loc[mine, "day"] <= first)
        names = key.columns.intersection(["site", "gear"])
        covered = key.loc[mine, names].isin({name: other[name].unique() for name in names}).all(axis=1)
        if (covered & ((side == 0) | same_span)).any():
            return True
        sides.append(set(side))
    return bool(sides[0] & sides[1])


def _overlap(one: Sheet, other: Sheet, keys: Keys, differing: str = "") -> Overlap | None:
    """How two sheets overlap by these keys, which pass over what is `differing`."""
    both, hauls = (one, other), (_hashed(keys[0]), _hashed(keys[1]))
    if not hauls[0].isin(hauls[1]).any():
        return None
    have_ids = one.gives("record") and other.gives("record")
    by_id = _with_ids(one, other, hauls) if have_ids else None
    if by_id:  # Rows of hauls that only one sheet holds keep no id, and stay apart by their haul.
        hauls = by_id
    measures = [name for name in MEASURES if one.gives(name) and other.gives(name)]
    ours, theirs = (_totals(sheet, haul, measures) for sheet, haul in zip(both, hauls, strict=True))
    ours, theirs = ours.align(theirs, join="inner", axis=0)
    equal = pd.Series(np.isclose(ours, theirs, rtol=1e-6, atol=1e-4).all(axis=1), ours.index)
    shared = [haul.isin(equal.index) for haul in hauls]
    own = [~mine & (sheet.rows[measures[0]] != 0) for sheet, mine in zip(both, shared, strict=True)]
    rows = [sheet.rows[mine] for sheet, mine in zip(both, shared, strict=True)]
    named = "trap" in keys[0] and not have_ids and all(each["alone"].all() and len(each) == len(equal) for each in rows)
    verbatim = set(rows[0]["fingerprint"]) == set(rows[1]["fingerprint"])
    telling = len(ours.round(3).drop_duplicates()) >= ENOUGH_TOTALS
    # The rows that only one sheet has may be the other's, with a mended date.
    left, right = (sheet.rows.loc[mine, measures].sum() for sheet, mine in zip(both, own, strict=True))
    moved = 0 < own[0].sum() == own[1].sum() <= shared[0].sum() and np.allclose(left, right)
    hauled = f"{len(equal):,} haul{'s' * (len(equal) > 1)}"
    if differing:
        doubt = f"seem to hold the same records, with different {differing}"
    elif not equal.all():
        doubt = f"disagree about {(~equal).sum():,} of the {hauled} that both hold"
    elif moved or _nearly_the_same(keys, shared, own):
        doubt = f"agree about {hauled}, but differ in which other rows they have"
    else:
        sure = by_id or telling or (named and (len(equal) > 1 or verbatim))
        doubt = "" if sure else "have rows that are alike, which may be the same records"
    return Overlap(hauls, equal, doubt)


def compare(one: Sheet, other: Sheet) -> Overlap | None:
    """How two sheets overlap, if they do."""
    if same_but_for_dates(one, other):
        days = [sheet.rows["day"].reset_index(drop=True) for sheet in (one, other)]
        if not days[0].equals(days[1]) and (periods(days[0], YEAR) == periods(days[1], YEAR)).any():
            first, second = (pd.Series(range(len(sheet.rows)), sheet.rows.index) for sheet in (one, other))
            return Overlap((first, second), days[0] == days[1], "hold the same catches, with different dates")
    if one.span[0] > other.span[1] or other.span[0] > one.span[1]:
        return None
    if not one.apart(other) and (found := _overlap(one, other, _keys(one, other))):
        return found
    if (keys := _respelt_keys(one, other)) and (found := _overlap(one, other, keys, "places")):
        return found
    looser = (_overlap(one, other, keys, what) for keys, what in _looser_keys(one, other))
    return next((found for found in looser if found and found.equal.mean() >= MOSTLY), None)
