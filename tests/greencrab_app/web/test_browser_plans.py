"""The plan's screens in real Chromium, on copies of the bundled example."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from greencrab_app.reports import plan as report
from greencrab_app.web import examples, programmes
from policies.planning.plan import load_plan

from .browsing import plain, press, see, visit

pytestmark = [pytest.mark.xdist_group("app"), pytest.mark.long]


@pytest.fixture
def project(server, request):
    """Under the test's name, which leaves the example's own free, and with few episodes for its what-ifs."""
    made = examples.drayton(server.home / "elsewhere")
    findings = made.file("plan/plan.json")
    findings.write_text(json.dumps(json.loads(findings.read_text("utf-8")) | {"episodes": 50}))
    return replace(made, folder=made.folder.rename(server.home / request.node.name[5:25].replace("_", "-")))


def test_quick_edits_are_scored_saved_once_and_can_be_opened_again(page, server, project):
    def cell(label):
        return page.get_by_label(f"{label}, 1 Apr")

    def saved():
        (folder,) = project.file("alternatives").iterdir()
        return pd.read_csv(folder / "schedule.csv")

    wanted = pd.read_csv(project.file("plan/schedule.csv"))
    visit(page, server, project, "what-if")
    expect(page.get_by_role("button", name="Save this alternative")).to_be_enabled()
    later, last = (page.get_by_label(f"Field days, {day}") for day in ("16 Apr", "17 Oct"))
    # No step waits for the reply to the one before. The third undoes the first.
    for field, value in ((later, 7), (last, 2), (later, wanted.field_days[1]), (cell("Minnow sets"), 35)):
        field.fill(str(value))
    page.get_by_label("Keep it under a name").fill("Mine")
    page.keyboard.press("Enter")
    page.keyboard.press("Enter")
    see(page, "Your alternatives")
    wanted.loc[0, "minnow"], wanted.loc[13, ["minnow", "shrimp", "field_days"]] = 35, (40, 40, 2)
    pd.testing.assert_frame_equal(saved().drop(columns="cost"), wanted.drop(columns="cost"))
    for part in ("#outcome", "#saved"):
        expect(page.locator(part)).to_contain_text(f"{saved().cost.sum():,.0f}")

    press(page, "Back to the recommended calendar")
    expect(cell("Minnow sets")).to_have_value("160")
    page.locator("#saved").get_by_role("link", name="Open").click()
    expect(cell("Minnow sets")).to_have_value("35")
    expect(page.get_by_role("button", name="Save this alternative")).to_be_enabled()
    cell("Fukui sets").fill("10")
    with page.expect_event("load"):
        press(page, "Save this alternative")
    assert saved().loc[0, ["fukui", "minnow"]].tolist() == [10, 35]
    assert saved().field_days[13] == 2


def test_the_recommendation_prints_whole(page, server, project):
    visit(page, server, project, "plan")
    folded = page.get_by_text("The costliest doubt")
    expect(folded).to_be_hidden()
    page.emulate_media(media="print")
    printed = page.inner_text("body")
    for words in ("56 field days", "On every field day", "Where the gain comes from", "The costliest doubt"):
        assert words in printed


def test_a_target_keeps_its_budget_and_a_gear_may_be_left_out(page, server, project):
    visit(page, server, project, "programme")
    page.get_by_label("Keep the weight of crab under a target").check()
    page.locator("[name='target.biomass_kg']").fill("20")
    page.locator("[name=budget]").fill("40000")
    fukui, minnow, _ = page.get_by_label("Traps owned").all()
    fukui.fill("0")
    minnow.fill("")
    with page.expect_event("load"):
        press(page, "Save only")
    saved = programmes.current(project)
    assert (saved.budget, saved.target.biomass_kg) == (40_000, 20)
    assert [gear.owned for gear in saved.gears] == [0, 0, 20]
    expect(page.locator("[name=budget]")).to_have_value("40000")
    expect(minnow).to_have_value("0")


def test_where_the_card_is_recommended_the_screens_give_the_cards_traps(page, server, project, monkeypatch):
    monkeypatch.setattr("greencrab_app.reports.pages.svg_bytes", lambda figure: b"<svg/>")
    plan = load_plan(folder := project.file("plan"))
    card = replace(plan.card, arrays={**plan.card.arrays, "load": np.array([25.0, 0, 15])})
    plan = replace(plan, card=card, findings=plan.findings.model_copy(update={"recommended": "card"}))
    (folder / "plan.json").write_text(plan.findings.model_dump_json())
    for name, text in report.pages(plan).items():
        (folder / name).write_text(text, "utf-8")
    traps = "set 15 shrimp traps (3 strings of 5) and 25 fukui traps (5 strings of 5)"
    visit(page, server, project, "plan")
    expect(page.locator(".answers")).to_contain_text(traps)
    plain(page)
    press(page, "Print for the crew")
    expect(page.locator(".printable").first).to_contain_text(traps)
    expect(page.locator(".printable").last).to_contain_text("The plan recommends the field card")
