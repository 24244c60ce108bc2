"""The priors of the study's model: its own, or for a new site ones borrowed from Drayton Harbor; and a user's."""

from collections.abc import Mapping
from itertools import permutations
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri
from scipy.stats import rankdata

from fitting.ipm.joint_prior import Z95, Correlation, Prior
from greencrab_env.model.equations import SHAPE_PARAMETERS, Growth, Shape, WinterForm
from greencrab_env.model.posterior import Posterior, load_posterior
from greencrab_env.support.errors import InputError

# The bounds are the study's uniform priors. The three values after them only guide the sampler.
POPULATION = {
    "growth_rate": Prior(0, 2, 1.1, 1.25, 1.45),
    "asymptotic_size": Prior(70, 140, 78, 80, 82),
    "growth_amplitude": Prior(0, 4, 1.2, 1.5, 1.8),
    "growth_peak": Prior(0, 1, 0.2, 0.25, 0.3),
    "growth_sd": Prior(0.01, 4, 2.2, 2.8, 3.3),
    "mortality_base": Prior(0, 1e4, 5e-5, 1e-3, 5e-3),
    "mortality_size": Prior(0, 1e4, 0.25, 5, 25),
    "winter_sd": Prior(0, 1e3, 0.003, 0.07, 0.8),
    "overdispersion": Prior(0, 1, 0.025, 0.04, 0.06),
    "recruit_size": Prior(1, 25, 4.5, 11, 16),
    "recruit_size_sd": Prior(0.01, 20, 4.3, 7, 18),  # With a small mean, the data allow any spread: a long thin arm.
    "recruit_log_mean": Prior(-50, 50, 3.5, 5.5, 7.5),
    "recruit_log_sd": Prior(0, 1e4, 1, 2.4, 14),
    "adult_log_size": Prior(3.25, 4.5, 3.7, 3.8, 3.9),
    "adult_log_size_sd": Prior(0.1, 1, 0.11, 0.17, 0.25),
    "first_adults": Prior(1, 1e6, 360, 450, 560),
}
SIZE_AT_AGE = {
    "age_at_size_zero": Prior(-10, 10, 0.1, 0.2, 0.3),
    "size_at_age_sd": Prior(0, 100, 5, 7, 10),
    "size_at_age_year_sd": Prior(0, 100, 0.5, 3.5, 7.5),
}
WINTER: dict[WinterForm, dict[str, Prior]] = {
    "product-squared": {"winter_mortality": Prior(0, 50, 1, 3, 8)},
    "product-linear": {"winter_mortality": Prior(0, 50, 0.03, 0.08, 0.2)},
    # The study gives no priors for the sum forms; these are as vague as its others.
    "sum-squared": {"winter_mortality": Prior(0, 1e4, 2, 50, 300), "winter_size": Prior(0, 1e4, 1000, 3000, 6000)},
    "sum-linear": {"winter_mortality": Prior(0, 1e4, 2, 50, 300), "winter_size": Prior(0, 1e4, 30, 80, 200)},
}
GEAR = {
    "max_hazard": Prior(0, 0.1, 3e-4, 6e-4, 1.2e-3),
    "steepness": Prior(0.1, 1.5, 0.2, 0.4, 0.9),
    "midpoint": Prior(30, 100, 36, 41, 46),
    "peak_size": Prior(35, 60, 42, 46, 50),
    "width": Prior(3, 10, 5, 7, 9),
}


def study_priors(gears: Mapping[str, Shape], winter_form: WinterForm, size_at_age: bool) -> dict[str, Prior]:
    selectivity = {f"{gear}_{name}": GEAR[name] for gear, shape in gears.items() for name in SHAPE_PARAMETERS[shape]}
    return POPULATION | WINTER[winter_form] | selectivity | (SIZE_AT_AGE if size_at_age else {})


BORROWED = (
    *Growth._fields,
    *SIZE_AT_AGE,
    *("mortality_base", "mortality_size", "winter_sd", "recruit_size", "recruit_size_sd"),
)
# The rest of a new site's priors are assumptions, wide enough for a lagoon or an estuary.
SITE = {
    "overdispersion": Prior(0, 1, 0.005, 0.04, 0.25, flat=False),
    "first_adults": Prior(0, 1e8, 5, 450, 40_000, flat=False),
    "recruit_log_mean": Prior(-50, 50, 1.5, 5.5, 9.5, flat=False),
    # A few years say almost nothing about this, and under the study's flat prior forecasts would explode.
    "recruit_log_sd": Prior(0, 1e4, 0.8, 1.4, 2.3, flat=False),
    "adult_log_size": Prior(3.25, 4.5, 3.6, 3.9, 4.2),
    "adult_log_size_sd": Prior(0.1, 1, 0.12, 0.25, 0.6),
}
NEW_GEAR = {
    "steepness": Prior(0.02, 2, 0.12, 0.35, 1, flat=False),
    "midpoint": Prior(5, 105, 25, 42, 62, flat=False),
    "peak_size": Prior(5, 105, 27, 45, 66, flat=False),
    "width": Prior(2, 50, 4, 8, 18, flat=False),
}
BAY_SD = 1.5
"""The log-sd of a bay's crowding relative to Drayton Harbor. In a smaller bay each trap covers more of the
population and each crab meets more rivals, so this one factor multiplies every hazard and density dependence."""
GEAR_SD, NEW_GEAR_SD, WINTER_SD = 0.5, 1.2, 0.7
"""The log-sds by which each of those departs from the bay's factor."""


def correlations(posterior: Posterior, names: list[str]) -> Correlation:
    """Those of the parameters' normal scores."""
    matrix = np.corrcoef([ndtri(rankdata(posterior.draws[name]) / (len(posterior) + 1)) for name in names])
    return {(a, b): matrix[i, j] for (i, a), (j, b) in permutations(enumerate(names), 2)}


def site_priors(
    gears: Mapping[str, Shape], winter_form: WinterForm, size_at_age: bool
) -> tuple[dict[str, Prior], Correlation]:
    """Biology and selectivity as in the bundled posterior, with its correlations; the site's scale left open."""
    drayton = load_posterior()
    priors, borrowed = study_priors(gears, winter_form, size_at_age) | SITE, list(BORROWED)
    scaled: dict[str, tuple[float, float, float]] = {}  # upper bound, median and own log-sd
    for gear, shape in gears.items():
        height, *form = (f"{gear}_{name}" for name in SHAPE_PARAMETERS[shape])
        if drayton.gears.get(gear) == shape:
            borrowed += form
            scaled[height] = (10, float(np.median(drayton.draws[height])), GEAR_SD)
        else:
            priors |= {f"{gear}_{name}": NEW_GEAR[name] for name in SHAPE_PARAMETERS[shape][1:]}
            scaled[height] = (10, GEAR["max_hazard"].middle, NEW_GEAR_SD)
    if winter_form.startswith("product"):
        # The two product forms are matched at a width of 45 mm.
        typical = np.median(drayton.draws["winter_mortality"]) / (1 if winter_form.endswith("squared") else 45)
        scaled["winter_mortality"] = (1e4, float(typical), WINTER_SD)
    else:
        priors |= {name: prior._replace(flat=False) for name, prior in WINTER[winter_form].items()}

    borrowed = [name for name in borrowed if name in priors]
    for name in borrowed:
        low, middle, high = np.quantile(drayton.draws[name], [0.025, 0.5, 0.975])
        priors[name] = Prior(priors[name].lower, priors[name].upper, low, middle, high, flat=False)

    spread = {name: np.hypot(BAY_SD, own) for name, (_, _, own) in scaled.items()}
    for name, (upper, middle, _) in scaled.items():
        factor = np.exp(Z95 * spread[name])
        priors[name] = Prior(0, upper, middle / factor, middle, middle * factor, flat=False)
    together = {(a, b): BAY_SD**2 / (spread[a] * spread[b]) for a, b in permutations(scaled, 2)}
    return priors, {**correlations(drayton, borrowed), **together}


def _chosen(name: str, value: Any, default: Prior, source: object) -> Prior:
    flat = isinstance(value, Mapping) and list(value) == ["uniform"]
    ends = value["uniform"] if flat else value
    numbers = isinstance(ends, list | tuple) and all(isinstance(x, Real) and type(x) is not bool for x in ends)
    if not numbers or len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(
            f"{source}: write {name} = [low, high] for a 95% interval, or {name} = {{ uniform = [low, high] }}."
        )
    # A user may go well beyond the study's bounds, but not beyond what the parameter can mean.
    lower = min(default.lower, 0)
    upper = 1 if name.endswith(("growth_peak", "overdispersion")) else default.upper * (1 if lower else 10)
    low, high = ends
    if not (lower <= low and high <= upper if flat else lower < low and high < upper):
        raise InputError(f"{source}: {name} must lie between {lower:g} and {upper:g}.")
    if flat:
        inside = low < default.low and default.high < high
        guess = default[2:5] if inside else np.interp([0.1, 0.5, 0.9], [0, 1], ends)
        return Prior(low, high, guess[0], guess[1], guess[2])
    middle = lower + (upper - lower) * expit(logit((np.array(ends) - lower) / (upper - lower)).mean())
    return Prior(lower, upper, low, middle, high, flat=False)


def chosen_priors(choices: Mapping[str, Any], defaults: Mapping[str, Prior], source: object) -> dict[str, Prior]:
    """A user's priors: `name = [low, high]` is a central 95% interval, `name = {uniform = [low, high]}` flat."""
    for name in choices:
        if name not in defaults:
            raise InputError(f"{source}: this fit has no parameter {name}. It has {', '.join(defaults)}.")
    return {name: _chosen(name, value, defaults[name], source) for name, value in choices.items()}
