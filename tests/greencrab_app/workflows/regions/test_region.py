import json
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fitting.counts.coast import fit_coast
from greencrab_app import workflows
from greencrab_app.reports.region import Assumptions, headlines, load_region, site_chart, site_sentences, write_region
from greencrab_app.workflows.regions import budget
from greencrab_app.workflows.regions import counts as module
from greencrab_app.workflows.regions.site_file import read_site_file
from greencrab_env import InputError, load_coast, load_scenario
from greencrab_env.coast.world import CoastWorld
from policies.evaluation.coast import play_coast
from policies.families.coast import fixed_split, no_crew

pytestmark = pytest.mark.xdist_group("region")
HOSTILE = "=<script>Cove</script>"


@pytest.fixture(scope="module")
def sheet(root, tmp_path_factory):
    sets = pd.read_csv(root / "data/simulated_coast/traps.csv").query("date > '2023'")
    sets["site"] = sets["site"].replace({"Fog Bay": HOSTILE})
    sets.loc[sets["site"] == "Teal Bay", ["latitude", "longitude"]] = np.nan
    sets.to_csv(path := tmp_path_factory.mktemp("coast") / "traps.csv", index=False)
    return path


@pytest.fixture(scope="module")
def fits():
    return []


@pytest.fixture
def run(sheet, fits, tmp_path, monkeypatch):
    """The workflow, with one short fit of the counts for all tests. Options that name files are given as their text."""

    def once(sets, through, sampling):
        if not fits:
            fits.append(fit_coast(sets, through=through, sampling=replace(sampling, chains=2, warmup=100)))
        return fits[0]

    def region(**options):
        for name in {"sites", "next", "larvae", "zones"} & set(options):
            (tmp_path / f"{name}.csv").write_text(options[name], "utf-8")
            options[name] = tmp_path / f"{name}.csv"
        return workflows.region(catch=sheet, effort=sheet, draws=50, out=tmp_path / "out", **options)

    monkeypatch.setattr(module, "fit_coast", once)
    return region


@pytest.mark.long
def test_a_coast_becomes_tables_a_map_and_a_page_that_can_be_shown_again(run, sheet, tmp_path):
    found, out = run(budget=100_000), tmp_path / "out"
    for name, columns in {
        "sites": "site,sets,crabs,catch_rate,lower,upper,trend,",
        "forecast": "site,sets,mean,lower,median,upper,chance_of_any\n",
        "allocation": "site,field_days,cost,basis,",
    }.items():
        text = (out / f"{name}.csv").read_text("utf-8")
        assert text.startswith(columns)
        assert f"\n'{HOSTILE}," in text
    sets = pd.read_csv(sheet)
    assert found.sites.set_index("site")["crabs"].to_dict() == sets.groupby("site")["count"].sum().to_dict()
    assert found.forecast["sets"].sum() == sets.query("date > '2025'")["traps"].sum()
    days, checks = found.allocation[["field_days", "checks"]].sum()
    assert 99_500 < found.allocation["cost"].sum() == 900 * days + 225 * checks <= 100_000

    features = {f["properties"]["site"]: f for f in json.loads((out / "sites.geojson").read_text())["features"]}
    assert features["Alder Bay"]["geometry"]["coordinates"] == [-123.95, 46.45]
    assert features["Teal Bay"]["geometry"] is None
    page = (out / "report.html").read_text("utf-8")
    assert "<script" not in page + site_chart(found, HOSTILE)
    assert page.count("<svg") == 20
    for words in ("unconnected by larvae", "counts only", "has not converged", "want of coordinates: 1 site"):
        assert words in page

    again = load_region(out)
    assert (again.about, headlines(again)) == (found.about, headlines(found))
    for name, table in found.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, check_dtype=False)
    assert run().allocation is None
    assert not (out / "allocation.csv").exists()
    assert HOSTILE in load_coast(out / "coast.toml").names


@pytest.mark.long
def test_a_new_budget_needs_no_new_fit_but_other_counts_or_a_damaged_store_do(run, monkeypatch, tmp_path):
    monkeypatch.setattr("greencrab_app.workflows.regions.region.write_region", lambda *_: None)
    first, fitted, fit = run(budget=30_000), [], module.fit_coast
    monkeypatch.setattr(module, "fit_coast", lambda *given, **named: fitted.append(1) or fit(*given, **named))
    assert run(budget=60_000).allocation["cost"].sum() > 59_000
    pd.testing.assert_frame_equal(run(budget=30_000).allocation, first.allocation)
    assert fitted == []
    run(through=2024)
    (tmp_path / "out/counts.json").write_text("[]")
    run(through=2024)
    assert fitted == [1, 1]


@pytest.mark.long
def test_a_site_is_valued_at_what_its_bay_in_the_coast_s_scenario_avoids(run, tmp_path):
    """The split reads kg off one scaled curve. The coast's simulator plays each bay's own crabs."""
    table = run(budget=60_000, sites="site,fixed_days\nBarnacle Bay,14\n").allocation.set_index("site")
    coast = load_coast(tmp_path / "out/coast.toml")
    bays = {bay.name: bay for bay in coast.bays}
    assert {site for site in bays if bays[site].empty} == set(
        load_region(tmp_path / "out").sites.query("crabs == 0").site
    )
    alone = coast.replace(bays=[bays["Barnacle Bay"]], larvae={"local_share": 0})
    none, worked = (play_coast(policy, alone, 3000, 0).biomass_kg for policy in (no_crew(alone), fixed_split(1, alone)))
    assert table.loc["Barnacle Bay", "kg_avoided"] == pytest.approx((none - worked).mean(), rel=0.2)


@pytest.mark.long
def test_watching_is_worth_the_removal_that_it_lets_start_sooner(run):
    limits = "site,min_days,weight\nSedge Bay,2,{}\n"
    poor, rich, prized = (
        run(budget=money, sites=limits.format(weight)).allocation.set_index("site").loc["Sedge Bay"]
        for money, weight in ((5000, 1), (500_000, 1), (5000, 100))
    )
    assert poor["kg_by_detection"] < 0.1 * min(rich["kg_by_detection"], prized["kg_by_detection"])
    assert prized["benefit"] == pytest.approx(100 * prized["kg_avoided"])


def test_short_checks_are_told_from_full_days_and_a_point_from_a_river():
    days = [("River", 40)] * 6 + [("River", 3)] * 30 + [("Point", 8)] * 4
    visits = pd.DataFrame(days, columns=["site", "sets"]).assign(year=2024, crabs=1, latitude=np.nan, longitude=np.nan)
    visits["date"], money = pd.date_range("2024-05-01", periods=len(days)), Assumptions(budget=0, unit="kg")
    terms = budget.site_terms(visits, read_site_file(None, []).table, money)
    expected = {"Point": [40, 0, 4, 400], "River": [40, 6, 30, 2000]}
    assert terms[["sets_per_day", "last_days", "last_checks", "halving_sets"]].T.to_dict("list") == expected
    options = budget.list_options(terms, {}, money).query("site == 'Point'")
    assert options[["field_days", "checks", "sets", "cost"]][1:5:3].to_numpy().tolist() == [
        [0, 1, 10, 225],
        [1, 0, 40, 900],
    ]


def zone(name, west, east):
    ring = [[west, 40], [east, 40], [east, 55], [west, 55], [west, 40]]
    return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}


ZONES = json.dumps({"type": "FeatureCollection", "features": [zone("West", -130, -123.5), zone("East", -123.5, -110)]})
LARVAE = "year,released_in,settled_in,larvae\n2020,West,West,6\n2020,West,East,1\n2021,West,East,2\n2021,East,East,3\n"


@pytest.mark.long
def test_larvae_go_between_sites_as_between_their_zones(run, tmp_path):
    found = run(larvae=LARVAE, zones=ZONES)
    coast, longitude = load_coast(tmp_path / "out/coast.toml"), found.sites.set_index("site")["longitude"]
    west, east = (longitude[coast.names] < -123.5).to_numpy(), (longitude[coast.names] > -123.5).to_numpy()
    exchange, lost = np.array(coast.larvae.exchange), coast.names.index("Teal Bay")
    assert exchange[west][:, west].sum(axis=1) == pytest.approx(2 * exchange[west][:, east].sum(axis=1))
    assert exchange[west][:, east].all()
    assert not CoastWorld(coast).sources[east][:, west].any()
    assert np.flatnonzero(exchange[lost] + exchange[:, lost]).tolist() == [lost]
    assert any("says nothing of 1 of the sites" in note for note in found.about.notes)


@pytest.mark.long
def test_the_sites_file_sets_limits_costs_weights_and_scenarios(run, tmp_path):
    load_scenario("drayton-field").replace(years=1, crew={"days_per_period": 2}).save(tmp_path / "bay.toml")
    found = run(
        budget=120_000,
        sites="Site,Weight,Travel cost,Min days,Max days,Fixed days,Scenario,Colour\n"
        "barnacle bay,,,,7,,,\nSedge Bay,0,100,3,,,,\nTeal Bay,,,,,5,,\nAlder Bay,0,,,,,,\nFar Bay,3,50,,,,bay.toml,\n",
    )
    table = found.allocation.set_index("site")
    assert table.loc[["Barnacle Bay", "Sedge Bay", "Teal Bay", "Alder Bay"], "field_days"].tolist() == [7, 3, 5, 0]
    assert table.loc[["Sedge Bay", "Teal Bay"], "by_catch_days"].tolist() == [3, 5]
    assert table.loc["Sedge Bay", "cost"] == 3000
    far, calendar = table.loc["Far Bay"], pd.read_csv(tmp_path / "out/calendars.csv")
    assert (far["basis"], far["field_days"]) == ("fitted scenario", calendar["field_days"].sum())
    assert far["cost"] == pytest.approx(calendar["cost"].sum() + 50 * far["field_days"])
    assert far["benefit"] == pytest.approx(3 * far["kg_avoided"])
    bay = next(bay for bay in load_coast(tmp_path / "out/coast.toml").bays if bay.name == "Far Bay")
    assert (bay.weight, bay.travel_cost, bay.area_sd, bay.scenario.years) == (3, 50, 0, 1)
    assert (found.splits["cost"] <= 120_000).all()
    assert found.splits["benefit"].idxmax() == 0
    assert any('not used: "Colour"' in warning for warning in found.about.warnings)


@pytest.mark.long
def test_a_user_s_own_points_move_the_money_between_watching_and_removing(run, fits):
    removing = run(budget=45_000, detection_value=0, presence_value=0, sets_per_day=50, halving_sets=500)
    first = removing.allocation.iloc[0]
    assert (first["site"], first["purpose"], first["sets"]) == ("Barnacle Bay", "removing", 50 * first["field_days"])
    falling = 0.5 ** (np.arange(0.5, first["sets"]) / 500)
    assert first["benefit"] == pytest.approx(fits[0].next_rates("Barnacle Bay").mean() * falling.sum(), rel=1e-4)
    watching = run(budget=45_000, crab_value=0, presence_value=0)
    funded = watching.allocation.query("field_days > 0")
    assert set(funded["site"]) <= set(watching.sites.query("crabs == 0")["site"])
    assert funded["benefit"].tolist() == pytest.approx((2000 * funded["chance_of_any"]).tolist())
    assert set(funded["purpose"]) == {"watching"}


@pytest.mark.long
def test_next_year_s_sheet_may_hold_new_sites_and_other_years(run):
    rows = "ALDER BAY,2026-08-01,fukui,10\nAlder Bay,2025-08-01,fukui,99\nNew Bay,2026-08-01,fukui,5\n"
    found = run(next="site,date,gear,traps\n" + rows)
    assert found.forecast[["site", "sets"]].to_numpy().tolist() == [["Alder Bay", 10], ["New Bay", 5]]
    assert any("No records" in warning and "New Bay" in warning for warning in found.about.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sites": "site,min_days\nAlder Bay,2\nTeal Bay,1\n", "budget": 2699}, "2,699, is below the 2,700"),
        ({"sites": "site,weight\nAlder Bey,2\n"}, "row 2.*not in the records.*alder bay"),
        ({"sites": "site,weight\nAlder Bay,2\nalder bay,1\n"}, "row 3.*twice"),
        ({"sites": "site,weight\nAlder Bay,-2\n"}, "below 0"),
        ({"sites": "site,min_days\nAlder Bay,2.5\n"}, "whole"),
        ({"sites": "site,min_days,max_days\nAlder Bay,3,2\n"}, "above max_days"),
        ({"sites": "site,fixed_days,max_days\nAlder Bay,3,2\n"}, "outside"),
        ({"sites": "site,latitude\nAlder Bay,48\n"}, "no longitude"),
        ({"sites": "site,scenario\nAlder Bay,lost.toml\n"}, "row 2: There is no scenario"),
        ({"sites": "site,wieght\nAlder Bay,2\n"}, 'not recognised: "wieght"'),
        ({"next": "date,traps\n2026-08-01,6\n"}, "names no sites"),
        ({"next": "site,date,traps\nA,2021-08-01,6\nA,2022-08-01,6\n"}, "effort of 2026"),
        ({"zones": ZONES}, "Give --larvae"),
        ({"larvae": LARVAE}, 'row.* 2.*"West" is no site.*--zones'),
        ({"larvae": LARVAE, "zones": "{}"}, "must be GeoJSON polygons"),
        ({"larvae": LARVAE, "zones": ZONES.replace("55", "5500000")}, "in degrees"),
        ({"larvae": LARVAE, "zones": ZONES.replace("55", "41")}, "No site lies in a zone"),
        ({"larvae": LARVAE + "2021,North,East,1\n", "zones": ZONES}, "row 6.*no zone"),
        ({"larvae": LARVAE + "2021,East,West,\n", "zones": ZONES}, "row 6.*is empty"),
        ({"larvae": "from,Alder Bay\nAlder Bay,1\n"}, "one row for each bay"),
        ({"budget": -1}, "budget"),
        ({"budget": float("nan")}, "budget"),
        ({"threshold": 0}, "threshold"),
        ({"confidence": 90}, "such as 0.9"),
        ({"through": 2030}, "from 2023 to 2025"),
        ({"fit": True}, "Give --budget"),
        ({"workers": 2}, "go with --fit"),
    ],
)
def test_bad_input_is_refused_before_the_fit(run, monkeypatch, options, message):
    monkeypatch.delattr(module, "fit_coast")
    with pytest.raises(InputError, match=message):
        run(**options)


@pytest.mark.long
def test_one_site_with_one_year_of_empty_traps_and_no_coordinates(greencrab, tmp_path):
    rows = "".join(f"2024-0{month}-15,fukui,20,0\n" for month in range(5, 10))
    (tmp_path / "traps.csv").write_text("date,gear,traps,count\n" + rows)
    said = greencrab("region", "--catch", "traps.csv", "--effort", "traps.csv", "--budget", 5000, "--draws", 50)
    assert "No green crab has been caught, in 100 sets" in said
    assert "rest on the priors" in said
    (site,) = pd.read_csv(tmp_path / "out/region/sites.csv").itertuples()
    assert site.catch_rate < 1
    assert 2.3 < site.highest_rate < 3
    assert np.isnan(site.trend)
    assert "There is no map" in (tmp_path / "out/region/report.html").read_text("utf-8")


@pytest.mark.parametrize(("version", "unit"), [(1, "points"), (2, "kg less crab")])
def test_each_format_opens_and_a_damaged_or_later_one_is_refused(root, tmp_path, version, unit):
    sample = root / f"tests/samples/region-v{version}"
    write_region(stored := load_region(sample), tmp_path)
    assert "Allocated" in site_sentences(stored, "Barnacle Bay")[-1]
    assert unit in (tmp_path / "report.html").read_text("utf-8")
    text = (sample / "region.json").read_text()
    for changed, message in ((text[:500], "damaged"), (text.replace(f'version": {version}', 'version": 3'), "Upgrade")):
        (tmp_path / "region.json").write_text(changed)
        with pytest.raises(InputError, match=message):
            load_region(tmp_path)


@pytest.mark.long
def test_six_unlike_bays_are_left_with_less_crab_than_by_an_even_split_or_one_by_catch(root):
    table = runpy.run_path(str(root / "scripts/validation/region_allocation.py"))["compare"]([150_000], years=2)
    rivals = table.query("bays == 'weighted' and split != 'recommended'")
    assert rivals["split"].tolist() == ["even", "by catch"]
    assert (rivals["difference_kg"] > 3 * rivals["difference_se"]).all()
    assert table["cost"].between(147_000, 150_000).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sea_grant_2015_2022", "dfo_west_coast_2022_2024", "makah_trap_counts"])
def test_the_real_coasts_converge(shared, tmp_path, name):
    sheet = shared / f"field-files/{name}.csv"
    assert workflows.region(catch=sheet, effort=sheet, out=tmp_path).about.converged
