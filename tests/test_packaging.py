"""A wheel, and an install from a git URL, work in a clean environment, away from the checkout."""

import http.cookiejar
import os
import shutil
import subprocess
import sys
import urllib.request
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

EXAMPLES = """
import pathlib
from greencrab_app.web import examples
for make in (examples.drayton, examples.site, examples.river, examples.coast):
    make(pathlib.Path("projects"))
from greencrab_app.reports.figures import coastline
assert coastline.COASTLINE.is_file()
"""
SMALL = {
    "bay.toml": 'base = "drayton-field"\nyears = 1',
    "coast.toml": """
        years = 1
        budget = 20000
        crew = { sets_per_day = 60, day_cost = 900, days_per_period = 2 }
        bays = [{ name = "North", scenario = "bay.toml" }, { name = "South", scenario = "bay.toml", density = 3 }]
    """,
}

pytestmark = [pytest.mark.xdist_group("packaging"), pytest.mark.long]


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def first_screen(program, folder):
    with subprocess.Popen([program, "app", "projects", "--no-browser"], cwd=folder, stdout=subprocess.PIPE) as app:
        try:
            address = next(line for line in app.stdout if line.startswith(b"http://127.0.0.1:")).decode().strip()
            cookies = urllib.request.HTTPCookieProcessor(http.cookiejar.CookieJar())
            with urllib.request.build_opener(urllib.request.ProxyHandler({}), cookies).open(address) as page:
                return page.read().decode()
        finally:
            app.kill()


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_an_installed_copy_plans_a_bay_and_a_coast_ranks_stations_and_serves_the_app(
    source, root, tmp_path, monkeypatch
):
    """It runs on Python 3.13, and so with the newest libraries, if `scripts/test` has found that."""
    python, wheels = os.environ.get("PACKAGING_PYTHON", sys.executable), Path(sys.prefix, "wheels")
    if not wheels.is_dir():
        pytest.skip("scripts/test downloads the dependencies that this test installs")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", wheels.as_uri())
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, root)
        (requirement,) = tmp_path.glob("*.whl")
    elif (root / ".git").exists():
        requirement = f"git+{root.as_uri()}"
    else:
        pytest.skip("this copy is not a git checkout")
    run(python, "-m", "venv", "--without-pip", tmp_path / "venv")
    programs, empty = tmp_path / "venv/bin", tmp_path / "empty"
    install = (sys.executable, "-m", "pip", "--python", programs / "python", "install", "--quiet", "--no-compile")
    run(*install, requirement)
    empty.mkdir()
    run(programs / "python", "-c", CHECK, cwd=empty)
    greencrab = programs / "greencrab"
    assert run(greencrab, "--version", cwd=empty).startswith("greencrab ")
    for command, extra in (("train", "rl"), ("app", "app")):
        refusal = subprocess.run([greencrab, command], cwd=empty, capture_output=True, text=True, check=False)
        assert f".[{extra}]" in refusal.stderr

    for name, text in SMALL.items():
        (empty / name).write_text(text)
    run(greencrab, "plan", "--scenario", "bay.toml", "--episodes", "20", cwd=empty)
    assert "card" in pd.read_csv(empty / "out/plan/scores.csv").policy.tolist()
    run(greencrab, "plan", "--scenario", "coast.toml", "--episodes", "20", "--out", "coast", cwd=empty)
    assert set(pd.read_csv(empty / "coast/schedule.csv").bay) == {"North", "South"}
    river = root / "data/simulated_stations"
    run(
        greencrab,
        "stations",
        "--catch",
        river / "catch.csv",
        "--effort",
        river / "effort.csv",
        "--traps",
        "9",
        cwd=empty,
    )
    assert pd.read_csv(empty / "out/stations/layout.csv").traps.sum() == 9

    run(*install, "greencrab[app]")  # It is installed, so this adds only the extra.
    run(programs / "python", "-c", EXAMPLES, cwd=empty)
    assert "greencrab" in first_screen(greencrab, empty)
    shutil.rmtree(tmp_path / "venv")
