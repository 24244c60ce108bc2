"""Recognising what people call their columns, their gears and a missing value."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from fitting.records.tables.languages import english

Vocabulary = Mapping[str, Sequence[str]]
"""For each column that a reader wants, the headers that stand for it, best first."""

MISSING = frozenset((
    "", "-", "--", "---", "–", "—", ".", "?", "??", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null",
    "\\n", "nd", "n.d.", "n/d", "nr", "unknown", "unk", "no data", "not recorded",
    "not measured", "unmeasured", "-99", "-999", "-9999",
))  # fmt: skip

TELLING = {"none": "none", "nil": "none", "missing": "missing"}
"""These are missing values too, but say something as a count, a species or the state of a trap."""

HAND = "hand"
"""Stands for any capture without a recorded effort."""

CHOSEN = -1
"""The rank of a header that the user has named."""

_GEAR_WORDS = {
    "fukui": ("fukui", "fukuis", "fukuii"),
    "minnow": ("minnow", "minnows", "gee"),
    "shrimp": ("shrimp", "prawn"),
    "burrow": ("burrow",),
    "crayfish": ("crayfish", "crawfish"),
    "pitfall": ("pitfall",),
    "russell": ("russell",),
    HAND: ("hand", "handpicked", "manual", "dipnet", "seine"),
}
_INITIALS = {"f": "fukui", "m": "minnow", "s": "shrimp"}
_MARKS = ("Mn", "Mc")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def fold(name: str) -> str:
    """A name without case, accents, spaces or punctuation: "Trap_No." and "trap #" both give "trapno".

    The marks of other scripts make other letters, and stay: かご is not かこ.
    """
    letters = unicodedata.normalize("NFKD", name.replace("#", "no")).casefold()
    kept = (c for c in letters if c.isalnum() or ("\u0900" <= c <= "\u309a" and unicodedata.category(c) in _MARKS))
    return unicodedata.normalize("NFC", "".join(kept))


def spellings(name: str) -> tuple[str, str]:
    """A folded name, then the same without any remark in brackets."""
    return fold(name), fold(without_remarks(name))


def words(name: str) -> list[str]:
    """The words of a header, in small letters: "StartLocDate" gives start, loc and date."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name[:200].replace("#", " no "))
    return [fold(word) for word in re.findall(r"[^\W\d_]+|\d+", spaced)]


def label_key(label: str) -> str:
    """A folded label. Among digits punctuation has meaning, as station 1-1 is not station 11."""
    return ".".join(map(fold, re.split(r"(?<=\d)[\W_]+(?=\d)", label))) or label


def without_remarks(name: str) -> str:
    return _BRACKETS.sub("", name)


def recognise_gear(name: str) -> str | None:
    """Our name for a gear, if its name holds just one that we know: '1/2" SHRIMP' gives "shrimp"."""
    parts = set(re.findall("[a-z]+", english(name).casefold())) | {fold(name).removesuffix("trap")}
    found = [gear for gear, known in _GEAR_WORDS.items() if parts.intersection(known)]
    return found[0] if len(found) == 1 else _INITIALS.get(fold(name))


def _sorted_words(name: str) -> tuple[str, ...]:
    return tuple(sorted(set(re.findall("[a-z]+|[0-9]+", name)) - {"of"}))


class Headers:
    """Tells which wanted column a header stands for. The user's own choices outrank the vocabulary."""

    def __init__(self, vocabulary: Vocabulary, chosen: Mapping[str, str]) -> None:
        self._vocabulary = vocabulary
        self._known = {
            fold(header): (column, rank)
            for column, headers in vocabulary.items()
            for rank, header in enumerate((column, *headers))
        }
        for header, column in chosen.items():
            wanted = column in vocabulary
            self._known[fold(header)] = (column if wanted else "", CHOSEN if wanted or column == "ignore" else 0)

    @cached_property
    def _in_any_order(self) -> dict[tuple[str, ...], tuple[str, int]]:
        known = {
            _sorted_words(header): (column, rank)
            for column, headers in self._vocabulary.items()
            for rank, header in enumerate((column, *headers))
        }
        return known | ({("number",): known["count",]} if ("count",) in known else {})

    def meaning(self, header: str) -> tuple[str, int]:
        """The column, or "" for none, and a rank that is lower for a better claim to it."""
        found = [self._known.get(key) for key in spellings(header[:200])]
        if (put := english(header)) != header:  # Other languages order their words in other ways.
            found += [self._in_any_order.get(_sorted_words(name)) for name in (put, without_remarks(put))]
        return next(filter(None, found), ("", 0))

    def count(self, row: Iterable[str]) -> int:
        """How many wanted columns a row names."""
        return len({self.meaning(cell)[0] for cell in row if cell} - {""})
