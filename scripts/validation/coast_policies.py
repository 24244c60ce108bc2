"""Tune and train every policy on the bundled coast, and score them there, in two other worlds and on an unseen coast.

    python scripts/validation/coast_policies.py [--steps N] [--ppo-steps N] [--episodes N] [--out DIR] [--bundle]

Every tuned policy gets the same gradient steps. It carries on from what it finds in the folder. `--bundle` copies
the rule and the first seed's agent into the package.
"""

import argparse
import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import policies
from greencrab_env import Bay, Coast, load_coast
from policies.families.policy import BUNDLED

SEEDS = range(3)


def unseen_coast(coast: Coast, bays: int = 30) -> Coast:
    """Random bays along 400 km, with as many field days for each as the bundled coast has. All of it is assumed."""
    rng, made = np.random.default_rng(0), []
    open_bay, lagoon = coast.bays[0].scenario, next(bay.scenario for bay in coast.bays if bay.scenario.enclosed)
    for index, east in enumerate(np.sort(rng.uniform(-200, 200, bays))):
        area, density = np.exp(0.8 * rng.standard_normal(2))
        settings = {"name": f"Bay {index + 1}", "scenario": lagoon if index % 12 == 5 else open_bay}
        settings |= {"position_km": (east, 0), "travel_cost": round(2.5 * abs(east)), "empty": index % 4 == 3}
        made.append(Bay(**settings, area=area, density=density, density_sd=0.3, weight=rng.choice([0.5, 1, 1, 2, 3])))
    share = bays / len(coast.bays)
    crew = {"days_per_period": round(share * coast.crew.days_per_period)}
    return coast.replace(name="unseen", bays=made, crew=crew, budget=share * coast.budget)


def worlds(coast: Coast) -> dict[str, Coast]:
    doubtful = [bay.model_copy(update={"density_sd": 0.8}) for bay in coast.bays]
    return {
        "coast": coast,
        "local": coast.replace(larvae={"local_share": 0.9}),
        "warming": coast.replace(bays=doubtful, ocean={"trend": 0.05, "outlook_skill": 0}),
        "unseen": unseen_coast(coast),
    }


def made(folder: Path, make: Callable[[], policies.Policy]) -> policies.Policy:
    if not (folder / "policy.json").exists():
        began = time.process_time()
        make().save(folder)
        print(f"{folder.name}: {time.process_time() - began:.0f} processor s", flush=True)
    return policies.load(folder)


def agent(coast: Coast, start: policies.Policy, steps: int, seed: int) -> policies.Policy:
    from policies import rl

    return rl.train("ppo", coast, steps=steps, seed=seed, start=start)


def losses(path: Path, policy: policies.Policy, coast: Coast, episodes: int) -> np.ndarray:
    if not path.exists():
        np.save(path, policies.evaluate_episodes({"policy": policy}, coast, episodes=episodes).loss)
    return np.load(path)


def table(loss: pd.DataFrame) -> pd.DataFrame:
    """From each episode's loss by policy. Shares are ratios of means, with errors from the paired episodes."""
    loss = loss.assign(**{"ppo, mean": loss.filter(like="ppo-").mean(axis=1)})

    def share(name: str, gain: pd.DataFrame, whole: pd.Series) -> dict[str, pd.Series]:
        ratio = gain.mean() / whole.mean()
        return {name: 100 * ratio, f"{name}_se": 100 * (gain - np.outer(whole, ratio)).sem() / abs(whole.mean())}

    columns = {"damage": loss.mean(), "se": loss.sem()}
    columns |= share("below_even_%", loss.rsub(loss["even"], axis=0), loss["even"])
    columns |= share("below_rule_%", gain := loss.rsub(loss["rule"], axis=0), loss["rule"])
    return pd.DataFrame(columns | share("gap_closed_%", gain, gain["full-information"]))


def main(steps: int, ppo_steps: int, episodes: int, out: Path, bundle: bool) -> None:
    coast = load_coast()

    def tuned(name: str, family: str, on: Coast = coast, seed: int = 0) -> policies.Policy:
        return made(out / name, partial(policies.optimise, family, on, steps=steps, seed=seed))

    found = {"rule": tuned("rule", "rule")}
    for seed in SEEDS:
        found[f"network-{seed}"] = start = tuned(f"network-{seed}", "adaptive", seed=seed)
        found[f"ppo-{seed}"] = made(out / f"ppo-{seed}", partial(agent, coast, start, ppo_steps, seed))
    found["full-information"] = tuned("full-information", "adaptive", coast.replace(observation="state"))
    for name, source in {"rule-coast": "rule", "ppo-coast": "ppo-0"}.items() if bundle else ():
        shutil.rmtree(BUNDLED / name, ignore_errors=True)
        shutil.copytree(out / source, BUNDLED / name)
    for name, world in worlds(coast).items():
        rivals = {"none": policies.no_trapping, "even": policies.even_split, "catch": policies.follow_catch}
        players = {rival: make(world) for rival, make in rivals.items()}
        players["split"] = tuned("split-unseen", "seasonal", world) if name == "unseen" else tuned("split", "seasonal")
        players |= {key: policy for key, policy in found.items() if name == "coast" or key[:-1] != "network-"}
        if name == "unseen":
            players["rule tuned there"] = tuned("rule-unseen", "rule", world)
        loss = {key: losses(out / f"{name}-{key}-{episodes}.npy", one, world, episodes) for key, one in players.items()}
        print(f"\n{name}, {episodes:,} episodes\n{table(pd.DataFrame(loss)).round(2).to_string()}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in {"steps": 300, "ppo-steps": 200_000, "episodes": 2000, "out": Path("out/coast")}.items():
        parser.add_argument(f"--{flag}", type=type(default), default=default)
    parser.add_argument("--bundle", action="store_true")
    main(**vars(parser.parse_args()))
