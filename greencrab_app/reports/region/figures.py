"""The map of a coast, and the split of its budget."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from greencrab_app.reports.figures.coastline import land
from greencrab_app.reports.figures.style import COLOURS, GREY, panels, styled
from greencrab_app.reports.region.result import Region
from greencrab_app.reports.region.sentences import SPLITS
from greencrab_app.reports.text import plain

WIDTH, LEGEND = 7.5, 0.6
"""Inches: of the map, and of the strip under it."""
KM_A_DEGREE = 111.2
NAMED, BARS = 14, 20
SEA, LAND, SHORE = "#e6f0f7", "#f6f3ea", "#9aa5ad"


def _short(name: str) -> str:
    return plain(name if len(name) <= 32 else f"{name[:31]}…")


def _located(region: Region) -> pd.DataFrame:
    """The sites with coordinates, with longitudes that do not jump at the date line."""
    sites = region.sites.dropna(subset=["latitude", "longitude"])
    first = sites["longitude"].head(1).sum()
    return sites.assign(longitude=(sites["longitude"] - first + 180) % 360 + first - 180)


def _frame(sites: pd.DataFrame) -> tuple[Bbox, float]:
    """The map's edges in degrees, and its height in inches, at which a kilometre is as long each way."""
    around = Bbox([sites[["longitude", "latitude"]].min(), sites[["longitude", "latitude"]].max()])
    centre = around.get_points().mean(axis=0)
    squeeze = max(np.cos(np.radians(centre[1])), 0.1)
    wide, tall = 1.4 * around.width * squeeze, 1.2 * around.height
    wide = max(wide, tall / 0.95, 0.6)
    tall = max(tall, wide / 2)
    half = np.array([wide / squeeze, tall]) / 2
    return Bbox([centre - half, centre + half]), WIDTH * tall / wide


def map_spots(region: Region) -> pd.DataFrame:
    """The located sites, with `x` and `y`: their shares of the map figure's width and height from its top left."""
    if (sites := _located(region)).empty:
        return sites
    frame, height = _frame(sites)
    down = (frame.y1 - sites["latitude"]) / frame.height * height / (height + LEGEND)
    return sites.assign(x=(sites["longitude"] - frame.x0) / frame.width, y=down)


def _name_sites(axes: Axes, sites: pd.DataFrame) -> None:
    """Each name goes on the side where it hides the fewest sites, and nowhere if it would hide another name."""
    points, taken = axes.transData.transform(sites[["longitude", "latitude"]]), list[Bbox]()
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
    for name, *place in sites[["site", "longitude", "latitude"]].head(NAMED).to_numpy():
        tried = [
            axes.annotate(_short(name), tuple(place), (x, y), textcoords="offset points", size=8, va="center", ha=side)
            for y in (0, 8, -8)
            for x, side in ((8, "left"), (-8, "right"))
        ]
        boxes = {label: label.get_window_extent() for label in tried}
        inside = [label for label in tried if axes.bbox.count_contains(boxes[label].get_points()) == 2]
        free = [label for label in inside if not boxes[label].count_overlaps(taken)]
        best = min(free, key=lambda label: boxes[label].padded(4).count_contains(points), default=None)
        for label in tried:
            if label is best:
                label.set_bbox(backing)
                taken.append(boxes[label])
            else:
                label.remove()


def _scale_bar(axes: Axes, frame: Bbox, height: float) -> None:
    across = frame.height * KM_A_DEGREE * WIDTH / height
    km = MaxNLocator(6, steps=[1, 2, 5]).tick_values(0, across)[1]
    axes.plot([0.97 - km / across, 0.97], [0.03, 0.03], color=GREY, lw=2, transform=axes.transAxes)
    axes.text(0.97, 0.04, f"{km:,g} km", ha="right", va="bottom", color=GREY, size=8, transform=axes.transAxes)


@styled
def map_figure(region: Region) -> Figure:
    """Each site by its latest catch rate. It needs a site with coordinates: see `Region.has_map`."""
    sites, threshold = _located(region), region.about.threshold
    frame, height = _frame(sites)
    figure = Figure(figsize=(WIDTH, height + LEGEND))
    axes = figure.add_axes((0, LEGEND / (height + LEGEND), 1, height / (height + LEGEND)), facecolor=SEA)
    axes.add_patch(PathPatch(land(frame), facecolor=LAND, edgecolor=SHORE, linewidth=0.5))
    axes.set(xlim=frame.intervalx, ylim=frame.intervaly, xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    classes = {
        "No crab yet": ("white", 22),
        f"Under {threshold:,g}": ("#f7d154", 40),
        f"{threshold:,g} to {10 * threshold:,g}": (COLOURS[1], 65),
        f"Over {10 * threshold:,g}": ("#67001f", 100),
    }
    level = (1 + np.digitize(sites["catch_rate"], [threshold, 10 * threshold])) * (sites["crabs"] > 0)
    crowding = min(1, (150 / len(sites)) ** 0.5)
    for i, (label, (colour, size)) in enumerate(classes.items()):
        x, y = sites.loc[level == i, ["longitude", "latitude"]].to_numpy().T
        axes.scatter(x, y, size * crowding, color=colour, edgecolor="#374151", linewidth=0.6, label=label)
    _name_sites(axes, sites)
    _scale_bar(axes, frame, height)
    figure.legend(loc="lower center", ncols=4, title=f"Crabs per 100 sets in {region.about.last_year}", borderpad=0)
    return figure


@styled
def budget_figure(region: Region) -> Figure:
    """The field days of the sites that get most under this allocation or the present split. It needs a budget."""
    assert region.allocation is not None
    table = region.allocation
    shown = table.loc[table[["field_days", "present_days"]].max(axis=1).nlargest(BARS).index.sort_values()]
    figure, axes = panels(size=(7, 1.3 + 0.26 * len(shown)))
    rows = np.arange(len(shown))
    for purpose, colour in (("removing", COLOURS[0]), ("watching", COLOURS[5])):
        if (days := shown["field_days"].where(shown["purpose"] == purpose, 0)).any():
            axes.barh(rows, days, 0.7, color=colour, label=purpose.capitalize())
    axes.plot(shown["present_days"], rows, "o", color="black", markersize=4, label=SPLITS["present"], clip_on=False)
    axes.plot(shown["even_days"], rows, "|", color=COLOURS[1], markersize=11, mew=2, label=SPLITS["even"])
    axes.set_yticks(rows, map(_short, shown["site"]))
    axes.set(xlabel="Field days a year", ylim=(len(shown) - 0.4, -0.6), xlim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5]))
    axes.grid(False, axis="y")
    figure.legend(loc="outside upper center", ncols=4)
    return figure
