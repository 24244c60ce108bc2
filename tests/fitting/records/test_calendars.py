"""Records on other calendars, and dated covariates."""

import numpy as np
import pandas as pd
import pytest

from fitting.records import read_covariate, read_mark_recapture, read_records
from greencrab_app import workflows
from greencrab_env import InputError

DAYS = ["2023-11-02", "2023-12-31", "2024-02-29", "2024-04-30", "2024-07-01"]
SHEET = pd.DataFrame({"Date": DAYS, "Gear": "Fukui", "Traps": 10, "Count": [1, 2, 3, 4, 5]})


def cells(records):
    return records.periods[["year", "period", "crabs"]].to_numpy().tolist()


def test_a_season_may_cross_new_year():
    records = read_records(SHEET, SHEET, season="11-01:04-30")
    assert cells(records) == [[2023, 0, 1], [2023, 3, 2], [2023, 7, 3], [2023, 11, 4]]
    assert records.removals.calendar.season == "11-01:04-30"
    assert records.removals.off_season["date"].dt.month.tolist() == [7] * 10
    assert records.longer_season is None
    assert "--hemisphere south" in " ".join(records.notes)
    for told in ({"hemisphere": "north"}, {"hemisphere": "south"}):
        assert "hemisphere" not in " ".join(read_records(SHEET, SHEET, season="11-01:04-30", **told).notes)


@pytest.mark.parametrize(
    ("position", "given", "hemisphere"),
    [((-42.9, 147.3), None, "south"), ((-42.9, 147.3), "north", "north"), ((-70.2, 43.7), None, "north")],
    ids=["Tasmania", "overruled", "Maine, swapped"],
)
def test_latitudes_tell_the_hemisphere(position, given, hemisphere):
    sheet = SHEET.assign(Lat=position[0], Long=position[1])
    records = read_records(sheet, sheet, hemisphere=given)
    assert records.removals.calendar.hemisphere == hemisphere
    assert ("southern hemisphere" in " ".join(records.notes)) == (hemisphere == "south")


@pytest.mark.parametrize(("traps", "crabs", "offered"), [(2, 2, None), (3, 0, "all-year"), (1, 3, "all-year")])
def test_a_longer_season_is_offered_beyond_two_percent(traps, crabs, offered):
    sheet = SHEET[2:4].assign(Traps=[traps, 100 - traps], Count=[crabs, 100 - crabs])
    records = read_records(sheet, sheet)
    assert (records.longer_season, records.outside_season) == (offered, (traps / 100, crabs / 100))


def test_the_summary_says_first_what_the_season_leaves_out(tmp_path):
    SHEET.to_csv(sheet := tmp_path / "traps.csv", index=False)
    said = "leaves out 40.0% of the sets and 33.3% of the crabs. To keep them, give --season all-year."
    assert workflows.records(catch=sheet, effort=sheet, out=tmp_path).notes[0].endswith(said)
    assert f'"lead"><p>The season, 1 April to 16 November, {said}' in (tmp_path / "records.html").read_text("utf-8")
    assert workflows.records(catch=sheet, effort=sheet, season="all-year", out=tmp_path).left_out.empty


def test_edges_are_days_of_the_calendar_year():
    records = read_records(SHEET, SHEET, edges=(1, 100, 200, 367))
    assert cells(records) == [[2023, 2, 3], [2024, 0, 3], [2024, 1, 9]]
    assert read_records(SHEET, SHEET, edges=(100, 150, 200, 216)).removals.calendar.edges == (100, 150, 200)
    with pytest.raises(InputError, match="not both"):
        read_records(SHEET, SHEET, edges=(1, 100), season="all-year")


def test_a_fitted_model_takes_records_that_are_all_out_of_season():
    with pytest.raises(InputError, match="--season all-year"):
        read_records(SHEET[2:3], SHEET[2:3])
    removals = read_records(SHEET[2:3], SHEET[2:3], gears={"fukui": "logistic"}).removals
    assert (len(removals.sets), len(removals.off_season), len(removals.crabs)) == (0, 10, 3)


@pytest.mark.parametrize("options", [{"hemisphere": "south"}, {"season": "all-year", "hemisphere": "south"}])
def test_the_simulated_site_moved_by_six_months_keeps_every_set(root, options):
    sheets = [pd.read_csv(root / "data" / "simulated_site" / f"{name}.csv") for name in ("catch", "effort")]
    north = read_records(*sheets)
    for sheet in sheets:
        for name in sheet.filter(like="Date"):
            sheet[name] = pd.to_datetime(sheet[name]) + pd.Timedelta(days=183)
    south = read_records(*sheets, **options)
    assert len(south.removals.sets) == 1008
    pd.testing.assert_frame_equal(south.periods, north.periods)


def test_a_whole_year_leaves_out_no_row_of_the_tribal_programme_for_its_date(shared):
    path = shared / "field-files/makah_trap_counts.csv"
    records = read_records(
        path, path, {"gears": {"ladner ring": "ignore", "holding cage": "ignore"}}, season="all-year"
    )
    assert not records.left_out["reason"].str.contains("season|years").any()
    assert records.periods["traps"].sum() == 13_429 + 983


def test_a_southern_experiment():
    sheet = pd.DataFrame({"Date": ["2023-12-20", "2024-01-05"], "Trap": 1, "CW": 50, "Tag": 7})
    data = read_mark_recapture(sheet, hemisphere="south").data
    np.testing.assert_allclose(data.times, np.array([5, 6]) * 14 / 365)


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("Date;Temp\n13/01/2020;7,5\n14/02/2020;\n15/03/2021;9", ["2020-01-13", "2021-03-15"]),
        ("Buoy 7\n\nYear,Month,Temp\n2020,Jan,7.5\n2021,3,9", ["2020-01-15", "2021-03-15"]),
        ("Month,Temp\n2020-01,7.5\n2021-03,9", ["2020-01-15", "2021-03-15"]),
        (
            "when,Temp,Notes\n2020-01-13 06:00,7,\n2020-01-13 18:00,8,ice\n2021-03-15 06:00,9,",
            ["2020-01-13", "2021-03-15"],
        ),
        ("Year,Temp\n2020,7.5\n2021,9", ["2020-07-01", "2021-07-01"]),
    ],
)
def test_a_covariate_by_day_month_or_year(tmp_path, text, dates):
    (path := tmp_path / "sea.csv").write_text(text)
    found = read_covariate(path)
    assert (found.name, list(map(str, found.dates)), list(found.values)) == ("temp", dates, [7.5, 9])


def test_a_covariate_among_several_must_be_named():
    sheet = pd.DataFrame({"Year": [2020, 2021], "PDO": [-1, 1], "ENSO": [2, 0]})
    assert list(read_covariate(sheet, "enso").values) == [2, 0]
    with pytest.raises(InputError, match=r'several columns of numbers\. Name one of "PDO", "ENSO"'):
        read_covariate(sheet)
    with pytest.raises(InputError, match="no column of dates"):
        read_covariate(sheet.drop(columns="Year"), "PDO")


def test_an_experiment_is_read_on_the_calendar_of_the_records(tmp_path):
    SHEET.assign(Lat=-42.9, Long=147.3).to_csv(sheet := tmp_path / "traps.csv", index=False)
    (marks := tmp_path / "marks.csv").write_text("Date,Trap,CW,Tag\n2023-12-20,1,50,7\n2024-01-05,1,50,7\n")
    read = workflows.records(catch=sheet, effort=sheet, mark_recapture=marks, out=tmp_path / "out")
    np.testing.assert_allclose(read.datasets[2].times, np.array([5, 6]) * 14 / 365)


def test_a_covariates_cell_that_is_no_number_is_named():
    with pytest.raises(InputError, match='"about 13" is not a number'):
        read_covariate(pd.DataFrame({"Year": [2022, 2023], "Temperature": ["12", "about 13"]}))
