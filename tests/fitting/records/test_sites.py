import numpy as np
import pandas as pd
import pytest

from fitting.records import OpenQuestions, answered, list_sites, read_records, read_sets
from greencrab_env import InputError

COAST = pd.DataFrame(
    [
        ("Dock", "48.000", "-123.0", "2024-06-17", "2024-06-19", "Fukui", 4, 1),
        ("Marsh", "48° 0.6' N", "123° 0' 0\" W", "2024-06-17", "2024-06-18", "Fukui", 3, 2),
        ("Far Cove", "49", "-123", "2024-06-20", "2024-06-21", "Fukui", 5, 30),
        ("DOCK", "", "", "2024-01-09", "2024-01-10", "Opera house", 6, 8),
    ],
    columns=["Site", "Lat", "Long", "Set date", "Pull date", "Gear", "Traps", "Count"],
)
SUMMER = COAST[:3]
FUKUI = {"default_gear": "fukui"}


def test_sites_far_apart_stop_a_fit_until_answered():
    records = read_records(SUMMER, SUMMER)
    assert records.sites[["site", "sets", "crabs", "latitude", "longitude"]].to_numpy().tolist() == [
        ["Far Cove", 5, 30, 49, -123], ["Dock", 4, 1, 48, -123], ["Marsh", 3, 2, 48.01, -123],
    ]  # fmt: skip
    with pytest.raises(OpenQuestions, match="111 km apart") as stop:  # a degree of latitude
        records.require_one_bay()
    only, *_, pooled = stop.value.questions[0].choices
    for choice, crabs in ((only, 30), (pooled, 33)):
        records = read_records(SUMMER, SUMMER, answered(None, [choice]))
        records.require_one_bay()
        assert records.periods["crabs"].sum() == crabs


def test_near_sites_pool_and_unnamed_far_ones_do_not():
    read_records(SUMMER, SUMMER, site=["dock", "marsh"]).require_one_bay()
    unnamed = SUMMER.drop(columns="Site")
    with pytest.raises(OpenQuestions, match="Add a column of sites"):
        read_records(unnamed, unnamed).require_one_bay()


def test_a_site_that_is_not_there_is_refused():
    with pytest.raises(InputError, match=r'no site "Marhs"\. Did you mean marsh'):
        read_records(SUMMER, SUMMER, site="Marhs")
    with pytest.raises(InputError, match="no column of sites"):
        read_records(*[SUMMER.drop(columns="Site")] * 2, site="Marsh")


def test_field_days_count_the_traps_pulled_and_those_in_the_water():
    days = read_records(SUMMER, SUMMER).field_days
    assert days["date"].dt.day.tolist() == [18, 19, 21]
    assert days[["sets", "traps_out"]].to_numpy().tolist() == [[3, 7], [4, 4], [5, 5]]


def test_counts_keep_every_season_and_gear():
    sets = read_sets(COAST, COAST).data
    assert sets.loc[3, ["site", "year", "month", "gear", "sets", "crabs"]].tolist() == [
        "Dock",
        2024,
        1,
        "opera house",
        6,
        8,
    ]
    assert list_sites(sets).loc[0, ["site", "sets", "trap_days", "crabs"]].tolist() == ["Dock", 10, 14, 9]


def test_counts_by_year_in_two_sheets():
    effort = pd.DataFrame({"Year": [2023, 2024, 2024], "Site": ["A", "A", "B"], "Traps": [10, 20, 30]})
    catch = pd.DataFrame({"Year": [2024, 2024, 2022], "Site": ["B", "A", "A"], "Crabs": [3, 5, 9]})
    reading = read_sets(catch, effort)
    assert reading.data["crabs"].tolist() == [0, 5, 3]
    assert reading.left_out["row"].tolist() == [4]


def test_crabs_that_could_be_from_either_site_are_not_shared_out():
    effort = pd.DataFrame({"Date": "2024-06-19", "Site": ["A", "B"], "Traps": 10})
    with pytest.raises(InputError, match="could be from several sites"):
        read_sets(pd.DataFrame({"Date": ["2024-06-19"], "Crabs": 3}), effort)


def test_a_planned_effort_needs_no_dates():
    sets = read_sets(None, pd.DataFrame({"Site": ["A", "B"], "Sets": [30, 40]})).data
    assert sets[["site", "sets"]].to_numpy().tolist() == [["A", 30], ["B", 40]]
    assert "crabs" not in sets


def test_the_federal_survey(shared):
    path = shared / "field-files/dfo_west_coast_2022_2024.csv"
    totals = read_records(path, path, FUKUI, site="hillier").periods[["traps", "trap_days", "crabs", "measured"]].sum()
    np.testing.assert_allclose(totals, [96, 2328 / 24, 2214, 1295])
    sites = list_sites(read_sets(path, path).data)
    assert (len(sites), sites["sets"].sum(), sites["crabs"].sum()) == (23, 668, 3852)


def test_the_volunteer_network(shared):
    path = shared / "field-files/sea_grant_2015_2022.csv"
    records = read_records(path, path, FUKUI)
    assert (len(records.sites), *records.periods[["traps", "crabs"]].sum()) == (73, 12_929, 710)
    assert records.far_apart


@pytest.mark.parametrize("site", [None, "wa'atch river"])
def test_the_tribal_programme_equals_its_columns_less_the_rows_listed(shared, site):
    path = shared / "field-files/makah_trap_counts.csv"
    records = read_records(path, path, {"gears": {"ladner ring": "ignore", "holding cage": "ignore"}}, site=site)
    sheet = pd.read_csv(path)
    used = sheet.drop(records.left_out["row"] - 2)
    assert records.periods[["traps", "crabs"]].sum().tolist() == [len(used), used["Count of EGC"].sum()]
    assert records.account[["rows", "crabs"]].sum().tolist() == [len(sheet), sheet["Count of EGC"].sum()]
    assert used["Location"].nunique() == (1 if site else 9)


@pytest.mark.parametrize("west", ["-123.95", "123.95 W", "123.95-", "(123.95)"])
def test_a_western_longitude_however_it_is_written(west):
    sheet = pd.DataFrame({"Date": ["2024-06-19"], "Gear": "Fukui", "Traps": 6, "Count": 1, "Lat": 46.45, "Long": west})
    assert read_records(sheet, sheet).sites.longitude.tolist() == pytest.approx([-123.95])
