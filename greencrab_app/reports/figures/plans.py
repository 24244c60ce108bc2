"""The figures of a plan. They are narrow, so that their text can still be read on a phone."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from greencrab_app.reports.describe import LABELS
from greencrab_app.reports.figures.style import COLOURS, GREY, panels, styled
from greencrab_env import SIZES
from policies.evaluation.episodes import Episodes

SIZE = (5.2, 3.5)
_MARKS = {
    "none": ("No trapping", "s", GREY),
    "historical": ("Present programme", "D", COLOURS[1]),
    "recommended": ("Recommended", "*", COLOURS[0]),
    "heavy": ("Every gear at its limit", "", COLOURS[3]),
}
_FAMILY_COLOURS = {"card": 0, "constant": 2, "seasonal": 3, "zones": 4, "rule": 5, "adaptive": 6}


def _finish(figure: Figure, axes: Any, **labels: str) -> Figure:
    axes.set(**labels)
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


@styled
def frontier(table: pd.DataFrame, marked: Mapping[str, Episodes], periods: int) -> Figure:
    figure, axes = panels(size=(SIZE[0], SIZE[1] + 0.5))
    for family, rows in table.groupby("family", sort=False):
        colour = COLOURS[_FAMILY_COLOURS[family]]
        axes.plot(rows.cost * periods, rows.biomass_kg, ".-", color=colour, label=LABELS[family])
    for name, played in marked.items():
        label, marker, colour = _MARKS[name]
        point = played.cost.mean() * periods, played.biomass_kg.mean()
        size = 16 if marker == "*" else 8
        axes.plot(*point, marker, color=colour, markersize=size, markeredgecolor="white", label=label)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_major_locator(MaxNLocator(6))
    return _finish(figure, axes, xlabel="Mean cost units a year", ylabel="Mean kg of crab in the bay")


@styled
def trajectories(marked: Mapping[str, Episodes]) -> Figure:
    figure, axes = panels(size=SIZE)
    for name, played in marked.items():
        label, _, colour = _MARKS[name]
        low, middle, high = np.quantile(played.yearly_kg, (0.1, 0.5, 0.9), axis=0)
        years = np.arange(1, len(middle) + 1)
        axes.plot(years, middle, ".-", color=colour, label=label)
        axes.fill_between(years, low, high, color=colour, alpha=0.14, linewidth=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return _finish(figure, axes, xlabel="Year", ylabel="Kg of crab, season's mean")


@styled
def size_structure(marked: Mapping[str, Episodes]) -> Figure:
    figure, axes = panels(size=SIZE)
    for name, played in marked.items():
        label, _, colour = _MARKS[name]
        axes.plot(SIZES, played.spring.mean(axis=0), color=colour, label=label)
    return _finish(figure, axes, xlabel="Carapace width (mm)", ylabel="Crabs in spring, per 5 mm")


@styled
def target_chances(marked: Mapping[str, Episodes], target: float | None) -> Figure:
    """The share of seasons under each possible target."""
    figure, axes = panels(size=SIZE)
    shares = np.linspace(0, 0.99, 100)
    for name, played in marked.items():
        label, _, colour = _MARKS[name]
        axes.plot(np.quantile(played.yearly_kg, shares), shares, color=colour, label=label)
    widest = max(float(np.quantile(played.yearly_kg, 0.9)) for played in marked.values())
    axes.set_xlim(0, 1.1 * max(widest, target or 0, 1e-3))
    if target:
        axes.axvline(target, color="black", linestyle=":", label=f"Target, {target:g} kg")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _finish(figure, axes, xlabel="Target, kg of crab", ylabel="Seasons under the target")
