"""Predicted catches against the real ones."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from greencrab_app.reports.figures.style import COLOURS, GREY, panels, styled
from greencrab_app.reports.hindcast import FORECASTERS
from greencrab_env.model.calendar import Calendar

_COLOURS = {"field": COLOURS[0], "study": COLOURS[1], "naive": GREY}
_CALENDAR = Calendar()
MOST_LABELS = 16


def crab_axis(axes: Axes, lowest: float, highest: float) -> None:
    """A logarithmic scale of crabs that has room for none."""
    axes.set_yscale("symlog", linthresh=2, linscale=0.5)
    ticks = [0, *np.outer(10 ** np.arange(9), (1, 3)).ravel()]
    axes.set_yticks(ticks, labels=[f"{tick:,}" for tick in ticks])
    axes.set_ylim(0.8 * lowest - 0.2, 1.3 * highest + 1)


@styled
def hindcast(predictions: pd.DataFrame, title: str) -> Figure:
    """Each forecaster's 90% intervals about the real catches, over its running log score against the naive one's."""
    naive = predictions[predictions["model"] == "naive"]
    places = np.arange(len(naive))
    figure, (catches, scores) = panels(2, size=(9, 6), sharex=True, height_ratios=(2, 1))
    catches.hlines(naive["crabs"], places - 0.42, places + 0.42, color="black", label="Real catch", zorder=3)
    by_model = predictions.groupby("model", sort=False)
    for number, (model, rows) in enumerate(by_model):
        beside, colour = places + 0.24 * (number - (len(by_model) - 1) / 2), _COLOURS[str(model)]
        catches.vlines(beside, rows["lower"], rows["upper"], color=colour, linewidth=2)
        catches.plot(beside, rows["median"], "osD"[number], color=colour, markersize=4, label=FORECASTERS[str(model)])
        scores.plot(places, np.cumsum(rows["log_score"].to_numpy() - naive["log_score"].to_numpy()), color=colour)
    crab_axis(catches, predictions[["crabs", "lower"]].min().min(), predictions[["crabs", "upper"]].max().max())
    catches.set(title=title, ylabel="Crabs: median and 90% interval")
    figure.legend(loc="outside lower center", ncols=4)
    if np.ptp(scores.get_ylim()) > 60:  # One wild miss would otherwise flatten the rest.
        scores.set_yscale("symlog", linthresh=10, linscale=2)
        scores.yaxis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), minor_locator=NullLocator())
    scores.set(title="Running log score, less the naive forecaster's: higher is better")
    days = [_CALENDAR.dates(year, period)[0] for year, period in zip(naive["year"], naive["period"], strict=True)]
    step = -(-len(days) // MOST_LABELS)
    scores.set_xticks(places[::step], [f"{day.day} {day:%b}\n{day.year}" for day in days[::step]], fontsize=8)
    return figure
