"""What is kept of each set beside its totals."""

import io

import numpy as np
import pandas as pd
import pytest

from fitting.records import read_records
from greencrab_app.reports.tables import write_csv


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def columns(records, *names):
    return records.sets[list(names)].fillna(-1).to_numpy().tolist()


def test_a_sheet_of_counts_keeps_its_details():
    sheet = frame("""Date,Site,Station,Gear,Traps,Bait,Temp (F),Air temp,Lat,Long,EGC,Male,Female,Gravid,Eel,Dungeness
2023-06-15,North,Dock,"1/2"" SHRIMP",1,Herring,59,70,48.1,-123.1,3,1,2,1,4,1
2023-06-14,North,Gate,Shrimp trap,2,NONE,50,70,-123.2,48.2,4,4,0,0,0,2
2023-06-16,North,,Shrimp,1,NR,,70,,,0,,,,,""")
    records = read_records(sheet, sheet)
    assert records.sets["date"].tolist() == records.removals.sets["date"].tolist()
    assert columns(records, "row", "station", "gear_name", "bait", "temperature_c", "latitude") == [
        *[[3, "Gate", "shrimp", "none", 10, -123.2]] * 2, [2, "Dock", '1/2" shrimp', "herring", 15, 48.1],
        [4, "", "shrimp", "", -1, -1],
    ]  # fmt: skip
    assert columns(records, "crabs", "males", "females", "egg_bearing", "bycatch") == [
        *[[2, 2, 0, 0, 1]] * 2, [3, 1, 2, 1, 5], [0, 0, 0, 0, 0],
    ]  # fmt: skip
    assert records.sites["latitude"].tolist() == [48.1]


def test_animals_in_another_sheet_are_added_up_by_set():
    effort = frame("Date,Gear,Trap\n" + "".join(f"2023-06-{day},Fukui,{trap}\n" for day in (13, 14) for trap in "123"))
    catch = frame("""Date,Gear,Trap,Species,Sex,Eggs,CW
2023-06-13,Fukui,1,EGC,M,,50
2023-06-13,Fukui,1,EGC,Female,Yes,51
2023-06-13,Fukui,1,Red rock crab,F,Yes,90
2023-06-13,Fukui,2,Sculpin,,,
2023-06-14,Fukui,,EGC,F,No,44""")
    # The last crab could be from any of its day's traps.
    assert columns(read_records(catch, effort), "crabs", "males", "females", "egg_bearing", "bycatch") == [
        [2, 1, 1, 1, 1], [0, 0, 0, 0, 1], [0, 0, 0, 0, 0], *[[-1] * 5] * 3,
    ]  # fmt: skip


def test_what_no_sheet_records_is_unknown():
    sheet = frame("Date,Gear,Trap,Count\n2023-06-14,Fukui,1,0\n2023-06-14,Fukui,2,2")
    assert columns(read_records(sheet, sheet), "crabs", "males", "bycatch") == [[0, -1, -1], [2, -1, -1]]


def test_the_tribal_programmes_positions_and_codes(shared):
    path = shared / "field-files/makah_positions_2018_2023.csv"
    mapping = {"gears": {"ladner ring": "ignore", "holding cage": "ignore"}}
    sets = read_records(path, path, mapping, site="wa'atch river").sets
    rows = pd.read_csv(path).loc[sets["row"] - 2]
    np.testing.assert_array_equal(sets["crabs"], rows["Count of EGC"])
    assert sets["latitude"].notna().mean() > 0.95
    assert set(sets["station"]) == {""}
    path = shared / "field-files/makah_trap_counts.csv"
    said = (
        '54 rows, with 989 crabs, at "Wa\'atch River" have the code "WAA PT", which is mostly that of "Wa\'atch Point"'
    )
    warnings = read_records(path, path, mapping, site="wa'atch river").warnings
    assert any(warning.startswith(said) for warning in warnings)
    assert not any("Madbear" in warning for warning in warnings)  # Neither its name nor its code is this site's.


@pytest.mark.parametrize(("site", "start"), [("Baie Sainte-Hélène", b"\xef\xbb\xbfsite"), ("North", b"site")])
def test_a_table_with_accents_is_marked_for_excel(tmp_path, site, start):
    write_csv(pd.DataFrame({"site": [site]}), tmp_path / "sites.csv")
    assert (tmp_path / "sites.csv").read_bytes() == start + f"\n{site}\n".encode()


@pytest.mark.parametrize(("longitude", "read"), [("65°30'O", -65.5), ("4°30'O", float("nan"))])
def test_o_is_west_unless_it_could_be_dutch_for_east(longitude, read):
    sheet = pd.DataFrame({"Fecha": ["2023-06-14"], "Arte": "Fukui", "Nasas": 1, "Cangrejos": 2})
    sheet = sheet.assign(Latitud="42°45'N", Longitud=longitude)
    assert read_records(sheet, sheet).sets["longitude"][0] == pytest.approx(read, nan_ok=True)
