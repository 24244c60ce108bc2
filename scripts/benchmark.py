"""Measure speed, memory and policy quality: every figure in docs/benchmark.md.

Usage: python scripts/benchmark.py [SECTION[=SIZE]...]. With no section it runs them all, in about an hour.
The size is the rounds of `stepping`, `scoring` or `coast`, or the training steps of `regime_shift`.
It needs the rl and optimise extras and Linux, and keeps what it makes in out/benchmark.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path

import gymnasium
import numpy as np

import policies
from greencrab_env import load_coast, load_scenario

SCRIPTS, OUT = Path(__file__).parent, Path("out/benchmark")
ENVIRONMENTS = {"GreenCrab-v0": "drayton", "GreenCrabField-v0": "drayton-field"}
Run = Callable[[], int]
"""Plays, and returns the number of steps."""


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


def gymnasium_steps(env: gymnasium.Env, actions: list, steps: int) -> Run:
    def run() -> int:
        env.reset()
        for step in range(steps):
            _, _, terminated, truncated, _ = env.step(actions[step % len(actions)])
            if terminated is True or truncated is True:  # Vector environments reset themselves.
                env.reset()
        return steps * getattr(env, "num_envs", 1)

    return run


def jax_steps(scenario: str, action: np.ndarray, steps: int) -> Run:
    """1,024 environments under `vmap` and `scan`, whose every observation and reward is used."""
    import jax

    from greencrab_env import functional

    env, params = functional.make(scenario)

    @jax.jit
    def play(keys: jax.Array, actions: jax.Array, params: functional.EnvParams) -> jax.Array:
        def step(carry: tuple, keys: jax.Array) -> tuple:
            observation, state, reward, _, _ = jax.vmap(env.step, (0, 0, 0, None))(keys, carry[0], actions, params)
            return (state, carry[1] + observation), reward

        observation, state = jax.vmap(env.reset, (0, None))(keys[0], params)
        (_, seen), rewards = jax.lax.scan(step, (state, observation), keys[1:])
        return seen.sum() + rewards.sum()

    keys, actions = jax.random.split(jax.random.key(0), (steps + 1, 1024)), np.tile(action, (1024, 1))
    return lambda: play(keys, actions, params).block_until_ready().size * steps * 1024


def against_cartpole(runs: dict[str, Run], rounds: int) -> None:
    """Steps a second, resets included: the median of interleaved rounds, after one that compiles."""
    runs = {"CartPole": gymnasium_steps(gymnasium.make("CartPole-v1"), [0, 1], 30_000)} | runs
    rates = {name: [] for name in runs}
    for _, (name, run) in product(range(rounds + 1), runs.items()):
        wall, busy = time.perf_counter(), time.process_time()
        steps = run()
        rates[name].append((steps / (time.perf_counter() - wall), steps / (time.process_time() - busy)))
    for name, (_, *values) in rates.items():
        ratio, busy_ratio = np.median(np.divide(values, rates["CartPole"][1:]), axis=0)
        rate = np.median(values, axis=0)[0]
        print(f"{name}: {rate:,.0f} steps/s, {ratio:.2f} x CartPole ({busy_ratio:.2f} x by processor time)")


def stepping(rounds: int = 7) -> None:
    runs = {}
    for name, scenario in ENVIRONMENTS.items():
        one, many = gymnasium.make(name), gymnasium.make_vec(name, 1024)
        action = policies.fixed({"shrimp": 36}, scenario).predict(one.reset()[0])[0]
        runs[f"{scenario}, one environment"] = gymnasium_steps(one, [action], 14_000)
        runs[f"{scenario}, 1,024 environments"] = gymnasium_steps(many, [np.tile(action, (1024, 1))], 420)
        runs[f"{scenario}, 1,024 JAX environments"] = jax_steps(scenario, action, 280)
    against_cartpole(runs, rounds)


def scoring(rounds: int = 7) -> None:
    def scored(policy: policies.Policy) -> Run:
        return lambda: len(policies.evaluate({"effort": policy}, episodes=10_000)) * 10_000 * policy.scenario.steps

    efforts = {f"{name}, fixed-effort scoring": policies.fixed({"shrimp": 36}, name) for name in ENVIRONMENTS.values()}
    against_cartpole({name: scored(effort) for name, effort in efforts.items()}, rounds)


def coast(rounds: int = 7) -> None:
    """A bay's step on a coast over a single bay's, in processor time, with resets: alone, and in a batch of 1,200."""
    bundled, runs = load_coast(), {}
    for batch, bays in product((False, True), (1, 12, 30, 100)):
        name, scenario, action = "GreenCrabField-v0", "drayton-field", np.array([-0.5, -1, -0.5], np.float32)
        if bays > 1:
            repeated = [bundled.bays[n % 12].model_copy(update={"name": f"bay {n}"}) for n in range(bays)]
            scenario = bundled.replace(bays=repeated, crew={"days_per_period": bays}, budget=16_000 * bays)
            name, action = "GreenCrabCoast-v0", np.linspace(-1, 1, bays, dtype=np.float32)
        if batch:
            env, action = gymnasium.make_vec(name, 1200 // bays, scenario=scenario), np.tile(action, (1200 // bays, 1))
        runs[batch, bays] = gymnasium_steps(env if batch else gymnasium.make(name, scenario=scenario), [action], 280)
    costs = {key: [] for key in runs}
    for _, (key, run) in product(range(rounds + 3), runs.items()):  # The first rounds fill the table of kernels.
        began, steps = time.process_time(), run()
        costs[key].append((time.process_time() - began) / steps / key[1])
    for (batch, bays), values in costs.items():
        ratio, cost = np.median(np.divide(values, costs[batch, 1])[3:]), np.median(values[3:])
        print(f"{bays} bays, {'in a batch' if batch else 'alone'}: {1e6 * cost:.2f} µs a bay, {ratio:.2f} x one bay")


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


def shift_policy(name: str, seed: int, steps: int) -> policies.Policy:
    """A search's or a training's policy for regime-shift, which is made unless it has been kept."""
    folder, began = OUT / f"regime-shift-{steps}" / f"{name}-{seed}", time.process_time()
    if not (folder / "policy.json").exists():
        if name.endswith("ppo"):
            from policies import rl

            rl.train(name, "regime-shift", steps=steps, seed=seed).save(folder)
        else:
            policies.optimise(name, "regime-shift", seed=seed).save(folder)
        print(f"{folder.name}: {time.process_time() - began:.0f} processor s", flush=True)
    return policies.load(folder)


def regime_shift(steps: int = 2_000_000) -> None:
    """Three seeds of each policy. Both agents train for so many steps."""
    names = ("seasonal", "card", "adaptive", "ppo", "recurrent-ppo")
    runs = {name: [shift_policy(name, seed, steps) for seed in range(3)] for name in names}
    results = policies.evaluate_episodes(runs, "regime-shift")
    by_seed = results.groupby(["policy", "run"]).loss.mean().unstack()
    for table in (by_seed, policies.summarise(results), policies.compare(results)):
        print(table.round(3).to_string())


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


SPEEDS = stepping, scoring, coast, scaling, commands, sweep, fitting
SECTIONS = {part.__name__: part for part in (*SPEEDS, search, high_pressure, regime_shift, optimisers, agents)}

if __name__ == "__main__":
    asked = [word.split("=") for word in sys.argv[1:] or SECTIONS]
    if unknown := {title for title, *_ in asked} - set(SECTIONS):
        sys.exit(f"There is no section {unknown.pop()}. Choose from: {', '.join(SECTIONS)}.")
    for title, *size in asked:
        print(f"\n{title}", flush=True)
        SECTIONS[title](*map(int, size))
