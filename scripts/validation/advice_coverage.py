"""How often the 90% intervals of in-season advice cover the truth over simulated seasons, and on how many draws.

Each truth comes from the whole-crab simulator with a posterior draw that the filter is not given.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import policies
from fitting.in_season import advise, particles
from fitting.ipm.simulate import simulate_site
from greencrab_env import Scenario, load_scenario
from greencrab_env._support.progress import progress_bar
from greencrab_env.simulation.draws import posterior_of
from greencrab_env.simulation.dynamics import kilograms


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


def one_season(truth: Scenario, belief: Scenario, years: int, seed: int) -> dict[str, float]:
    """Trap at about the present effort until a random period of the last year, and ask for advice."""
    rng = np.random.default_rng([seed, years])
    period = rng.integers(1, truth.calendar.periods)
    sets = rng.poisson(truth.present_sets, (years, *truth.present_sets.shape))
    sets[-1, period:] = 0
    site = simulate_site(sets, truth, seed, first_year=posterior_of(truth).years[-1] + 1)
    started = time.process_time()
    advice = advise(site.removals, policies.no_trapping(belief), belief, seed=seed)
    crabs, totals, sizes = site.abundance[-1, period], advice.totals.set_index("quantity"), advice.abundance

    def covers(quantity: str, value: float) -> bool:
        return totals.loc[quantity, "lower"] <= value <= totals.loc[quantity, "upper"]

    return {
        "crabs covered": covers("crabs now", crabs.sum()),
        "kg covered": covers("kg now", crabs @ kilograms(truth)),
        "size bins covered": ((sizes["lower"] <= crabs) & (crabs <= sizes["upper"]))[sizes["mean"] >= 5].mean(),
        "catches covered": advice.checks["held"].mean(),
        "warned of odd catches": any("unlike anything" in warning for warning in advice.warnings),
        "evidence weakened": any("weakened" in note for note in advice.notes),
        "100 draws or more": advice.effective_draws >= 100,
        "effective draws": advice.effective_draws,
        "kg interval, upper / lower": totals.loc["kg now", "upper"] / max(totals.loc["kg now", "lower"], 1e-3),
        "processor seconds": time.process_time() - started,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="drayton")
    parser.add_argument("--seasons", type=int, default=100)
    parser.add_argument("--years", type=int, default=1, help="seasons of records since the fit")
    parser.add_argument("--untempered", action="store_true", help="never weaken the evidence, to see what that costs")
    options = parser.parse_args()
    if options.untempered:
        particles.LEAST_DRAWS = 0
    rows = []
    with tempfile.TemporaryDirectory() as folder, progress_bar("Seasons", options.seasons) as advance:
        truth, belief = split_posterior(load_scenario(options.scenario), Path(folder))
        for seed in range(options.seasons):
            rows.append(one_season(truth, belief, options.years, seed))
            advance(1)
    table = pd.DataFrame(rows).astype(float)
    print(pd.DataFrame({"mean": table.mean(), "median": table.median()}).round(2).to_string())


if __name__ == "__main__":
    main()
