"""Sheets and projects in real Chromium, as a new user would try them."""

import io
import os
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

from greencrab_app.web import examples, projects, steps
from greencrab_env import load_posterior

from .browsing import accessible, plain, press, see, states, upload, visit

pytestmark = [pytest.mark.xdist_group("app"), pytest.mark.long]


def counts(site="North Cove", year=2023):
    """38 sets and 152 crabs."""
    days = pd.date_range(f"{year}-05-01", periods=38, freq="3D").strftime("%Y-%m-%d")
    return pd.DataFrame({"site": site, "date": days, "gear": "fukui", "traps": 1, "count": [0, 8] * 19})


def saved(table, path):
    path.parent.mkdir(exist_ok=True)
    table.to_csv(path, index=False)
    return path


def workbook(root, path):
    with pd.ExcelWriter(path) as book:
        for tab, name in (("Traps", "effort"), ("Crabs", "catch")):
            pd.read_csv(root / f"data/simulated_site/{name}.csv").to_excel(book, sheet_name=tab, index=False)
    return path


def opened(page, server, name):
    visit(page, server, project := projects.create(server.home, name), "records")
    return project


def answer(page, words):
    page.get_by_label(words).check()
    press(page, "Go on")


def test_a_workbook_is_up_to_date_and_its_tabs_keep_their_roles(page, server, root, tmp_path):
    project = opened(page, server, "Workbook")
    upload(page, workbook(root, tmp_path / "book.xlsx"))
    see(page, "These are right")
    assert states(page)["Records"] == "done"
    accessible(page)

    page.get_by_label("What book.xlsx, tab “Crabs” holds").select_option("effort")
    see(page, "Now add the sheet of the crabs")
    upload(page, root / "data/simulated_site/effort_2024.csv")
    see(page, "effort_2024.csv")
    roles = dict.fromkeys(("sheets/book.xlsx#Crabs", "sheets/book.xlsx#Traps", "sheets/effort_2024.csv"), "effort")
    assert project.details.sheets.roles == roles

    page.get_by_label("What book.xlsx, tab “Traps” holds").select_option("both")
    press(page, "Cancel")
    roles["sheets/book.xlsx#Traps"] = "both"
    first = page.get_by_role("button", name="Remove book.xlsx, tab “Crabs”")
    expect(first).to_be_enabled()
    first.dblclick()
    press(page, "Cancel")
    page.get_by_role("button", name="Remove").first.click(click_count=1, trial=True)
    page.get_by_role("button", name="Remove").first.dispatch_event("click", {"detail": 2})  # A late second click.
    see(page, "Removed: book.xlsx, tab “Crabs”")
    assert project.details.sheets.roles == {name: role for name, role in roles.items() if "Crabs" not in name}
    accessible(page)
    press(page, "Bring it back")
    press(page, "Cancel")
    assert project.details.sheets.roles == roles


def test_a_mended_copy_a_namesake_and_another_bay_s_sheet_each_raise_a_question(page, server, tmp_path):
    project = opened(page, server, "Mended")
    upload(page, saved(counts(), tmp_path / "traps.csv"))
    see(page, "caught 152 green crabs")
    mended = counts()
    mended.loc[0, "count"], mended.loc[37, "gear"] = 1, None
    upload(page, saved(mended, tmp_path / "traps mended.csv"))
    see(page, "looks like a mended or longer copy of traps.csv")
    accessible(page)
    answer(page, "Replace the earlier one")
    see(page, "caught 145 green crabs")
    page.get_by_text("See the rows left out").click()
    see(page, "traps-mended.csv, row 39: North Cove | 2023-08-20")
    plain(page)

    before = project.details.sheets
    upload(page, saved(counts(year=2022), tmp_path / "again/TRAPS MENDED.CSV"))
    see(page, "You already have a different file called")
    answer(page, "Do not add the new one")
    upload(page, saved(counts("Far Inlet"), tmp_path / "far.csv"))
    see(page, "Is far.csv from another bay?")
    page.reload()
    accessible(page)
    answer(page, "Yes: do not add it")
    see(page, "caught 145 green crabs")
    assert (project.details.sheets, states(page)["Records"]) == (before, "done")


def test_the_whole_year_is_offered_and_other_seasons_can_be_chosen(page, server, tmp_path):
    project = projects.create(server.home, "Winter", sheets={"catch": ["all.csv"], "effort": ["all.csv"]})
    winter = pd.date_range("2023-12-02", periods=38).strftime("%Y-%m-%d")
    saved(pd.concat([counts(), counts().assign(date=winter)]), project.file("all.csv"))
    visit(page, server, project, "records")
    press(page, "Read the sheets")
    see(page, "leaves out 50.0% of the sets")
    accessible(page)
    press(page, "Use the whole year")
    see(page, "caught 304 green crabs")
    expect(page.get_by_text("You also trap outside")).to_have_count(0)
    page.get_by_label("Months to use").select_option("Other months")
    for label, words in (("First month", "November"), ("Last month", "February"), ("Hemisphere", "South")):
        page.get_by_label(label).select_option(label=words)
    press(page, "Use this season")
    see(page, "caught 152 green crabs")
    assert pd.read_csv(project.file("records/season.csv")).loc[0, "season"] == "1 November to 28 February"
    assert {"season": "11-01:02-28", "hemisphere": "south"}.items() <= steps.arguments(project, "fit").items()
    expect(page.get_by_label("Last month")).to_have_value("02")
    assert states(page)["Records"] == "done"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it needs a named pipe")
def test_both_tabs_respond_while_a_sheet_is_being_read(page, server, tmp_path):
    """A pipe stands for a sheet so large that its reading lasts as long as the test likes."""
    project = projects.create(server.home, "Large", sheets={"effort": ["slow.csv"]})
    os.mkfifo(project.folder / "slow.csv")
    visit(page, server, project, "records")
    upload(page, saved(counts(year=2022), tmp_path / "new.csv"))
    with (project.folder / "slow.csv").open("w") as being_read:
        see(page, "Looking at your files")
        visit(other := page.context.new_page(), server, project, "manage")
        expect(other.get_by_role("button", name="Save the name")).to_be_enabled()
        other.get_by_label("Name", exact=True).fill("Renamed meanwhile")
        press(other, "Save the name")
        expect(other.locator(".bar .project")).to_have_text("Renamed meanwhile")
        expect(page.locator("#stopped")).to_be_hidden()
        saved(counts(), tmp_path / "slow.csv").replace(project.folder / "slow.csv")
        being_read.write(counts().to_csv(index=False))
    expect(page.get_by_text("Looking at your files")).to_be_hidden()
    assert (project.details.name, len(project.details.sheets.names)) == ("Renamed meanwhile", 2)


def test_a_project_is_copied_exported_removed_and_brought_back(page, server):
    page.context.add_cookies([{"name": f"other{n}", "value": "x" * 4000, "url": server.origin} for n in range(5)])
    project = examples.drayton(server.home / "elsewhere")
    project = projects.Project(project.folder.rename(server.home / "managed"))
    project.change(name="Managed")
    for screen in ("population", "programme", "plan", "card", "what-if", "season", "impact", "stations", "coast"):
        visit(page, server, project, screen)
        page.evaluate("document.querySelectorAll('details.part').forEach(part => part.open = true)")
        plain(page)
    press(page, "Rename, copy or remove")
    press(page, "Make a copy")
    expect(page.locator(".bar .project")).to_have_text("Managed (copy)")
    assert states(page)["Plan"] == "done"
    accessible(page)
    with page.expect_download() as download:
        press(page, "Export")
    exported = zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes()))
    assert exported.read("managed-copy/plan/schedule.csv") == project.file("plan/schedule.csv").read_bytes()

    press(page, "Remove this project")
    see(page, "Removed: Managed (copy)")
    accessible(page)
    press(page, "Bring it back")
    see(page, "Print for the crew")
    press(page, "Rename, copy or remove")
    press(page, "Remove this project")
    press(page, "Delete for good")
    press(page, "Yes, delete for good")
    expect(page.get_by_text("Removed: Managed")).to_have_count(0)
    assert [path.name for path in server.home.rglob("managed*")] == ["managed"]


@pytest.mark.slow
def test_a_workbook_of_several_tabs_reaches_a_converged_fit(page, server, root, tmp_path):
    project = opened(page, server, "Whole way")
    upload(page, workbook(root, tmp_path / "book.xlsx"))
    press(page, "These are right")
    press(page, "Estimate the population")
    expect(page.get_by_role("link", name="Next: your programme")).to_be_visible(timeout=1_800_000)
    assert load_posterior(project.file("fit")).diagnostics["converged"]
    assert [states(page)[step] for step in ("Records", "Population")] == ["done", "done"]
    expect(page.get_by_text("has not settled")).to_have_count(0)
    accessible(page)
