"""A season's catches, past and to come."""

import pandas as pd
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure

from fitting.in_season import Advice
from greencrab_app.reports.figures.hindcasts import crab_axis
from greencrab_app.reports.figures.style import COLOURS, GREY, panels, styled
from greencrab_env.model.calendar import Calendar


@styled
def season(advice: Advice, calendar: Calendar) -> Figure:
    """This year's catches against their predictions, and the outlook."""

    def middles(rows: pd.DataFrame) -> pd.Series:
        spans = (calendar.dates(advice.year, period) for period in rows["period"])
        return pd.Series([first + (last - first) / 2 for first, last in spans])

    figure, axes = panels()
    past = advice.checks[advice.checks["year"] == advice.year]
    parts = ((past, "predicted", GREY, "Predicted"), (advice.outlook, "catch", COLOURS[0], "To expect"))
    for rows, name, colour, label in parts:
        if len(rows):
            ends = rows[f"{name}_lower"], rows[f"{name}_upper"]
            axes.vlines(middles(rows), *ends, color=colour, linewidth=6, alpha=0.5, label=f"{label} (90%)")
            axes.plot(middles(rows), rows[name], "_", color=colour, markersize=9)
    if len(past):
        axes.plot(middles(past), past["crabs"], "o", color="black", markersize=5, label="Caught", clip_on=False)
    crab_axis(axes, 0, axes.get_ylim()[1])
    axes.set_ylabel("Crabs in a period")
    axes.set_xlim(calendar.dates(advice.year, 0)[0], calendar.dates(advice.year, calendar.periods - 1)[1])
    axes.xaxis.set(major_locator=MonthLocator(), major_formatter=DateFormatter("%b"))
    figure.legend(loc="outside lower center", ncols=3)
    return figure
