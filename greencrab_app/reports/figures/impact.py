"""A bay with its trapping, and as it would have been without."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from greencrab_app.reports.figures.style import COLOURS, GREY, panels, styled

TITLES = {"biomass_kg": "Biomass, kg", "adults": "Adults", "crabs": "All crabs"}


@styled
def with_and_without(table: pd.DataFrame) -> Figure:
    """The medians of each measure, by year."""
    figure, row = panels(1, len(TITLES), size=(8, 2.3))
    for axes, (measure, title) in zip(row, TITLES.items(), strict=True):
        rows = table[table["measure"] == measure]
        axes.fill_between(rows["year"], rows["with_trapping"], rows["without_trapping"], color=COLOURS[5], alpha=0.2)
        axes.plot(rows["year"], rows["without_trapping"], ".--", color=GREY, label="Without trapping")
        axes.plot(rows["year"], rows["with_trapping"], ".-", color=COLOURS[0], label="With trapping")
        axes.set(title=title, ylim=0, xlim=(rows["year"].min() - 0.3, rows["year"].max() + 0.3))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter(EngFormatter(sep="") if axes.get_ylim()[1] > 1e6 else "{x:,.10g}")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
