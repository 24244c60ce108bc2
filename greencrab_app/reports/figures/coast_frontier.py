"""What a coast's budget buys."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from greencrab_app.reports.figures.style import COLOURS, panels, styled
from greencrab_env import Coast

LABELS = {
    "even": "Even split",
    "constant": "Best split, all season",
    "seasonal": "Best split by period",
    "rule": "Index rule",
    "adaptive": "Network",
}


@styled
def coast_frontier(table: pd.DataFrame, coast: Coast) -> Figure:
    """From a table of `policies.frontier`."""
    figure, axes = panels(size=(6, 3.8))
    for family, rows in table.groupby("family", sort=False):
        colour = COLOURS[list(LABELS).index(str(family))]
        axes.plot(rows.cost * coast.periods, rows.damage, ".-", color=colour, label=LABELS[str(family)])
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), major_locator=MaxNLocator(5))
    axes.set(xlabel=f"{coast.currency or 'Cost units'} a year", ylabel="Mean weighted damage", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=3)
    return figure
