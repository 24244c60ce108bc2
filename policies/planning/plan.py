"""The main job: tune every family of policy, choose one that a crew can follow, and score them all."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from greencrab_env import InputError, Scenario
from greencrab_env.model.posterior import Posterior
from greencrab_env.simulation.draws import posterior_of
from policies.evaluation.episodes import Episodes, Purpose, check_episodes, play
from policies.evaluation.scoring import check_target, play_all, score, standard_error
from policies.families import baselines
from policies.families.policy import Policy, bundled_names, load
from policies.planning import sensitivity
from policies.search.frontiers import trace_frontier
from policies.search.tuning import FamilyName, Found, Search

FIELD_READY = ("none", "constant", "seasonal", "card")
"""Policies that need no computer, the simplest first."""
TUNED: tuple[FamilyName, ...] = ("seasonal", "rule", "adaptive", "card")
WORTHWHILE = 0.01
"""The share of the loss that a more complicated policy must save to be recommended."""


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    posterior: Posterior
    seed: int
    target: float | None
    recommended: str
    policies: dict[str, Policy]
    played: dict[str, Episodes]
    scores: pd.DataFrame
    present: Episodes  # the historical effort, uncut by any budget
    heavy: Episodes  # every gear at its limit, uncut by any budget
    frontier: pd.DataFrame  # with no budget, to show what more would buy
    doubts: pd.DataFrame
    influences: pd.DataFrame
    capped: float  # the share of years whose recruitment reaches the cap


def _candidates(search: Search) -> dict[str, Policy]:
    scenario, network = search.scenario, {}
    for policy in map(load, bundled_names()):
        same_problem = policy.scenario.replace(name=scenario.name, observation=scenario.observation) == scenario
        if same_problem and policy.about["method"] == "gradient search: adaptive":
            network[policy.scenario.observation] = policy
    if scenario.observation in network:
        search.found["adaptive"] = Found(network[scenario.observation])
    search.steps["adaptive"] //= 4
    search.tune(("zones", *TUNED))
    policies = search.baselines() | {family: search.best(family) for family in TUNED}
    if not (agent := load("ppo")).misfit(scenario):
        policies["ppo"] = agent
    if "state" in network:
        policies["full-information"] = network["state"]
    return policies


def _recommend(policies: dict[str, Policy], scenario: Scenario, episodes: int, seed: int) -> str:
    losses = {name: play(policies[name], scenario, episodes, seed, Purpose.SELECTION).loss for name in FIELD_READY}
    best = FIELD_READY[0]
    for name in FIELD_READY[1:]:
        saved = losses[best] - losses[name]
        if saved.mean() > max(WORTHWHILE * abs(losses[best].mean()), 2 * standard_error(saved)):
            best = name
    return best


def make_plan(scenario: Scenario, target: float | None, episodes: int, seed: int, progress: bool = False) -> Plan:
    if scenario.observation == "state":
        raise InputError('A plan is for a crew, which cannot see the true population. Set observation = "catch".')
    check_target(target)
    check_episodes(episodes, scenario)
    search = Search(scenario, seed, progress)
    policies = _candidates(search)
    recommended = _recommend(policies, scenario, episodes, seed)
    played = play_all(policies, scenario, episodes, seed, progress)

    unlimited = scenario.replace(budget=None)
    if scenario.budget is not None:
        search = Search(unlimited, seed, progress)
        search.found["adaptive"] = Found(policies["adaptive"])
    everything = baselines.fixed(np.array([gear.limit for gear in scenario.gears]), unlimited)
    return Plan(
        scenario=scenario,
        posterior=posterior_of(scenario),
        seed=seed,
        target=target,
        recommended=recommended,
        policies=policies,
        played=played,
        scores=score(played, "constant", target),
        present=play(baselines.historical(unlimited), unlimited, episodes, seed),
        heavy=play(everything, unlimited, episodes, seed),
        frontier=trace_frontier(search, ("constant", "card"), episodes),
        doubts=sensitivity.stress(policies[recommended], scenario, min(episodes, 2048), seed, progress),
        influences=sensitivity.influences(played[recommended], scenario),
        capped=sensitivity.capped_share(scenario),
    )
