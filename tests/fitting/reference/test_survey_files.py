import pandas as pd
import pytest

from fitting.reference import read_index, read_logbook, read_survey
from greencrab_env.support.errors import InputError

SURVEY = """Date set,Date pulled,Site,Trap type,Bait,Crabs,Females,Depth (m),Tide
2021-06-01,2021-06-02,North,Fukui,herring,3,1,2.5,spring
2021-06-01,2021-06-03,NORTH ,fukui,,0,0,3,neap
2022-07-14,2022-07-15,South,Shrimp,squid,7,4,,
2022-07-14,2022-07-15,South,Shrimp,squid,,,1,neap
,,,,,,,,
2022-07-14,2023-07-15,South,Shrimp,squid,1,0,1,neap
2022-07-14,2022-07-13,South,Shrimp,squid,1,0,1,neap
2022-07-14,2022-07-15,,Shrimp,squid,1,0,1,neap
2022-07-14,2022-07-15,North,By hand,,1,0,1,neap
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "file.csv").write_text(text, encoding=encoding)
        return tmp_path / "file.csv"

    return save


def test_every_row_is_used_or_accounted_for(saved):
    survey = read_survey(saved(SURVEY))
    assert survey.sets.to_dict("list") == {
        "year": [2021, 2021, 2022],
        "count": [3, 0, 7],
        "traps": [1, 1, 1],
        "location": ["North", "North", "South"],
        "gear": ["Fukui", "Fukui", "Shrimp"],
        "bait": ["herring", "none or not recorded", "squid"],
        "month": ["June", "June", "July"],
        "soak": [1, 2, 1],
    }
    assert survey.left_out.set_index("row")["reason"].to_dict() == {
        5: "no count",
        6: "blank row",
        7: "soak over 14 days",
        8: "pulled before it was set",
        9: "no location",
        10: "not a trap set",
    }


def test_a_spreadsheets_export_reads_the_same(saved):
    clean = read_survey(saved(SURVEY), numeric=["depth"]).sets
    exported = "Our survey\n" + SURVEY.replace(",", ";").replace("2.5", "2,5")
    found = read_survey(saved(exported, "utf-16"), numeric=["depth"]).sets
    pd.testing.assert_frame_equal(found.set_axis(clean.index), clean)


def test_columns_can_be_chosen(saved):
    options = {"count": "Females", "numeric": ["Depth"], "factors": ["tide"], "without": ["soak", "location"]}
    sets = read_survey(saved(SURVEY), **options).sets
    assert sets.loc[2, ["count", "depth", "tide"]].tolist() == [1, 2.5, "spring"]
    assert sets.index.tolist() == [2, 3, 7, 8, 9]


def test_a_mapping_renames_gears_and_ignores_sites(saved):
    mapping = {"gears": {"by hand": "pot", "fukui": "ignore"}, "sites": {"south": "ignore"}}
    assert read_survey(saved(SURVEY), mapping=mapping).sets["gear"].to_dict() == {10: "pot"}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SURVEY, {"count": "Males"}, 'no spare column "Males"'),
        (SURVEY, {"numeric": ["Tide"]}, r"row 2.*is not a number"),
        (SURVEY, {"without": ["year"]}, "Choose among"),
        (SURVEY.replace(",7,", ",-7,"), {}, "row 4"),
        (SURVEY.replace("Bait", "Species"), {}, "mixes species"),
        ("year,site,depth\n2020,a,1\n", {}, "no column for count"),
        ("year,site,count\n2020,a,\n", {}, "Most often: no count"),
        ("year,site,count\n", {}, "no usable trap sets"),
    ],
)
def test_bad_surveys_are_explained(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        read_survey(saved(text), **options)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_index, "year,index\n2020,1\n2020,2\n", "row 3 repeats a year"),
        (read_index, "year,index\n2020,\n", r"row 2.*is empty"),
        (read_index, "year,index,recruits\n2020,1,1\n2021,,\n", "row 3"),
        (read_index, "year,rate\n2020,1\n", 'no column index.*"rate"'),
        (read_logbook, "year,period,catch,effort\n2020,1.5,3,4\n", "not a whole number"),
    ],
)
def test_bad_small_tables_are_explained(saved, read, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text))


def test_all_makah_rows_are_used_or_accounted_for(shared):
    survey = read_survey(shared / "field-files/makah_trap_counts.csv")
    assert sorted([*survey.sets.index, *survey.left_out["row"]]) == list(range(2, 14_465 + 2))
    assert len(survey.left_out) == 23
    assert {"location", "gear", "bait", "month", "soak"} < set(survey.sets)


def test_a_survey_is_read_as_records_are(saved):
    text = "Year,GeogLoc,SetNum,TrapNum,Species,WidthNotch\n" + "\n".join(
        ["2021,North,1,1,XMB,50", "2021,North,1,1,XMB,61", "2021,North,2,1,XKG,140", "2021,South,1,1,XMB,47"]
    )
    assert read_survey(saved(text)).sets["count"].to_dict() == {2: 2, 4: 0, 5: 1}
    survey = read_survey(saved(text), site="NORTH")
    assert survey.sets["count"].tolist() == [2, 0]
    assert survey.left_out[["row", "reason"]].to_numpy().tolist() == [[5, "another site"]]
    with pytest.raises(InputError, match="Creels"):
        read_survey(saved("Year,Creels,Count\n2021,12,3\n2022,9,0"))
