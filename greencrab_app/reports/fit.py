"""What a fit says, in a manager's words: the catch rate, its trend, the share removed, and then the crabs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting.ipm.informed import POORLY_KNOWN
from fitting.ipm.scenarios import standard_gear
from greencrab_app.reports.describe import about, number, percent
from greencrab_app.reports.figures import posterior as figures
from greencrab_app.reports.pages import render
from greencrab_env.model.posterior import Posterior
from greencrab_env.model.provenance import Convergence
from greencrab_env.support.arrays import Floats

LEVELS = (0.05, 0.5, 0.95)


@dataclass(frozen=True)
class FitFindings:
    """Ranges are central 90%. A posterior of format 1 tells only of the adults."""

    sentences: tuple[str, ...]
    cautions: tuple[str, ...]
    verdict: str  # whether the fit converged
    gear: str | None  # the standard gear
    years: pd.DataFrame  # year, crabs, observed_catch_rate; catch_rate, share_removed and adults, with _lower, _upper


def verdict(diagnostics: Convergence) -> str:
    if not diagnostics["converged"]:
        return " ".join(["THIS FIT HAS NOT CONVERGED. Do not rely on it.", *diagnostics["problems"]])
    return (
        "Converged: {chains} chains, {draws:,} draws, R-hat at most {max_r_hat:.3f}, "
        "bulk ESS at least {min_ess_bulk:,}, {divergences} divergent.".format(**diagnostics)
    )


def _trend(years: Sequence[int], rates: Floats) -> str:
    """From catch rates (draw, year)."""
    if len(years) < 2:
        return "One year of records cannot show a trend."
    logs = np.log(rates + 1e-12)
    lower, median, upper = np.expm1(np.quantile(np.polyfit(np.arange(len(years)), logs.T, 1)[0], LEVELS))
    if lower < 0 < upper:
        trend = f"Since {years[0]} it shows no clear trend: anything from {-lower:.0%} down to {upper:.0%} up a year."
    else:
        least, most = sorted((abs(lower), abs(upper)))
        way = "risen" if median > 0 else "fallen"
        trend = f"Since {years[0]} it has {way} by about {abs(median):.0%} a year ({least:.0%} to {most:.0%})."
    lower = float((logs[:, -1] < logs[:, -2]).mean())
    way, chance = ("lower", lower) if lower >= 0.5 else ("higher", 1 - lower)
    return f"{trend} The chance that it was {way} in {years[-1]} than in {years[-2]} is {percent(chance)}."


def _abundance(year: int, adults: Floats) -> str:
    lower, median, upper = np.quantile(adults, LEVELS)
    if upper > POORLY_KNOWN * lower:
        return (
            f"Catches say little about how many crabs there are: anything from {about(lower)} to {about(upper)} "
            f"adults in spring {year}. Judge progress by the catch rate."
        )
    return f"In spring {year} there were about {about(median)} adults ({about(lower)} to {about(upper)})."


def findings(posterior: Posterior, diagnostics: Convergence) -> FitFindings:
    draws, years, past = posterior.draws, posterior.years, posterior.provenance.get("programme")
    table, quantities, sentences, gear = pd.DataFrame({"year": years}), {}, [], None
    if past:
        gear = standard_gear(posterior)
        rates = draws["catch_rate"][..., list(posterior.gears).index(gear)]
        table = table.assign(crabs=past["crabs"], observed_catch_rate=np.array(past["catch_rate"][gear], float))
        quantities = {"catch_rate": rates, "share_removed": draws["share_removed"]}
        low, rate, high = map(about, np.quantile(rates[:, -1], LEVELS))
        least, share, most = map(percent, np.quantile(draws["share_removed"][:, -1], LEVELS))
        sentences = [
            f"The estimated catch rate in {years[-1]} is about {rate} crabs per 100 sets of {gear} traps "
            f"({low} to {high}).",
            _trend(years, rates),
            f"The {years[-1]} season removed {past['crabs'][-1]:,} crabs. That is {share} of those big enough to trap "
            f"({least} to {most}).",
        ]
    for name, values in (quantities | {"adults": draws["adults"]}).items():
        table[[name, f"{name}_lower", f"{name}_upper"]] = np.quantile(values, (0.5, LEVELS[0], LEVELS[2]), axis=0).T
    sentences.append(_abundance(years[-1], draws["adults"][:, -1]))
    return FitFindings(
        tuple(sentences), tuple(posterior.provenance.get("cautions", ())), verdict(diagnostics), gear, table
    )


def fit_page(posterior: Posterior, found: FitFindings, summary: pd.DataFrame, converged: bool) -> str:
    return render(
        "fit.html",
        posterior=posterior,
        found=found,
        summary=summary,
        converged=converged,
        history=figures.history(found.years, found.gear),
        selectivity=figures.selectivity(posterior),
        about=about,
        number=number,
        percent=percent,
    )
