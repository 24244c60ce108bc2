import hashlib
import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import interface
import pytest

from greencrab_app import workflows
from greencrab_app.web import examples
from greencrab_app.workflows.results import results, workflow
from greencrab_env import InputError, Scenario
from greencrab_env.model.posterior import BUNDLED

SHORT = Scenario().replace(years=1, calendar={"edges": (91, 106, 121, 137), "recruit_period": 1})


def test_each_command_has_a_workflow_that_takes_its_flags():
    for command, flags in interface.flags().items():
        name = command.split()[-1].replace("-", "_")
        if name not in ("greencrab", "reference_points", "app"):
            taken = {f"--{name.replace('_', '-')}" for name in inspect.signature(getattr(workflows, name)).parameters}
            assert {flag for flag in flags if flag.startswith("--") and not flag.startswith("--no-")} <= taken, command
            assert {"--out", "--progress"} <= taken


@pytest.mark.long
def test_a_workflow_prints_nothing_and_records_a_command_that_repeats_it(tmp_path, capfd):
    heard = []
    workflows.forecast(traps=[10, 20], draws=5, seed=3, out=tmp_path / "quiet")
    workflows.forecast(traps=[10, 20], draws=5, seed=3, out=tmp_path, progress=heard.append)
    assert capfd.readouterr() == ("", "")
    assert [step.done for step in heard] == [*range(8), 7]
    assert heard[-1].ended
    first, command = (tmp_path / "sizes.csv").read_text(), json.loads((tmp_path / "run.json").read_text())["command"]
    (tmp_path / "sizes.csv").unlink()
    subprocess.run([sys.executable, "-m", "greencrab_app", *command[1:]], check=True)
    assert (tmp_path / "sizes.csv").read_text() == first


@pytest.mark.long
def test_a_cancelled_plan_leaves_earlier_results_whole(tmp_path):
    earlier = {name: f"the earlier {name}" for name in ("report.html", "scores.csv", "policy.json", "run.json")}
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)

    def cancel_under_way(progress):
        if progress.done:
            raise workflows.Cancelled

    with pytest.raises(workflows.Cancelled):
        workflows.plan(scenario=SHORT, episodes=20, out=tmp_path, progress=cancel_under_way)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == earlier


def test_a_result_records_the_files_that_it_was_made_from(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(BUNDLED, "bay.nc")
    Path("bay.toml").write_text('posterior = "bay.nc"')
    workflows.forecast(scenario="bay.toml", traps=[10], draws=2)
    assert json.loads(Path("out/forecast/run.json").read_text())["inputs"] == {
        name: hashlib.sha256(Path(name).read_bytes()).hexdigest() for name in ("bay.toml", "bay.nc")
    }


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command", ["what_if", "optimise", "evaluate", "train", "fit", "stations", "impact", "region", "explain"]
)
def test_no_command_replaces_part_of_a_plan(tmp_path, command):
    plan = examples.drayton(tmp_path).folder / "plan"
    before = contents(plan)
    needed = {"plan": plan, "name": plan, "fit": "drayton-field", "catch": "a.csv", "effort": "a.csv"}
    parameters = inspect.signature(getattr(workflows, command)).parameters
    options = {name: needed[name] for name, each in parameters.items() if each.default is each.empty}
    with pytest.raises(InputError, match="holds the result of `greencrab plan`"):
        getattr(workflows, command)(**options, out=plan)
    assert contents(plan) == before


@pytest.fixture
def command(tmp_path):
    def command(name, *files):
        @workflow(name)
        def run(*, out, progress=None):
            with results(out) as folder:
                for file in files:
                    (folder / file).write_text(name)

        run(out=tmp_path)

    return command


def test_a_second_run_leaves_no_file_of_the_first_beside_its_own(tmp_path, command):
    """As when a coast's plan, which has no card, follows a bay's."""
    command("plan", "report.html", "card.html", "notes.txt")
    command("records", "notes.txt")
    (tmp_path / "mine.txt").write_text("the user's")
    command("plan", "report.html")
    left = {path.name for path in tmp_path.iterdir()}
    assert left == {"report.html", "notes.txt", "mine.txt", "run.json", "run-records.json"}


def test_commands_share_a_folder_until_one_would_replace_another_s_file(tmp_path, command):
    command("first", "a.csv")
    command("second", "b.csv")
    command("second", "b.csv")
    before = contents(tmp_path)
    assert json.loads(before[tmp_path / "run.json"])["command"][1] == "first"
    with pytest.raises(InputError, match=r"`greencrab second`, and `third` would replace its b\.csv"):
        command("third", "b.csv", "c.csv")
    assert before.items() <= contents(tmp_path).items()
    assert sorted(path.name for path in tmp_path.glob("unsaved-*/*")) == ["b.csv", "c.csv", "run.json"]


def test_a_site_is_named_as_its_records_spell_it(root, tmp_path):
    sheet = root / "data/simulated_coast/traps.csv"
    read = workflows.records(catch=sheet, effort=sheet, site="alder BAY", out=tmp_path)
    assert read.named("alder BAY") == "Alder Bay"
