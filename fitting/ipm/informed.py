"""What the data taught, and what is still the prior."""

import numpy as np
import pandas as pd

from greencrab_env.model.posterior import Posterior

MOSTLY_DATA, MOSTLY_PRIOR = 0.5, 0.8
"""Limits on the width of a posterior interval as a share of the prior's."""
FEW_CRABS, FEW_YEARS, FEW_MEASURED = 300, 5, 30
POORLY_KNOWN = 5
"""An abundance is so if the ends of its interval differ by more than this factor."""


def _prior_intervals(posterior: Posterior) -> dict[str, tuple[float, float, float]]:
    """The central 95% of each prior, and whether it is flat. Every spring's adults meet the first spring's prior."""
    priors = posterior.provenance["priors"]
    intervals = {name: (low, high, flat) for name, (low, _, high, flat) in priors.items()}
    low, middle, high, _ = priors["recruit_log_mean"]
    reach = min(np.hypot((high - low) / 2, 1.96 * priors["recruit_log_sd"][1]), 50)
    for year in posterior.years:
        intervals[f"adults[{year}]"] = intervals["first_adults"]
        intervals[f"recruits[{year}]"] = (np.exp(middle - reach), np.exp(middle + reach), False)
    return intervals


def informed(posterior: Posterior) -> pd.DataFrame:
    """A row per quantity: its prior and posterior 95% intervals, their `width_ratio`, and the `source`.

    Widths are compared on the log scale where the prior spans positive values and is not flat. The source is
    `data`, `both` or `prior`, or `conflict` where the data pulled the median out of an informative prior's interval.

    Args:
        posterior: A fit that records its priors, as those of `fit_site` and `fit_study` do.
    """
    intervals, rows = _prior_intervals(posterior), []
    for name, draws in posterior.quantities().items():
        prior_lower, prior_upper, flat = intervals[name]
        lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
        if flat or min(prior_lower, lower) <= 0 or name == "recruit_log_mean":
            ratio = (upper - lower) / (prior_upper - prior_lower)
        else:
            ratio = np.log(upper / lower) / np.log(prior_upper / prior_lower)
        source = "data" if ratio < MOSTLY_DATA else "both" if ratio < MOSTLY_PRIOR else "prior"
        steadier = name.startswith("catchability") and median < prior_lower  # That is good news, and no conflict.
        if not (flat or steadier or "[" in name or prior_lower <= median <= prior_upper):
            source = "conflict"
        rows.append((name, prior_lower, prior_upper, lower, median, upper, ratio, source))
    columns = ["parameter", "prior_lower", "prior_upper", "lower", "median", "upper", "width_ratio", "source"]
    return pd.DataFrame(rows, columns=columns)


def sizes_borrowed(posterior: Posterior) -> bool:
    """Whether too few crabs were measured to tell their sizes. Older fits do not record it."""
    return posterior.provenance.get("measured", FEW_MEASURED) < FEW_MEASURED


def cautions(posterior: Posterior) -> list[str]:
    """Plain sentences on what a manager should not read into this fit."""
    table, crabs, years = informed(posterior), posterior.provenance["crabs"], len(posterior.years)
    prior, conflict = (list(table["parameter"][table["source"] == source]) for source in ("prior", "conflict"))
    found = []
    if sizes_borrowed(posterior):
        found.append(
            f"{posterior.provenance['measured'] or 'None'} of the crabs were measured, so their sizes are borrowed "
            "from the growth and the traps of Drayton Harbor. Kilograms, and counts of crabs by size, rest on that."
        )
    if crabs < FEW_CRABS:
        found.append(
            f"{crabs} crabs can tell only a little: {len(prior)} of the {len(table)} quantities are still mostly "
            "their prior. Take any plan from this fit as a rough guide."
        )
    lower, upper = np.quantile(posterior.samples["spring_abundance"][..., -1, :].sum(axis=-1), [0.025, 0.975])
    if upper > POORLY_KNOWN * lower:
        found.append(
            f"The number of adults in spring {posterior.years[-1] + 1} is poorly known: "
            f"anywhere from {float(f'{lower:.2g}'):,.0f} to {float(f'{upper:.2g}'):,.0f}."
        )
    if hazards := [name.removesuffix("_max_hazard") for name in prior if name.endswith("_max_hazard")]:
        found.append(f"The records hardly show how well these traps catch: {', '.join(hazards)}.")
    if conflict:
        found.append(
            "This bay is unlike what we assumed, so trust its catch rates more than its numbers of crabs. "
            f"For a modeller: the records disagree with the prior for {', '.join(conflict)}."
        )
    if years < FEW_YEARS:
        found.append(
            f"With {years} year{'s' * (years > 1)} of records, how much the number of young crabs varies between years "
            "is largely an assumption, and forecasts depend on it."
        )
    return found
