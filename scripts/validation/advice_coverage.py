"""How often the 90% intervals of the in-season filter cover the truth over simulated seasons, and on how many draws.

Each truth comes from the whole-crab simulator with a posterior draw that the filter is not given. With `--surprise`
the bay gets ten times its recruits, or its adults grow tenfold in a random period, and the filter is judged after
`--after` more periods of catches.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fitting.in_season import particles
from fitting.in_season.advice import SURE_OF_INFLUX
from fitting.in_season.particles import Particles, effective_size
from fitting.in_season.predictive import LEVELS, REPLICATES, check_catch
from fitting.in_season.season_records import season_records
from fitting.ipm.simulate import SimulatedSite, simulate_site
from greencrab_env import Scenario, load_scenario
from greencrab_env.simulation.draws import posterior_of
from greencrab_env.support.progress import progress_bar


def split_posterior(scenario: Scenario, folder: Path) -> tuple[Scenario, Scenario]:
    """Scenarios on the first quarter of every chain, for truths, and on the rest, for the filter."""
    posterior = posterior_of(scenario)
    cut = posterior.samples["growth_rate"].shape[1] // 4
    scenarios = []
    for name, part in (("truth", slice(cut)), ("filter", slice(cut, None))):
        samples = {variable: x[:, part] for variable, x in posterior.samples.items()}
        replace(posterior, samples=samples, sample_stats={}).save(folder / f"{name}.nc")
        scenarios.append(scenario.replace(posterior=folder / f"{name}.nc", start="latest", budget=None))
    return scenarios[0], scenarios[1]


def estimates(belief: Particles, site: SimulatedSite, period: int) -> dict[str, float]:
    """Whether each interval covers the truth, and how wide it is."""
    sample, truth, found = belief.sample(REPLICATES), site.abundance[-1, period], {}
    crabs, kilograms = belief.noise.whole(sample.crabs), belief.dynamics.kilograms
    rates = 100 * (crabs * belief.sampler.hazards[sample.draw, 0]).sum(axis=-1)
    for name, believed, true in (
        ("crabs", crabs.sum(axis=-1), truth.sum()),
        ("kg", crabs @ kilograms, truth @ kilograms),
        ("catch rate", rates, 100 * truth @ site.hazards[0]),
    ):
        lower, _, upper = np.quantile(believed, LEVELS, method="inverted_cdf")
        found |= {f"{name} covered": lower <= true <= upper, f"{name}, upper / lower": upper / max(lower, 1e-3)}
    draws = effective_size(belief.row_weights()[0])
    return found | {"effective draws": draws, "warned of an influx": np.mean(sample.influx > 0) > SURE_OF_INFLUX}


def with_influx(site: SimulatedSite, sets: np.ndarray, truth: Scenario, seed: int, period: int) -> SimulatedSite:
    """Add nine times the adults in a period of a one-year site. One seed gives both the same draw and catchability."""
    come = np.arange(sets.shape[1])[:, None] >= period
    adults = truth.replace(abundance_factor=9, recruitment={"first_year": False})
    more = simulate_site(sets * come, adults, seed, first_year=site.years[0])
    crabs = pd.concat([site.removals.crabs, more.removals.crabs])
    return replace(site, removals=replace(site.removals, crabs=crabs), abundance=site.abundance + more.abundance * come)


def one_season(
    truth: Scenario, scenario: Scenario, years: int, seed: int, surprise: str | None = None, after: int = 2
) -> dict[str, float]:
    """Trap at about the present effort until a period of the last year, and filter as `advise` does."""
    rng, first = np.random.default_rng([seed, years]), posterior_of(truth).years[-1] + 1
    period = int(rng.integers(after + 1 if surprise else 1, truth.calendar.periods))
    sets = rng.poisson(truth.present_sets, (years, *truth.present_sets.shape))
    if surprise == "recruits":
        truth, period = truth.replace(recruitment={"boom_probability": 1}), truth.calendar.recruit_period + 1 + after
    site = simulate_site(sets, truth, seed, first_year=first)
    if surprise == "adults":
        site = with_influx(site, sets, truth, seed, period - after)
    records = season_records(site.removals, scenario, range(first - 1, first + years))
    started, belief = time.process_time(), Particles(scenario.replace(years=years), rng)
    so_far = (record for record in records if record.when < (first + years - 1, period))
    checks = [check_catch(belief, record) for record in belief.follow(so_far)]
    found = estimates(belief, site, period) | {
        "catches covered": np.mean([check.held for check in checks]),
        "warned of odd catches": any(check.misfits(scenario.calendar) for check in checks),
        "tempered": belief.row_weights()[1],
        "processor seconds": time.process_time() - started,
    }
    belief.least_draws = 0
    return found | {f"untempered: {name}": value for name, value in estimates(belief, site, period).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="drayton")
    parser.add_argument("--seasons", type=int, default=100)
    parser.add_argument("--years", type=int, default=1, help="seasons of records since the fit")
    parser.add_argument("--surprise", choices=("recruits", "adults"), help="in the first season after the fit")
    parser.add_argument("--after", type=int, default=2, choices=range(1, 7))
    parser.add_argument("--draws", type=int, default=particles.ROWS, help="the most that the filter takes")
    parser.add_argument("--influx-chance", type=float, default=particles.INFLUX_CHANCE, help="1e-200 for none")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    particles.ROWS, particles.INFLUX_CHANCE = options.draws, options.influx_chance
    years = 1 if options.surprise else options.years
    rows = []
    with tempfile.TemporaryDirectory() as folder, progress_bar("Seasons", options.seasons) as advance:
        truth, belief = split_posterior(load_scenario(options.scenario), Path(folder))
        for seed in range(options.first_seed, options.first_seed + options.seasons):
            rows.append(one_season(truth, belief, years, seed, options.surprise, options.after))
            advance(1)
    table = pd.DataFrame(rows).astype(float)
    print(pd.DataFrame({"mean": table.mean(), "median": table.median()}).round(2).to_string())


if __name__ == "__main__":
    main()
