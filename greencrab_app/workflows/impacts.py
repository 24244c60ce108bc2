"""Did our trapping help? The fitted years, with the traps and without them."""

from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd

from fitting.ipm.impact import LEVELS, Replay, share_avoided
from fitting.ipm.scenarios import fitted_programme, standard_gear
from greencrab_app.reports.impact import Impact, impact_page
from greencrab_app.reports.tables import write_tables
from greencrab_app.workflows.options import Flag, Out, PathLike
from greencrab_app.workflows.results import results, workflow
from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.model.equations import TRAPPABLE
from greencrab_env.model.posterior import load_posterior
from greencrab_env.scenario import ScenarioLike
from greencrab_env.simulation.dynamics import kilograms
from greencrab_env.support.arrays import Floats
from greencrab_env.support.progress import Listener

ASSUMPTIONS = {
    "mortality_base": "natural deaths in summer",
    "mortality_size": "summer deaths of small crabs",
    "winter_mortality": "winter deaths from crowding",
    "winter_sd": "how much winters vary",
}


def _costs(replay: Replay, prices: Scenario) -> Floats:
    """What each year's trapping cost (year,): its trap-days, and the field days worked or else the fewest possible."""
    fitted, known = list(replay.posterior.gears), [gear.name for gear in prices.gears]
    if missing := [gear for gear in fitted if gear not in known]:
        raise InputError(f"The programme has no cost for the {missing[0]} traps in the records. Add that gear to it.")
    sets = replay.trap_days @ np.equal.outer(fitted, known)
    worked = replay.posterior.provenance["programme"]["field_days"]
    return prices.cost(sets, worked and np.array(worked)).sum(axis=1)


def _interval(name: str, values: Floats) -> dict[str, Floats]:
    return dict(zip((f"{name}_lower", name, f"{name}_upper"), np.quantile(values, LEVELS, axis=0), strict=True))


def _assess(replay: Replay, prices: Scenario, area: float | None, threshold: float | None) -> Impact:
    posterior, weight, cost = replay.posterior, kilograms(prices), _costs(replay, prices)
    courses = replay.course(trapped=True), replay.course(trapped=False)
    trapped, untrapped = (course.measures(weight) for course in courses)
    years = {"year": posterior.years, "cost": cost, "crabs_removed": posterior.provenance["programme"]["crabs"]}
    years |= _interval("share_removed", replay.draws["share_removed"])
    tables = []
    for measure, (have, would_have) in ((name, (trapped[name], untrapped[name])) for name in trapped):
        lower, share, upper = np.quantile(share_avoided(have, would_have), LEVELS, axis=0)
        medians = {"with_trapping": np.median(have, axis=0), "without_trapping": np.median(would_have, axis=0)}
        shares = {"share_avoided": share, "lower": lower, "upper": upper}
        tables.append(pd.DataFrame({"year": posterior.years, "measure": measure, **medians, **shares}))
        years |= _interval(f"{measure}_avoided", would_have - have)
    if area:
        for name, course in zip(("density", "density_untrapped"), courses, strict=True):
            years |= _interval(name, density := course.mean @ TRAPPABLE / (10_000 * area))
            years |= {f"{name}_chance_below": (density < threshold).mean(axis=0)} if threshold else {}

    have, would_have = (measures["biomass_kg"].sum(axis=1) for measures in (trapped, untrapped))
    overall = {"share of biomass avoided": share_avoided(have, would_have)}
    for name, kg in (("avoided", would_have - have), ("removed", courses[0].removed.sum(axis=1) @ weight)):
        overall[f"cost of a kg {name}"] = np.where(kg > 0, cost.sum() / kg.clip(1e-12), np.inf)
    totals = [(name, *np.quantile(x, LEVELS, method="inverted_cdf")) for name, x in overall.items()]
    catching = {f"{standard_gear(posterior)}_max_hazard": "the share of the bay that a trap reaches"}
    return Impact(
        posterior,
        prices,
        pd.concat(tables).sort_values("year", kind="stable", ignore_index=True),
        pd.DataFrame(years),
        pd.DataFrame(totals, columns=["quantity", "lower", "median", "upper"]),
        replay.under_other_priors(overall["share of biomass avoided"], catching | ASSUMPTIONS),
        area,
        threshold,
    )


@workflow("impact")
def impact(
    fit: Annotated[PathLike, Flag("A fit's folder, a posterior.nc or drayton-field.", "FIT")],
    *,
    scenario: Annotated[
        ScenarioLike | None,
        Flag("Gives the costs. By default the fit's programme.toml, or assumed ones.", "NAME|FILE", verbatim=True),
    ] = None,
    area: Annotated[float | None, Flag("The bay's area of crab habitat, for the density.", "HECTARES")] = None,
    threshold: Annotated[
        float | None, Flag("With --area: give the chance of fewer crabs over 40 mm than this a square metre.", "CRABS")
    ] = None,
    out: Out = "out/impact",
    progress: Listener | None = None,
) -> Impact:
    """Replay a fit's years without the traps, and say what the trapping avoided and what that cost."""
    for name, value in (("area", area), ("threshold", threshold)):
        if value is not None and not 1e-9 <= value <= 1e9:
            raise InputError(f"The {name} must be a number above 0, not {value:g}.")
    if threshold and not area:
        raise InputError("A threshold is a density, so give the bay's area too.")
    replay, own = Replay(load_posterior(fit)), Path(fit, "programme.toml")
    given = scenario or (own if own.is_file() else None)
    prices = load_scenario(given) if given else fitted_programme(replay.posterior, fit)
    with results(out) as folder:
        found = _assess(replay, prices, area, threshold)
        write_tables(folder, impact=found.table, years=found.years, totals=found.totals, priors=found.priors)
        (folder / "report.html").write_text(impact_page(found), "utf-8")
    return found
