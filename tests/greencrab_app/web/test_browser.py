"""The app in real Chromium. Every test also fails on a console error or on a request to anywhere else."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from greencrab_app.web import examples, programmes, projects, steps
from greencrab_env import load_scenario

from .browsing import accessible, press, see, shown, states, upload

pytestmark = [pytest.mark.xdist_group("app"), pytest.mark.long]

MARKUP = "<img src=x onerror=alert(1)> & <b>Bay</b>"
TINY = {"fit": {"chains": 2, "warmup": 50, "draws": 10, "thin": 1}, "plan": {"episodes": 20, "seed": 3}}


def refused(page, label, value, words):
    """The message is beside the field that caused it."""
    labelled = page.get_by_label(label).and_(page.locator(":not([type=radio])"))
    field = labelled.first
    before = field.input_value()
    field.fill(value)
    press(page, "Save only")
    expect(page.locator(".field", has=labelled).locator(".error")).to_contain_text(words)
    expect(field).to_be_focused()
    field.fill(before)


def awkward_sheets(root, folder):
    """The sample site, with a title row, semicolons, a trap of an unknown name, and a second site."""
    catch, effort = (pd.read_csv(root / f"data/simulated_site/{name}.csv", dtype=str) for name in ("catch", "effort"))
    effort = pd.concat(
        [effort.assign(Site=MARKUP), effort[:9].assign(Site="Far Cove", **{"Trap ID": list("ABCDEFGHI")})]
    )
    for name, table in (("crabs", catch.assign(Site=MARKUP)), ("traps", effort)):
        text = table.replace("Fukui", "Old Faithful").to_csv(sep=";", index=False)
        (folder / f"our {name}.csv").write_text(f"Green crab {name}\n\n{text}", "utf-16")
    return folder / "our crabs.csv", folder / "our traps.csv", len(effort) - 9


def test_from_an_awkward_sheet_to_a_plan_that_the_command_repeats(page, server, root, tmp_path):
    accessible(page)
    page.get_by_label("Name of your bay").fill("../Our bay")
    press(page, "Use my records")
    see(page, "Drop your spreadsheets here")
    project = projects.Project(server.home / "our-bay")
    project.change(**TINY)
    crabs, traps, sets = awkward_sheets(root, tmp_path)
    upload(page, crabs, traps)

    see(page, "Choose the site")
    accessible(page)
    page.get_by_label(MARKUP).check()
    press(page, "Use the ticked sites")
    see(page, "A question about your sheets")
    expect(page.locator(".samples")).to_contain_text("Trap Type")
    press(page, "Save the answers")
    see(page, "Choose an answer")
    accessible(page)
    page.get_by_role("radio", name="fukui").first.check()
    press(page, "Save the answers")
    expect(page.get_by_role("link", name="These are right")).to_be_visible()
    accessible(page)
    assert "fukui" in (project.folder / "mapping.toml").read_text()
    assert pd.read_csv(project.folder / "records/periods.csv").traps.sum() == sets

    press(page, "These are right")
    press(page, "Estimate the population")
    see(page, "so far")
    accessible(page)
    page.reload()
    see(page, "so far")
    see(page, "The estimate has not settled")
    assert states(page)["Population"] == "not settled"
    accessible(page)
    press(page, "Run it longer")
    see(page, "so far")
    assert project.details.fit == {"chains": 4, "warmup": 300, "draws": 500, "thin": 4}
    press(page, "Cancel")
    see(page, "Cancelled")

    programmes.save(project, programmes.suggested(project).replace(years=1))  # As a user of both doors might.
    press(page, "Next: your programme")
    refused(page, "Cost of a field day", "-5", "zero or more")
    refused(page, "Traps owned", "2.5", "a whole number")
    refused(page, "Budget", "1", "cannot pay for “Fewest field days”")
    accessible(page)
    page.get_by_label("Cost of a field day").fill("450")
    page.get_by_label("1 Apr – 15 Apr").check()
    press(page, "Make the plan")
    see(page, "Print for the crew")
    see(page, "The estimate has not settled")
    accessible(page)
    programme = load_scenario(project.folder / "programme.toml")
    assert (programme.crew.day_cost, programme.calendar.closed, programme.years) == (450, (0,), 1)

    moved = shutil.copytree(project.folder, tmp_path / "moved", ignore=shutil.ignore_patterns("plan"))
    command = json.loads((project.folder / "plan/run.json").read_text())["command"]
    subprocess.run([sys.executable, "-m", "greencrab_app", *command[1:]], cwd=moved, check=True)
    for name in ("schedule.csv", "scores.csv"):
        with page.expect_download() as download:
            press(page, name)
        assert download.value.path().read_bytes() == (moved / "plan" / name).read_bytes()
    assert steps.result(projects.Project(moved), "plan").outdated is None

    press(page, "What if")
    expect(page.get_by_role("button", name="Save this alternative")).to_be_enabled()
    page.get_by_label("Budget", exact=True).fill("1")
    page.keyboard.press("Enter")
    see(page, "Give at least that")
    page.get_by_label("Move the budget").press("Home")  # So small a crew may already be at the other end.
    see(page, "Kg of crab left")

    press(page, "This season")
    catch, effort = (root / f"data/simulated_site/{name}_2024.csv" for name in ("catch", "effort"))
    upload(page, catch, effort)
    page.get_by_label("Add it here anyway").check()
    press(page, "Go on")
    see(page, "The effort has no site")  # Another bay's sheet is not taken for ours.
    pd.read_csv(effort, dtype=str).assign(Site=MARKUP).to_csv(tmp_path / effort.name, index=False)
    upload(page, tmp_path / effort.name)
    page.get_by_label("Replace the earlier one").check()
    press(page, "Go on")
    expect(page.get_by_text("The effort has no site")).to_have_count(0)
    see(page, "The next visit:")
    accessible(page)

    press(page, "Programme")
    expect(page.locator("label", has_text="Cost of a field day")).not_to_contain_text("assumed")
    expect(page.locator("label", has_text="Traps on a string")).to_contain_text("assumed")
    page.get_by_label("Cost of a field day").fill("500")
    press(page, "Save only")
    expect(page.locator(".steps [data-state='out of date']")).to_contain_text(["Plan", "This season"])

    press(page, "Go back to the assumptions")
    press(page, "No, leave it")
    assert programmes.current(project).crew.day_cost == 500
    press(page, "Go back to the assumptions")
    press(page, "Yes, go back")
    expect(page.locator("label", has_text="Cost of a field day")).to_contain_text("assumed")

    press(page, "Records")
    page.get_by_role("button", name="Change").click()
    see(page, "A question about your sheets")
    later = ("Records", "Population", "Programme", "Plan", "This season")
    assert {states(page)[step] for step in later} == {"out of date"}


def test_drayton_harbor_opens_finished_and_answers_what_if(page, server):
    press(page, "Try Drayton Harbor")
    see(page, "Print for the crew")
    project = shown(page, server)
    plan = pd.read_csv(project.folder / "plan/schedule.csv")
    press(page, "Print for the crew")
    page.evaluate("window.print = () => { window.printed = true }; null")
    accessible(page)
    press(page, "Print the card")
    page.emulate_media(media="print")
    assert page.evaluate("window.printed")
    assert page.inner_text("body").startswith("Green crab field card")
    assert "trapping calendar" not in page.inner_text("body")
    page.emulate_media(media="screen")

    press(page, "What if")
    expect(page.get_by_role("button", name="Save this alternative")).to_be_enabled()
    page.get_by_label("Budget", exact=True).fill("30000")
    page.keyboard.press("Tab")
    see(page, "more crab than the plan")
    last = page.get_by_label("Field days, 17 Oct")
    last.fill(str(days := int(last.input_value()) + 1))
    page.keyboard.press("Enter")
    expect(last).to_have_attribute("value", str(days))
    page.get_by_label("Keep it under a name").fill(MARKUP)
    page.keyboard.press("Enter")
    see(page, "Your alternatives")
    accessible(page)
    (folder,) = (project.folder / "alternatives").iterdir()
    kept, scores = pd.read_csv(folder / "schedule.csv"), pd.read_csv(folder / "comparison.csv", index_col=0)
    assert kept.field_days.iloc[-1] == days
    assert 25_000 < kept.cost.sum() < 32_000 < plan.cost.sum()
    expect(page.locator("#saved")).to_contain_text(f"{scores.cost['alternative']:,.0f}")
    page.get_by_role("button", name="Remove").click()
    expect(page.locator("#saved")).to_have_count(0)
    assert not folder.exists()


def test_a_bad_file_is_refused_beside_the_drop_zone_and_not_kept(page, server, tmp_path):
    page.get_by_label("Name of your bay").fill("Bad files")
    press(page, "Use my records")
    (tmp_path / "photo.csv").write_bytes(bytes(range(256)) * 9)
    (tmp_path / "notes.pdf").write_text("%PDF")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(500_000_001)
    sent = []
    page.on("request", lambda request: sent.append(request.method))
    for name, words in (("huge.csv", "larger than the limit"), ("photo.csv", "is not a text"), ("notes.pdf", "as CSV")):
        upload(page, tmp_path / name)
        expect(page.locator("[data-action=upload] .error")).to_contain_text(name)
        expect(page.locator("[data-action=upload] .error")).to_contain_text(words)
    accessible(page)
    assert sent.count("POST") == 2
    assert [path.name for path in (server.home / "bad-files").rglob("*") if path.is_file()] == ["project.toml"]


def test_a_coast_leads_into_any_one_site(page, server):
    project = examples.coast(server.home)
    project.change(region={"draws": 10})
    page.goto(f"{server.origin}/?project={project.folder.name}&screen=coast")
    page.get_by_label("Budget for all sites").fill("90000")
    press(page, "Map the coast")
    see(page, "Green crab along the coast:")
    expect(page.get_by_role("heading", name="Where the money should go")).to_be_visible()
    accessible(page)
    assert 0 < pd.read_csv(project.folder / "region/allocation.csv").cost.sum() <= 90_000
    assert page.locator(".page svg path[d]").count() > 0
    page.get_by_label("Site", exact=True).select_option("Alder Bay")
    press(page, "Plan for this site")
    see(page, "These are right")
    assert pd.read_csv(server.home / "alder-bay/records/sites.csv").site.tolist() == ["Alder Bay"]
    coast, own = (pd.read_csv(folder / "sheets/traps.csv") for folder in (project.folder, server.home / "alder-bay"))
    pd.testing.assert_frame_equal(own, coast[coast.site == "Alder Bay"].reset_index(drop=True))


def test_a_page_without_the_token_says_what_to_do(chromium, server):
    with chromium.new_page() as stranger:
        assert stranger.goto(server.origin).status == 403
        see(stranger, "Open the whole address")


def test_cancelling_and_killing_lose_nothing_that_had_finished(page, server):
    def contents():
        return {path: path.read_bytes() for path in project.folder.rglob("*") if path.is_file()}

    def workers():
        return [child for child in psutil.Process(server.process.pid).children() if "work.main" in str(child.cmdline())]

    press(page, "Try the sample site")
    press(page, "These are right")
    project = projects.Project(server.home / "sample-site-simulated")
    finished = contents()
    press(page, "Estimate the population")
    see(page, "so far")
    assert len(workers()) == 1
    press(page, "Cancel")
    see(page, "Cancelled")
    assert workers() == []
    assert contents() == finished

    press(page, "Estimate the population")
    see(page, "so far")
    orphans = workers()
    server.kill()
    see(page, "lost touch with the app")
    expect(page.locator("#shiny-disconnected-overlay")).to_be_hidden()
    _, alive = psutil.wait_procs(orphans, timeout=10)
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []

    server.start()
    page.goto(server.address)
    press(page, examples.SITE)
    see(page, "These are right")
    assert contents() == finished
