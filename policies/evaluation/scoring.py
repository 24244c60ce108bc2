"""Scores: functions of played episodes, with standard errors."""

import warnings
from collections.abc import Collection, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from greencrab_env import SIZES, Coast, InputError, Scenario
from greencrab_env.scenario import ScenarioLike, Target
from greencrab_env.scenario.coast import load_problem
from greencrab_env.simulation.options import Options
from greencrab_env.support.arrays import Bools, Floats
from greencrab_env.support.progress import progress_bar
from policies.evaluation.agents import Agent
from policies.evaluation.coast import play_coast
from policies.evaluation.episodes import Episodes, check_episodes, play
from policies.evaluation.wrappers import OwnReward
from policies.families.baselines import in_scenario, unplaced
from policies.families.policy import Policy

SMALL_MM, LARGE_MM = 45, 60
FULL_INFORMATION = " (sees the true population)"
ALL_BAYS = "all bays"
OFTEN = 0.25
"""The share of periods above which a user is told that the limits override their agent."""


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
        under, unplayed = under_target(played, target), np.isnan(played.yearly_kg)
        always = np.asarray((under | unplayed).all(axis=1), float)
        row["chance_under_target"], row["chance_under_target_se"] = always.mean(), standard_error(always)
        row["years_under_target"] = under[~unplayed].mean()
    return row | {"overridden": played.overridden.mean()}


def score(played: Mapping[str, Episodes], reference: str, target: float | Target | None = None) -> pd.DataFrame:
    """A row for each policy; differences in loss from the `reference` policy are paired by episode."""
    return pd.DataFrame({"policy": name, **_row(runs, played[reference], target)} for name, runs in played.items())


def _by_bay(played: Mapping[str, Any], reference: str, coast: Coast) -> pd.DataFrame:
    """A row for each policy and bay. A bay's loss is its weighted damage."""
    rows = []
    for (name, runs), (index, bay) in product(played.items(), enumerate(coast.bays)):
        loss, other = (bay.weight * one.bay_damage[:, index] for one in (runs, played[reference]))
        means = {
            "biomass_kg": runs.bay_kg,
            "damage": runs.bay_damage,
            "catch": runs.bay_catch,
            "field_days": runs.bay_days,
        }
        row = {"policy": name, "bay": bay.name} | {column: x[:, index].mean() for column, x in means.items()}
        for column, values in (("loss", loss), ("difference", loss - other)):
            row |= {column: values.mean(), f"{column}_se": standard_error(values)}
        rows.append(row)
    return pd.DataFrame(rows)


def _players(policies: Mapping[Any, Any], env: Any) -> dict[Any, list[Policy | Agent]]:
    """Each name's training runs: usually one."""
    if not isinstance(policies, Mapping) or not policies or any(one == [] for one in policies.values()):
        raise InputError('Give the policies by name, as in evaluate({"mine": policy}).')
    runs = {name: list(one) if isinstance(one, list | tuple) else [one] for name, one in policies.items()}
    others = [name for name in runs if not isinstance(runs[name][0], Policy)]
    envs = env if isinstance(env, Mapping) else dict.fromkeys(others or runs, env)
    if set(envs) - set(runs):
        raise InputError("Give the environments in env under the names that their agents have among the policies.")
    for name, models in runs.items():
        own = envs[name] if isinstance(envs.get(name), list | tuple) else [envs.get(name)] * len(models)
        if len(own) != len(models):
            raise InputError(f"{name} has {len(models)} runs and {len(own)} environments. Give one, or one for each.")
        for run, (model, wrapped) in enumerate(zip(models, own, strict=True)):
            if wrapped is not None or not isinstance(model, Policy):
                models[run] = Agent(model, name, wrapped)
    return runs


def _common_scenario(players: Collection[Policy | Agent]) -> Scenario:
    own, unknown = list[Any](), []
    for player in players:
        own += player.scenarios if isinstance(player, Agent) else [player.scenario] * (not unplaced(player))
        if isinstance(player, Agent) and player.is_baselines and not player.scenarios:
            unknown.append(player.name)
    own = own or [Scenario()]
    for name in unknown:
        warnings.warn(
            f"{name} does not say which scenario it learnt in, and is scored in {own[0].name}. Give scenario=...",
            stacklevel=4,
        )
    # Each of ours is given the observation that it was made for, so an agent's comes first.
    theirs = [player.scenarios[0] for player in players if isinstance(player, Agent) and player.scenarios]
    first = own[0].replace(observation="catch") if own[0].observation == "state" else own[0]
    first = theirs[0] if theirs else first
    alike = {"name": first.name, "observation": first.observation}
    if any(type(other) is not type(first) or other.replace(**alike) != first for other in own):
        raise InputError("These policies were made for different scenarios. Say which to score them in: scenario=...")
    return first


def _warn(played: Mapping[Any, list[Episodes]], players: Mapping[Any, list[Policy | Agent]]) -> None:
    everyone = [player for runs in players.values() for player in runs]
    for name, runs in players.items():
        agents = [agent for agent in runs if isinstance(agent, Agent)]
        changed = [isinstance(player, Agent) and player.changed_world for player in everyone]
        if any(agent.changed_world for agent in agents) and not all(changed):
            warnings.warn(
                f"The wrappers of {name} change the world, and other policies were scored without them. "
                "To compare like with like, give those the same: env={name: env for name in policies}.",
                stacklevel=4,
            )
        share = np.mean([run.overridden for run in played[name]])
        if (
            share > OFTEN
            and isinstance(played[name][0], Episodes)
            and any(not isinstance(agent.model, Policy) for agent in agents)
        ):
            warnings.warn(
                f"The scenario's limits changed what {name} asked for in {share:.0%} of its periods, so "
                'the score is partly theirs. See info["overridden"]; with a crew, try action="days".',
                stacklevel=4,
            )


class AllPlayed(NamedTuple):
    scenario: Scenario
    players: dict[Any, list[Policy | Agent]]
    played: dict[Any, list[Episodes]]


def play_all(
    policies: Mapping[Any, Any],
    scenario: ScenarioLike | None,
    episodes: int,
    seed: int,
    progress: bool,
    env: Any,
    **more: Any,
) -> AllPlayed:
    """Play every run of every policy, with the arguments of `evaluate` and any `more` of `play`."""
    if more.get("reward") is not None and not callable(more["reward"]):
        raise InputError('reward must be a function of a step\'s `info`, such as lambda info: -info["damage"].')
    players = _players(policies, env)
    everyone = [player for runs in players.values() for player in runs]
    scenario = _common_scenario(everyone) if scenario is None else load_problem(scenario)
    play_one: Any = play_coast if isinstance(scenario, Coast) else play
    check_episodes(episodes, scenario)
    with progress_bar("Scoring", episodes * len(everyone), progress) as advance:
        played = {
            name: [
                play_one(in_scenario(one, scenario), scenario, episodes, seed, name=name, advance=advance, **more)
                for one in runs
            ]
            for name, runs in players.items()
        }
    _warn(played, players)
    return AllPlayed(scenario, players, played)


def _label(name: Any, policy: Any, scenario: Scenario) -> Any:
    policy = policy[0] if isinstance(policy, list | tuple) else policy
    return f"{name}{FULL_INFORMATION}" if getattr(policy, "full_information", scenario.observation == "state") else name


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
    reward: OwnReward | None = None,
    options: Options | None = None,
    by_bay: bool = False,
) -> pd.DataFrame:
    """Score named policies on the same fresh episodes, which no search or training of ours ever sees.

    Args:
        policies: By name, each a `Policy`, a stable-baselines3 model or anything else with that `predict`.
        scenario: By default the one that the policies were made for.
        episodes: How many each plays.
        seed: Picks the episodes.
        reference: The policy whose loss `difference` subtracts; by default the first.
        target: In kg of crab, as a season's mean; by default the scenario's target, if any.
        progress: Whether to show a bar.
        env: The environment as your own agent saw it in training: a `VecNormalize` or `VecFrameStack`, a single
            environment in Gymnasium's wrappers, or a mapping from policies' names to those. It is left as it was.
            A stable-baselines3 model that still holds its environment needs none.
        reward: Your own, as a function from a step's `info` to its reward. It may be given many episodes' `info` at
            once, along a leading axis.
        options: As for the environments' `reset`, for every episode: a `draw`, an `abundance` or `parameters`.
        by_bay: On a coast, whether to add a row for each policy and `bay`, after those of "all bays".

    Returns:
        A row of means per period for each policy. With a `reward` or wrappers, `return` is an episode's sum of rewards.
    """
    if isinstance(policies, Mapping) and any(isinstance(policy, list | tuple) for policy in policies.values()):
        raise InputError("For several runs of one agent, use policies.summarise(policies.evaluate_episodes(...)).")
    if reference is not None and reference not in policies:
        raise InputError(f"The reference must be one of the policies: {', '.join(map(str, policies))}.")
    check_target(target)
    scenario, players, runs = play_all(
        policies, scenario, episodes, seed, progress, env, reward=reward, options=options
    )
    played = {name: only for name, (only,) in runs.items()}
    reference = next(iter(policies)) if reference is None else reference
    table = score(played, reference, target or getattr(scenario, "target", None))
    if reward or any(isinstance(only, Agent) and only.layers for (only,) in players.values()):
        table["return"] = [one.returns.mean() for one in played.values()]
        table["return_se"] = [standard_error(one.returns) for one in played.values()]
    if by_bay and isinstance(scenario, Coast):
        table = pd.concat([table.assign(bay=ALL_BAYS), _by_bay(played, reference, scenario)], ignore_index=True)
        table.insert(1, "bay", table.pop("bay"))
    labels = {name: _label(name, policy, scenario) for name, policy in policies.items()}
    return table.assign(policy=[labels[name] for name in table["policy"]])


def evaluate_episodes(
    policies: Mapping[str, Any],
    scenario: ScenarioLike | None = None,
    *,
    episodes: int = 4000,
    seed: int = 0,
    progress: bool = False,
    env: Any = None,
    reward: OwnReward | None = None,
    options: Options | None = None,
) -> pd.DataFrame:
    """What `evaluate` averages, with a row for each policy, run and episode, for `summarise` and `compare`.

    Args:
        policies: As for `evaluate`, but a name may have a list of agents, one from each training run.
        scenario: By default the one that the policies were made for.
        episodes: How many each run plays.
        seed: Picks the episodes.
        progress: Whether to show a bar.
        env: As for `evaluate`, but a name may have a list, with an environment for each run.
        reward: Your own function of a step's `info`, as for `evaluate`.
        options: Of `reset`, for every episode, as for `evaluate`.

    Returns:
        The columns `policy`, `run`, `episode`, the posterior's `draw`; the means per period `loss`, `damage`, `cost`,
        `biomass_kg`, `catch` and `overridden`; and `return`, the sum of the rewards, by default of minus the loss.
    """
    scenario, _, played = play_all(policies, scenario, episodes, seed, progress, env, reward=reward, options=options)
    measures = "draw", "loss", "damage", "cost", "biomass_kg", "catch", "overridden"
    tables = [
        pd.DataFrame(
            {"policy": _label(name, policies[name], scenario), "run": run, "episode": np.arange(episodes)}
            | {measure: getattr(one, measure) for measure in measures if hasattr(one, measure)}
            | {"return": one.returns}
        )
        for name, runs in played.items()
        for run, one in enumerate(runs)
    ]
    return pd.concat(tables, ignore_index=True)
