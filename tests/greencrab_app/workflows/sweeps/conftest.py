import signal
import subprocess
import sys
import time

import pytest


@pytest.fixture
def grid(tmp_path):
    """Write `grid.toml`, with one-year episodes unless it names other scenarios."""
    (tmp_path / "short.toml").write_text("years = 1\n")

    def write(text):
        usual = "" if "scenarios" in text else 'scenarios = "short.toml"\nepisodes = 16\n'
        (tmp_path / "grid.toml").write_text(usual + text, encoding="utf-8")
        return tmp_path / "grid.toml"

    return write


@pytest.fixture
def launch(tmp_path):
    """Start `python -m ...` in the background; whatever still runs at the test's end is killed."""
    started = []
    # A suite that runs in the background ignores SIGINT. Its children inherit that, but not a handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)

    def start(*arguments, cwd=tmp_path):
        cwd.mkdir(exist_ok=True)
        with (cwd / "log.txt").open("w") as log:
            command = [sys.executable, "-m", *map(str, arguments)]
            started.append(subprocess.Popen(command, cwd=cwd, stdout=log, stderr=log))
        return started[-1]

    yield start
    signal.signal(signal.SIGINT, before)
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def until():
    def wait_for(condition):
        deadline = time.monotonic() + 300
        while not (found := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return found

    return wait_for
