"""Scores: functions of played episodes, with standard errors."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from greencrab_env import SIZES, InputError, Scenario, load_scenario
from greencrab_env.scenario import ScenarioLike, Target
from greencrab_env.support.arrays import Bools, Floats
from greencrab_env.support.progress import progress_bar
from policies.evaluation.agents import Agent
from policies.evaluation.episodes import Episodes, check_episodes, play
from policies.families.policy import Policy

SMALL_MM, LARGE_MM = 45, 60
FULL_INFORMATION = " (sees the true population)"


def standard_error(values: Floats) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))


def check_target(target: float | None) -> None:
    if target is not None and not 0 < target < np.inf:
        raise InputError(f"The target must be a biomass above 0 kg, not {target}.")


def under_target(played: Episodes, target: float | Target) -> Bools:
    """Whether each season (episode, year) stayed under a target, or under a biomass in kg."""
    if not isinstance(target, Target):
        return played.yearly_kg < target
    if target.catch_rate is not None:
        return played.yearly_catch_rate < target.catch_rate
    return played.yearly_kg < (target.biomass_kg or 0)


def _row(played: Episodes, reference: Episodes, target: float | Target | None) -> dict[str, float]:
    difference, crabs = played.loss - reference.loss, played.crabs.mean(axis=0, dtype=float)
    row = {
        "loss": played.loss.mean(),
        "loss_se": standard_error(played.loss),
        "biomass_kg": played.biomass_kg.mean(),
        "cost": played.cost.mean(),
        "difference": difference.mean(),
        "difference_se": standard_error(difference),
        "worst_tenth_loss": np.sort(played.loss)[-max(len(played.loss) // 10, 1) :].mean(),
        "damage": played.damage.mean(),
        "abundance": crabs.sum(),
        "small_crabs": crabs[SIZES < SMALL_MM].sum(),
        "large_crabs": crabs[SIZES > LARGE_MM].sum(),
        "catch": played.catch.mean(),
    }
    if target is not None:
        under = under_target(played, target)
        row["chance_under_target"] = under.all(axis=1).mean()
        row["chance_under_target_se"] = standard_error(np.asarray(under.all(axis=1), float))
        row["years_under_target"] = under.mean()
    return row


def score(played: Mapping[str, Episodes], reference: str, target: float | Target | None = None) -> pd.DataFrame:
    """A row for each policy; differences in loss from the `reference` policy are paired by episode."""
    return pd.DataFrame({"policy": name, **_row(runs, played[reference], target)} for name, runs in played.items())


def play_all(
    policies: Mapping[str, Any], scenario: Scenario, episodes: int, seed: int, progress: bool = False
) -> dict[str, Episodes]:
    check_episodes(episodes, scenario)
    with progress_bar("Scoring", episodes * len(policies), progress) as advance:
        return {
            name: play(policy, scenario, episodes, seed, name=name, advance=advance)
            for name, policy in policies.items()
        }


def _players(policies: Mapping[str, Any], env: Any) -> dict[str, Policy | Agent]:
    others = [name for name, policy in policies.items() if not isinstance(policy, Policy)]
    envs = env if isinstance(env, Mapping) else dict.fromkeys(others, env)
    if set(envs) - set(others) or (env is not None and not others):
        raise InputError("env is for agents of your own, under the names that they have among the policies.")
    return dict(policies) | {name: Agent(policies[name], name, envs.get(name)) for name in others}


def _common_scenario(players: Collection[Policy | Agent]) -> Scenario:
    own, unknown = [], []
    for player in players:
        own += player.scenarios if isinstance(player, Agent) else [player.scenario]
        if isinstance(player, Agent) and player.is_baselines and not player.scenarios:
            unknown.append(player.name)
    own = own or [Scenario()]
    for name in unknown:
        warnings.warn(
            f"{name} does not say which scenario it learnt in, and is scored in {own[0].name}. Give scenario=...",
            stacklevel=3,
        )
    # Each of ours is given the observation that it was made for, so an agent's comes first.
    theirs = [player.scenarios[0] for player in players if isinstance(player, Agent) and player.scenarios]
    first = own[0].replace(observation="catch") if own[0].observation == "state" else own[0]
    first = theirs[0] if theirs else first
    if any(other.replace(name=first.name, observation=first.observation) != first for other in own):
        raise InputError("These policies were made for different scenarios. Say which to score them in: scenario=...")
    return first


def evaluate(
    policies: Mapping[str, Any],
    scenario: ScenarioLike | None = None,
    *,
    episodes: int = 4000,
    seed: int = 0,
    reference: str | None = None,
    target: float | None = None,
    progress: bool = False,
    env: Any = None,
) -> pd.DataFrame:
    """Score named policies on the same fresh episodes, which no search or training of ours ever sees.

    A policy is a `Policy`, a stable-baselines3 model or anything else with that `predict`. The scenario is by default
    the one that the policies were made for. `difference` is the loss less that of `reference`, by default the first
    policy. `target` is in kg of crab, as a season's mean; by default it is the scenario's target, if any.

    `env` is the environment as your own agent saw it in training: a `VecNormalize`, a single environment in
    Gymnasium's wrappers, or a mapping from agents' names to those. Only its wrappers are used, and it is left as it is.
    A stable-baselines3 model that still holds its environment needs none.
    """
    if not isinstance(policies, Mapping) or not policies:
        raise InputError('Give the policies by name, as in evaluate({"mine": policy}).')
    if reference is not None and reference not in policies:
        raise InputError(f"The reference must be one of the policies: {', '.join(map(str, policies))}.")
    check_target(target)
    players = _players(policies, env)
    scenario = _common_scenario(players.values()) if scenario is None else load_scenario(scenario)
    played = play_all(players, scenario, episodes, seed, progress)
    table = score(played, next(iter(policies)) if reference is None else reference, target or scenario.target)
    table["policy"] = [
        f"{name}{FULL_INFORMATION}" if getattr(policy, "full_information", scenario.observation == "state") else name
        for name, policy in policies.items()
    ]
    return table
