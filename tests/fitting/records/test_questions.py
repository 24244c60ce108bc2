import pickle
import tomllib

import openpyxl
import pandas as pd
import pytest

from fitting.records import OpenQuestions, answered, read_records, save_mapping, sort_sheets
from greencrab_env import InputError

NET = 'Ring "net" #2\x7f é'
EFFORT = pd.DataFrame({"Date": ["3/4/2024", "5/6/2024"], "Gear": [NET, "Fukui"], "Creels": [12, 9]})
CATCH = pd.DataFrame({"Date": "2024-06-05", "Gear": "Fukui", "Species": ["EGC", "Gren crab"], "CW": [50, 60]})


@pytest.fixture(scope="module")
def stop():
    with pytest.raises(OpenQuestions) as raised:
        read_records(CATCH, EFFORT, {"sites": {"Far Cove": "ignore"}})
    return raised.value


def test_all_questions_come_at_once_as_data(stop):
    assert [(question.file, question.column) for question in stop.questions] == [
        ("effort table 1", "Creels"), ("effort table 1", ""), ("effort table 1", "Gear"), ("catch table 1", "Species"),
    ]  # fmt: skip
    assert stop.questions[0].samples == ("12", "9")
    assert pickle.loads(pickle.dumps(stop)).questions == stop.questions


def test_answers_make_an_ordinary_mapping(stop, tmp_path):
    creels, order, gear, species = stop.questions
    given = [creels.choices[0], order.choices[0], gear.choice_for("minnow"), species.choices[0]]
    save_mapping(answered(stop.settled, given), tmp_path / "mapping.toml")
    records = read_records(CATCH, EFFORT, tmp_path / "mapping.toml")
    assert records.periods[["gear", "traps", "crabs"]].to_numpy().tolist() == [["minnow", 12, 0], ["fukui", 9, 2]]
    assert 'The mapping\'s [sites] has "Far Cove", matching nothing in these sheets.' in records.notes
    assert sum("matching nothing" in note for note in records.notes) == 1


def test_the_draft_answers_nothing_until_a_line_is_uncommented(stop):
    assert tomllib.loads(stop.draft) == {"format_version": 1, "sites": {"Far Cove": "ignore"}}
    blocks = [block.replace("\n# ", "\n", 1) for block in stop.draft.split("\n\n")]
    expected = answered(stop.settled, [question.choices[0] for question in stop.questions])
    assert answered(tomllib.loads("\n".join(blocks)), []) == expected


def test_a_bad_cell_is_reported_with_the_questions():
    with pytest.raises(OpenQuestions, match=r'(?s)row 3, column "CW": "wide" is not a number.*Creels'):
        read_records(CATCH.assign(CW=[50, "wide"]), EFFORT)


def test_a_slip_for_ignore_does_not_become_a_site():
    with pytest.raises(InputError, match='write "ignore"'):
        read_records(CATCH, EFFORT, {"sites": {"South": "ignored"}})


def test_crabs_are_not_counted_in_two_sheets():
    sheet = pd.DataFrame({"Date": ["2024-06-05"], "Gear": "Fukui", "Count": 2})
    with pytest.raises(InputError, match="would count twice"):
        read_records([sheet, CATCH.drop(columns="Species")], sheet)


def test_a_mapping_scales_notch_widths():
    catch = pd.DataFrame({"Date": ["2024-06-05"], "Gear": "Fukui", "WidthNotch": 49})
    effort = catch.drop(columns="WidthNotch")
    plain, scaled = (read_records(catch, effort, mapping) for mapping in (None, {"scales": {"widthnotch": 1.05}}))
    assert [records.removals.crabs["size_bin"][0] for records in (plain, scaled)] == [9, 10]
    assert "between the notches" in " ".join(plain.notes)


def test_sheets_are_sorted_by_what_they_hold(tmp_path):
    book = openpyxl.Workbook()
    for title, header in (("Traps", ["Date", "Gear", "Count"]), ("Crabs", ["Date", "CW"])):
        book.create_sheet(title).append(header)
    book.save(path := tmp_path / "book.xlsx")
    assert sort_sheets([path]) == ([f"{path}#Crabs"], [f"{path}#Traps"])
    assert sort_sheets([f"{path}#Traps"]) == ([f"{path}#Traps"],) * 2


def test_the_blank_count_of_a_lost_trap_raises_no_question():
    sheet = pd.DataFrame({"Date": "2024-06-19", "Gear": "Fukui", "Trap": [1, 2, 3], "Count": ["3", "2", ""]})
    with pytest.raises(OpenQuestions):
        read_records(sheet, sheet)
    sheet["Notes"] = ["", "", "lost"]
    assert read_records(sheet, sheet).periods[["traps", "crabs"]].sum().tolist() == [2, 5]
