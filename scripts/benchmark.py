"""Measure speed, memory and policy quality: every figure in docs/benchmark.md.

Usage: python scripts/benchmark.py [SECTION...]. With no section it runs them all, in about an hour.
It needs the rl and optimise extras and Linux, and keeps what it makes in out/benchmark.
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import gymnasium
import numpy as np

import policies
from greencrab_env import load_scenario

SCRIPTS, OUT = Path(__file__).parent, Path("out/benchmark")
ENVIRONMENTS = {"GreenCrab-v0": "drayton", "GreenCrabField-v0": "drayton-field"}


def timed(label: str, *arguments: object, quiet: bool = True) -> float:
    """Run Python in a process of its own, and print its wall time, processor time and peak memory."""
    began, sink = time.perf_counter(), subprocess.DEVNULL if quiet else None
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=sink)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{label} failed")
    wall, busy = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    print(f"{label}: {wall:.1f} s, {busy:.1f} processor s, {usage.ru_maxrss / 1024:.0f} MB", flush=True)
    return wall


def made(label: str, *arguments: object) -> policies.Policy:
    timed(label, "-m", "greencrab_app", *arguments, "--out", OUT / label)
    return policies.load(OUT / label)


def compare(named: dict, scenario: str = "drayton") -> None:
    """Score policies against the first of them."""
    scores = policies.evaluate(named, scenario)
    scores["below_%"] = -100 * scores.difference / scores.loss[0]
    scores["se_%"] = 100 * scores.difference_se / scores.loss[0]
    scores["episode_loss"] = scores.loss * load_scenario(scenario).steps
    columns = ["policy", "loss", "loss_se", "below_%", "se_%", "biomass_kg", "cost", "episode_loss"]
    print(scores[columns].round(4).to_string(index=False), flush=True)


def speed() -> None:
    """Steps a second as multiples of CartPole's, resets included: the median of seven interleaved rounds."""

    def stepping(env: gymnasium.Env, actions: list, steps: int):
        def run() -> int:
            env.reset()
            for step in range(steps):
                _, _, terminated, truncated, _ = env.step(actions[step % len(actions)])
                if terminated is True or truncated is True:  # Vector environments reset themselves.
                    env.reset()
            return steps * getattr(env, "num_envs", 1)

        return run

    def scoring(policy: policies.Policy):
        return lambda: len(policies.evaluate({"effort": policy}, episodes=10_000)) * 10_000 * policy.scenario.steps

    runs = {"CartPole": stepping(gymnasium.make("CartPole-v1"), [0, 1], 30_000)}
    for name, scenario in ENVIRONMENTS.items():
        effort = policies.fixed({"shrimp": 36}, scenario)
        one, many = gymnasium.make(name), gymnasium.make_vec(name, 1024)
        action = effort.predict(one.reset()[0])[0]
        runs[f"{scenario}, one environment"] = stepping(one, [action], 14_000)
        runs[f"{scenario}, 1,024 environments"] = stepping(many, [np.tile(action, (1024, 1))], 420)
        runs[f"{scenario}, fixed-effort scoring"] = scoring(effort)
    rates = {name: [] for name in runs}
    for _ in range(7):
        for name, run in runs.items():
            wall, busy = time.perf_counter(), time.process_time()
            steps = run()
            rates[name].append((steps / (time.perf_counter() - wall), steps / (time.process_time() - busy)))
    for name, values in rates.items():
        ratio, busy_ratio = np.median(np.divide(values, rates["CartPole"]), axis=0)
        rate = np.median(values, axis=0)[0]
        print(f"{name}: {rate:,.0f} steps/s, {ratio:.2f} x CartPole ({busy_ratio:.2f} x by processor time)")


def scaling() -> None:
    program = (
        "import policies, time; named = {{'adaptive': policies.load('adaptive')}}; policies.evaluate(named); "
        "began = time.perf_counter(); policies.evaluate(named, episodes={}); "
        "print(f'scoring alone: {{time.perf_counter() - began:.2f}} s')"
    )
    for episodes in (10_000, 100_000):
        timed(f"{episodes:,} episodes", "-c", program.format(episodes), quiet=False)


def search() -> None:
    forms = ("constant", "seasonal", "zones", "rule", "adaptive", "card")
    found = {form: made(form, "optimise", "--form", form) for form in forms}
    found |= {"none": policies.no_trapping(), "historical": policies.historical()}
    compare(found | {name: policies.load(name) for name in ("ppo", "full-information")})


def agents() -> None:
    runs = [("ppo", 0), ("sac", 0), ("td3", 0), ("tqc", 0), ("recurrent-ppo", 0), ("ppo", 1), ("ppo", 2)]
    trained = {
        f"{name}-{seed}": made(f"{name}-{seed}", "train", "--algorithm", name, "--seed", seed) for name, seed in runs
    }
    compare({"constant": policies.optimise("constant")} | trained)


def high_pressure() -> None:
    for name in ("high-pressure", "high-pressure-narrow"):
        rivals = {"2,327 Fukui": policies.fixed({"fukui": 2327}, name), "none": policies.no_trapping(name)}
        compare(rivals | {name: made(name, "optimise", "--scenario", name)}, name)


def regime_shift() -> None:
    """Three seeds of each, the two agents with the same number of steps. It carries on from what it finds made."""
    ways = {
        "calendar": ("optimise", "--form", "seasonal"),
        "card": ("optimise", "--form", "card"),
        "network": ("optimise", "--form", "adaptive"),
        "ppo": ("train", "--algorithm", "ppo", "--steps", 1_000_000),
        "recurrent-ppo": ("train", "--algorithm", "recurrent-ppo", "--steps", 1_000_000),
    }
    runs = {name: [] for name in ways}
    for seed, (name, way) in product(range(3), ways.items()):
        folder = OUT / (label := f"regime-shift-{name}-{seed}")
        resume = ["--resume"] * (folder / "checkpoint.npz").exists()
        if not (folder / "policy.json").exists():
            made(label, *way, "--scenario", "regime-shift", "--seed", seed, *resume)
        runs[name].append(policies.load(folder))
    results = policies.evaluate_episodes(runs, "regime-shift")
    tables = (
        results.groupby(["policy", "run"]).loss.mean().unstack(),
        policies.summarise(results),
        policies.compare(results),
    )
    print(*(table.round(3).to_string() for table in tables), sep="\n")


def optimisers() -> None:
    for name in ("scipy", "optuna", "cma", "pymoo"):
        timed(name, SCRIPTS / f"examples/optimise_{name}.py", quiet=False)


def commands() -> None:
    timed("--help", "-m", "greencrab_app", "--help")
    for command in ("forecast", "plan", "frontier"):
        timed(command, "-m", "greencrab_app", command, "--out", OUT / command)
    timed("the field plan", "-m", "greencrab_app", "plan", "--scenario", "drayton-field", "--out", OUT / "field-plan")


def sweep() -> None:
    seconds = []
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as out:  # A sweep skips the tasks that it finds finished.
            options = SCRIPTS.parent / "data/sweeps/prices.toml", "--workers", workers, "--out", out
            seconds.append(timed(f"{workers} workers", "-m", "greencrab_app", "sweep", *options))
    print(f"speed-up: {seconds[0] / seconds[1]:.2f}")


def fitting() -> None:
    for script in ("gradient_cost", "records_speed"):
        timed(script, SCRIPTS / f"validation/{script}.py", quiet=False)


SECTIONS = {
    section.__name__: section
    for section in (speed, scaling, commands, search, high_pressure, regime_shift, optimisers, sweep, fitting, agents)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"There is no section {unknown.pop()}. Choose from: {', '.join(SECTIONS)}.")
    for title in sys.argv[1:] or SECTIONS:
        print(f"\n{title}", flush=True)
        SECTIONS[title]()
