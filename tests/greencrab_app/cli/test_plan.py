"""`greencrab plan` end to end, on a scenario whose names are a script and a formula."""

import json
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import policies
from greencrab_app.reports.describe import number
from policies.planning.plan import load_plan

SCENARIO = """
name = "<script>document.title='ran'</script>"
years = 2
calendar = { closed = [2] }
gears = [
  { name = "<script>", selectivity = "fukui", historical = 100 },
  { name = "=1+1", selectivity = "shrimp", cost = 4, limit = 200, historical = 30 },
]
"""

pytestmark = [pytest.mark.xdist_group("plan"), pytest.mark.long]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    (folder / "bay.toml").write_text(SCENARIO)
    options = "plan --scenario bay.toml --budget 2500 --target 12 --year 2031 --episodes 400 --out ."
    subprocess.run([sys.executable, "-m", "greencrab_app", *options.split()], cwd=folder, check=True)
    return folder


@pytest.fixture
def browser(tmp_path):
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        program,
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    return lambda *more: (
        subprocess.run([*command, *more], capture_output=True, text=True, check=True, timeout=120).stdout
    )


def test_the_schedule_is_dated_whole_and_within_the_budget(out):
    schedule = pd.read_csv(out / "schedule.csv")
    assert schedule.columns.tolist() == ["period", "start", "end", "<script>", "'=1+1", "cost"]
    assert (schedule.start[0], schedule.end[0], schedule.end[13]) == ("2031-04-01", "2031-04-15", "2031-10-31")
    assert schedule.cost.tolist() == (schedule["<script>"] + 4 * schedule["'=1+1"]).tolist()
    assert schedule["'=1+1"].dtype.kind == "i"
    assert schedule.cost[2] == 0
    assert 0 < schedule.cost.sum() <= 2500


def test_the_scores_are_those_of_the_saved_policy_and_the_report_quotes_them(out):
    scores, page = pd.read_csv(out / "scores.csv", index_col="policy"), (out / "report.html").read_text("utf-8")
    released = ["none", "historical", "constant", "zones", "seasonal", "rule", "adaptive", "card"]
    assert scores.index.tolist() == [*released, "present", "recommended"]
    assert ((14 * scores.cost.drop("present")).round(2) <= 2500).all()
    assert scores.cost.present == 100 + 4 * 30  # in the closed period too
    saved = policies.load(out)
    again = policies.evaluate({"saved": saved}, saved.scenario, episodes=400, target=12).iloc[0]
    assert again.loss == pytest.approx(scores.loss[saved.about["method"].partition(": ")[2]])
    assert again.loss == pytest.approx(scores.loss.recommended)
    assert f"Expect {number(again.biomass_kg)} kg" in page
    assert f"keeps {again.years_under_target:.0%} of seasons" in page
    assert json.loads((out / "run.json").read_text())["scenario"]["budget"] == 2500


@pytest.mark.parametrize("name", ["report.html", "card.html", "calendar.html"])
def test_pages_are_self_contained_and_names_stay_text(out, name):
    page = (out / name).read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))


def test_in_a_browser_the_report_fits_a_phone_and_shows_its_figures(out, browser, tmp_path):
    (tmp_path / "phone.html").write_text(f"""<iframe width="360" src="{(out / "report.html").as_uri()}" onload="
        const page = this.contentDocument, root = page.documentElement;
        document.body.textContent = JSON.stringify([root.scrollWidth - root.clientWidth, page.scripts.length,
            [...page.images].filter(image => image.naturalWidth).length])"></iframe>""")
    overflow, scripts, images = json.loads(
        re.search(r"\[.*\]", browser("--dump-dom", (tmp_path / "phone.html").as_uri()))[0]
    )
    assert (overflow, scripts, images) == (0, 0, 5)


@pytest.mark.parametrize("name", ["card.html", "calendar.html"])
def test_what_the_crew_takes_prints_on_one_page(name, out, browser, tmp_path):
    browser(f"--print-to-pdf={tmp_path / 'page.pdf'}", (out / name).as_uri())
    assert len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "page.pdf").read_bytes())) == 1


def test_the_report_says_that_this_is_the_studys_bay_and_when_it_starts(out):
    screen = (out / "report.html").read_text("utf-8").split("<h2")[0]
    assert "idealised bay" in screen
    assert "The dates are for 2031, but the plan starts from the crabs at the start of 2020" in screen


@pytest.mark.slow
def test_drayton_field_gets_a_plan_that_meets_its_standards(greencrab, tmp_path):
    greencrab("plan", "--scenario", "drayton-field", "--year", "2027")
    findings = load_plan(tmp_path / "out/plan").findings
    assert findings.prospects["recommended"].cost_range[1] <= findings.prospects["present"].cost
    assert findings.comparisons["present"].crab.share >= 0.25
    assert all(world.comparison.crab.verdict == 1 for world in findings.worlds)
    assert findings.kept >= 0.7
