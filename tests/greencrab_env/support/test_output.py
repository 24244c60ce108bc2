import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import policies
from greencrab_env import InputError, Scenario
from greencrab_env.model.posterior import BUNDLED
from greencrab_env.support.output import recover, staged


def write(folder, **files):
    with staged(folder) as stage:
        for name, text in files.items():
            (stage / name).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def test_a_locked_file_leaves_the_earlier_results_whole_and_the_new_ones_beside_them(tmp_path, monkeypatch):
    write(tmp_path, a="old", c="old", d="old")
    replace = Path.replace

    def as_on_windows(source, target):
        if target.name == "c":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match="open in another program"):
        write(tmp_path, a="new", b="new", c="new", d="new")
    assert contents(tmp_path) == dict.fromkeys("acd", "old")
    (rescued,) = (path for path in tmp_path.iterdir() if path.is_dir())
    assert contents(rescued) == dict.fromkeys("abcd", "new")


KILLED = """
import os, sys
from pathlib import Path
from greencrab_env.support.output import OBSOLETE, staged

def move_or_die(source, target, moves=iter(range(99))):
    os._exit(9) if next(moves) == int(sys.argv[2]) else os.replace(source, target)

with staged(sys.argv[1], clear_first=True) as stage:
    for name in "abc":
        (stage / name).write_text("new")
    (stage / OBSOLETE).write_text("d")
    Path.replace = move_or_die
    if sys.argv[2] == "-1":
        os._exit(9)
"""


@pytest.mark.parametrize(("moves", "left"), [(-1, "old"), (0, "new"), (2, "new"), (5, "new")])
def test_a_killed_run_leaves_no_mixture_and_the_next_use_of_the_folder_makes_it_whole(tmp_path, moves, left):
    write(tmp_path, a="old", b="old", c="old", d="old")
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(moves)], check=False).returncode == 9
    assert len({path.read_text() for path in tmp_path.glob("[a-d]")}) == 1
    recover(tmp_path)
    assert contents(tmp_path) == dict.fromkeys("abc" if left == "new" else "abcd", left)
    assert len(list(tmp_path.iterdir())) == len(contents(tmp_path))


def test_a_live_run_s_scratch_and_a_user_s_own_folders_are_left_alone(tmp_path):
    (tmp_path / ".partial-notes").mkdir()
    with staged(tmp_path) as stage:
        (stage / "a").write_text("slow")
        write(tmp_path, b="quick")
    assert contents(tmp_path) == {"a": "slow", "b": "quick"}
    assert (tmp_path / ".partial-notes").is_dir()


def test_a_policy_saved_through_a_stage_leaves_no_old_arrays(tmp_path):
    for sets in (1, 2):
        with staged(tmp_path) as stage:
            policies.fixed([sets] * 3).save(stage)
    assert len(list(tmp_path.iterdir())) == 2
    assert policies.load(tmp_path).arrays["sets"].max() == 2


@pytest.fixture
def work(tmp_path):
    """A folder with a fit, and a policy for it that was saved through a stage."""
    (tmp_path / "work/fit").mkdir(parents=True)
    posterior = shutil.copy(BUNDLED, tmp_path / "work/fit/posterior.nc")
    with staged(tmp_path / "work/plan") as stage:
        policies.fixed([1, 2, 3], Scenario(posterior=posterior, years=1)).save(stage)
    return tmp_path / "work"


def test_a_policy_finds_its_posterior_when_both_move_or_it_moves_alone(work, tmp_path):
    alone = shutil.copytree(work / "plan", tmp_path / "alone")
    assert policies.load(alone).scenario.posterior == work / "fit/posterior.nc"
    moved = work.rename(tmp_path / "moved")
    policy = policies.load(moved / "plan")
    assert policy.scenario.posterior == moved / "fit/posterior.nc"
    assert policies.evaluate({"moved": policy}, episodes=4).cost[0] == 15


def test_a_posterior_that_has_changed_under_a_policy_is_reported(work, capsys):
    policies.load(work / "plan")
    assert not capsys.readouterr().err
    with (work / "fit/posterior.nc").open("ab") as file:
        file.write(b"a later fit")
    policies.load(work / "plan")
    assert "has changed since" in capsys.readouterr().err
