import json
import os
import subprocess
import sys
from pathlib import Path

import interface
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
# Many tests compile the same programs, in several processes. They share them, and keep out of the user's own cache.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(ROOT / ".jax_cache"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.3")
RELEASED = json.loads(interface.RECORD.read_text())["outputs"]
BY_CASE = (
    "fukui",
    "minnow",
    "shrimp",
    "sets_fukui",
    "sets_minnow",
    "sets_shrimp",
    "p_critical",
    "p_cautious",
    "p_healthy",
)
"""Columns that are named after the gears or zones in use."""


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The real data, which have no licence and so are not part of the project."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the real data in ../shared are absent")
    return folder


def hold_to_released_columns(words, folder):
    """Whatever a command was run for, the tables that it wrote keep their released columns."""
    command = next((name for name in RELEASED if words[: len(name.split())] == name.split()), None)
    out = folder / (words[words.index("--out") + 1] if "--out" in words else f"out/{words[0]}")
    if command and out.is_dir():
        for name, header in interface.columns(out).items():
            released = [column for column in RELEASED[command].get(name, ()) if column not in BY_CASE]
            assert [column for column in header if column in released] == released, name


@pytest.fixture
def greencrab(tmp_path):
    """Run the command in an empty folder. With `fails=True`, expect a clean error and return its message."""

    def run(*arguments, fails=False):
        command = [sys.executable, "-m", "greencrab_app", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert "Traceback" not in done.stderr, done.stderr
        assert (done.returncode != 0) == fails, done.stdout + done.stderr
        if not fails:
            hold_to_released_columns(command[3:], tmp_path)
        return done.stderr if fails else done.stdout + done.stderr

    return run
