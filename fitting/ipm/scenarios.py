"""The scenario that a fit hands on to forecasts and plans."""

from pathlib import Path

from greencrab_env.model.posterior import Posterior
from greencrab_env.scenario import MAX_SETS, Gear, Recruitment, Scenario

CAP_RATIO = 15
"""A site's recruitment is capped at this many times its largest fitted year, about as Drayton Harbor's is."""


def fitted_scenario(posterior: Posterior, path: str | Path) -> Scenario:
    """A scenario for the posterior saved at `path`, starting from the spring after its records end.

    Costs and limits are the default scenario's placeholders; a limit rises to twice the site's mean effort.
    """
    default, about = Scenario(), posterior.provenance
    known = {gear.name: gear for gear in default.gears}
    gears = []
    for name, effort in about["mean_sets_per_period"].items():
        like, effort = known.get(name, Gear(name=name)), min(effort, MAX_SETS)
        limit = min(max(like.limit, round(2 * effort)), MAX_SETS)
        gears.append(Gear(name=name, cost=like.cost, limit=limit, historical=effort))
    largest = posterior.draws["recruits"].max(axis=1).mean()
    cap = default.recruitment.cap if "study" in about else min(float(f"{CAP_RATIO * largest:.2g}"), 1e7)
    return Scenario(
        name=about["site"],
        posterior=Path(path),
        start="latest",
        gears=tuple(gears),
        recruitment=Recruitment(cap=cap),
    )
