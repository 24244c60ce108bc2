"""Chinese and Japanese names stay as they were typed, from the sheet to the figures."""

import base64
import re
import warnings

import pandas as pd
import pytest

from fitting.records import OpenQuestions, answered, read_records, save_mapping
from greencrab_app import workflows
from greencrab_app.reports.figures import style
from greencrab_env.support.progress import listening
from greencrab_env.support.text import decode


def titled(name):
    figure, axes = style.panels(size=(2, 1))
    axes.set_title(name)
    return figure


@pytest.mark.parametrize(
    ("text", "codec", "named"),
    [
        ("東京湾,蟹かご", "cp932", "Shift JIS"),
        ("浜名湖,fukui", "cp932", "Shift JIS"),
        ("胶州湾,蟹笼", "gbk", "GBK"),
        ("淡水河,蟹籠", "cp950", "Big5"),
        ("Wa’atch,“a” créée", "cp1252", "Windows-1252"),
        ("Säädö,Île-à-Crabe", "cp1252", "Windows-1252"),
    ],
)
def test_a_sheet_is_read_in_the_code_page_that_excel_wrote(text, codec, named):
    assert decode(f"site,gear\n{text}\n".encode(codec), "sheet", notes := []) == f"site,gear\n{text}\n"
    assert named in notes[0]


def test_gears_and_sites_that_differ_by_a_voicing_mark_keep_their_names(tmp_path):
    rows = [("かが", "蟹かご", 3), ("かか", "蟹かこ", 5), ("かが", "통발", 7)]
    sheet = tmp_path / "調査.csv"
    pd.DataFrame(rows, columns=["site", "gear", "count"]).assign(date="2023-06-20", traps=4).to_csv(sheet, index=False)
    with pytest.raises(OpenQuestions) as asked:
        read_records(sheet, sheet)
    own = [next(c for c in question.choices if "further" in c.label) for question in asked.value.questions]
    save_mapping(answered(None, own), tmp_path / "mapping.toml")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        read = workflows.records(catch=sheet, effort=sheet, mapping=tmp_path / "mapping.toml", out=tmp_path / "out")
    assert sorted(read.records.totals[["site", "gear", "crabs"]].itertuples(index=False, name=None)) == sorted(rows)
    page = (tmp_path / "out/records.html").read_text("utf-8")
    assert all(name in page for row in rows for name in row[:2])
    assert "蟹かご" in base64.b64decode(re.search(r'base64,([^"]+)', page)[1]).decode()


def test_a_font_that_has_the_letters_draws_them(tmp_path):
    if len(style.STYLE["font.family"]) == 1:
        pytest.skip("no Chinese or Japanese font is installed")
    with listening((heard := []).append):
        style.save_png(style.styled(titled)("蟹かご 胶州湾"), tmp_path / "a.png")
    assert heard == []


def test_with_no_such_font_a_page_leaves_them_to_the_browser_and_a_picture_says_so(tmp_path, monkeypatch, recwarn):
    monkeypatch.setitem(style.STYLE, "font.family", ["DejaVu Sans"])
    figure = style.styled(titled)("蟹かご")
    assert ">蟹かご</text>" in style.svg_bytes(figure).decode()
    with listening((heard := []).append):
        style.save_png(figure, tmp_path / "a.png")
    assert "no font was found" in heard[0].task
    assert not recwarn
