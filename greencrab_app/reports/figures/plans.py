"""The figures of a plan. They are narrow, so that their text can still be read on a phone."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from greencrab_app.reports.describe import LABELS
from greencrab_app.reports.figures.style import COLOURS, GEAR_COLOURS, GREY, panels, styled
from greencrab_env import SIZES, Scenario
from greencrab_env.support.arrays import Floats
from policies.families.words import day, season
from policies.planning.findings import Point, Prospect
from policies.planning.plan import Plan

SIZE = (6, 3.5)
NAMES = {
    "recommended": "This plan",
    "latest": "Latest full year",
    "present": "Present programme",
    "none": "No trapping",
    "heavy": "Every gear at its limit",
}
_MARKS = {
    "recommended": ("o", COLOURS[0]),
    "latest": ("D", COLOURS[1]),
    "present": ("D", COLOURS[1]),
    "none": ("s", GREY),
    "heavy": ("", COLOURS[3]),
}
_FAMILY_COLOURS = {"card": 0, "constant": 3, "seasonal": 2, "zones": 4, "rule": 5, "adaptive": 6}


def _finish(figure: Figure, axes: Axes, **labels: str) -> Figure:
    axes.set(**labels)
    if axes.get_yscale() == "linear":
        axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=2 if len(axes.get_legend_handles_labels()[1]) == 4 else 3)
    return figure


def _sets_by_date(axes: Axes, sets: Floats, days: Floats, plan: Plan, title: str) -> None:
    scenario, periods = plan.scenario, np.arange(len(sets))
    for index, (gear, top) in enumerate(zip(scenario.gears, sets.cumsum(axis=1).T, strict=True)):
        colour = GEAR_COLOURS[index % len(GEAR_COLOURS)]
        bars = axes.bar(periods, sets[:, index], bottom=top - sets[:, index], color=colour, label=f" {gear.name}")
    if scenario.crew:
        axes.bar_label(bars, [f"{count:.0f}" for count in days], fontsize=min(8, 120 / len(sets)), padding=1)
    ticks = periods[:: -(-len(sets) // 4)]
    axes.set_xticks(ticks, [day(scenario.calendar.dates(plan.findings.year, int(tick))[0]) for tick in ticks])
    axes.set_title(title)
    axes.grid(axis="x", visible=False)


def _calendars(row: Sequence[Axes], plan: Plan) -> None:
    latest = plan.findings.basis.latest
    tables = np.rint(latest.sets if latest else plan.scenario.present_sets), plan.calendar
    before = f"{season(plan.scenario, latest.year)}'s traps" if latest else NAMES["present"]
    before += ", usual dates" * bool(latest and latest.spread)
    own = "Best fixed calendar" if plan.findings.recommended == "card" else NAMES["recommended"]
    worked = plan.scenario.field_days(tables)
    if latest:
        worked[0] = latest.field_days(plan.scenario)
    for axes, sets, days, title in zip(row, tables, worked, (before, own), strict=True):
        _sets_by_date(axes, sets, days, plan, title)
        axes.set_ylim(0, 1.12 * max(np.sum(tables, axis=2).max(), 1))
    row[0].set_ylabel("Trap-days a period" + "\n(field days above)" * bool(plan.scenario.crew))


@styled
def calendar(plan: Plan) -> Figure:
    figure, row = panels(1, 2, size=SIZE, sharey=True)
    _calendars(row, plan)
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _frontier(axes: Axes, points: Sequence[Point], marked: Mapping[str, Prospect], scenario: Scenario) -> None:
    for family, rows in groupby(points, key=lambda point: point.family):
        line = np.transpose([(point.cost, point.biomass_kg) for point in rows])
        axes.plot(*line, ".-", color=COLOURS[_FAMILY_COLOURS[family]], label=LABELS[family])
    for name, prospect in marked.items():
        marker, colour = _MARKS[name]
        place = prospect.cost, prospect.biomass_kg
        axes.plot(
            *place, marker, color=colour, markersize=10, markeredgecolor="white", label=NAMES[name], clip_on=False
        )
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.set(xlabel=f"{scenario.currency or 'Cost units'} a year", ylabel="Mean kg of crab in the bay")
    axes.set_ylim(bottom=0)


@styled
def frontier(points: Sequence[Point], marked: Mapping[str, Prospect], scenario: Scenario) -> Figure:
    figure, axes = panels(size=(SIZE[0], SIZE[1] + 0.3))
    _frontier(axes, points, marked, scenario)
    return _finish(figure, axes)


@styled
def overview(plan: Plan, marked: Mapping[str, Prospect]) -> Figure:
    """What changes and what it buys, side by side, for a slide."""
    figure, row = panels(1, 3, size=(11, 3.7), width_ratios=(1, 1, 1.35))
    _calendars(row[:2], plan)
    row[1].tick_params(labelleft=False)
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower left", ncols=6)
    _frontier(row[2], plan.findings.frontier, marked, plan.scenario)
    row[2].set_title("What the money buys")
    row[2].legend(fontsize=9, frameon=True, framealpha=1)  # Unframed, its markers could pass for points.
    figure.suptitle(
        f"{plan.scenario.title}, {season(plan.scenario, plan.findings.year)} (simulated)",
        x=0.01,
        ha="left",
        weight="bold",
    )
    return figure


def _by_year(axes: Axes, bands: Mapping[str, list[list[float]]], start: int) -> None:
    """Ranges stand side by side within each year, where shaded bands would hide one another."""
    for place, (name, (lowest, low, middle, high, highest)) in enumerate(bands.items()):
        marker, colour = _MARKS[name]
        years = start + np.arange(len(middle)) + 0.24 * (place - (len(bands) - 1) / 2)
        axes.vlines(years, lowest, highest, color=colour, linewidth=0.9)
        axes.vlines(years, low, high, color=colour, linewidth=3)
        axes.plot(years, middle, marker, color=colour, markersize=5, markeredgecolor="white", label=NAMES[name])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
    middle, highest = np.median([band[2] for band in bands.values()]), np.max([band[4] for band in bands.values()])
    if 0 < 5 * middle < highest:  # Rare huge years would press all the rest against the axis.
        axes.set_yscale("log")
        axes.set_ylim(max(0.8 * np.min([band[0] for band in bands.values()]), middle / 50), 1.3 * highest)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set(major_formatter=StrMethodFormatter("{x:,g}"), minor_formatter=NullFormatter())
    axes.grid(axis="x", visible=False)


@styled
def trajectories(marked: Mapping[str, Prospect], start: int) -> Figure:
    figure, axes = panels(size=SIZE)
    _by_year(axes, {name: prospect.yearly_kg for name, prospect in marked.items()}, start)
    return _finish(figure, axes, ylabel="Kg of crab, season's mean")


@styled
def catch_rates(marked: Mapping[str, Prospect], start: int, past: Mapping[int, float], unit: str) -> Figure:
    figure, axes = panels(size=SIZE)
    _by_year(axes, {name: prospect.yearly_catch_rate for name, prospect in marked.items()}, start)
    if past:
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, *(0.8 * rate or low for rate in past.values())), max(high, 1.2 * max(past.values())))
        axes.plot(list(past), list(past.values()), "x-", color="black", linewidth=1, label="Past records")
    return _finish(figure, axes, ylabel=unit[0].upper() + unit[1:])


@styled
def size_structure(marked: Mapping[str, Prospect]) -> Figure:
    figure, axes = panels(size=SIZE)
    for name, prospect in marked.items():
        marker, colour = _MARKS[name]
        axes.plot(SIZES, prospect.spring, marker=marker, markersize=3, color=colour, label=NAMES[name])
    return _finish(figure, axes, xlabel="Carapace width (mm)", ylabel="Crabs at the end, per 5 mm")
