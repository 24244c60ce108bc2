"""Simulated sites: trap-level records from the whole-crab simulator, with the truth behind them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting.records.datasets import Removals
from greencrab_env.model.equations import SIZES
from greencrab_env.scenario import MAX_SETS, ScenarioLike, load_scenario
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Array
from greencrab_env.support.errors import InputError


@dataclass(frozen=True, eq=False)
class SimulatedSite:
    removals: Removals
    years: tuple[int, ...]
    parameters: dict[str, float]  # every scalar parameter, by its public name
    hazards: Array  # (gear, size) of one trap-day
    abundance: Array  # (year, period, size) before each period's trapping
    spring_abundance: Array  # (year + 1, size)
    recruits: Array  # (year,)


def share_out(rng: np.random.Generator, crabs: int, shares: Array, overdispersion: float) -> Array:
    """The trap of each crab of one size: Dirichlet-multinomial (eq. 16).

    Pólya's urn draws it exactly, where a Dirichlet with hundreds of tiny concentrations would underflow.
    """
    concentration = (1 - overdispersion) / max(overdispersion, 1e-12)
    traps = rng.choice(len(shares), crabs, p=shares / shares.sum())
    follows = rng.random(crabs) * (concentration + np.arange(crabs))
    for crab in np.flatnonzero(follows < np.arange(crabs)):
        traps[crab] = traps[int(follows[crab])]
    return traps


def simulate_site(
    sets: Array,
    scenario: ScenarioLike = "drayton",
    seed: int = 0,
    first_year: int = 2020,
    soak_days: Sequence[float] = (1,),
) -> SimulatedSite:
    """Simulate a site's records, by trapping one episode of a scenario.

    Args:
        sets: Whole sets (year, period, gear).
        scenario: Its `parameters`, `start_abundance` and `recruitment` make the site differ from the fitted one. Its
            limits and budget do not apply.
        seed: Picks the posterior draw, and all other luck.
        first_year: The year in which the records start.
        soak_days: Each set is soaked for one of these, at random.
    """
    scenario, sets = load_scenario(scenario), np.asarray(sets)
    shape = (scenario.calendar.periods, len(scenario.gears))
    if sets.shape[1:] != shape or not ((sets >= 0) & (sets <= MAX_SETS) & (sets % 1 == 0)).all():
        raise InputError(
            f"sets must be whole numbers from 0 to {MAX_SETS:,}, in shape (years, {shape[0]}, {shape[1]})."
        )
    scenario = scenario.replace(years=len(sets), extra_periods=0)
    rng, simulator = np.random.default_rng(seed), Simulator(scenario, limited=False)
    simulator.sampler.date_covariates(first_year)
    simulator.reset(rng)
    draws, hazards = simulator.sampler.parameters, simulator.draws.hazards.astype(float)
    parameters = {name: float(x[simulator.draws.draw]) for name, x in draws.items() if x.ndim == 1}
    names = np.array([gear.name for gear in scenario.gears], object)

    set_rows: list[tuple[int, int, str, float]] = []
    crab_rows: list[tuple[int, int, str, int, int]] = []
    abundance, recruits = [], []
    for year, period in np.ndindex(sets.shape[:2]):
        abundance.append(simulator.state.crabs)
        if period == min(scenario.calendar.recruit_period, shape[0] - 1):
            recruits.append(float(simulator.state.recruits))
        gears = np.repeat(np.arange(len(names)), sets[year, period].astype(int))
        soaks = rng.choice(np.asarray(soak_days, float), len(gears))
        factors = simulator.draws.catchability
        exposure = soaks if factors is None else soaks * factors[len(abundance) - 1, gears]
        catch = simulator.advance(np.bincount(gears, soaks, len(names)).astype(float)).catch
        when = (first_year + year, period)
        for size in np.flatnonzero(catch):
            traps = share_out(rng, int(catch[size]), exposure * hazards[gears, size], parameters["overdispersion"])
            crab_rows += [(*when, names[gears[trap]], len(set_rows) + trap, int(size)) for trap in traps]
        set_rows += [(*when, name, soak) for name, soak in zip(names[gears], soaks, strict=True)]

    def table(rows: Sequence[tuple[object, ...]], **kinds: type) -> pd.DataFrame:
        return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)

    fitted = simulator.sampler.posterior.gears
    by_period = np.reshape(abundance, (*sets.shape[:2], len(SIZES))).astype(float)
    return SimulatedSite(
        removals=Removals(
            sets=table(set_rows, year=int, period=int, gear=str, soak_days=float),
            crabs=table(crab_rows, year=int, period=int, gear=str, set=int, size_bin=int),
            gears={gear.name: gear.shape or fitted[gear.selectivity or gear.name] for gear in scenario.gears},
            calendar=scenario.calendar,
        ),
        years=tuple(range(first_year, first_year + len(sets))),
        parameters=parameters,
        hazards=hazards,
        abundance=by_period,
        spring_abundance=np.vstack([by_period[:, 0], simulator.state.crabs]),
        recruits=np.array(recruits),
    )
