import json
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fitting.counts.coast import fit_coast
from greencrab_app import workflows
from greencrab_app.reports.region import headlines, load_region, site_chart, site_sentences
from greencrab_app.workflows.regions import region as module
from greencrab_env import InputError, load_scenario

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
    """The workflow, with one short fit of the counts for all tests. `sites` and `next` are the files' text."""

    def once(sets, through, sampling):
        if not fits:
            fits.append(fit_coast(sets, through=through, sampling=replace(sampling, chains=2, warmup=100)))
        return fits[0]

    def region(**options):
        for name in {"sites", "next"} & set(options):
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
    assert found.allocation["cost"].sum() == 900 * found.allocation["field_days"].sum() == 99_900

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
    assert far["benefit"] == pytest.approx(3 * 10 * far["kg_avoided"])
    assert (found.splits["cost"] <= 120_000).all()
    assert found.splits["benefit"].idxmax() == 0
    assert any('not used: "Colour"' in warning for warning in found.about.warnings)


@pytest.mark.long
def test_the_values_move_the_money_between_watching_and_removing(run, fits):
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


def test_the_first_format_opens_and_a_damaged_or_later_one_is_refused(root, tmp_path):
    sample = root / "tests/samples/region-v1"
    assert "Allocated" in site_sentences(load_region(sample), "Barnacle Bay")[-1]
    text = (sample / "region.json").read_text()
    for changed, message in ((text[:500], "damaged"), (text.replace('version": 1', 'version": 2'), "Upgrade")):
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
