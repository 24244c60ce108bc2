"""How often a site fit's 90% intervals hold the truth, under each model, over sites simulated crab by crab."""

import argparse
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from fitting import Sampling, fit_site
from fitting.ipm.priors import BAY_SD
from fitting.ipm.simulate import SimulatedSite, simulate_site
from greencrab_app.runner.runtime import prepare_jax
from greencrab_env import Scenario
from greencrab_env.model.posterior import Model, Posterior, load_posterior

YEARS = 3
MEAN_SETS = (80, 80, 15)
"""Fukui, minnow and shrimp sets in a period: about Drayton Harbor's."""


def random_bay(seed: int, like: str = "drayton-field", bay_sd: float = BAY_SD) -> tuple[np.ndarray, Scenario]:
    """The sets in a bay with its own size, hazards and density dependence, and the rest of a bundled fit's draw."""
    rng, drayton = np.random.default_rng([seed, 7]), load_posterior(like).draws
    crowding, crabs = rng.lognormal(0, bay_sd), np.median(drayton["adults"][:, 0])
    names = ("fukui_max_hazard", "minnow_max_hazard", "shrimp_max_hazard", "winter_mortality")
    parameters = {name: np.median(drayton[name]) * crowding * rng.lognormal(0, 0.4) for name in names}
    parameters |= {"recruit_log_mean": np.log(crabs / crowding), "recruit_log_sd": 1.2}
    scenario = Scenario().replace(
        posterior=like,
        parameters=parameters,
        start_abundance=rng.lognormal(np.log(crabs / crowding), 0.5),
        recruitment={"cap": 1e7},
    )
    sets = np.rint(MEAN_SETS * rng.gamma(2, 0.5, (YEARS, scenario.calendar.periods, len(MEAN_SETS))))
    return sets, scenario


def random_site(seed: int, like: str = "drayton-field", bay_sd: float = BAY_SD) -> SimulatedSite:
    return simulate_site(*random_bay(seed, like, bay_sd), seed, soak_days=(1, 1, 1, 2))


def against_truth(posterior: Posterior, site: SimulatedSite) -> pd.DataFrame:
    """A row per quantity: its kind, its true value, and the posterior's 5%, 50% and 95% points."""
    draws = posterior.draws
    truths = [("hazards", site.parameters[f"{g}_max_hazard"], draws[f"{g}_max_hazard"]) for g in posterior.gears]
    for year in range(len(site.years)):
        truths.append(("adults", site.spring_abundance[year].sum(), draws["adults"][:, year]))
        truths.append(("recruits", site.recruits[year], draws["recruits"][:, year]))
    rows = [(kind, truth, *np.quantile(values, [0.05, 0.5, 0.95])) for kind, truth, values in truths]
    return pd.DataFrame(rows, columns=["quantity", "truth", "lower", "median", "upper"])


def _fitted(seed: int, like: str, model: Model) -> pd.DataFrame:
    site = random_site(seed, like)
    posterior = fit_site(
        site.removals, model=model, sampling=Sampling(2, 150, 250, seed=seed, progress=False, max_depth=6)
    )
    r_hat = posterior.diagnostics["max_r_hat"]
    print(f"Site {seed}, {model} model: {len(site.removals.crabs):,} crabs, R-hat {r_hat:.2f}", flush=True)
    return against_truth(posterior, site).assign(model=model, r_hat=r_hat)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=24)
    parser.add_argument("--like", choices=("drayton-field", "drayton"), default="drayton-field", help="the true model")
    parser.add_argument("--models", nargs="+", choices=get_args(Model), default=get_args(Model), help="those to fit")
    parser.add_argument("--out", type=Path, default=Path("out/fit-coverage"), help="finished fits are not repeated")
    options = parser.parse_args()
    prepare_jax()
    options.out.mkdir(parents=True, exist_ok=True)
    tables = []
    for model in options.models:
        for seed in range(options.sites):
            if not (path := options.out / f"{options.like}-{seed}-{model}.csv").exists():
                _fitted(seed, options.like, model).to_csv(path, index=False)
            tables.append(pd.read_csv(path))
    table = pd.concat(tables, ignore_index=True)
    table = table.assign(
        covered=table["truth"].between(table["lower"], table["upper"]),
        ratio=table["median"] / table["truth"],
        width=table["upper"] / table["lower"],
    )
    figures = table.groupby(["model", "quantity"]).agg(
        intervals=("covered", "size"),
        coverage=("covered", "mean"),
        median_ratio=("ratio", "median"),
        median_width=("width", "median"),
        median_r_hat=("r_hat", "median"),
    )
    print(figures.round(3).to_string())


if __name__ == "__main__":
    main()
