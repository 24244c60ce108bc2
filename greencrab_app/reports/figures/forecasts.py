"""Size distributions under fixed efforts."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from greencrab_app.reports.figures.style import GREY, panels, styled


def _by_gear(sizes: pd.DataFrame, label: str) -> tuple[Figure, Iterator[tuple[Any, pd.DataFrame]]]:
    gears = sizes[sizes.gear != "none"].groupby("gear", sort=False)
    count = max(len(gears), 1)
    figure, row = panels(1, count, size=(0.8 + 3.2 * count, 3.4), sharey=True, squeeze=False)
    row[0, 0].set_ylabel(label)
    for axes, (gear, _) in zip(row[0], gears, strict=False):
        axes.set(title=gear, xlabel="Carapace width (mm)")
    return figure, zip(row[0], (rows for _, rows in gears), strict=False)


@styled
def size_distributions(sizes: pd.DataFrame) -> Figure:
    """Like the study's Figure 6: the median across draws, ± one standard deviation."""
    figure, gears = _by_gear(sizes, "Crabs after winter, per 5 mm")
    for axes, rows in gears:
        for traps, curve in pd.concat([sizes[sizes.gear == "none"], rows]).groupby("traps_per_year"):
            look = {} if traps else {"color": GREY, "linestyle": "--"}
            (line,) = axes.plot(curve.size_mm, curve["median"], label=f"{traps:,}", **look)
            low, high = (curve["median"] - curve.sd).clip(lower=0), curve["median"] + curve.sd
            axes.fill_between(curve.size_mm, low, high, color=line.get_color(), alpha=0.12, linewidth=0)
    if figure.axes[0].lines:
        figure.axes[0].legend(title="Sets a year", loc="upper left")
    return figure


@styled
def size_ratios(sizes: pd.DataFrame) -> Figure:
    """Mean abundance as a multiple of that with no trapping, at sizes where there are crabs to speak of."""
    figure, gears = _by_gear(sizes, "Crabs, relative to no trapping")
    untrapped = sizes[sizes.gear == "none"].set_index("size_mm")["mean"]
    untrapped = untrapped[untrapped > 1e-3 * untrapped.sum()]
    for axes, rows in gears:
        axes.axhline(1, color=GREY, linestyle="--")
        for traps, curve in rows.groupby("traps_per_year"):
            axes.plot(curve.set_index("size_mm")["mean"] / untrapped, label=f"{traps:,}")
    if figure.axes[0].lines:
        figure.axes[0].legend(title="Sets a year", loc="lower left")
    return figure
