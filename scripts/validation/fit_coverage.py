"""How often a site fit's 90% intervals hold the truth, over sites simulated crab by crab."""

import argparse

import numpy as np
import pandas as pd

from fitting import Sampling, fit_site
from fitting.ipm.simulate import SimulatedSite, simulate_site
from greencrab_app.runner.runtime import prepare_jax
from greencrab_env import Scenario
from greencrab_env.model.posterior import Posterior, load_posterior

YEARS = 3
MEAN_SETS = (80, 80, 15)
"""Fukui, minnow and shrimp sets in a period: about Drayton Harbor's."""


def random_site(seed: int) -> SimulatedSite:
    """A bay with its own size, catchabilities, density dependence and effort, and a posterior draw's biology."""
    rng, drayton = np.random.default_rng([seed, 7]), load_posterior().draws
    crowding = rng.lognormal(0, 0.7)
    names = ("fukui_max_hazard", "minnow_max_hazard", "shrimp_max_hazard", "winter_mortality")
    parameters = {name: np.median(drayton[name]) * crowding * rng.lognormal(0, 0.4) for name in names}
    parameters |= {"recruit_log_mean": np.log(400 / crowding), "recruit_log_sd": 1.2}
    scenario = Scenario().replace(parameters=parameters, start_abundance=rng.lognormal(np.log(450 / crowding), 0.5))
    sets = np.rint(MEAN_SETS * rng.gamma(2, 0.5, (YEARS, scenario.calendar.periods, len(MEAN_SETS))))
    return simulate_site(sets, scenario, seed, soak_days=(1, 1, 1, 2))


def against_truth(posterior: Posterior, site: SimulatedSite) -> pd.DataFrame:
    """A row per quantity: its kind, its true value, and the posterior's 5%, 50% and 95% points."""
    draws = posterior.draws
    truths = [("hazards", site.parameters[f"{g}_max_hazard"], draws[f"{g}_max_hazard"]) for g in posterior.gears]
    for year in range(len(site.years)):
        truths.append(("adults", site.spring_abundance[year].sum(), draws["adults"][:, year]))
        truths.append(("recruits", site.recruits[year], draws["recruits"][:, year]))
    rows = [(kind, truth, *np.quantile(values, [0.05, 0.5, 0.95])) for kind, truth, values in truths]
    return pd.DataFrame(rows, columns=["quantity", "truth", "lower", "median", "upper"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=24)
    parser.add_argument("--seed", type=int, default=0, help="of the first site")
    options = parser.parse_args()
    prepare_jax()
    tables = []
    for seed in range(options.seed, options.seed + options.sites):
        site = random_site(seed)
        posterior = fit_site(site.removals, sampling=Sampling(2, 150, 300, seed=seed, progress=False))
        table = against_truth(posterior, site)
        tables.append(table.assign(covered=table["truth"].between(table["lower"], table["upper"])))
        print(
            f"Site {seed}: {len(site.removals.crabs):,} crabs, {tables[-1]['covered'].sum()} of {len(table)} covered, "
            "R-hat {max_r_hat:.2f}, {divergences} divergent".format(**posterior.diagnostics),
            flush=True,
        )
    table = pd.concat(tables).eval("ratio = median / truth")
    summary = pd.concat([table, table.assign(quantity="all")]).groupby("quantity", sort=False)
    figures = summary.agg(intervals=("covered", "size"), coverage=("covered", "mean"), median_ratio=("ratio", "median"))
    print(figures.round(3).to_string())


if __name__ == "__main__":
    main()
