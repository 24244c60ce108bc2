"""Recognising what people call their columns, their gears and a missing value."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

Vocabulary = Mapping[str, Sequence[str]]
"""For each column that a reader wants, the headers that stand for it, best first."""

MISSING = frozenset((
    "", "-", "--", "---", "–", "—", ".", "?", "??", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null",
    "\\n", "none", "nil", "nd", "n.d.", "n/d", "nr", "missing", "unknown", "unk", "no data", "not recorded",
    "not measured", "unmeasured", "-99", "-999", "-9999",
))  # fmt: skip

HAND = "hand"
"""Stands for any capture without a recorded effort."""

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
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def fold(name: str) -> str:
    """A name without case, accents, spaces or punctuation: "Trap_No." and "trap #" both give "trapno"."""
    letters = unicodedata.normalize("NFKD", name.replace("#", "no")).casefold()
    return "".join(filter(str.isalnum, letters))


def spellings(name: str) -> tuple[str, str]:
    """A folded name, then the same without any remark in brackets."""
    return fold(name), fold(_BRACKETS.sub("", name))


def recognise_gear(name: str) -> str | None:
    """Our name for a gear, if its name holds just one that we know: '1/2" SHRIMP' gives "shrimp"."""
    words = set(re.findall("[a-z]+", name.casefold())) | {fold(name).removesuffix("trap")}
    found = [gear for gear, known in _GEAR_WORDS.items() if words.intersection(known)]
    return found[0] if len(found) == 1 else _INITIALS.get(fold(name))


class Headers:
    """Tells which wanted column a header stands for. The user's own choices outrank the vocabulary."""

    def __init__(self, vocabulary: Vocabulary, chosen: Mapping[str, str]) -> None:
        self._known = {
            fold(header): (column, rank)
            for column, headers in vocabulary.items()
            for rank, header in enumerate((column, *headers))
        }
        for header, column in chosen.items():
            self._known[fold(header)] = (column if column in vocabulary else "", -1)

    def meaning(self, header: str) -> tuple[str, int]:
        """The column, or "" for none, and a rank that is lower for a better claim to it."""
        return next((self._known[key] for key in spellings(header[:200]) if key in self._known), ("", 0))

    def count(self, row: Iterable[str]) -> int:
        """How many wanted columns a row names."""
        return len({self.meaning(cell)[0] for cell in row if cell} - {""})
