"""Printing to the terminal. Users' text stays text: no markup is read, and no control code gets through."""

import sys
from typing import Any

from greencrab_app.reports.text import plain


def say(text: object) -> None:
    print(plain(text), flush=True)


def warn(text: object, label: str = "WARNING") -> None:
    print(f"{label}: {plain(text)}", file=sys.stderr, flush=True)


def show_table(table: Any) -> None:
    """Print a DataFrame, with numbers to four significant figures."""
    say(table.to_string(index=False, na_rep="", float_format=lambda x: f"{x:,.0f}" if abs(x) >= 1e3 else f"{x:.4g}"))


def show_progress(progress: Any) -> None:
    """The commands' listener."""
    from greencrab_env.support.progress import terminal

    terminal(progress)
