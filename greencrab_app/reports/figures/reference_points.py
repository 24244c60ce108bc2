"""Figures of the catch-rate index, its zones, and the fishery simulation."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from greencrab_app.reports.figures.style import COLOURS, GREY, panels, styled
from policies.reference import Assessment

BAD, MIDDLING, GOOD = COLOURS[1], COLOURS[4], COLOURS[2]
ZONE_COLOURS = {"Critical": BAD, "Cautious": MIDDLING, "Healthy": GOOD, "Low": GOOD, "Elevated": MIDDLING, "High": BAD}


def _every_year(table: pd.DataFrame) -> pd.DataFrame:
    """Blank rows for years without a survey, so that lines break there."""
    return table.set_index("year").reindex(range(table["year"].min(), table["year"].max() + 1))


@styled
def zone_figure(assessment: Assessment) -> Figure:
    """The running median over the three zones, after Figure E.1 of the report."""
    figure, axes = panels()
    status = _every_year(assessment.status)
    points = assessment.points[assessment.points["method"] == assessment.method]
    limit, upper = float(points["limit"].iloc[0]), float(points["upper"].iloc[0])
    top = 1.15 * max(1.2 * upper, status[["index", "median", "median_high"]].max().max())
    for zone, low, high in zip(assessment.zones, (0, limit, upper), (limit, upper, top), strict=True):
        axes.axhspan(low, high, color=ZONE_COLOURS[zone], alpha=0.2, linewidth=0)
        axes.text(1.01, (low + high) / 2, zone, va="center", transform=axes.get_yaxis_transform())
    axes.plot(status["index"], "o", color=GREY, markerfacecolor="none", markersize=4, label="Index")
    axes.plot(status["median"], ".-", color="black", label="Three-year median")
    if status["median_low"].notna().any():
        axes.vlines(status.index, status["median_low"], status["median_high"], "black", lw=0.8, label="95% interval")
    axes.set(ylim=(0, top), ylabel="Crabs per set")
    axes.grid(False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper left", ncols=3)
    return figure


@styled
def index_figure(table: pd.DataFrame, draws: pd.DataFrame) -> Figure:
    """Raw and standardised catch rates, each divided by its own mean so that their trends compare."""
    figure, axes = panels()
    raw = _every_year(table)["raw"]
    relative = draws.div(draws.mean(axis=1), axis=0).quantile([0.025, 0.5, 0.975]).T.reindex(raw.index)
    axes.plot(raw / raw.mean(), "s--", color=COLOURS[1], markersize=4, label="Raw")
    axes.plot(relative[0.5], "o-", color=COLOURS[0], markersize=4, label="Standardised")
    axes.vlines(raw.index, relative[0.025], relative[0.975], COLOURS[0], lw=0.8, label="95% interval")
    axes.set(ylim=(0, None), ylabel="Catch rate, relative to its mean")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper left", ncols=3)
    return figure


@styled
def sensitivity_figure(table: pd.DataFrame) -> Figure:
    """Figures D.1-D.4: a panel for each of four settings, and a line for each of its values."""
    figure, grid = panels(2, 2, size=(8, 6), sharex=True, sharey=True)
    for axes, (setting, rows) in zip(grid.flat, table.groupby("setting", sort=False), strict=True):
        for value, line in rows.groupby("value"):
            axes.plot(line["initial_cpue"], line["percent_reduction"], label=f"{value:.3g}")
        axes.set_title(str(setting).replace("_", " ").capitalize())
        axes.legend()
    grid[0, 0].set_ylim(bottom=0)
    figure.supxlabel("Unfished female CPUE", fontsize=10)
    figure.supylabel("Reduction at the fished equilibrium, %", fontsize=10)
    return figure
