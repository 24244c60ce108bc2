"""Sheets entering and leaving a project, without a browser."""

from contextlib import chdir
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest

from greencrab_app.web import examples, intake, one_site, projects
from greencrab_app.web.screens import season
from greencrab_app.web.visits import Form, Visit


@pytest.fixture
def sheets(tmp_path, monkeypatch):
    def in_this_process(folder, function, *arguments):
        with chdir(folder):
            returned = function(*arguments)
        return SimpleNamespace(wait=lambda: returned)

    monkeypatch.setattr(intake, "BackgroundJob", in_this_process)
    return intake.Intake(projects.create(tmp_path, "Bay"), "sheets")


@pytest.fixture
def add(sheets, root):
    def add(name, source):
        sheets.receive([{"name": name, "datapath": root / f"data/simulated_site/{source}.csv"}])
        return {name.removeprefix("sheets/"): role for name, role in sheets.held.roles.items()}

    return add


def test_a_lone_sheet_finds_its_role_when_its_partner_comes(add):
    assert add("..\\..\\traps.csv", "effort") == {"traps.csv": "both"}
    assert add("../crabs.csv", "catch") == {"traps.csv": "effort", "crabs.csv": "catch"}


def test_a_role_that_was_set_stays_and_passes_to_a_replacement(sheets, add):
    add("traps.csv", "effort")
    sheets.set_roles({"sheets/traps.csv": "both"})
    assert add("crabs.csv", "catch")["traps.csv"] == "both"
    add("traps.csv", "effort_2024")
    sheets.admit({"traps.csv": "replace"})
    assert sheets.held.roles == {"sheets/traps.csv": "both", "sheets/crabs.csv": "catch"}


def test_the_very_same_file_changes_nothing(sheets, add):
    assert add("traps.csv", "effort") == add("TRAPS.csv", "effort")
    assert not sheets.held.waiting


@pytest.mark.parametrize(
    ("fate", "held", "removed"),
    [
        ("replace", {"Traps.CSV": True}, {"Traps-earlier.CSV": False}),
        ("keep", {"traps.csv": False, "Traps-2.CSV": True}, {}),
        ("drop", {"traps.csv": False}, {}),
    ],
)
def test_a_namesake_waits_for_an_answer_and_no_file_is_lost(sheets, add, fate, held, removed):
    def are_new(names):
        return {name[7:]: "2024" in sheets.project.file(name).read_text() for name in names}

    assert add("traps.csv", "effort") == add("Traps.CSV", "effort_2024")
    sheets.admit({"Traps.CSV": fate})
    assert (are_new(sheets.held.names), are_new(sheets.held.removed)) == (held, removed)
    assert len(list(sheets.project.file("sheets").iterdir())) == len(held | removed)


def test_a_removed_file_survives_a_new_one_of_its_name_until_it_is_deleted(sheets, add):
    add("traps.csv", "effort")
    for _ in range(2):
        sheets.remove("sheets/traps.csv")
    add("traps.csv", "effort_2024")
    assert "2021" in sheets.project.file("sheets/traps-earlier.csv").read_text()
    sheets.delete_removed()
    assert [path.name for path in sheets.project.file("sheets").iterdir()] == ["traps.csv"]


def test_a_season_s_sheets_join_the_records_but_replace_no_earlier_season_s_unasked(sheets, add):
    add("traps.csv", "effort")
    sheets.remove("sheets/traps.csv")
    project, started = sheets.project, []
    visit = Visit(project.folder.parent, SimpleNamespace(start=lambda *job: started.append(job)), project, "season")
    project.change(season=examples.season(project))
    season.refit(visit, Form())
    assert sheets.held.roles == {"sheets/catch_2024.csv": "catch", "sheets/effort_2024.csv": "effort"}
    kept = project.file("sheets/effort_2024.csv").read_text()
    project.file("season/effort_2024.csv").write_text(kept.replace("2024", "2025"))
    season.refit(visit, Form())
    assert [arrival.earlier for arrival in sheets.held.waiting] == [("sheets/effort_2024.csv",)]
    assert (project.file("sheets/effort_2024.csv").read_text(), len(started)) == (kept, 1)
    assert list(sheets.held.removed) == ["sheets/traps.csv"]


def test_one_site_is_cut_from_a_workbook_whose_catch_names_no_site(sheets, tmp_path):
    book = openpyxl.Workbook()
    effort, catch = book.active, book.create_sheet("Crabs")
    effort.append(["Site", "Set ID", "Date", "Gear", "Notes"])
    catch.append(["Set ID", "Width (mm)"])
    for number in range(1, 13):
        effort.append([("North", "South")[number % 2], f"S{number}", f"2023-06-{number + 12}", "fukui", "as usual"])
        catch.append([f"S{number}", 40 + number]) if number < 7 else None
    book.save(tmp_path / "coast.xlsx")
    sheets.receive([{"name": "coast.xlsx", "datapath": tmp_path / "coast.xlsx"}])
    with chdir(sheets.project.folder):
        assert one_site.cut("North", tmp_path / "north").roles == sheets.held.roles
    tabs = pd.read_excel(tmp_path / "north/sheets/coast.xlsx", sheet_name=None)
    assert (tabs["Sheet"].Site.tolist(), tabs["Crabs"]["Width (mm)"].tolist()) == (["North"] * 6, [42, 44, 46])
