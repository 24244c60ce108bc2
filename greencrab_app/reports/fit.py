"""What a fit says, in a manager's words: the catch rate, its trend, the share removed, and then the crabs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting.ipm.informed import POORLY_KNOWN, sizes_borrowed
from fitting.ipm.scenarios import standard_gear
from greencrab_app.reports.describe import about, less, number, percent
from greencrab_app.reports.figures import posterior as figures
from greencrab_app.reports.pages import render
from greencrab_env.model.equations import trap_hazard
from greencrab_env.model.posterior import Posterior
from greencrab_env.model.provenance import Convergence
from greencrab_env.support.arrays import Floats
from policies.families.words import day

LEVELS = (0.05, 0.5, 0.95)
SHARP_RISE, ENOUGH_CRABS = 2, 30
"""A catch rate that has grown by this factor in a year brings a warning, if it rests on so many crabs."""


@dataclass(frozen=True)
class FitFindings:
    """Ranges are central 90%. A posterior of format 1 tells only of the adults."""

    sentences: tuple[str, ...]
    cautions: tuple[str, ...]
    verdict: str  # whether the fit converged
    gear: str | None  # the standard gear
    years: pd.DataFrame  # year, crabs, observed_catch_rate; catch_rate, share_removed and adults, with _lower, _upper
    warning: str = ""  # of a rise that the yearly figures do not show yet
    change: str = ""  # from the first year to the last, and why other commands give other figures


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


def _change(posterior: Posterior, gear: str, rates: Floats) -> str:
    """From the standard gear's catch rates (draw, year)."""
    years, days = posterior.years, posterior.provenance["programme"]["trap_days"]
    if len(years) < 2:
        return ""

    def since(first: int) -> str:
        lower, median, upper = map(less, 1 - np.quantile(rates[:, -1] / (rates[:, first] + 1e-12), LEVELS))
        return f"{median} in {years[-1]} than in {years[first]} ({upper} to {lower})"

    said = (
        f"The catch rate was {since(0)}. Quote this figure for this bay. The coast's report and the catch index give "
        "other figures, because they use the counts alone. This fit also follows the crabs from year to year, takes "
        "out those that you removed, and compares the gears within this bay."
    )
    used = np.sum(days[gear], axis=1) / np.maximum(np.sum(list(days.values()), axis=(0, 2)), 1)
    if used[0] < 0.2 and (mainly := np.flatnonzero(used[:-1] > 0.5)).size:
        said += (
            f" The rate for {years[0]} is the least sure, as only {percent(used[0])} of that year's trap-days were of "
            f"{gear} traps. A firmer comparison is {since(mainly[0])}."
        )
    return said


def _late_rise(posterior: Posterior, gear: str) -> str:
    """Compare the recorded catch rate of the last weeks with that of the same weeks a year before."""
    past, calendar, year = posterior.provenance["programme"], posterior.calendar, posterior.years[-1]
    if not (catch := past.get("catch")) or len(posterior.years) < 2:
        return ""
    days, crabs = np.array(past["trap_days"][gear])[-2:], np.array(catch[gear])[-2:]
    late = np.flatnonzero(days.all(axis=0))[-max(calendar.periods // 4, 1) :]
    before, now = 100 * crabs[:, late].sum(axis=1) / np.maximum(days[:, late].sum(axis=1), 1e-9)
    if crabs[1, late].sum() < ENOUGH_CRABS or now < SHARP_RISE * before:
        return ""
    first, last = calendar.dates(year, late[0])[0], calendar.dates(year, late[-1])[1]
    return (
        f"From {day(first)} to {day(last)} {last.year}, {gear} traps caught {about(now)} crabs per 100 one-day sets, "
        f"against {about(before)} a year before{f': {about(now / before)} times as many' if before else ''}."
    )


def _warning(posterior: Posterior, gear: str) -> str:
    """Signs that next season will be worse than the last, which a season's mean catch rate hides."""
    draws, years, signs = posterior.draws, posterior.years, [_late_rise(posterior, gear)]
    largest = float((draws["recruits"].argmax(axis=1) == len(years) - 1).mean())
    if len(years) > 2 and largest > 0.5:
        signs.append(
            f"The young crabs of {years[-1]} are probably the largest class in the fit ({percent(largest)} likely)."
        )
    hazard = trap_hazard(gear, posterior.gears[gear], draws)
    last, coming = (draws["spring_abundance"][:, -2:] * hazard[:, None]).sum(axis=-1).T
    lower, median, upper = np.quantile(coming / (last + 1e-12), LEVELS)
    if not any(signs) and median < SHARP_RISE:
        return ""
    ahead = (
        f"Next season should start at about {about(median)} times the catch rate at which the last one started "
        f"({about(lower)} to {about(upper)}). A plan starts from there."
        if median > 1
        else f"Much depends on how many survive the winter: next season could start at {about(lower)} to "
        f"{about(upper)} times the catch rate at which the last one started. A plan allows for that whole range."
    )
    return " ".join(filter(None, ["Warning: crabs may be on the rise.", *signs, ahead]))


def _abundance(year: int, adults: Floats) -> str:
    lower, median, upper = np.quantile(adults, LEVELS)
    if upper > POORLY_KNOWN * lower:
        return (
            f"Catches say little about how many crabs there are: anything from {about(lower)} to {about(upper)} "
            f"adults as the {year} season began. Judge progress by the catch rate."
        )
    return f"As the {year} season began, there were about {about(median)} adults ({about(lower)} to {about(upper)})."


def findings(posterior: Posterior, diagnostics: Convergence) -> FitFindings:
    draws, years, past = posterior.draws, posterior.years, posterior.provenance.get("programme")
    table, quantities, sentences, gear = pd.DataFrame({"year": years}), {}, [], None
    warning = change = ""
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
        warning, change = _warning(posterior, gear), _change(posterior, gear, rates)
    for name, values in (quantities | {"adults": draws["adults"]}).items():
        table[[name, f"{name}_lower", f"{name}_upper"]] = np.quantile(values, (0.5, LEVELS[0], LEVELS[2]), axis=0).T
    sentences.append(_abundance(years[-1], draws["adults"][:, -1]))
    cautions = tuple(posterior.provenance.get("cautions", ()))
    return FitFindings(tuple(sentences), cautions, verdict(diagnostics), gear, table, warning, change)


def fit_page(posterior: Posterior, found: FitFindings, summary: pd.DataFrame, converged: bool) -> str:
    calendar = posterior.calendar
    return render(
        "fit.html",
        posterior=posterior,
        found=found,
        summary=summary,
        converged=converged,
        history=figures.history(found.years, found.gear),
        first_day=day(calendar.dates(2001, 0)[0]),
        last_day=day(calendar.dates(2001, calendar.periods - 1)[1]),
        borrowed=sizes_borrowed(posterior),
        selectivity=figures.selectivity(posterior),
        about=about,
        number=number,
        percent=percent,
    )
