"""Figures of a programme's records, as they were read."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fitting.records import Records
from fitting.records.datasets import UNKNOWN
from greencrab_app.reports.figures.style import GEAR_COLOURS, panels, styled
from greencrab_env.model.equations import EDGES


def _colours(records: Records) -> dict[str, str]:
    return dict(zip(records.removals.gears, cycle(GEAR_COLOURS)))


@styled
def catch_rate_figure(records: Records) -> Figure:
    """Crabs per 100 trap-days by period and gear, over the trap-days behind them."""
    figure, (rates, effort) = panels(2, size=(6.4, 4.4), sharex=True, height_ratios=(2, 1))
    periods = records.periods.assign(rate=100 * records.periods["crabs"] / records.periods["trap_days"])
    starts = map(records.removals.calendar.dates, periods["year"], periods["period"])
    periods["date"] = pd.to_datetime([first + (last - first) / 2 for first, last in starts])
    below = pd.Series(0.0, periods["date"].unique())
    for gear, colour in _colours(records).items():
        rows = periods[periods["gear"] == gear].set_index("date")
        for at, (_, season) in enumerate(rows.groupby("year")):
            label = None if at else f" {gear}"  # a legend drops labels that start with an underscore
            rates.plot(season["rate"], "o-", color=colour, markersize=3, linewidth=1, label=label, clip_on=False)
        effort.bar(rows.index, rows["trap_days"], 12, bottom=below[rows.index], color=colour)
        below[rows.index] += rows["trap_days"]
    rates.set(title="Green crabs per 100 trap-days", ylim=(0, None))
    figure.legend(loc="outside upper right", ncols=4)
    effort.set(title="Trap-days")
    effort.xaxis.set_major_formatter(ConciseDateFormatter(effort.xaxis.get_major_locator()))
    return figure


@styled
def sizes_figure(records: Records) -> Figure:
    """The widths of the measured crabs that count, by gear."""
    figure, axes = panels(size=(6.4, 3))
    crabs, below = records.removals.crabs, np.zeros(len(EDGES) - 1)
    for gear, colour in _colours(records).items():
        bins = crabs.loc[(crabs["gear"] == gear) & (crabs["size_bin"] != UNKNOWN), "size_bin"]
        counts = np.bincount(bins, minlength=len(below))
        axes.bar(EDGES[:-1], counts, 0.94 * np.diff(EDGES), bottom=below, align="edge", color=colour, label=f" {gear}")
        below += counts
    axes.set(title="Measured green crabs", xlabel="Carapace width (mm)", ylim=(0, 1.05 * below.max()))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper right", ncols=4)
    return figure
