"""The report, the crew's sheet, the tables, and waypoints for a handheld or a phone."""

import json
from calendar import month_name
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from fitting.stations.layout import EXPLORING
from fitting.stations.places import POSITION
from greencrab_app.reports.pages import render
from greencrab_app.reports.stations import sentences
from greencrab_app.reports.stations.figures import mapped_stations, station_map
from greencrab_app.reports.stations.result import StationAdvice
from greencrab_app.reports.tables import write_notes, write_tables

OPTIONAL_FILES = ("bycatch.csv", "egg_bearing.csv")


def _stops(layout: pd.DataFrame) -> pd.DataFrame:
    """A day's layout with a row per station: its position, `traps`, `exploring`, and the `load` in words."""
    layout = layout.assign(load=[f"{row.traps} × {row.gear}" for row in layout.itertuples()])
    totals: dict[str, Any] = {"traps": "sum", "exploring": "any", "load": ", ".join}
    return layout.groupby("station", sort=False, as_index=False).agg(dict.fromkeys(POSITION, "first") | totals)


def _gpx(stops: pd.DataFrame) -> bytes:
    root = ElementTree.Element("gpx", version="1.1", creator="greencrab", xmlns="http://www.topografix.com/GPX/1/1")
    for stop in stops.dropna(subset=POSITION).itertuples():
        point = ElementTree.SubElement(root, "wpt", lat=f"{stop.latitude:.6f}", lon=f"{stop.longitude:.6f}")
        for tag, text in (("name", stop.station), ("desc", stop.load)):
            ElementTree.SubElement(point, tag).text = "".join(filter(str.isprintable, str(text)))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)


def _geojson(table: pd.DataFrame) -> str:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row.pop("longitude"), row.pop("latitude")]},
            "properties": {"name": row["station"], **row},
        }
        for row in table.dropna(subset=POSITION).to_dict("records")
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"


def write_station_files(advice: StationAdvice, folder: Path) -> None:
    stations, stops = advice.stations, _stops(advice.layout)
    write_tables(
        folder,
        stations=stations.drop(columns="verdict"),
        effects=advice.effects[["kind", "level", "ratio", "lower", "upper"]],
        layout=advice.layout[["station", "gear", "traps"]],
        bycatch=advice.bycatch,
        egg_bearing=None if advice.egg_bearing is None else advice.egg_bearing.rename(columns={"level": "month"}),
        wrong_positions=advice.wrong_positions,
        left_out=advice.left_out,
    )
    write_notes((*sentences.summary(advice), *sentences.warnings(advice), *advice.notes), folder)
    (folder / "layout.gpx").write_bytes(_gpx(stops))
    (folder / "layout.geojson").write_text(_geojson(stops), "utf-8")
    (folder / "stations.geojson").write_text(_geojson(stations), "utf-8")

    mapped, numbered = mapped_stations(advice)["station"], stops.set_index("station")["traps"].astype(str)
    days = {day: _stops(rows).set_index("station") for day, rows in advice.layouts.groupby("day")}
    shared = {
        "advice": advice,
        "words": sentences,
        "days": days,
        "stops": advice.layouts.drop_duplicates("station"),
        "exploring": EXPLORING,
        "off_map": len(stations) - len(mapped),
        "layout_map": station_map(advice, numbered.index + ": " + numbered)
        if mapped.isin(numbered.index).any()
        else None,
    }
    drawn = station_map(advice, mapped.set_axis(mapped)) if len(mapped) else None
    report = render("stations.html", **shared, months=month_name, map=drawn)
    for name, page in (("report", report), ("layout", render("layout.html", **shared))):
        (folder / f"{name}.html").write_text(page, "utf-8", "backslashreplace")
