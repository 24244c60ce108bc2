"""The regional report, and the files that go beside it."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.ticker import MaxNLocator

from greencrab_app.reports.figures.style import save_png
from greencrab_app.reports.pages import render
from greencrab_app.reports.region import sentences
from greencrab_app.reports.region.figures import budget_figure, map_figure, map_spots
from greencrab_app.reports.region.result import FITTED, Region
from greencrab_app.reports.tables import write_tables


def _chart(region: Region, site: Any, history: pd.DataFrame) -> dict[str, Any]:
    """What region_chart.html draws. Matplotlib would take minutes and tens of megabytes for a thousand sites."""
    highest = max(history["upper"].max(), site.next_upper, 1.2 * region.about.threshold)
    ticks = MaxNLocator(3).tick_values(0, highest)
    return {"site": site, "years": list(history.itertuples()), "ticks": list(map(float, ticks))}


def site_chart(region: Region, site: str) -> str:
    """One site's catch rates and next year's, as an SVG element in which the site's name is escaped."""
    chart = _chart(region, sentences.rows_by_site(region.sites)[site], region.history[region.history["site"] == site])
    return render("region_chart.html", about=region.about, chart=chart, say=sentences)


def _geojson(region: Region) -> str:
    """A feature for each site, with no geometry where its place is unknown (RFC 7946)."""
    table = region.sites.merge(region.forecast.set_index("site").add_prefix("forecast_"), how="left", on="site")
    if region.allocation is not None:
        table = table.merge(region.allocation[["site", "field_days", "cost", "basis", "purpose"]], how="left")
    features = []
    for row in json.loads(table.to_json(orient="records")):
        place = [row.pop("longitude"), row.pop("latitude")]
        point = None if None in place else {"type": "Point", "coordinates": place}
        features.append({"type": "Feature", "geometry": point, "properties": row})
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def write_region(region: Region, folder: Path) -> None:
    region.save(folder)
    write_tables(folder, **region.tables)
    (folder / "sites.geojson").write_text(_geojson(region), encoding="utf-8")
    if drawn := map_figure(region) if region.has_map else None:
        save_png(drawn, folder / "map.png")
    sites, forecast, allocation = map(sentences.rows_by_site, (region.sites, region.forecast, region.allocation))
    page = render(
        "region.html",
        region=region,
        about=region.about,
        sites=sites,
        forecast=forecast,
        allocation=allocation,
        charts={name: _chart(region, sites[str(name)], rows) for name, rows in region.history.groupby("site")},
        map=drawn,
        spots=map_spots(region),
        bars=budget_figure(region) if allocation else None,
        say=sentences,
        FITTED=FITTED,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
