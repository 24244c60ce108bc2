import os
import shutil
import signal

import pandas as pd
import psutil
import pytest

import policies
from greencrab_app import workflows
from greencrab_app.runner.workers import local_workers
from greencrab_app.workflows.sweeps.grid import read_grid
from greencrab_app.workflows.sweeps.tasks import list_tasks
from greencrab_env import InputError, load_scenario

QUICK_FIT = "fit = {chains = 1, warmup = 50, draws = 20, thin = 1}\n"


@pytest.mark.slow
def test_a_site_is_fitted_and_scored_although_others_fail(greencrab, grid, tmp_path, root):
    for name in ("catch.csv", "effort.csv"):
        shutil.copy(root / "data/simulated_site" / name, tmp_path)
    (tmp_path / "priors.toml").write_text("no_such_parameter = 1\n")
    records = 'catch = "catch.csv", effort = "effort.csv"'
    grid(
        f'algorithms = "none"\n{QUICK_FIT}'
        f'sites = [{{name = "wrong", {records}, priors = "priors.toml"}}, {{name = "=bay", {records}}},'
        '{name = "lost", posterior = "lost.nc"}]'
    )
    message = greencrab("sweep", "grid.toml", "--workers", 1, fails=True)
    assert all(text in message for text in ("no_such_parameter", "lost.nc", "2 of 3 rows failed", "not converged"))
    wrong, bay, lost = pd.read_csv(tmp_path / "out/sweep/results.csv").itertuples()
    assert "fit of wrong failed" in wrong.error
    assert "lost.nc" in lost.error
    assert bay.site == "'=bay"
    scenario = load_scenario(tmp_path / "out/sweep" / bay.posterior / "scenario.toml").replace(years=1)
    direct = policies.evaluate({"none": policies.no_trapping(scenario)}, scenario, episodes=16)
    assert bay.loss == pytest.approx(direct["loss"][0])


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.long
def test_a_stopped_sweep_leaves_earlier_results_whole_and_resumes(greencrab, grid, launch, until, tmp_path, ending):
    out = tmp_path / "out/sweep"
    out.mkdir(parents=True)
    (out / "results.csv").write_text("an earlier table")
    grid(f'algorithms = "historical"\nprices = {list(range(12))}')

    def finished():
        return {path: path.stat().st_mtime_ns for path in out.glob("tasks/score-*/task.json")}

    sweep = launch("greencrab_app", "sweep", "grid.toml", "--workers", 1)
    until(lambda: len(finished()) > 1)
    workers = psutil.Process(sweep.pid).children()
    sweep.send_signal(ending)
    assert sweep.wait() != 0
    until(lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers))
    assert "Traceback" not in (tmp_path / "log.txt").read_text()
    assert (out / "results.csv").read_text() == "an earlier table"

    before = finished()
    assert f"{12 - len(before)} to run" in greencrab("sweep", "grid.toml", "--workers", 1)
    assert before.items() < finished().items()
    table = pd.read_csv(out / "results.csv")
    assert table["loss"].tolist() == pytest.approx(table["damage"][0] + table["price"] * table["cost"])


def test_a_dead_worker_fails_only_its_own_task():
    with local_workers(1) as workers:
        deadly, harmless = workers.submit(os._exit, 1), workers.submit(abs, -2)
        with pytest.raises(InputError, match="died twice"):
            deadly.result()
        assert harmless.result() == 2


OWN = """
import numpy as np
import policies

class Agent:
    def __init__(self, sets):
        self.action = np.array([-1, -1, sets / 100 - 1])

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return np.tile(self.action, (len(observation), 1)), None

def train(scenario, seed, folder, steps=0):
    (folder / "logs").mkdir()
    return Agent(steps + seed)

def ours(scenario, seed):
    return policies.fixed({"shrimp": 30 + seed}, scenario)

def forgetful(scenario, seed):
    pass
"""


@pytest.mark.long
def test_a_user_s_training_function_is_run_and_its_agent_scored(grid, tmp_path):
    (tmp_path / "agent.py").write_text(OWN)
    names = [f"agent.py:{name}" for name in ("train", "ours", "forgetful", "lost")]
    path = grid(f'algorithms = {names}\nseeds = 7\nsteps = {{"agent.py:train" = 30}}')
    own, ours, forgetful, lost = workflows.sweep(path, workers=1, out=(out := tmp_path / "out")).table.itertuples()
    direct = policies.evaluate({"saved": policies.load(out / ours.policy)}, episodes=16)
    assert (own.cost, own.loss, ours.loss) == pytest.approx((4 * 37, direct.loss[0], direct.loss[0]))
    assert (out / own.policy / "logs.zip").exists()
    assert "returned nothing" in forgetful.error
    assert "no function lost" in lost.error
    (tmp_path / "agent.py").write_text(OWN + "# changed")
    assert not any((out / task.folder).exists() for _, task in list_tasks(read_grid(path), path).rows)
