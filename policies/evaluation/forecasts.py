"""Long-run abundance under fixed yearly efforts: the study's forecasts."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from greencrab_env import SIZES, InputError, Scenario, load_scenario
from greencrab_env.model import equations
from greencrab_env.model.calendar import Calendar
from greencrab_env.scenario import ScenarioLike
from greencrab_env.simulation.draws import EpisodeDraws, EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.kernels import KERNEL_PARAMETERS
from greencrab_env.simulation.noise import WholeCrabs
from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import check_count
from greencrab_env.support.progress import progress_bar
from policies.evaluation.episodes import Purpose, stream

Protocol = Literal["carry-over", "published"]
YEARS = 50
DROPPED = {"carry-over": 20, "published": 5}
"""Early years left out. Large crabs live long, so a carried-over population is slow to forget its start."""
PUBLISHED_SLOTS = np.array([*range(11), 12, 13, 14])


class Forecast(NamedTuple):
    """Crabs after winter. Each draw is averaged over the years; the statistics are across draws."""

    equilibrium: pd.DataFrame  # gear, traps_per_year, mean, sd
    sizes: pd.DataFrame  # gear, traps_per_year, size_mm, mean, median, sd


def _published_kernels(sampler: EpisodeSampler, draws: EpisodeDraws) -> Floats:
    """The study's year: one period's mortality a step, even across its gap, and winter after the last catch."""
    parameters = {name: sampler.parameters[name][draws.draw] for name in KERNEL_PARAMETERS}
    times = PUBLISHED_SLOTS[:, None] * 14 / 365
    steps = equations.period_kernel(parameters, times[:-1], times[1:], 1.0)
    stay = np.broadcast_to(np.eye(len(SIZES)), steps[:1].shape)
    return np.concatenate([np.where(steps < 1e-12, 0, steps), stay, draws.kernels[-1:]], dtype=np.float32)


def _spread(traps: int, gear: int, dynamics: Dynamics) -> Floats:
    """Whole sets (period, gear), as even over the open periods as they can be."""
    table = np.zeros((dynamics.periods, len(dynamics.costs)))
    table[dynamics.open, gear] = np.diff(np.rint(np.linspace(0, traps, dynamics.open.sum() + 1)))
    return table


def _long_run(dynamics: Dynamics, draws: EpisodeDraws, table: Floats, protocol: Protocol, noise: WholeCrabs) -> Floats:
    """Mean crabs (draw, size) after winter."""
    state, springs = dynamics.start(draws, noise), []
    for year in range(YEARS):
        if protocol == "published":
            state = state._replace(crabs=noise.whole(draws.start))
        for period, sets in enumerate(table):
            state, _ = dynamics.step(draws, state, sets, year * dynamics.periods + period, noise)
        springs.append(state.crabs)
    return np.mean(springs[DROPPED[protocol] :], axis=0, dtype=float)


def _unconstrained(scenario: Scenario, protocol: Protocol) -> Scenario:
    if protocol not in DROPPED:
        raise InputError(f'The protocol must be "carry-over" or "published", not {protocol!r}.')
    if scenario.recruitment.trend:
        raise InputError("With a recruitment.trend there is no equilibrium. Set it to 0, or use `greencrab evaluate`.")
    calendar = Calendar(recruit_period=5) if protocol == "published" else scenario.calendar
    return scenario.replace(years=YEARS, extra_periods=0, budget=None, crew=None, calendar=calendar)


def forecast(
    scenario: ScenarioLike = "drayton",
    *,
    traps: Sequence[int] = (112, 560, 2800),
    protocol: Protocol = "carry-over",
    draws: int = 1000,
    seed: int = 0,
    progress: bool = False,
) -> Forecast:
    """Forecast no trapping, and each gear alone at each number of sets a year, with the same draws and noise.

    Gear limits, budgets and a crew's limits do not apply.

    Args:
        scenario: A `Scenario`, or its name or file.
        traps: The numbers of sets a year, each spread evenly over the open periods.
        protocol: "carry-over" follows the equations. "published" follows the study's script, which starts every year
            afresh from the first spring's adults.
        draws: Of the posterior, from 2 to 10,000.
        seed: Picks the draws and their futures.
        progress: Whether to show a bar.
    """
    scenario = _unconstrained(load_scenario(scenario), protocol)
    check_count("The number of draws", draws, 2, 10_000)
    traps = np.ravel(traps).tolist()
    check_count("The number of efforts", len(traps), 1, 50)
    for count in traps:
        check_count("Traps a year", count, 0, 10_000_000)
    sampler, rng = EpisodeSampler(scenario), stream(seed, Purpose.SCORING)
    dynamics = Dynamics(scenario, sampler.winter_form)
    drawn = sampler.sample(rng, draw=np.resize(rng.permutation(sampler.rows), draws))
    if protocol == "published":
        drawn = drawn._replace(kernels=_published_kernels(sampler, drawn))
    efforts = [("none", 0, 0)]
    efforts += [(gear.name, index, n) for index, gear in enumerate(scenario.gears) for n in sorted(set(traps) - {0})]
    totals, sizes = [], []
    with progress_bar("Forecasting", len(efforts), progress) as advance:
        for name, gear, count in efforts:
            noise = WholeCrabs(stream(seed, Purpose.SCORING, 1))
            crabs = _long_run(dynamics, drawn, _spread(count, gear, dynamics), protocol, noise)
            effort, total = {"gear": name, "traps_per_year": count}, crabs.sum(axis=1)
            totals.append(effort | {"mean": total.mean(), "sd": total.std(ddof=1)})
            by_size = {"mean": crabs.mean(axis=0), "median": np.median(crabs, axis=0), "sd": crabs.std(axis=0, ddof=1)}
            sizes.append(pd.DataFrame(effort | {"size_mm": SIZES} | by_size))
            advance(1)
    return Forecast(pd.DataFrame(totals), pd.concat(sizes, ignore_index=True))
