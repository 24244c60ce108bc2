"""Playing a policy on the whole-crab simulator, and keeping what each episode brought."""

from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from greencrab_env import SIZES, Coast, InputError, Scenario
from greencrab_env.envs.recording import Period
from greencrab_env.simulation.options import Options
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.cores import in_threads
from greencrab_env.support.errors import check_count
from policies.evaluation.agents import Agent, Decide
from policies.evaluation.wrappers import OwnReward, play_in_env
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
    overridden: Floats  # (episode,) the share of periods in which the limits changed the sets asked for
    returns: Floats  # (episode,) the sum of the rewards


class _Course(NamedTuple):
    """A chunk of episodes, period by period."""

    times: Ints  # (step,) periods since the start
    counted: Floats  # (episode, size) summed over the steps
    spring: Floats  # (episode, size) after the last winter
    sets: Floats  # (step, episode, gear), for the first SAMPLE episodes
    damage: Floats  # (step, episode), as are the rest
    days: Floats
    cost: Floats
    catch: Floats
    kilograms: Floats
    catch_rate: Floats
    overridden: Floats


def _course(periods: Iterable[Period], simulator: Simulator, sample: int) -> _Course:
    """Gather the periods that a simulator plays. A single episode is a batch of one."""
    episodes, scenario = np.prod(simulator.batch, dtype=int), simulator.scenario
    sets = np.empty((scenario.steps, min(episodes, sample), len(scenario.gears)))
    series, times, ones = np.empty((7, scenario.steps, episodes)), [], np.ones(len(SIZES), np.float32)
    counted, spring = np.zeros((2, len(SIZES), episodes)).swapaxes(1, 2)
    for step, (time, wanted, now, crabs) in enumerate(periods):
        times.append(time)
        counted += now.counted
        sets[step] = now.traps.reshape(episodes, -1)[:sample]
        measures = now.damage, now.days, now.cost, now.catch @ ones, now.biomass_kg, now.catch_rate
        for row, values in enumerate((*measures, (wanted != now.traps).any(axis=-1))):
            series[row, step] = values
        if (time + 1) % scenario.calendar.periods == 0:
            spring[:] = crabs
    return _Course(np.array(times), counted, spring, sets[: len(times)], *series[:, : len(times)])


def step_through(decide: Decide, simulator: Any, reward: OwnReward | None, returns: Floats) -> Iterator[Period]:
    """Play any policy in a batch of bays or of coasts, and add the rewards, or the user's own, to the `returns`."""
    state = None
    for time in range(simulator.scenario.steps):
        wanted, state = decide(simulator.observe(), state=state, episode_start=np.full(len(returns), time == 0))
        rewards, outcome = simulator.step(wanted)
        if reward and np.shape(rewards := reward(simulator.info(outcome))) != returns.shape:
            raise InputError("reward gets the `info` of many episodes, and must give each a number: use axis=-1.")
        returns += rewards
        yield Period(time, wanted, outcome, simulator.crabs)


def _follow(table: Floats, simulator: Simulator, sample: int) -> _Course:
    """Play a schedule (period, gear). It asks the same of every year, so its limits are worked out once."""
    (episodes,), scenario = simulator.batch, simulator.scenario
    effort, periods = simulator.dynamics.programme.season(table), np.arange(scenario.steps) % len(table)
    counted, series = simulator.follow(effort.sets, scenario.steps - scenario.extra_periods)
    spring = simulator.state.crabs
    if scenario.extra_periods:
        more_counted, more = simulator.follow(effort.sets, scenario.extra_periods)
        counted, series = counted + more_counted, np.concatenate((series, more), axis=1)
    catch, kilograms, damage, catch_rate = series
    sets = effort.sets[periods, None].repeat(min(episodes, sample), axis=1)
    days, cost, overridden = (
        np.broadcast_to(values[periods, None], damage.shape)
        for values in (effort.days, effort.cost, (effort.sets != table).any(axis=-1))
    )
    times = np.arange(scenario.steps)
    return _Course(times, counted, spring, sets, damage, days, cost, catch, kilograms, catch_rate, overridden)


def _summary(course: _Course, simulator: Simulator, sample: int, returns: Floats | None) -> Episodes:
    scenario = simulator.scenario
    year, period = np.divmod(course.times, scenario.calendar.periods)
    in_year = 1.0 * (year[:, None] == np.unique(year))  # (step, year)
    is_open = in_year * ~np.isin(period, scenario.calendar.closed)[:, None]
    is_open = np.where(is_open.any(axis=0), is_open, in_year)  # An unfinished last year may have no open period.
    damage, cost = course.damage.mean(axis=0), course.cost.mean(axis=0)
    loss = scenario.loss(course.damage, course.cost).mean(axis=0)
    return Episodes(
        draw=np.ravel(simulator.draws.draw),
        loss=loss,
        damage=damage,
        cost=cost,
        catch=course.catch.mean(axis=0),
        crabs=(course.counted / len(year)).astype(np.float32),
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
        overridden=course.overridden.mean(axis=0),
        returns=-loss * len(year) if returns is None else returns,
    )


def _joined(parts: list[Episodes]) -> Episodes:
    """Where a wrapper has made some episodes shorter than others, the years and steps that they lack are NaN."""

    def join(arrays: tuple[Any, ...]) -> Any:
        shape = np.max([array.shape for array in arrays], axis=0)
        missing = [[(0, 0), *((0, gap) for gap in (shape - array.shape)[1:])] for array in arrays]
        return np.concatenate(
            [
                np.pad(one, gaps, constant_values=np.nan) if np.any(gaps) else one
                for one, gaps in zip(arrays, missing, strict=True)
            ]
        )

    return Episodes(*map(join, zip(*parts, strict=True)))


def check_episodes(episodes: int, scenario: Scenario | Coast) -> None:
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
    reward: OwnReward | None = None,
    sample: int = SAMPLE,
    options: Options | None = None,
) -> Episodes:
    """Play a `Policy`, or anything with its `predict`. One seed and purpose give every policy the same draws.

    Unless `limited`, a schedule is played as it stands, whatever the budget, the closures and the limits, and costed.
    The first `sample` episodes are kept period by period.
    """
    check_episodes(episodes, scenario)
    ours = isinstance(policy, Policy)
    if ours:
        policy.check_fits(scenario, name)
        limited = limited and policy.limited
        scenario = scenario.replace(observation=policy.scenario.observation)
    elif not isinstance(policy, Agent):
        policy = Agent(policy, name)

    def started(first: int, simulate: Callable[..., Simulator] = Simulator) -> tuple[Simulator, np.random.Generator]:
        simulator = simulate(scenario, episodes=min(CHUNK, episodes - first), limited=limited)
        simulator.reset(rng := stream(seed, purpose, first // CHUNK), options)
        return simulator, rng

    def chunk(first: int) -> Episodes:
        (simulator, _), kept = started(first), max(sample - first, 0)
        returns, decide = np.zeros(simulator.batch), policy.sets if ours else policy.decider(simulator)
        if ours and policy.kind == "schedule":
            table = np.minimum(np.rint(policy.arrays["sets"]), simulator.dynamics.limits if limited else np.inf)

            def decide(observation: Floats, **_: Any) -> tuple[Floats, None]:
                return simulator.observer.period(observation) @ table, None

        if ours and policy.kind == "schedule" and simulator.can_follow and not reward:
            course = _follow(table, simulator, kept)
        else:
            course = _course(step_through(decide, simulator, reward, returns), simulator, kept)
        advance(len(returns))
        return _summary(course, simulator, kept, returns if reward else None)

    if ours or not policy.layers:
        return _joined(in_threads(chunk, range(0, episodes, CHUNK), 4 if ours else 1))  # Others may not be thread-safe.
    policy.check(Simulator(scenario))
    batches = (started(first, policy.layers[0]._simulate) for first in range(0, episodes, CHUNK))
    parts: list[Episodes] = []
    for simulator, periods, rewards in play_in_env(policy, batches, options or {}, reward):
        kept = int(len(parts) < sample)
        parts.append(_summary(_course(periods, simulator, kept), simulator, kept, np.array([sum(rewards)])))
        advance(1)
    return _joined(parts)
