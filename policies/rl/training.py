"""Training an agent, keeping the one that does best on validation episodes."""

import hashlib
import json
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, configure
from stable_baselines3.common.vec_env import VecNormalize

from greencrab_env import Coast, InputError, Scenario
from greencrab_env.envs.actions import to_action
from greencrab_env.scenario import ScenarioLike
from greencrab_env.scenario.coast import load_problem, scenarios_in
from greencrab_env.simulation.draws import posterior_of
from greencrab_env.simulation.simulator import Reward
from greencrab_env.support.errors import check_count
from greencrab_env.support.links import checksum
from greencrab_env.support.output import recover, staged
from greencrab_env.support.progress import progress_bar
from policies.evaluation.coast import play_coast
from policies.evaluation.episodes import Purpose, play, stream
from policies.families.coast import CoastPolicy
from policies.families.family import limits_of
from policies.families.policy import Policy
from policies.rl import algorithms, checkpoint, coast
from policies.rl.vec_env import FullDays, GreenCrabVecEnv
from policies.search.coast import CoastSearch
from policies.search.first_guess import first_guess

VALIDATIONS, VALIDATION_EPISODES = 20, 2048
CHECKPOINT = "checkpoint.npz"


class _Keeper(BaseCallback):
    """Between rollouts, now and then: validates, remembers the best agent, and writes a checkpoint."""

    def __init__(self, run: dict[str, Any], scenario: Scenario, path: Path | None, advance: Callable[[int], None]):
        super().__init__()
        self.run, self.scenario, self.path, self.advance = run, scenario, path, advance
        self._times, self._episodes = VALIDATIONS, VALIDATION_EPISODES
        self._export: Any = algorithms.export
        self._play: Any = play
        if isinstance(scenario, Coast):
            self._times, self._episodes = coast.VALIDATIONS, coast.VALIDATION_EPISODES
            self._export, self._play = coast.export, play_coast

    def _on_training_start(self) -> None:
        self._began = self._validated = self.model.num_timesteps
        self._clock = time.monotonic()
        self.advance(self._began)

    def _on_step(self) -> bool:
        self.advance(self.model.n_envs)
        if hasattr(self.model, "gradient_steps"):
            # An off-policy learner first fills its buffer with a whole episode of its own, not random, actions.
            self.model.gradient_steps = int(self.num_timesteps - self._began > self.model.n_envs * self.scenario.steps)
        return True

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps - self._validated >= max(self.run["settings"]["steps"] / self._times, 10_000):
            self.validate()

    def validate(self) -> None:
        policy, run = self._export(self.model, self.scenario), self.run
        played = self._play(policy, self.scenario, self._episodes, run["settings"]["seed"], Purpose.SELECTION)
        loss, self._validated = float(played.loss.mean()), self.model.num_timesteps
        if loss < run["validation_loss"]:
            run.update(validation_loss=loss, best_at_step=self._validated, kind=policy.kind, best=policy.arrays)
        run["seconds"] += time.monotonic() - self._clock
        self._clock = time.monotonic()
        self.logger.record("validation/loss", loss)
        self.logger.dump(self._validated)
        if self.path:
            checkpoint.save(self.path, self.model, run)


def _earlier(path: Path | None, settings: dict[str, Any], resume: bool) -> dict[str, Any] | None:
    """The checkpoint to carry on from, if any."""
    if path is None or not path.exists():
        if resume:
            raise InputError(f"There is no checkpoint {path or ''} to resume. Check the folder, or do not resume.")
        return None
    state = checkpoint.read(path)
    before = state["run"]["settings"]
    if not resume:
        if state["steps"] < before["steps"]:
            raise InputError(f"{path} holds an unfinished training. Add --resume, or delete it to start afresh.")
        return None
    # The posterior is known by its content, so that folders may move. An older checkpoint has only its path.
    old, new = (json.loads(one["scenario"]) for one in (before, settings))
    if (was := old.pop("posterior", None)) and "posterior" not in before and Path(was).is_file():
        before = before | {"posterior": checksum(Path(was))}
    new.pop("posterior", None)
    before, settings = settings | before | {"scenario": old}, settings | {"scenario": new}
    for name in ("algorithm", "reward", "seed", "scenario", "posterior"):
        if before[name] != settings[name]:
            raise InputError(f"{path} is from a training with another {name}. Use the same one, or another folder.")
    return state


def _work_folder(folder: Path, settings: dict[str, Any]) -> Path:
    """Where a training keeps its checkpoint and logs as it goes. That is apart from a finished run, until it ends."""
    if not (path := folder / CHECKPOINT).exists():
        return folder
    state = checkpoint.read(path)
    if state["steps"] < state["run"]["settings"]["steps"]:
        return folder
    same_run = settings | {"steps": None, "scenario": json.loads(settings["scenario"]) | {"posterior": None}}
    return folder / f"unfinished-{hashlib.sha256(json.dumps(same_run, sort_keys=True).encode()).hexdigest()[:6]}"


def _finish(policy: Policy, work: Path, folder: Path) -> None:
    with staged(folder, clear_first=True) as stage:
        if work != folder:
            shutil.copytree(work, stage, dirs_exist_ok=True)
        policy.save(stage)
    if work != folder:
        shutil.rmtree(work)


def _fingerprint(scenario: Scenario | Coast) -> dict[str, str]:
    """What must not have changed when a training resumes."""
    bays = scenarios_in(scenario)
    for bay in bays:
        posterior_of(bay)  # It says so if the file is missing.
    posteriors = " ".join(map(checksum, dict.fromkeys(bay.posterior_file for bay in bays)))
    return {"scenario": scenario.model_dump_json(), "posterior": posteriors}


def _bay_model(algorithm: str, scenario: Scenario, reward: Reward, seed: int, own_seed: int) -> Any:
    sets, recipe = first_guess(scenario, seed).sets, algorithms.RECIPES[algorithm]
    env = GreenCrabVecEnv(recipe.environments, scenario, reward, sets.tolist())
    scaled = VecNormalize(FullDays(env) if scenario.crew else env, gamma=recipe.settings["gamma"])
    return algorithms.build(algorithm, scaled, to_action(sets, limits_of(scenario)), own_seed)


def train(
    algorithm: str = "ppo",
    scenario: ScenarioLike = "drayton",
    *,
    steps: int | None = None,
    seed: int = 0,
    reward: Reward = "difference",
    folder: str | Path | None = None,
    resume: bool = False,
    progress: bool = False,
    start: Policy | None = None,
) -> Policy:
    """Train an agent, and return the version of it that did best on validation episodes.

    Args:
        algorithm: "ppo", "sac", "td3", "tqc" or "recurrent-ppo".
        scenario: A `Scenario` or `Coast`, or its name or file.
        steps: Periods to play in all. By default 8 million for PPO in one bay, and 1.5 to 2 million for the others.
        seed: Picks the first weights and the episodes.
        reward: "difference" or "loss", as for `GreenCrabEnv`.
        folder: Receives TensorBoard logs and a checkpoint as the training goes, and the policy at the end.
        resume: Whether to carry on from the folder's checkpoint. A finished run there stays whole until the end.
        progress: Whether to show a bar.
        start: On a coast, the network from which PPO carries on. By default one is first found by gradients.
    """
    problem = load_problem(scenario)
    recipes, where = (coast.RECIPES, " on a coast") if isinstance(problem, Coast) else (algorithms.RECIPES, "")
    if algorithm not in recipes:
        raise InputError(f"The algorithm{where} must be one of {', '.join(recipes)}, not {algorithm!r}.")
    if start is not None:
        coast.check_start(start, problem)
    steps = recipes[algorithm].steps if steps is None else steps
    check_count("The number of steps", steps, 1, 10**10)
    settings = {"algorithm": algorithm, "reward": reward, "seed": seed, "steps": steps}
    settings |= _fingerprint(problem)
    work = path = last = None
    if folder is not None:
        recover(folder := Path(folder))
        path = (work := _work_folder(folder, settings)) / CHECKPOINT
        last = path if path.exists() else folder / CHECKPOINT
    earlier = _earlier(last, settings, resume)
    run: dict[str, Any] = (earlier["run"] if earlier else {"validation_loss": np.inf, "seconds": 0}) | {
        "settings": settings
    }

    # A resumed run must not meet the first run's episodes again.
    own_seed = int(stream(seed, Purpose.TUNING, 1000 + (earlier["steps"] if earlier else 0)).integers(2**31))
    model: Any
    if isinstance(problem, Coast):
        if not earlier and start is None:  # A shorter training has a shorter search.
            effort = min(steps / recipes[algorithm].steps, 1)
            start = CoastSearch(problem, seed, progress, effort).best("adaptive")
        run.setdefault("started_from", dict(start.about) if start else {})
        model = coast.build(algorithm, problem, reward, own_seed, start.arrays if start else run["best"])
    else:
        model = _bay_model(algorithm, problem, reward, seed, own_seed)
    if earlier:
        checkpoint.restore(model, earlier)
    logs = Logger(None, []) if work is None else configure(str(work / "tensorboard"), ["tensorboard"])
    model.set_logger(logs)

    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # Networks this small gain nothing from more, and one thread keeps a seed's result.
    try:
        with progress_bar(f"Training {algorithm}", steps, progress) as advance:
            keeper = _Keeper(run, problem, path, advance)
            model.learn(max(steps - model.num_timesteps, 0), keeper, log_interval=None, reset_num_timesteps=False)
            keeper.validate()
    finally:
        torch.set_num_threads(threads)
        logs.close()
    about = {"method": f"stable-baselines3: {algorithm}", "reward": reward, "seed": seed, "steps": model.num_timesteps}
    about |= {name: run[name] for name in ("best_at_step", "validation_loss", "seconds", "started_from") if name in run}
    policy = (CoastPolicy if isinstance(problem, Coast) else Policy)(run["kind"], run["best"], problem, about)
    if folder is not None and work:
        _finish(policy, work, Path(folder))
    return policy
