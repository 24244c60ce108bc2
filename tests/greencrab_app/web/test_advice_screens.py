"""The population's warning, the impact and the season's advice, in real Chromium."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import expect

from fitting.ipm.informed import cautions
from greencrab_app import workflows
from greencrab_app.web import examples
from greencrab_app.web.projects import SheetRoles
from greencrab_env import load_posterior, load_scenario

from .browsing import accessible, press, see, upload, visit

pytestmark = [pytest.mark.xdist_group("app"), pytest.mark.long]


def hauls(path, *dates):
    """Twenty shrimp traps on each date. The last visit catches 1,911 crabs."""
    rows = [(day, trap, "shrimp", int(trap < 8)) for day in dates[:-1] for trap in range(20)]
    rows += [(dates[-1], trap, "shrimp", 147 * (trap < 13)) for trap in range(20)]
    pd.DataFrame(rows, columns=["date", "trap", "gear", "count"]).to_csv(path, index=False)
    return path


def test_the_population_warns_first_and_its_impact_prints_on_one_page(page, server, tmp_path):
    project, drayton = examples.drayton(server.home), load_posterior("drayton-field")
    samples = {name: x[:, ::10] for name, x in drayton.samples.items()}
    samples["recruits"] = samples["recruits"] * [1, 1, 1, 100]
    rising = replace(drayton, samples=samples, sample_stats={}, provenance=drayton.provenance | {"measured": 0})
    replace(rising, provenance=rising.provenance | {"cautions": cautions(rising)}).save(tmp_path / "rising.nc")
    workflows.summary(tmp_path / "rising.nc", out=tmp_path)
    shutil.copy(tmp_path / "report.html", project.file("fit"))
    visit(page, server, project, "population")
    see(page, "None of the crabs were measured, so their sizes are borrowed")
    words = page.inner_text("main")
    assert words.index("crabs may be on the rise") < words.index("The estimated catch rate")

    press(page, "Did our trapping help?")
    page.get_by_label("Density to stay below").fill("0.01")
    press(page, "Work it out")
    expect(page.locator(".field", has_text="Area of crab habitat").locator(".error")).to_contain_text("needs the area")
    page.get_by_label("Area of crab habitat").fill("2.5")
    press(page, "Work it out")
    page.get_by_text("below your threshold of 0.01").wait_for()
    page.reload()
    see(page, "Over 2.5 hectares")
    assert page.get_by_label("Area of crab habitat").input_value() == "2.5"
    share = pd.read_csv(project.file("impact/totals.csv"))["median"][0]
    see(page, f"trapping avoided about {share:.0%} of the crab biomass")
    accessible(page)
    page.evaluate("window.print = () => {}; null")
    press(page, "Print this page")
    margins = dict.fromkeys(("top", "right", "bottom", "left"), "13mm")  # A browser's own, which a script must give.
    assert page.pdf(format="Letter", margin=margins).count(b"/Type /Page\n") == 1
    page.emulate_media(media="print")
    assert "How far to trust it" in page.inner_text("body") and "Work it out" not in page.inner_text("body")


def test_a_slip_a_surge_and_an_overspend_each_get_an_answer(page, server, tmp_path):
    project = examples.drayton(server.home)
    shutil.rmtree(project.file("fit"))  # So that records can be added without outdating the plan.
    project.file("sheets").mkdir()
    hauls(project.file("sheets/old.csv"), "2023-05-02", "2023-05-20")
    project.change(sheets=SheetRoles(catch=("sheets/old.csv",), effort=("sheets/old.csv",)))
    visit(page, server, project, "season")
    upload(page, hauls(tmp_path / "season.csv", "2024-04-05", "2025-04-17"))
    page.get_by_text("Is the year of 2025-04-17 right?").wait_for()

    upload(page, hauls(tmp_path / "season.csv", "2024-04-05", "2024-04-17"))
    page.get_by_label("Replace the earlier one").check()
    press(page, "Go on")
    page.get_by_text("the estimate has been raised").wait_for()
    see(page, "18 Apr – 29 Apr 2024")
    see(page, "more field day")
    see(page, "you have spent 1,920 USD")
    accessible(page)
    page.emulate_media(media="print")
    assert "more field day" in page.inner_text("body") and "Drop the latest sheet" not in page.inner_text("body")
    page.emulate_media(media="screen")

    page.get_by_label("Spent so far this year").fill(str(load_scenario(project.file("programme.toml")).budget + 500))
    press(page, "Get the advice")
    see(page, "500 USD more than the budget for 2024")
    press(page, "Add these sheets to the records")
    see(page, "This example comes with its population")
    project.change(scenario=None)  # An example shows no records.
    page.reload()
    see(page, "These are right")
    assert pd.read_csv(project.file("records/periods.csv")).groupby("year")["traps"].sum().tolist() == [40, 40]
