"""The map of a site's stations. It needs no network: the sets themselves trace the shore."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from fitting.stations.places import POSITION
from greencrab_app.reports.figures.style import COLOURS, panels, styled
from greencrab_app.reports.stations.result import StationAdvice
from greencrab_app.reports.text import plain
from greencrab_env.support.arrays import Floats

METRES_A_DEGREE, WIDTH, MOST_LABELS = 111_200, 7.0, 60
PLACINGS = [((x, y), side) for x, side in ((0, "center"), (6, "left"), (-6, "right")) for y in (9, -10, 0) if x or y]
"""Where a label may go: its offset in points, and its alignment."""
MARKS = {"better": ("^", COLOURS[1]), "no clear difference": ("o", "#cbd5e1"), "worse": ("v", COLOURS[0])}


def _metres(rows: pd.DataFrame, origin: Floats) -> Floats:
    """(row, 2) east and north of the origin."""
    north, east = (rows[POSITION].to_numpy(float) - origin).T
    return METRES_A_DEGREE * np.column_stack([((east + 180) % 360 - 180) * np.cos(np.radians(origin[0])), north])


def mapped_stations(advice: StationAdvice) -> pd.DataFrame:
    return advice.stations[advice.model.within_reach[advice.stations.index]].dropna(subset=POSITION)


@styled
def station_map(advice: StationAdvice, labels: pd.Series) -> Figure:
    """The mapped stations among `labels`, which are by station, the most wanted first. Any that would overlap go."""
    stations = mapped_stations(advice).set_index("station")
    stations = stations[stations.index.isin(labels.index)]
    origin = stations[POSITION].to_numpy(float)[0]
    points = pd.DataFrame(_metres(stations, origin), stations.index)
    labels = labels[labels.index.isin(stations.index)].head(MOST_LABELS)
    wide, tall = 1.15 * (points.max() - points.min()) + 150
    wide, tall = max(wide, tall / 1.05), max(tall, wide / 2.5)
    figure, axes = panels(size=(WIDTH, (WIDTH - 0.7) * tall / wide + 1))
    sets = advice.model.sets.drop(advice.model.places.faults.index, errors="ignore").dropna(subset=POSITION)
    axes.plot(*np.unique(_metres(sets, origin).round(-1), axis=0).T, ".", color="#dbe4ec", ms=4, rasterized=True)
    for verdict, (marker, colour) in MARKS.items():
        if (rows := stations["verdict"] == verdict).any():
            area = 60 * stations.loc[rows, "relative_rate"].clip(0.3, 3) if advice.clear else 50
            style = {"marker": marker, "color": colour, "edgecolor": "#374151", "linewidth": 0.6, "zorder": 3}
            axes.scatter(*points[rows].to_numpy().T, area, label=verdict.capitalize(), **style)
    x, y = (points.max() + points.min()) / 2
    axes.set(xlim=(x - wide / 2, x + wide / 2), ylim=(y - tall / 2, y + tall / 2), aspect=1)
    axes.set(xlabel=f"Metres east of {plain(stations.index[0])[:30]}", ylabel="Metres north")
    figure.legend(loc="outside upper center", ncols=3)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # The labels are fitted to the axes as they now stand.
    taken = [Bbox([spot - 4, spot + 4]) for spot in axes.transData.transform(points)]
    for station, text in labels.items():
        for offset, side in PLACINGS:
            place = tuple(points.loc[str(station)])
            label = axes.annotate(
                plain(text)[:30], place, offset, textcoords="offset points", size=7.5, ha=side, va="center"
            )
            if not (box := label.get_window_extent()).count_overlaps(taken):
                taken.append(box)
                break
            label.remove()
    return figure
