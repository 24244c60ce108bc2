"""The figure of what an agent has learnt."""

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from greencrab_app.reports.figures.style import panels, styled
from policies import Explanation
from policies.families.words import day

SELDOM = 0.01
"""A level of catch that has a smaller share of a period's visits is not drawn there."""


@styled
def effort(found: Explanation) -> Figure:
    scenario, (figure, axes) = found.card.scenario, panels(size=(7.5, 3.8))
    measure, periods = "field_days" if scenario.crew else "cost", np.arange(scenario.calendar.periods)
    levels = found.effort[found.effort.share >= SELDOM].groupby(["rate_from", "rate_to"])
    colours = mpl.colormaps["viridis"](np.linspace(0.85, 0, len(levels)))
    for colour, ((low, high), rows) in zip(colours, levels, strict=True):
        label = f"{low:,g} to {high:,g}" if high != np.inf else f"{low:,g} or more"
        axes.plot(rows.set_index("period")[measure].reindex(periods), "o-", color=colour, markersize=4, label=label)
    ticks = periods[:: len(periods) // 8 + 1].tolist()
    axes.set_xticks(ticks, [day(scenario.calendar.dates(2001, period)[0]) for period in ticks])
    axes.set(ylabel="Field days a period" if scenario.crew else "Cost a period", ylim=(0, None))
    axes.set_title(f"The date alone explains {found.date_share:.0%} of the variance in effort")
    title = f"Recent crabs per\n100 {scenario.gears[scenario.standard].name} sets"
    figure.legend(loc="outside right center", title=title, reverse=True)
    return figure
