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
for make in (examples.drayton, examples.site, examples.coast):
    make(pathlib.Path("projects"))
"""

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


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_plans_a_bay_maps_a_coast_and_serves_the_app(source, root, tmp_path, monkeypatch):
    """The git install uses Python 3.13, and so the newest libraries, where `scripts/test` has found it."""
    newer = source == "git" and os.environ.get("NEWER_PYTHON")
    wheels = Path(sys.prefix, "wheels-3.13" if newer else "wheels")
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
    run(newer or sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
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

    run(greencrab, "plan", "--scenario", "drayton-field", "--episodes", "20", cwd=empty)
    assert "card" in pd.read_csv(empty / "out/plan/scores.csv").policy.tolist()
    sheet = root / "data/simulated_coast/traps.csv"
    run(greencrab, "region", "--catch", sheet, "--effort", sheet, "--budget", "50000", "--draws", "10", cwd=empty)
    assert len(pd.read_csv(empty / "out/region/allocation.csv")) == 20
    assert (empty / "out/region/map.png").is_file()

    run(*install, "greencrab[app]")  # It is installed, so this adds only the extra.
    run(programs / "python", "-c", EXAMPLES, cwd=empty)
    assert "greencrab" in first_screen(greencrab, empty)
    shutil.rmtree(tmp_path / "venv")
