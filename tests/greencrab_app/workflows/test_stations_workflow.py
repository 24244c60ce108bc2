import json
from dataclasses import replace
from datetime import date
from types import SimpleNamespace
from xml.etree import ElementTree

import pandas as pd
import pytest

from greencrab_app import workflows
from greencrab_app.reports.stations.sentences import warnings
from greencrab_app.web.jobs import Jobs
from greencrab_app.web.parts import downloads
from greencrab_app.web.projects import Project
from greencrab_app.web.visits import Visit
from greencrab_env import InputError

GPX = "{http://www.topografix.com/GPX/1/1}"


@pytest.fixture(scope="module")
def sheets(root):
    return {name: root / "data/simulated_stations" / f"{name}.csv" for name in ("catch", "effort")}


@pytest.mark.long
def test_the_command_writes_one_layout_in_every_form(greencrab, sheets, tmp_path):
    said = greencrab("stations", "--catch", sheets["catch"], "--effort", sheets["effort"], "--traps", 25)
    assert "clearly better" in said and "cannot be right" in said
    out = tmp_path / "out/stations"
    stations, effects, layout = (pd.read_csv(out / f"{name}.csv") for name in ("stations", "effects", "layout"))
    assert " ".join(stations) == "station latitude longitude sets crabs relative_rate lower upper"
    assert " ".join(effects) == "kind level ratio lower upper" and " ".join(layout) == "station gear traps"
    assert set(effects["kind"]) == {"gear", "bait", "days_running", "crowding"} and layout["traps"].sum() == 25
    used = stations.set_index("station").loc[layout["station"].unique()]
    points = ElementTree.parse(out / "layout.gpx").findall(f"{GPX}wpt")
    assert {x.findtext(f"{GPX}name"): float(x.get("lat")) for x in points} == used["latitude"].to_dict()
    features = json.loads((out / "layout.geojson").read_text())["features"]
    assert [x["geometry"]["coordinates"] for x in features] == used[["longitude", "latitude"]].to_numpy().tolist()
    assert sum(x["properties"]["traps"] for x in features) == 25
    assert pd.read_csv(out / "wrong_positions.csv")["row"].tolist() == [102, 702]
    assert (
        pd.read_csv(out / "bycatch.csv").query("kind == 'gear'")["count"].sum()
        == pd.read_csv(sheets["effort"])["Bycatch"].sum()
    )
    assert "larger share of the catch in" in (out / "report.html").read_text("utf-8")


def test_named_stations_stay_text_and_later_years_are_unseen(sheets, tmp_path):
    effort = pd.read_csv(sheets["effort"])
    names = pd.cut(effort["Longitude"].clip(-133, -132.97), 3, labels=["<b>Dock & pier</b>", "=Marsh", "Åen"])
    effort.drop(columns=["Latitude", "Longitude"]).assign(Station=names).to_csv(tmp_path / "effort.csv", index=False)
    own = ["Shrimp=6", "fukui=20"]
    advice = workflows.stations(
        **sheets | {"effort": tmp_path / "effort.csv"}, through=2022, traps=10, own=own, out=tmp_path
    )
    assert set(advice.stations["station"]) == set(names) and advice.model.last_year == 2022
    assert advice.layout.groupby("gear")["traps"].sum().to_dict() == {"shrimp": 6, "fukui": 4}
    assert "<b>" not in (tmp_path / "report.html").read_text("utf-8") + (tmp_path / "layout.html").read_text("utf-8")
    assert "The records end in 2022" in warnings(advice)[-1]
    assert not warnings(replace(advice, day=date(2023, 12, 1)))
    assert "'=Marsh" in (tmp_path / "stations.csv").read_text("utf-8")


def test_records_with_no_places_still_compare_their_gears(root, tmp_path):
    site = root / "data/simulated_site"
    advice = workflows.stations(catch=site / "catch.csv", effort=site / "effort.csv", out=tmp_path)
    assert advice.stations.empty and advice.layout.empty and set(advice.effects["kind"]) == {"gear", "soak"}
    assert advice.effects.set_index("level").loc["shrimp", "lower"] > 3
    assert "give no places" in (tmp_path / "report.html").read_text("utf-8")
    project = Project(tmp_path.parent)
    offered = str(
        downloads(Visit(tmp_path, Jobs(), project, "stations"), SimpleNamespace(project=project, name=tmp_path.name))
    )
    assert "effects.csv" in offered and "layout" not in offered


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"traps": 0}, "from 1 to 10,000"),
        ({"through": 2019}, "begin in 2021"),
        ({"own": "fyke=3"}, "fukui, shrimp"),
        ({"own": "shrimp=3", "traps": 4}, "the 3 that you own"),
    ],
)
def test_bad_options_are_refused(sheets, tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        workflows.stations(**sheets, **options, out=tmp_path)
