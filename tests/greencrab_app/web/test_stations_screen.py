import pandas as pd
import pytest

from greencrab_app.web import examples, steps

from .browsing import accessible, press, see, shown, states


@pytest.mark.xdist_group("app")
@pytest.mark.long
def test_from_the_sample_river_to_a_layout_of_the_traps_owned(page, server):
    press(page, "Try Drayton Harbor")
    press(page, "Stations")
    press(page, "Try the sample river")
    see(page, "sets did clearly better at")
    accessible(page)
    press(page, "Layout for the crew")
    page.get_by_label("shrimp traps owned").fill("12")
    page.get_by_label("Traps to set").fill("13")
    press(page, "Lay out this day")
    page.get_by_text("You own only 12 traps.").wait_for()
    page.get_by_label("fukui traps owned").fill("9")
    press(page, "Lay out this day")
    see(page, "13 traps, to go out on")
    page.reload()
    assert page.get_by_label("shrimp traps owned").input_value() == "12" and states(page)["Stations"] == "done"
    accessible(page)
    with page.expect_download() as download:
        press(page, "Layout for a handheld")
    assert "<wpt" in download.value.path().read_text("utf-8")
    project = shown(page, server)
    assert project.details.name == examples.RIVER
    layout = pd.read_csv(project.file("stations/layout.csv"))
    assert layout.groupby("gear")["traps"].sum().to_dict() == {"shrimp": 12, "fukui": 1}


def test_the_season_s_sheets_count_towards_the_stations(tmp_path):
    project = examples.site(tmp_path)
    project.change(season=examples.season(project))
    project.file("season/mapping.toml").write_text("")
    call = steps.arguments(project, "stations")
    assert (
        call["effort"] == ["sheets/effort.csv", "season/effort_2024.csv"] and call["mapping"] == "season/mapping.toml"
    )
