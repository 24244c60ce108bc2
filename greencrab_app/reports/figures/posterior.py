"""Figures of a fit: abundance, selectivity, survival and growth, and the predictive checks."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from fitting.ipm.informed import sizes_borrowed
from greencrab_app.reports.figures.style import COLOURS, GEAR_COLOURS, GREY, panels, styled
from greencrab_env.model import equations
from greencrab_env.model.calendar import RECRUIT_STEP, Calendar
from greencrab_env.model.equations import SIZES, Growth
from greencrab_env.model.posterior import Posterior
from greencrab_env.support.arrays import Floats

WIDTH = "Carapace width, mm"
INTERVAL = (0.025, 0.5, 0.975)


def _band(axes: Any, x: Floats, draws: Floats, colour: Any, label: object = None) -> None:
    """The median and central 95% of draws (draw, x)."""
    lower, median, upper = np.quantile(draws, INTERVAL, axis=0)
    axes.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
    axes.plot(x, median, color=colour, label=label)


def _width(posterior: Posterior) -> str:
    return WIDTH + " (borrowed, not measured here)" * sizes_borrowed(posterior)


def _colours(count: int) -> Any:
    return COLOURS[:count] if count <= len(COLOURS) else colormaps["viridis"](np.linspace(0, 0.9, count))


@styled
def history(years: pd.DataFrame, gear: str | None) -> Figure:
    """A fit's findings by year, with 90% intervals."""
    titles = {
        "catch_rate": f"Crabs per 100 sets of {gear} traps",
        "share_removed": "Share of trappable crabs removed",
        "adults": "Adults as the season begins",
    }
    names = [name for name in titles if name in years]
    figure, axes = panels(len(names), size=(6, 0.6 + 2 * len(names)), sharex=True, squeeze=False)
    for panel, name in zip(axes[:, 0], names, strict=True):
        panel.vlines(years["year"], years[f"{name}_lower"], years[f"{name}_upper"], color=COLOURS[5], linewidth=5)
        panel.plot(years["year"], years[name], "o-", color=COLOURS[0], label="Estimated")
        if name == "catch_rate":
            panel.plot(years["year"], years["observed_catch_rate"], "x", color="black", label="Recorded")
            panel.legend()
        panel.set(title=titles[name], ylim=0, xlim=(years["year"].min() - 0.5, years["year"].max() + 0.5))
        share = name == "share_removed"
        panel.yaxis.set_major_formatter(PercentFormatter(1) if share else StrMethodFormatter("{x:,.10g}"))
        panel.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    return figure


@styled
def abundance(posterior: Posterior) -> Figure:
    """Like the study's Figure 3."""
    figure, axes = panels(2, 2, size=(9, 6), width_ratios=(1, 2))
    draws, years = posterior.draws, posterior.years
    recruits = draws["recruits"][..., None] * equations.recruit_sizes(draws)[:, None]
    start, month = (
        posterior.calendar.dates(2001, 0)[0],
        "January" if posterior.calendar.hemisphere == "south" else "July",
    )
    rows = (
        ("adults", f"Adults on {start.day} {start:%B}", draws["spring_abundance"]),
        ("recruits", f"Recruits in {month}", recruits),
    )
    for (total, by_size), (name, title, crabs) in zip(axes, rows, strict=True):
        for index, (year, colour) in enumerate(zip(years, _colours(len(years)), strict=True)):
            lower, median, upper = np.quantile(draws[name][:, index], INTERVAL)
            total.errorbar(year, median, [[median - lower], [upper - median]], fmt="o", color=colour)
            _band(by_size, SIZES, crabs[:, index], colour, year)
        total.set(title=title, ylabel="Crabs", ylim=(0, None), xlim=(years[0] - 0.5, years[-1] + 0.5))
        total.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        by_size.set(
            title="By size: median and 95% interval", xlabel=_width(posterior), ylabel="Crabs per 5 mm", ylim=(0, None)
        )
    axes[1, 1].legend(ncols=1 + len(years) // 8)
    return figure


@styled
def selectivity(posterior: Posterior) -> Figure:
    """Like the study's Figure 4."""
    figure, axes = panels()
    for (gear, shape), colour in zip(posterior.gears.items(), cycle(GEAR_COLOURS)):
        chance = equations.capture_probability(equations.trap_hazard(gear, shape, posterior.draws))
        _band(axes, SIZES, 100 * chance, colour, gear)
    axes.set_ylim(0)
    axes.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    axes.set(
        title="A crab's chance of capture by one trap in one day",
        xlabel=_width(posterior),
        ylabel="% (square-root scale)",
    )
    axes.legend()
    return figure


@styled
def survival(posterior: Posterior) -> Figure:
    """Like the study's Figure 5. The last winter is left out, as no catch follows it."""
    figure, (season, winter) = panels(1, 2, size=(9, 3.6), sharey=True)
    draws, years = posterior.draws, posterior.years
    _band(season, SIZES, equations.natural_survival(draws, Calendar().periods), GREY)
    season.set(
        title="Natural survival, spring to autumn", xlabel=_width(posterior), ylabel="Share surviving", ylim=(0, 1)
    )
    shown = years[:-1] or years
    for index, (year, colour) in enumerate(zip(shown, _colours(len(years)), strict=False)):
        hazard = equations.winter_hazard(posterior.winter_form, draws, draws["wintering"][:, index, None])
        _band(winter, SIZES, equations.winter_survival(hazard, draws["winter_noise"][:, index]), colour, year)
    winter.set(title="Survival of each season's winter", xlabel=_width(posterior))
    winter.legend(ncols=1 + len(years) // 8)
    return figure


@styled
def growth(posterior: Posterior) -> Figure:
    """The expected width of a recruit, from the day on which recruits join."""
    figure, axes = panels()
    draws, joins = posterior.draws, Calendar().times[RECRUIT_STEP + 1]
    times = np.linspace(joins, 4, 200)
    curve = Growth(*(values[:, None] for values in Growth.of(draws)))
    share = equations.size_at_age(curve, times, joins) / curve.asymptotic_size
    first = draws["recruit_size"][:, None]
    _band(axes, times, first + (curve.asymptotic_size - first) * share, COLOURS[0])
    axes.set(
        title="Growth of a recruit", xlabel="Years from its first spring", ylabel=_width(posterior), xlim=(0, 4), ylim=0
    )
    return figure


@styled
def predictive(checks: Any) -> Figure:
    """Real against replicated catch by period, size and gear, and the two discrepancies."""
    figure = Figure(figsize=(10, 8), layout="constrained")
    rest: list[Any] = (
        [["size", "gear"], ["deviance", "share of zeros"]]
        if "size" in set(checks.catch["by"])
        else [["gear", "deviance"]]
    )
    axes = figure.subplot_mosaic([["period"] * 2, *rest])
    for by, rows in checks.catch.groupby("by"):
        x = SIZES if by == "size" else np.arange(len(rows))
        axes[by].vlines(x, rows["lower"], rows["upper"], color=COLOURS[5], linewidth=5, label="Replicated, 95%")
        axes[by].plot(x, rows["observed"], "o", color="black", markersize=3.5, label="Observed")
        axes[by].set(title=f"Catch by {by}", ylabel="Crabs")
        if by == "period":
            years, starts = np.unique(rows["group"].str.split().str[0], return_index=True)
            axes[by].set_xticks(starts[:: 1 + len(years) // 15], years[:: 1 + len(years) // 15])
        elif by == "size":
            axes[by].set_xlabel(WIDTH)
        else:
            axes[by].set_xticks(x, rows["group"], rotation=0 if len(x) < 6 else 45)
            axes[by].set_xlim(-0.5, len(x) - 0.5)
    axes["period"].legend()
    for name, p_value in zip(checks.p_values["discrepancy"], checks.p_values["p_value"], strict=True):
        rows = checks.replicates[checks.replicates["discrepancy"] == name]
        axes[name].hist(rows["replicated"] - rows["observed"], bins=25, color=COLOURS[5])
        axes[name].axvline(0, color="black")
        axes[name].set(title=f"{name.capitalize()}: p = {p_value:.2f}", xlabel="Replicated less observed")
        axes[name].xaxis.set_major_locator(MaxNLocator(5))
    return figure
