"""A real scheduler and two worker processes, on the loopback address only."""

import json
import os
import socket
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

import policies

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
GUARD = """
import sys

def guard(event, arguments):
    if event in ("socket.bind", "socket.connect") and isinstance(address := arguments[1], tuple):
        if address[0] not in ("127.0.0.1", "::1"):
            raise SystemExit(f"Traceback: {address} is not the loopback address")

sys.addaudithook(guard)
"""


@pytest.fixture
def cluster(launch, until, tmp_path, monkeypatch):
    """Each process has a folder of its own, so the grid's relative paths mean nothing to it."""
    (tmp_path / "guard").mkdir()
    (tmp_path / "guard/sitecustomize.py").write_text(GUARD)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "guard"), prepend=os.pathsep)
    file = tmp_path / "scheduler.json"
    options = ("--port", 0, "--scheduler-file", file)
    scheduler = launch("distributed.cli.dask_scheduler", *LOOPBACK, *options, cwd=tmp_path / "scheduler")
    address = json.loads(until(lambda: file.exists() and file.read_text().endswith("}") and file.read_text()))[
        "address"
    ]
    options = ("--no-nanny", "--nthreads", 1, "--local-directory", ".")
    workers = [launch("distributed.cli.dask_worker", address, *LOOPBACK, *options, cwd=tmp_path / n) for n in "ab"]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
        sockets = [c for p in (scheduler, *workers) for c in psutil.Process(p.pid).net_connections()]
        assert {c.laddr.ip for c in sockets} == {"127.0.0.1"}
        pids = client.run(os.getpid)
        by_address = {name: next(w for w in workers if w.pid == pid) for name, pid in pids.items()}
        yield SimpleNamespace(address=address, client=client, scheduler=scheduler, workers=by_address)


@pytest.mark.long
def test_the_table_is_the_same_locally_on_dask_and_when_a_worker_is_killed(
    cluster, greencrab, grid, launch, until, tmp_path
):
    grid('algorithms = ["none", "historical", "constant"]\nseeds = [0, 1]\nsteps = {constant = 3}')
    greencrab("sweep", "grid.toml", "--workers", 1, "--out", "local")
    greencrab("sweep", "grid.toml", "--scheduler", cluster.address, "--out", "dask")

    sweep = launch("greencrab_app", "sweep", "grid.toml", "--scheduler", cluster.address, "--out", "killed")
    busy = until(lambda: [name for name, tasks in cluster.client.processing().items() if tasks])
    cluster.workers[busy[0]].kill()
    assert sweep.poll() is None
    assert sweep.wait() == 0

    local, *others = ((tmp_path / out / "results.csv").read_text() for out in ("local", "dask", "killed"))
    assert others == [local, local]
    table = pd.read_csv(tmp_path / "dask/results.csv")
    assert table["loss"].notna().sum() == 6
    policy = policies.load(tmp_path / "dask" / table["policy"].iloc[-1])
    direct = policies.evaluate({"found": policy}, policy.scenario, episodes=16)
    assert table["loss"].iloc[-1] == pytest.approx(direct["loss"][0])


@pytest.mark.slow
def test_fits_and_training_are_the_same_locally_and_on_dask(cluster, greencrab, grid, tmp_path, root):
    pytest.importorskip("stable_baselines3")
    catch, effort = (root / f"data/simulated_site/{name}.csv" for name in ("catch", "effort"))
    grid(
        'algorithms = "ppo"\nsteps = {ppo = 1000}\nfit = {chains = 2, warmup = 50, draws = 20, thin = 1}\n'
        f"sites = [{{name = 'bay', catch = '{catch}', effort = '{effort}'}}]"
    )
    greencrab("sweep", "grid.toml", "--out", "local")
    greencrab("sweep", "grid.toml", "--scheduler", cluster.address, "--out", "dask")
    assert (tmp_path / "dask/results.csv").read_text() == (tmp_path / "local/results.csv").read_text()


@pytest.mark.slow
def test_a_lost_or_absent_scheduler_gets_one_message(cluster, greencrab, grid, launch, until, tmp_path):
    grid('algorithms = "constant"\nseeds = [0, 1, 2, 3]')
    sweep = launch("greencrab_app", "sweep", "grid.toml", "--scheduler", cluster.address)
    until(lambda: any(cluster.client.processing().values()))
    cluster.client.close()
    cluster.scheduler.kill()
    assert sweep.wait() == 1
    assert "Traceback" not in (log := (tmp_path / "log.txt").read_text())
    assert "run it again to resume" in log
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "No Dask scheduler answers" in greencrab("sweep", "grid.toml", "--scheduler", address, fails=True)
