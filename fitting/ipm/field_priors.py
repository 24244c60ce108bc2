"""The field model's priors. Those that are not borrowed from Drayton Harbor or from all sites are assumptions."""

from collections.abc import Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fitting.ipm.joint_prior import Z95, Correlation, Prior
from fitting.ipm.priors import BAY_SD, GEAR, GEAR_SD, NEW_GEAR, NEW_GEAR_SD, WINTER, correlations, study_priors
from greencrab_env.model.equations import SHAPE_PARAMETERS, Shape, WinterForm
from greencrab_env.model.gear_ratios import GEAR_RATIOS
from greencrab_env.model.posterior import Posterior


def _log_normal(median: float, log_sd: float, upper: float) -> Prior:
    factor = np.exp(Z95 * log_sd)
    return Prior(0, upper, median / factor, median, median * factor, flat=False)


ASSUMED = {
    "mortality_base": Prior(0, 1, 0.003, 0.013, 0.05, flat=False),
    "mortality_size": Prior(0, 1e4, 2, 10, 50, flat=False),
    "winter_sd": Prior(0, 1e3, 0.1, 0.3, 0.9, flat=False),
    "overdispersion": Prior(0, 1, 0.005, 0.04, 0.25, flat=False),
    "recruit_size": Prior(1, 50, 6, 12, 22, flat=False),
    "recruit_size_sd": Prior(0.5, 30, 2.5, 5, 10, flat=False),
    "recruit_log_sd": Prior(0, 1e4, 0.6, 1.05, 1.8, flat=False),
    "adult_log_size": Prior(3, 4.7, 3.65, 3.92, 4.2, flat=False),
    "adult_log_size_sd": Prior(0.05, 1, 0.12, 0.22, 0.4, flat=False),
    "catchability_period_sd": Prior(0, 3, 0.15, 0.5, 1.2, flat=False),
    "catchability_gear_sd": Prior(0, 3, 0.15, 0.5, 1.2, flat=False),
    "season_slope": Prior(-10, 10, -0.7, 0, 0.7, flat=False),
    "season_peak": Prior(-10, 10, -1, 0, 1, flat=False),
    "season_year_sd": Prior(0, 3, 0.15, 0.4, 0.9, flat=False),
    "size_overdispersion": Prior(0, 1, 0.002, 0.02, 0.15, flat=False),
}

BETWEEN_BAYS = {
    "growth_rate": (0.15, 5),
    "asymptotic_size": (0.07, 300),
    "growth_amplitude": (0.1, 4),
    "growth_peak": (0.15, 1),
    "growth_sd": (0.25, 20),
    "steepness": (0.3, 10),
    "midpoint": (0.12, 150),
    "peak_size": (0.12, 150),
    "width": (0.25, 100),
}
"""The log-sd by which a borrowed parameter may differ from one bay to another, and its upper bound."""

CRABS = 1000
DENSITY_SD = 2.5
"""A typical bay's adults or yearly recruits, and the log-sd of how densely crabs have settled one: real sites' catch
rates differ a thousandfold."""


class _Scaled(NamedTuple):
    """A log-normal parameter that goes with the size of the bay and its density of crabs, to these powers."""

    median: float
    own_sd: float
    size: int
    density: int
    upper: float


def _scale_priors(scaled: Mapping[str, _Scaled]) -> tuple[dict[str, Prior], Correlation]:
    shared = {name: np.array([x.size * BAY_SD, x.density * DENSITY_SD]) for name, x in scaled.items()}
    sd = {name: float(np.sqrt(shared[name] @ shared[name] + x.own_sd**2)) for name, x in scaled.items()}
    priors = {name: _log_normal(x.median, sd[name], x.upper) for name, x in scaled.items()}
    low, middle, high = np.log(priors["recruit_log_mean"].quantiles())
    priors["recruit_log_mean"] = Prior(-50, 50, low, middle, high, flat=False)
    return priors, {(a, b): shared[a] @ shared[b] / (sd[a] * sd[b]) for a, b in permutations(scaled, 2)}


def _widened(lender: Posterior, names: Mapping[str, str]) -> tuple[dict[str, Prior], Correlation]:
    """The lender's posterior, blurred by the differences between bays. `names` gives each one's row of BETWEEN_BAYS."""
    priors, kept = {}, {}
    for name, row in names.items():
        (between, upper), within = BETWEEN_BAYS[row], np.log(lender.draws[name]).std()
        priors[name] = _log_normal(float(np.median(lender.draws[name])), np.hypot(within, between), upper)
        kept[name] = within / np.hypot(within, between)
    return priors, {(a, b): r * kept[a] * kept[b] for (a, b), r in correlations(lender, list(names)).items()}


def _lent_hazard(lender: Posterior, gear: str) -> tuple[float, float]:
    """The median and own log-sd of a gear's greatest hazard: the lender's, but with all sites' ratio to Fukui traps."""
    median = float(np.median(lender.draws[f"{gear}_max_hazard"]))
    if gear not in GEAR_RATIOS:
        return median, GEAR_SD
    rates = dict(zip(lender.gears, np.median(lender.draws["catch_rate"].sum(axis=1), axis=0), strict=True))
    ratio = GEAR_RATIOS[gear]
    return float(median * ratio.median * rates["fukui"] / rates[gear]), float(np.sqrt(ratio.log_sd**2 - GEAR_SD**2))


def field_priors(
    gears: Mapping[str, Shape], winter_form: WinterForm, size_at_age: bool, elsewhere: bool, lender: Posterior | None
) -> tuple[dict[str, Prior], Correlation]:
    """Growth and selectivity come from the `lender`, or with none take the study's flat priors.

    `elsewhere` says that there is a mark-recapture experiment, and that it was in another bay.
    """
    priors = study_priors(gears, winter_form, size_at_age) | ASSUMED
    scaled = {"first_adults": _Scaled(CRABS, 0.9, 1, 1, 1e9), "recruit_log_mean": _Scaled(CRABS, 0.6, 1, 1, 1e9)}
    if winter_form.startswith("product"):
        # With CRABS adults and as many recruits, about a third of 45 mm crabs survive a winter.
        scaled["winter_mortality"] = _Scaled(1 if winter_form.endswith("squared") else 1 / 45, 0.9, -1, -1, 1e5)
    else:
        priors |= {name: prior._replace(flat=False) for name, prior in WINTER[winter_form].items()}
    if elsewhere:
        priors["recapture_factor"] = _log_normal(1, BAY_SD, 1e5)

    borrowed = {name: name for name in BETWEEN_BAYS if name in priors}
    for gear, shape in gears.items():
        height, form = f"{gear}_max_hazard", {f"{gear}_{name}": name for name in SHAPE_PARAMETERS[shape][1:]}
        scaled[height] = _Scaled(GEAR["max_hazard"].middle, NEW_GEAR_SD, -1, 0, 10)
        if lender and lender.gears.get(gear) == shape:
            borrowed |= form
            scaled[height] = _Scaled(*_lent_hazard(lender, gear), -1, 0, 10)
        elif lender:
            priors |= {name: NEW_GEAR[row] for name, row in form.items()}
    scales, together = _scale_priors(scaled)
    lent, correlation = _widened(lender, borrowed) if lender else ({}, {})
    return priors | scales | lent, {**together, **correlation}
