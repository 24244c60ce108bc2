import io
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitting.records.tables import grids, read_table, recognise_gear
from greencrab_env import InputError

WORDS = {"date": ("day caught",), "set_date": (), "size": ("width", "cw"), "gear": ("trap type",)}
WORDS |= {"year": (), "month": (), "day": ()}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "sheet.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, WORDS, **options)

    return read


def column(name, *cells, **options):
    return read_table(pd.DataFrame({name: list(cells), "other": "x"}), WORDS, **options)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_rows_are_numbered_as_in_a_spreadsheet(read):
    table = read(
        'Crabs of 2024\n\nTrap type,Width (mm),Note\nFukui,55,"two\nlines"\n\n,,\n'
        "Trap type,Width (mm),Note\nMinnow,41,\nTotal,96,\nchecked by the crew\n"
    )
    assert table.numbers("size").to_dict() == {4: 55, 8: 41}
    assert table.skipped.str.split().str[-1].to_dict() == {5: "row", 6: "row", 7: "header", 9: "record", 10: "record"}
    assert table.headers == {"gear": "Trap type", "size": "Width (mm)"}
    assert table.unused == ("Note",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    table = read("gear\tsize\r\nNasse à crevettes\t55\r\n".encode(encoding))
    assert table.text("gear").tolist() == ["Nasse à crevettes"]
    assert any("Windows-1252" in note for note in table.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "cell",
    ["20180619", "20180619.0", "6/19/2018", "19/6/18", "19.06.2018", "2018-06-19", "2018/6/19", "43270", "43270.75",
     "2018-06-19T20:47:00-07:00", "6/19/2018 8:47:17 PM", "19-Jun-18", "June 19, 2018", "Tuesday 19th June 2018",
     "2018-Jun-19", "19JUN2018", 20180619, date(2018, 6, 19), pd.Timestamp("2018-06-19 23:30", tz="US/Pacific")],
)  # fmt: skip
def test_date_spellings(cell):
    assert column("date", cell).dates("date").tolist() == [pd.Timestamp(2018, 6, 19)]


@pytest.mark.parametrize("cell", ["19 June", "6/19", "2018-02-30", "2018", "12", "1/1/1900", "soon"])
def test_what_is_no_whole_date_is_refused(cell):
    with pytest.raises(InputError, match=r"row 2.*is not a date"):
        column("date", cell).dates("date")


@pytest.mark.parametrize("cell", ["June 2018", "2018-06", "6/2018", "Jun-2018"])
def test_a_month_gives_its_middle(cell):
    table = column("date", cell, "2018-06-15")
    assert table.dates("date").tolist() == [pd.Timestamp(2018, 6, 15)] * 2
    assert table.monthly("date").tolist() == [True, False]


def test_one_date_settles_the_order_for_the_whole_file(read):
    assert read("set date,date\n3/4/2024,13/4/2024\n").dates("set_date")[2] == pd.Timestamp(2024, 4, 3)
    assert read("set date,date\n3/4/2024,3/13/2024\n").dates("set_date")[2] == pd.Timestamp(2024, 3, 4)


@pytest.mark.parametrize(
    ("cells", "cause", "order", "first"),
    [
        (["3/4/2024", "5/6/2024"], "day or the month first", "day-first", "2024-04-03"),
        (["24-06-19", "24-06-20"], "day or the year", "year-first", "2024-06-19"),
    ],
)
def test_a_doubtful_order_is_refused_until_it_is_given(cells, cause, order, first):
    with pytest.raises(InputError, match=rf"(?s){cause}.*\[date_order\]"):
        column("date", *cells).dates("date")
    assert column("date", *cells, order=order).dates("date")[2] == pd.Timestamp(first)


def test_mixed_orders_are_refused():
    with pytest.raises(InputError, match='"13/4/2024" has the day first, but "4/13/2024"'):
        column("date", "13/4/2024", "4/13/2024").dates("date")


def test_a_date_in_three_columns(read):
    dates = read("Year,Month,Day\n2024,June,19\n2024,7,1\n2024,7,NA\n").dates("date")
    assert dates.tolist() == [pd.Timestamp(2024, 6, 19), pd.Timestamp(2024, 7, 1), pd.Timestamp(2024, 7, 15)]
    with pytest.raises(InputError, match="not a day of that month"):
        read("Year,Month,Day\n2024,6,31\n").dates("date")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["55,5", "1.234,5", "7"], [55.5, 1234.5, 7]),
        (["1,234", "5.5"], [1234, 5.5]),
        (["1\u202f234", " 55 mm ", "5e1", "−3"], [1234, 55, 50, -3]),
        (["NA", "n/a", "-", "NULL", "#N/A", "-999", None, np.nan], [np.nan] * 8),
    ],
)
def test_number_spellings(cells, values):
    np.testing.assert_array_equal(column("size", *cells).numbers("size", units=("mm",)), values)


@pytest.mark.parametrize(
    ("cell", "problem"),
    [("1,234", "decimal or a thousands"), ("5 cm", "not a number"), ("1e999", "not a number"), ("-1", "below 0"),
     ("2.5", "whole"), ("1.000", "thousands point")],
)  # fmt: skip
def test_bad_numbers_name_their_row(cell, problem):
    with pytest.raises(InputError, match=f'row 3, column "size".*{problem}'):
        column("size", "1", cell).numbers("size", low=0, whole=True, units=("mm",))


@given(st.lists(st.integers(0, 99_999), min_size=1), st.sampled_from(".,"))
def test_written_numbers_are_read_back(hundredths, mark):
    cells = [f"{number / 100:.2f}".replace(".", mark) for number in hundredths]
    np.testing.assert_allclose(column("size", *cells).numbers("size"), np.array(hundredths) / 100)


def test_rival_columns(read):
    assert read("cw,width,gear\n1,2,x\n").numbers("size")[2] == 2
    assert read("cw,width,gear\n1,,x\n").numbers("size")[2] == 1
    assert read("cw,width,gear\n1,2,x\n", chosen={"CW": "size"}).numbers("size")[2] == 1
    with pytest.raises(InputError, match="could both be size"):
        read("width,Width\n1,2\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("gear,size\nfukui,55,5\n", "row 2 has more cells"),
        ("gear,size\n" + "fukui,5\n" * 60 + "fukui,5,5,5,5\n", "row 62 has more cells"),
        ('gear,size\nfukui,5\n"fukui,55\n', "row 3: a quotation mark"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "not a text file"),
        (b"\xd0\xcf\x11\xe0 and so on", "Save it as .xlsx"),
        (workbook(a=[["size"]])[:300], "not a whole .xlsx"),
    ],
    ids=range(7),
)
def test_broken_files_name_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="2,000,000 rows"):
        read("size\n" + "1\n" * 2_000_001)
    monkeypatch.setattr(grids, "MAX_BYTES", 1000)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet", "0" * 5000)
    with pytest.raises(InputError, match="unpacks to more"):
        read(buffer.getvalue())


def test_workbooks(read, tmp_path):
    crabs = [["Title"], [], ["Date", "Width"], [datetime(2024, 3, 4, 9), 55.5], [45356, None]]
    table = read(workbook(About=[["Read me"]], Crabs=crabs))
    assert table.dates("date").to_dict() == {4: pd.Timestamp(2024, 3, 4), 5: pd.Timestamp(2024, 3, 5)}
    (tmp_path / "book.xlsx").write_bytes(workbook(Old=[["date", "size"], ["", 1]], New=crabs))
    with pytest.raises(InputError, match=r"sheets \(Old, New\)"):
        read_table(tmp_path / "book.xlsx", WORDS)
    assert read_table(f"{tmp_path}/book.xlsx#new", WORDS).numbers("size")[4] == 55.5


def test_gear_names():
    names = ["FUKUI", "Minnow trap", '1/2" shrimp', "FukuiTrap", "M", "by hand", "fukui or minnow", "ring net"]
    assert list(map(recognise_gear, names)) == ["fukui", "minnow", "shrimp", "fukui", "minnow", "hand", None, None]
