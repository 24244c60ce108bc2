import subprocess
import sys
import time

import pandas as pd
import pytest

import policies
from greencrab_env import InputError
from greencrab_env.support.errors import require_extra


@pytest.fixture
def short(tmp_path):
    (tmp_path / "short.toml").write_text("years = 1")
    return "--scenario", "short.toml"


def test_help_imports_no_numerical_library():
    program = "import sys, greencrab_app.cli; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.long
def test_forecast_writes_its_tables_and_figures(greencrab, tmp_path):
    greencrab("forecast", "--traps", "100", "--draws", 20, "--out", "f")
    equilibrium, sizes = (pd.read_csv(tmp_path / "f" / name) for name in ("equilibrium.csv", "sizes.csv"))
    assert equilibrium.gear.tolist() == ["none", "fukui", "minnow", "shrimp"]
    assert sizes.columns.tolist() == ["gear", "traps_per_year", "size_mm", "mean", "median", "sd"]
    assert sizes.groupby("gear", sort=False)["mean"].sum().tolist() == pytest.approx(equilibrium["mean"].tolist())
    written = {path.name: path.read_bytes() for path in (tmp_path / "f").iterdir()}
    assert {"sizes.png", "ratios.png", "run.json"} < set(written)
    assert "draws" in greencrab("forecast", "--draws", 10**9, "--out", "f", fails=True)
    assert {path.name: path.read_bytes() for path in (tmp_path / "f").iterdir()} == written


@pytest.mark.long
def test_optimise_then_evaluate(greencrab, short, tmp_path):
    assert "to the power" in greencrab("optimise", "--form", "rule", "--steps", 5, *short, "--out", "mine")
    assert "in short" in greencrab("evaluate", "mine", "--constant", "1,2,3", "--episodes", 50, "--out", "e")
    scores = pd.read_csv(tmp_path / "e/scores.csv", index_col="policy")
    assert scores.index.tolist() == ["none", "historical", "constant", "zones", "mine", "constant 1,2,3"]
    assert scores.cost["constant 1,2,3"] == 15


@pytest.mark.long
def test_frontier(greencrab, short, tmp_path):
    greencrab("frontier", "--forms", "constant", *short, "--episodes", 50, "--out", "f")
    assert len(pd.read_csv(tmp_path / "f/frontier.csv")) == 5
    assert (tmp_path / "f/frontier.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("plan --budget -5", "budget"),
        ("plan --target nan", "target"),
        ("plan --episodes 99999999999", "episodes"),
        ("plan --scenario nowhere", "high-pressure"),
        ("forecast --traps 1,x", "--traps"),
        ("evaluate nothing", "no policy nothing"),
        ("evaluate ppo --scenario high-pressure", "does not fit"),
    ],
)
def test_bad_options_get_one_message(arguments, named, greencrab):
    message = greencrab(*arguments.split(), fails=True)
    assert named in message
    assert len(message.splitlines()) == 1


def test_a_missing_extra_names_its_install_command():
    with pytest.raises(InputError, match=r'pip install ".\[rl\]"'):
        require_extra("rl", "a_module_that_nobody_has")


@pytest.mark.long
def test_a_killed_training_keeps_the_earlier_policy_and_resumes(greencrab, short, tmp_path):
    policies.fixed([1, 2, 3]).save(tmp_path / "agent")
    options = ["train", *short, "--steps", "250000", "--out", "agent"]
    with subprocess.Popen([sys.executable, "-m", "greencrab_app", *options], cwd=tmp_path) as process:
        while not (tmp_path / "agent/checkpoint.npz").exists():
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
    assert policies.load(tmp_path / "agent").kind == "schedule"
    assert "--resume" in greencrab(*options, fails=True)
    greencrab(*options, "--resume")
    assert policies.load(tmp_path / "agent").about["steps"] >= 250_000
