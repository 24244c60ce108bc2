"""Playing a policy on the whole-crab simulator, and keeping what each episode brought."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from greencrab_env import SIZES, Scenario
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.cores import in_threads
from greencrab_env.support.errors import check_count
from policies.evaluation.agents import Agent, Decide
from policies.families.policy import Policy

CHUNK = 1024
SAMPLE = 100
"""The episodes that are kept period by period."""
MAX_EPISODE_YEARS = 10_000_000


class Purpose(IntEnum):
    """Each purpose has episodes of its own, whatever the seeds."""

    TUNING, SELECTION, SCORING = range(3)


def stream(seed: int, purpose: Purpose, chunk: int = 0) -> np.random.Generator:
    check_count("The seed", seed, 0, 2**63 - 1)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, chunk)))


class Episodes(NamedTuple):
    """Means per period. Crabs are counted when the scenario counts their damage."""

    draw: Ints  # (episode,) rows of the posterior
    loss: Floats  # (episode,)
    damage: Floats  # (episode,)
    cost: Floats  # (episode,)
    catch: Floats  # (episode,)
    crabs: Floats  # (episode, size)
    biomass_kg: Floats  # (episode,)
    yearly_kg: Floats  # (episode, year)
    yearly_cost: Floats  # (episode, year) in all
    spring: Floats  # (episode, size) after the last winter
    yearly_days: Floats  # (episode, year) field days in all
    yearly_catch: Floats  # (episode, year) in all
    yearly_catch_rate: Floats  # (episode, year) crabs to expect in 100 standard sets, over the open periods
    sample_sets: Floats  # (episode, step, gear), for the first SAMPLE episodes
    sample_days: Floats  # (episode, step), likewise
    sample_cost: Floats  # (episode, step), likewise
    sample_catch: Floats  # (episode, step), likewise


class _Course(NamedTuple):
    """A chunk of episodes, period by period."""

    counted: Floats  # (episode, size) summed over the steps
    spring: Floats  # (episode, size) after the last winter
    sets: Floats  # (step, episode, gear), for the first SAMPLE episodes
    damage: Floats  # (step, episode), as are the rest
    days: Floats
    cost: Floats
    catch: Floats
    kilograms: Floats
    catch_rate: Floats


def _step_through(decide: Decide, simulator: Simulator) -> _Course:
    """Play any policy, given its `Policy.sets`."""
    (episodes,), steps, limits = simulator.batch, simulator.scenario.steps, simulator.dynamics.limits
    sets, series = np.empty((steps, min(episodes, SAMPLE), len(limits))), np.empty((6, steps, episodes))
    state, spring, ones = None, simulator.state.crabs, np.ones(len(SIZES), np.float32)
    counted = np.zeros(spring.shape)
    for step in range(steps):
        wanted, state = decide(simulator.observe(), state=state, episode_start=np.full(episodes, step == 0))
        _, now = simulator.step(wanted)
        counted += now.counted
        sets[step] = now.traps[:SAMPLE]
        for row, values in enumerate(
            (now.damage, now.days, now.cost, now.catch @ ones, now.biomass_kg, now.catch_rate)
        ):
            series[row, step] = values
        spring = spring if simulator.time % simulator.dynamics.periods else simulator.state.crabs
    return _Course(counted, spring, sets, *series)


def _follow(table: Floats, simulator: Simulator) -> _Course:
    """Play a schedule (period, gear). It asks the same of every year, so its limits are worked out once."""
    (episodes,), scenario = simulator.batch, simulator.scenario
    if simulator.dynamics.programme.limited:
        table = np.minimum(table, simulator.dynamics.limits)
    if scenario.damage.function:
        return _step_through(
            lambda *_, **__: (np.tile(table[simulator.time % len(table)], (episodes, 1)), None), simulator
        )
    effort, periods = simulator.dynamics.programme.season(table), np.arange(scenario.steps) % len(table)
    counted, series = simulator.follow(effort.sets, scenario.steps - scenario.extra_periods)
    spring = simulator.state.crabs
    if scenario.extra_periods:
        more_counted, more = simulator.follow(effort.sets, scenario.extra_periods)
        counted, series = counted + more_counted, np.concatenate((series, more), axis=1)
    catch, kilograms, damage, catch_rate = series
    sets = effort.sets[periods, None].repeat(min(episodes, SAMPLE), axis=1)
    days, cost = (np.broadcast_to(values[periods, None], damage.shape) for values in (effort.days, effort.cost))
    return _Course(counted, spring, sets, damage, days, cost, catch, kilograms, catch_rate)


def _summary(course: _Course, simulator: Simulator, sample: int) -> Episodes:
    scenario = simulator.scenario
    year, period = np.divmod(np.arange(scenario.steps), scenario.calendar.periods)
    in_year = 1.0 * (year[:, None] == np.unique(year))  # (step, year)
    is_open = in_year * ~np.isin(period, scenario.calendar.closed)[:, None]
    is_open = np.where(is_open.any(axis=0), is_open, in_year)  # An unfinished last year may have no open period.
    damage, cost = course.damage.mean(axis=0), course.cost.mean(axis=0)
    return Episodes(
        draw=simulator.draws.draw,
        loss=damage + scenario.price * cost,
        damage=damage,
        cost=cost,
        catch=course.catch.mean(axis=0),
        crabs=(course.counted / scenario.steps).astype(np.float32),
        biomass_kg=course.kilograms.mean(axis=0),
        yearly_kg=(course.kilograms.T @ (in_year / in_year.sum(axis=0))).astype(np.float32),
        yearly_cost=course.cost.T @ in_year,
        spring=course.spring,
        yearly_days=(course.days.T @ in_year).astype(np.float32),
        yearly_catch=(course.catch.T @ in_year).astype(np.float32),
        yearly_catch_rate=(course.catch_rate.T @ (is_open / is_open.sum(axis=0))).astype(np.float32),
        sample_sets=course.sets[:, :sample].swapaxes(0, 1).copy(),
        sample_days=course.days[:, :sample].T.copy(),
        sample_cost=course.cost[:, :sample].T.copy(),
        sample_catch=course.catch[:, :sample].T.copy(),
    )


def check_episodes(episodes: int, scenario: Scenario) -> None:
    check_count("The number of episodes", episodes, 2, MAX_EPISODE_YEARS // max(scenario.years, 10))


def play(
    policy: Any,
    scenario: Scenario,
    episodes: int,
    seed: int,
    purpose: Purpose = Purpose.SCORING,
    name: str = "The policy",
    advance: Callable[[int], object] = lambda episodes: None,
    limited: bool = True,
) -> Episodes:
    """Play a `Policy`, or anything with its `predict`. One seed and purpose give every policy the same draws.

    Unless `limited`, a schedule is played as it stands, whatever the budget, the closures and the limits, and costed.
    """
    check_episodes(episodes, scenario)
    ours = isinstance(policy, Policy)
    if ours:
        policy.check_fits(scenario, name)
        scenario = scenario.replace(observation=policy.scenario.observation)
    elif not isinstance(policy, Agent):
        policy = Agent(policy, name)

    def chunk(first: int) -> Episodes:
        simulator = Simulator(scenario, min(CHUNK, episodes - first), limited=limited)
        simulator.reset(stream(seed, purpose, first // CHUNK))
        if ours and policy.kind == "schedule":
            course = _follow(np.rint(policy.arrays["sets"]), simulator)
        else:
            course = _step_through(policy.sets if ours else policy.decider(simulator), simulator)
        played = _summary(course, simulator, 0 if first else SAMPLE)
        advance(len(played.loss))
        return played

    chunks = in_threads(chunk, range(0, episodes, CHUNK), 4 if ours else 1)  # Others' policies may not be thread-safe.
    return Episodes(*(np.concatenate(parts) for parts in zip(*chunks, strict=True)))
