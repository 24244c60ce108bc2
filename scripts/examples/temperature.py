"""Catchability that rises with water temperature: simulate records, recover the effect, and trap in the fitted bay."""

import sys
from pathlib import Path

import gymnasium
import numpy as np

import fitting
from fitting.simulate import simulate_site
from greencrab_env import Covariate, load_scenario

EFFECT = 0.2  # On the log of catchability, for each °C.
out = Path("out/temperature")
draws = int(sys.argv[1]) if len(sys.argv) > 1 else 300

# Simulated weekly temperatures: a seasonal curve, with warm and cold spells.
# For your own, use fitting.records.read_covariate("temperature.csv").
dates = np.arange("2020-01-01", "2024-01-01", 7, dtype="datetime64[D]")
seasonal = 11 - 4 * np.cos(2 * np.pi * np.arange(len(dates)) / 52.2)
spells = np.repeat(np.random.default_rng(0).normal(0, 2, len(dates)), 4)[: len(dates)]
warmth = fitting.FieldCatch(covariates=[Covariate("temperature", dates, seasonal + spells)])

# Four years of simulated records, from a bay like Drayton Harbor in which the effect is real.
truth = load_scenario("drayton-field").replace(catch_model=warmth, parameters={"catch_temperature": EFFECT})
site = simulate_site(np.tile([60, 60, 60], (4, 14, 1)), truth, first_year=2020)

sampling = fitting.Sampling(chains=2, warmup=draws, draws=draws)
posterior = fitting.fit_site(site.removals, model=warmth, name="Simulated Bay", sampling=sampling)
low, median, high = np.quantile(posterior.draws["catch_temperature"], [0.05, 0.5, 0.95])
print(f"Effect of a degree: {median:.2f} (90% interval {low:.2f} to {high:.2f}); the truth is {EFFECT}.")

# The file keeps the temperatures. Each simulated year takes those of a recorded one.
posterior.save(out / "posterior.nc")
env = gymnasium.make("GreenCrab-v0", scenario=fitting.fitted_scenario(posterior, out / "posterior.nc"))
env.reset(seed=0)
caught = sum(env.step(np.zeros(3, np.float32))[4]["catch"].sum() for _ in range(14))
print(f"A season at half of each gear's limit caught {caught:.0f} crabs.")
