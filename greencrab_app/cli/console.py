"""Printing to the terminal. Users' text stays text: no markup is read, and no control code gets through."""

import re
import sys
from typing import Any

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(text: object) -> str:
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], str(text))


def say(text: object) -> None:
    print(plain(text), flush=True)


def warn(text: object, label: str = "WARNING") -> None:
    print(f"{label}: {plain(text)}", file=sys.stderr, flush=True)


def show_table(table: Any) -> None:
    """Print a DataFrame, with numbers to four significant figures."""
    say(table.to_string(index=False, na_rep="", float_format=lambda x: f"{x:,.0f}" if abs(x) >= 1e3 else f"{x:.4g}"))
