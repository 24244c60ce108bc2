import shutil
from pathlib import Path

import pytest

import policies
from greencrab_env import InputError, Scenario
from greencrab_env.model.posterior import BUNDLED
from greencrab_env.support.output import staged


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
