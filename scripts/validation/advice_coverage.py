"""How often the 90% intervals of in-season advice cover the truth, over simulated seasons.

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
from fitting.in_season import advise
from fitting.ipm.simulate import simulate_site
from greencrab_env import Scenario
from greencrab_env._support.progress import progress_bar
from greencrab_env.model.posterior import load_posterior
from greencrab_env.simulation.dynamics import kilograms


def split_posterior(folder: Path) -> tuple[Scenario, Scenario]:
    """Scenarios on the first quarter of every chain, for truths, and on the rest, for the filter."""
    posterior = load_posterior()
    cut = posterior.samples["growth_rate"].shape[1] // 4
    scenarios = []
    for name, part in (("truth", slice(cut)), ("filter", slice(cut, None))):
        samples = {variable: x[:, part] for variable, x in posterior.samples.items()}
        replace(posterior, samples=samples, sample_stats={}).save(folder / f"{name}.nc")
        scenarios.append(Scenario(posterior=folder / f"{name}.nc", start="latest"))
    return scenarios[0], scenarios[1]


def one_season(truth: Scenario, belief: Scenario, years: int, seed: int) -> dict[str, float]:
    """Trap at about the historical effort until a random period of the last year, and ask for advice."""
    rng = np.random.default_rng([seed, years])
    period = rng.integers(1, truth.calendar.periods)
    sets = rng.poisson([gear.historical for gear in truth.gears], (years, truth.calendar.periods, 3))
    sets[-1, period:] = 0
    site = simulate_site(sets, truth, seed, first_year=load_posterior().years[-1] + 1)
    started = time.process_time()
    advice = advise(site.removals, policies.historical(belief), belief, seed=seed)
    crabs, totals, sizes = site.abundance[-1, period], advice.totals.set_index("quantity"), advice.abundance

    def covers(quantity: str, value: float) -> bool:
        return totals.loc[quantity, "lower"] <= value <= totals.loc[quantity, "upper"]

    return {
        "period": period,
        "crabs covered": covers("crabs now", crabs.sum()),
        "kg covered": covers("kg now", crabs @ kilograms(truth)),
        "size bins covered": ((sizes["lower"] <= crabs) & (crabs <= sizes["upper"]))[sizes["mean"] >= 5].mean(),
        "catches covered": advice.checks["held"].mean(),
        "warned of odd catches": bool(advice.warnings),
        "evidence weakened": any("weakened" in note for note in advice.notes),
        "CPU seconds": time.process_time() - started,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seasons", type=int, default=100)
    parser.add_argument("--years", type=int, default=1, help="seasons of records since the fit")
    options = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder, progress_bar("Seasons", options.seasons) as advance:
        truth, belief = split_posterior(Path(folder))
        for seed in range(options.seasons):
            rows.append(one_season(truth, belief, options.years, seed))
            advance(1)
    table = pd.DataFrame(rows).astype(float)
    late = table.pop("period") > truth.calendar.recruit_period
    means = {"all": table.mean(), "before recruits": table[~late].mean(), "after recruits": table[late].mean()}
    print(pd.DataFrame(means).round(2).to_string())


if __name__ == "__main__":
    main()
