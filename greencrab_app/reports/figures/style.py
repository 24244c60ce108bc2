"""One look for every figure, without touching Matplotlib's global state."""

import io
import re
import warnings
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler

from greencrab_env.support.progress import remark

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999933")
"""Chosen to stay distinct for colour-blind readers."""
GEAR_COLOURS = (*COLOURS[4:7], *COLOURS[2:4], COLOURS[7], *COLOURS[:2])
"""For gears in turn, on every page. The first two `COLOURS` come last, as they mark plans and programmes."""
GREY = "#6b7280"
EAST_ASIAN = (
    "Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "Hiragino Sans", "Hiragino Sans GB", "PingFang SC",
    "Yu Gothic", "Microsoft YaHei", "Microsoft JhengHei", "Malgun Gothic", "WenQuanYi Zen Hei", "IPAexGothic",
    "Droid Sans Fallback", "Arial Unicode MS",
)  # fmt: skip
"""Those that are installed draw the letters that Matplotlib's own font lacks."""
_NO_GLYPH = r"Glyph \d+ .*missing from|Matplotlib currently does not support"

STYLE: Any = {
    "font.family": ["sans-serif", *sorted({font.name for font in fontManager.ttflist}.intersection(EAST_ASIAN))],
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "grid.color": "#e5e7eb",
    "font.size": 10,
    "legend.frameon": False,
    "svg.hashsalt": "greencrab",
    "text.parse_math": False,  # A site or gear may have a dollar sign in its name.
}

Arguments = ParamSpec("Arguments")


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Decorate every function that makes a figure."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with mpl.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", _NO_GLYPH)
            return draw(*args, **kwargs)

    return in_style


def panels(rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (6, 3.6), **shared: Any) -> Any:
    """A figure and its axes, like `pyplot.subplots`."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def _save(figure: Figure, to: Path | io.BytesIO, letters: str = "path", **options: Any) -> bool:
    """Returns whether the fonts had every letter."""
    with mpl.rc_context(STYLE | {"svg.fonttype": letters}), warnings.catch_warnings(record=True) as raised:
        warnings.filterwarnings("always", _NO_GLYPH)
        figure.savefig(to, **options)
    others = [warning for warning in raised if not re.match(_NO_GLYPH, str(warning.message))]
    for warning in others:
        warnings.warn(warning.message, stacklevel=3)
    return len(others) == len(raised)


def save_png(figure: Figure, path: Path) -> None:
    if not _save(figure, path, dpi=130, metadata={"Software": None}):
        remark(f"{path.name} shows boxes for some letters of a name, as no font was found that has them.")


def svg_bytes(figure: Figure) -> bytes:
    """Letters are drawn as shapes. If our fonts lack one, they stay text, which the reader's browser draws."""
    for letters in ("path", "none"):
        if _save(figure, buffer := io.BytesIO(), letters, format="svg", metadata={"Date": None, "Creator": None}):
            break
    return buffer.getvalue()
