import io
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from fitting.records import OpenQuestions, read_records
from fitting.records.datasets import UNKNOWN
from greencrab_env import InputError

EFFORT = """gear,trap,set date,pull date
fukui,1,2024-04-02,2024-04-03
fukui,2,2024-04-02,2024-04-04
fukui,1,2024-04-03,2024-04-04
minnow,1,2024-04-13,2024-04-16
"""
CATCH = "gear,trap,date,size\nfukui,1,2024-04-03,55\n"


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False, skip_blank_lines=False)


def read(catch=CATCH, effort=EFFORT, mapping=None, **options):
    return read_records(frame(catch), frame(effort), mapping, **options)


def reasons(records, kind):
    rows = records.left_out[records.left_out["file"].str.startswith(kind)]
    return dict(zip(rows["row"], rows["reason"], strict=True))


def test_periods_and_removals():
    records = read()
    assert records.periods.to_numpy().tolist() == [[2024, 0, "fukui", 3, 4, 1, 1], [2024, 1, "minnow", 1, 3, 0, 0]]
    assert records.removals.crabs.to_numpy().tolist() == [[2024, 0, "fukui", 0, 11]]
    assert records.removals.gears == {"fukui": "logistic", "minnow": "bell"}
    assert records.left_out.empty
    assert not records.notes


@pytest.mark.parametrize(
    ("row", "period", "found"),
    [
        ("fukui,001,2024-04-04,50", 0, 2),
        ("Fukui,F-02,2024-04-03,50", 0, 1),
        ("fukui,2.0,2024-04-04,50", 0, 1),
        (",2,2024-04-04,50", 0, 1),
        ("minnow,1,2024-04-14,50", 1, 3),  # taken out early, but it counts with its set
        ("minnow,,2024-04-14,50", 1, UNKNOWN),
        ("fukui,9,2024-04-03,50", 0, UNKNOWN),
        ("fukui,1,2024-04-09,50", 0, UNKNOWN),
    ],
)
def test_a_crab_finds_its_set(row, period, found):
    crab = read(f"gear,trap,date,size\n{row}\n").removals.crabs.iloc[0]
    assert (crab["period"], crab["set"]) == (period, found)
    assert crab["gear"]


def test_a_set_id_alone_links_the_sheets():
    effort = "set id,gear,date\nA,fukui,2024-04-03\nB,minnow,2024-05-03\n"
    assert read("set id,size\nb,41\n", effort).removals.crabs.to_numpy().tolist() == [[2024, 2, "minnow", 1, 8]]


def test_sites_tell_traps_of_one_number_apart():
    effort = "site,gear,trap,date\nNorth (N1),fukui,1,2024-04-03\nSouth,fukui,1,2024-04-03\n"
    catch = "site,gear,trap,date,size\nsouth,fukui,1,2024-04-03,50\nNorth,fukui,1,2024-04-03,50\n,fukui,1,2024-04-03,50"
    assert read(catch, effort).removals.crabs["set"].tolist() == [1, 0, UNKNOWN]
    with pytest.raises(OpenQuestions, match="could be from a site that is read or from one that is not"):
        read(catch, effort, {"sites": {"south": "ignore"}})
    for fate, crabs in (("keep", 2), ("leave out", 1)):
        records = read(catch, effort, {"sites": {"south": "ignore"}, "unplaced_crabs": fate})
        assert records.periods[["traps", "crabs"]].sum().tolist() == [1, crabs]


@pytest.mark.parametrize(
    ("headers", "cells", "days", "noted"),
    [
        ("date,Soak (hours)", "2024-04-03,36", 1.5, False),
        ("set date,soak days", "2024-04-01,2", 2, False),
        ("set date,date", "2024-04-01,2024-04-03", 2, False),
        ("date,traps,trap days", "2024-04-03,4,6", 6, False),
        ("date,weather", "2024-04-03,rain", 1, True),
    ],
)
def test_soak_times(headers, cells, days, noted):
    records = read(effort=f"gear,{headers}\nfukui,{cells}\n")
    assert records.periods[["trap_days", "crabs"]].to_numpy().tolist() == [[days, 1]]
    assert any("taken as one day" in note for note in records.notes) == noted


def test_a_same_day_soak_of_unknown_length_is_a_day_once_that_is_confirmed():
    effort = "gear,set date,pull date\nfukui,2024-04-03,2024-04-03\n"
    with pytest.raises(OpenQuestions, match="pulled on the day that they were set"):
        read(effort=effort)
    records = read(CATCH, effort, {"columns": {"set date": "set_date"}})
    assert records.periods[["trap_days", "crabs"]].to_numpy().tolist() == [[1, 1]]
    assert any("taken as one day" in note for note in records.notes)


def test_effort_left_out():
    more = [
        "fukui,1,2024-04-02,2024-04-03", ",,,", "fukui,3,2024-03-02,2024-03-03", "fukui,3,2024-05-04,2024-05-03",
        "fukui,3,NA,NA", "NA,3,2024-05-02,2024-05-03", "hand,,2024-05-02,2024-05-03", "fukui,3,2024-01-02,2024-05-03",
        "pitfall,3,2024-05-02,2024-05-03",
    ]  # fmt: skip
    records = read(effort=EFFORT + "\n".join(more))
    starts = ["duplicate", "blank", "outside the season", "pulled before", "no date", "no gear", "not a trap"]
    starts += ["a soak of over", "a further gear"]
    assert list(reasons(records, "effort")) == list(range(6, 15))
    assert all(map(str.startswith, reasons(records, "effort").values(), starts))
    pd.testing.assert_frame_equal(records.periods, read().periods)


def test_crabs_outside_the_likelihood_still_leave_the_population():
    rows = ["hand,,2024-06-20,40", "fukui,1,2024-02-01,40", "fukui,1,2024-12-01,40", "fukui,1,2024-04-03,120"]
    rows += ["shrimp,1,2024-04-03,40", "fukui,1,2024-04-03,NA", "fukui,1,2019-04-03,40", "fukui,1,NA,40"]
    records = read("gear,trap,date,size\n" + "\n".join(rows), mapping={"dates": {"2019": "keep"}})
    assert records.removals.crabs[["period", "gear", "size_bin"]].to_numpy().tolist() == [
        [5, "", 8], [0, "", 8], [14, "", 8], [0, "", UNKNOWN], [0, "", 8], [0, "fukui", UNKNOWN],
    ]  # fmt: skip
    removed = {row: "still removed" in reason for row, reason in reasons(records, "catch").items()}
    assert removed == {2: True, 3: True, 4: True, 5: True, 6: True, 8: False, 9: False}
    assert records.periods["crabs"].sum() == 1


def test_equal_rows_are_duplicates_only_if_they_have_an_id():
    row = "fukui,1,2024-04-03,55"
    assert len(read(f"gear,trap,date,size\n{row}\n{row}").removals.crabs) == 2
    assert reasons(read(f"gear,trap,date,size,crab id\n{row},7\n{row},7"), "catch") == {
        3: "duplicate of an earlier row"
    }
    assert len(read(effort="gear,date\nfukui,2024-04-03\nfukui,2024-04-03").removals.sets) == 2


def test_counts_species_and_units():
    rows = ["Carcinus maenas,2,5.5", "Cancer magister,1,15", "EGC,0,", "Green crab (EGC),3,"]
    records = read("gear,date,species,count,Size (cm)\n" + "\n".join(f"fukui,2024-04-03,{row}" for row in rows))
    assert records.removals.crabs["size_bin"].tolist() == [11, 11, UNKNOWN, UNKNOWN, UNKNOWN]
    assert reasons(records, "catch") == {3: "another species: Cancer magister", 4: "no crabs"}


def test_one_sheet_with_a_row_per_crab_serves_as_both():
    sheet = "gear,trap,date,count,size\nfukui,1,2024-04-03,1,50\nfukui,1,2024-04-03,1,60\nfukui,2,2024-04-03,0,\n"
    assert read(sheet, sheet).periods[["traps", "crabs"]].to_numpy().tolist() == [[2, 2]]


def test_years_without_trapping_are_noted():
    records = read(CATCH + "fukui,1,2022-04-03,50", EFFORT + "fukui,1,2022-04-02,2022-04-03")
    assert "2023" in records.notes[0]


def test_a_further_gear():
    mapping = {"gears": {"RING NET": "ring"}, "shapes": {"ring": "bell"}}
    catch, effort = (text.replace("fukui", "Ring net") for text in (CATCH, EFFORT))
    assert read(catch, effort, mapping).removals.gears == {"minnow": "bell", "ring": "bell"}
    assert list(read(gears={"fukui": "logistic"}).removals.gears) == ["fukui"]


@pytest.mark.parametrize(
    ("catch", "effort", "header"),
    [
        (CATCH, EFFORT.replace("fukui", 'Big "A" pot'), None),
        (CATCH.replace("size", "Breadth"), EFFORT, "Breadth"),
        (CATCH.replace("2024-04-03", "4/3/2024"), EFFORT, None),
        (CATCH, "gear,date,Soak time\nfukui,2024-04-03,24", None),
        ("gear,date,size,species\nfukui,2024-04-03,5,Gren crab\nfukui,2024-04-03,5,EGC", EFFORT, None),
    ],
    ids=["gear", "column", "date", "soak", "species"],
)
def test_the_lines_that_a_refusal_shows_settle_it(catch, effort, header):
    with pytest.raises(InputError) as refusal:
        read(catch, effort)
    lines = str(refusal.value).partition("--mapping FILE):\n")[2].replace("ITS HEADER", header or "")
    records = read(catch, effort, tomllib.loads(lines))
    assert len(records.removals.crabs) == len(frame(catch))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"effort": "gear,date\nfukui,2024-01-01"}, '"outside the season"'),
        ({"effort": EFFORT + "fukui,1,1954-04-02,1954-04-03"}, "1954 (effort table 1, row 6)"),
        ({"effort": "gear,date,traps\n" + "fukui,2024-04-03,4000000\n" * 2}, "limit of 5,000,000"),
        ({"mapping": {"columns": {"x": "size_m"}}}, "Did you mean size_mm?"),
        ({"mapping": {"gears": {"x": "a/b"}}}, "slashes"),
        ({"mapping": {"format_version": 2}}, "format_version"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(**changes)


def saved(sheet, path, way):
    """Save a sheet of text again, as another person's programs would."""
    sheet, options, encoding = sheet.copy(), {}, "utf-8"
    dates = [name for name in sheet if "Date" in name]
    formats = {"european": "%d.%m.%Y", "excel": "%d-%b-%y", "shouting": "%Y%m%d", "titled": "%B %d, %Y"}
    for name in dates:
        days = pd.to_datetime(sheet[name])
        sheet[name] = days if way == "xlsx" else days.dt.strftime(formats[way])
    if way == "xlsx":
        sheet.to_excel(path.with_suffix(".xlsx"), index=False, startrow=2)
        return path.with_suffix(".xlsx")
    if way == "european":
        sheet = sheet.assign(**{name: sheet[name].str.replace(".", ",") for name in sheet if "mm" in name}, Équipe="é")
        options, encoding = {"sep": ";", "lineterminator": "\r\n"}, "cp1252"
    if way == "excel":
        options, encoding = {"sep": "\t", "lineterminator": "\r"}, "utf-16"
    text = sheet.to_csv(index=False, **options)
    text = {"shouting": text.upper().replace(",", " , "), "titled": f"Simulated Bay; all traps\n\n{text},,\n"}.get(
        way, text
    )
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("way", ["european", "excel", "shouting", "titled", "xlsx"])
def test_the_sample_records_saved_again_give_the_same(root, tmp_path, way):
    paths = [root / "data" / "simulated_site" / f"{kind}_2024.csv" for kind in ("catch", "effort")]
    clean = read_records(*paths)
    again = read_records(*(saved(frame(path.read_text()), tmp_path / path.name, way) for path in paths))
    pd.testing.assert_frame_equal(again.periods, clean.periods)
    pd.testing.assert_frame_equal(again.removals.crabs, clean.removals.crabs)
    assert (clean.removals.crabs["set"] != UNKNOWN).all()


def test_dungeness_spit(shared):
    catch, effort = (sorted(shared.glob(f"field-files/dungeness_spit_*_{kind}.csv")) for kind in ("catch", "effort"))
    records = read_records(catch, effort)
    left = records.left_out[records.left_out["reason"] != "blank row"]
    crabs, sets = records.removals.crabs, records.removals.sets
    assert records.periods["crabs"].sum() + left["file"].str.contains("_catch").sum() == len(crabs) == 129
    assert records.periods["traps"].sum() + left["file"].str.contains("_effort").sum() == 2987
    matched = crabs[crabs["set"] != UNKNOWN]
    assert len(matched) == 128
    cell = ["year", "period", "gear"]
    assert np.array_equal(sets.loc[matched["set"], cell], matched[cell])


def test_a_mapping_file_of_version_1(root, tmp_path):
    (tmp_path / "catch.csv").write_text("Date,Gear,Breadth,Species\n3/4/2024,Ring net,41,Crabe enragé\n", "utf-8")
    effort = frame("date,gear\n2024-04-03,Ring net\n2024-04-03,\n2024-04-03,Holding cage")
    records = read_records(tmp_path / "catch.csv", effort, root / "tests" / "samples" / "mapping-v1.toml")
    assert records.periods.to_numpy().tolist() == [[2024, 0, "fukui", 1, 1, 0, 0], [2024, 0, "ring", 1, 1, 1, 1]]
    assert records.removals.gears["ring"] == "bell"


def test_another_year_s_catch_is_refused():
    with pytest.raises(InputError, match="No crab is from a year of the effort"):
        read(CATCH.replace("2024", "2023"))
