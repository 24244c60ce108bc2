"""How well the filter foresaw each period's catch, before it saw it."""

from typing import Any

import numpy as np

from fitting.in_season.particles import Particles
from fitting.in_season.season_records import PeriodRecord
from greencrab_env._support.arrays import Array
from greencrab_env.model import equations
from greencrab_env.model.equations import SIZES

REPLICATES = 4000
UNLIKE = 0.001
"""A catch is unlike anything expected if under this share of predictions is as far out, on either side."""


def interval(values: Array, name: str = "") -> dict[str, Array]:
    """The median and the 90% interval over the first axis."""
    lower, median, upper = np.quantile(values, (0.05, 0.5, 0.95), axis=0, method="inverted_cdf")
    prefix = f"{name}_" if name else ""
    return {name or "median": median, f"{prefix}lower": lower, f"{prefix}upper": upper}


def _two_sided(predicted: Array, seen: float) -> float:
    return float(min(2 * np.mean(predicted <= seen), 2 * np.mean(predicted >= seen), 1))


def check_catch(particles: Particles, record: PeriodRecord) -> dict[str, Any]:
    """The predicted catch, and p-values for the number of crabs and for their mean width."""
    sample = particles.sample(REPLICATES)
    hazard = equations.total_hazard(record.trap_days, particles.sampler.hazards[sample.draw])
    chance = equations.capture_probability(hazard)
    totals = particles.noise.binomial(sample.crabs, chance).sum(axis=-1)
    caught, measured = int(record.caught.sum()), record.caught[:, :-1].sum(axis=0)
    size_p = np.nan
    # One odd crab is no cause for alarm; and where some went unmeasured, the rest may be no fair sample.
    if measured.sum() == caught >= 5:
        shares = sample.crabs * chance + 1e-9
        widths = particles.rng.multinomial(caught, shares / shares.sum(axis=-1, keepdims=True)) @ SIZES
        size_p = _two_sided(widths, measured @ SIZES)
    predicted = {name: int(value) for name, value in interval(totals, "predicted").items()}
    return {
        "trap_days": record.trap_days.sum(),
        "crabs": caught,
        **predicted,
        "held": predicted["predicted_lower"] <= caught <= predicted["predicted_upper"],
        "p_number": _two_sided(totals, caught),
        "p_size": size_p,
    }


def misfits(check: dict[str, Any]) -> list[str]:
    """What was unlike anything expected about one period's catch, in words."""
    found = []
    if check["p_number"] < UNLIKE:
        found.append(
            f"{check['crabs']:,} crabs, where {check['predicted_lower']:,} to {check['predicted_upper']:,} "
            "were expected"
        )
    if check["p_size"] < UNLIKE:
        found.append("crabs of unexpected sizes")
    return found
