"""A wheel, and an install from a git URL, work in a clean environment with no extras, away from the checkout."""

import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pandas as pd
import pytest

CHECK = """
import importlib.util, pathlib, sys, gymnasium, greencrab_env, policies
assert pathlib.Path(greencrab_env.__file__).is_relative_to(sys.prefix)
assert (pathlib.Path(greencrab_env.__file__).parent / "py.typed").exists()
assert importlib.util.find_spec("torch") is None
env = gymnasium.make("greencrab_env:GreenCrab-v0")
env.step(policies.load("ppo").predict(env.reset(seed=0)[0])[0])
"""

pytestmark = pytest.mark.xdist_group("packaging")


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_makes_a_plan(source, root, tmp_path, monkeypatch):
    wheels = Path(sys.prefix, "wheels")
    if not wheels.is_dir():
        pytest.skip("scripts/test downloads the dependencies that this test installs")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", wheels.as_uri())
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path.parent / "compiled"))  # The second plan reuses it.
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, root)
        (requirement,) = tmp_path.glob("*.whl")
    elif (root / ".git").exists():
        requirement = f"git+{root.as_uri()}"
    else:
        pytest.skip("this copy is not a git checkout")
    venv.create(tmp_path / "venv", symlinks=True)
    programs, empty = tmp_path / "venv/bin", tmp_path / "empty"
    run(sys.executable, "-m", "pip", "--python", programs / "python", "install", "--quiet", "--no-compile", requirement)
    empty.mkdir()
    run(programs / "python", "-c", CHECK, cwd=empty)
    assert run(programs / "greencrab", "--version", cwd=empty).startswith("greencrab ")
    refusal = subprocess.run([programs / "greencrab", "train"], cwd=empty, capture_output=True, text=True, check=False)
    assert ".[rl]" in refusal.stderr
    # One short season keeps this quick, and still needs the bundled posterior and templates.
    (empty / "short.toml").write_text("years = 1\ncalendar = { edges = [91, 106, 121, 137], recruit_period = 1 }")
    run(programs / "greencrab", "plan", "--scenario", "short.toml", "--episodes", "100", cwd=empty)
    assert "card" in pd.read_csv(empty / "out/plan/scores.csv").policy.tolist()
    shutil.rmtree(tmp_path / "venv")
