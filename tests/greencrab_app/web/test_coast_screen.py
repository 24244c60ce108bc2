import pandas as pd
import pytest

from greencrab_app.web.projects import create, projects
from greencrab_app.web.screens import coast
from greencrab_app.web.steps import arguments
from greencrab_app.web.visits import FieldError, Form, Visit
from greencrab_app.workflows.regions.site_file import read_site_file

from .browsing import accessible, press, see, upload, visit


def test_the_table_of_sites_becomes_the_workflow_s_sites_file(tmp_path):
    class NoJobs:
        def start(self, project, step): ...

    project, names = create(tmp_path, "Coast"), ["=Cove, north", "Point"]

    def submit(**typed):
        fields = {"budget": "9000", "day_cost": "900", "threshold": "10", "weight-0": "1", "min_days-1": "0"} | typed
        form = Form({"site": names} | {name: [value] for name, value in fields.items()})
        coast.map_coast(Visit(tmp_path, NoJobs(), project, "coast"), form)
        return arguments(project, "region")["sites"]

    table = read_site_file(project.folder / submit(**{"weight-0": "3", "min_days-1": "2"}), names).table
    assert (table["weight"][names[0]], table["min_days"]["Point"]) == (3, 2)
    assert submit() is None
    for typed, message in (({"min_days-1": "1.5"}, "whole"), ({"weight-0": "2", "budget": ""}, "Give a budget")):
        with pytest.raises(FieldError, match=message):
            submit(**typed)


@pytest.mark.slow
def test_the_tutorial_s_coast_is_mapped_split_again_planned_and_advised(page, server, tmp_path):
    press(page, "Try the sample coast")
    see(page, "of the budget of 150,000")
    project = projects(server.home)["sample-coast-simulated"]
    page.get_by_label("Budget for all sites").fill("90000")
    page.get_by_text("Weights, minimum days and travel").click()
    page.get_by_label("Weight at Eelgrass Bay").fill("3")
    page.get_by_label("Minimum days a year at Sedge Bay").fill("3")
    page.screenshot(path=tmp_path / "controls.png")
    press(page, "Split this budget")
    see(page, "of the budget of 90,000")
    accessible(page)
    page.screenshot(path=tmp_path / "split.png", full_page=True)
    table = pd.read_csv(project.folder / "region/allocation.csv").set_index("site")
    assert (table["weight"]["Eelgrass Bay"], table["field_days"]["Sedge Bay"]) == (3, 3)
    assert "their last fit was used" in project.file("region/report.html").read_text("utf-8")

    project.change(coast_plan={"episodes": 400})
    press(page, "Plan for the coast")
    press(page, "Make the plan")
    see(page, "All three agree on")
    accessible(page)
    page.screenshot(path=tmp_path / "plan.png", full_page=True)
    press(page, "Where to go next")
    page.get_by_label("Date of the next visit").fill("2026-04-01")
    press(page, "Get the advice")
    see(page, "From 1 April")
    (sheet := tmp_path / "october.csv").write_text("site,date,gear,traps,count\nTeal Bay,2025-10-05,fukui,30,400\n")
    upload(page, sheet)
    see(page, "From 6 October")
    accessible(page)
    page.screenshot(path=tmp_path / "next.png", full_page=True)

    project.change(region=project.details.region | {"budget": 50_000})
    visit(page, server, project, "coast-next")
    see(page, "the budget has changed")
