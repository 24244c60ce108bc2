"""One function for each command: files in, files and a result out.

Each takes its command's flags as arguments, an `out` folder and a `progress` listener, and never prints. The
listener is called with a `Progress`, and stops the work by raising `Cancelled`. Names load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from greencrab_app.workflows.advice import advise
    from greencrab_app.workflows.alternatives import what_if
    from greencrab_app.workflows.checks import check
    from greencrab_app.workflows.fits import fit, summary
    from greencrab_app.workflows.forecasts import forecast
    from greencrab_app.workflows.hindcasts import hindcast
    from greencrab_app.workflows.impacts import impact
    from greencrab_app.workflows.plans import open_plan, plan
    from greencrab_app.workflows.readings import records
    from greencrab_app.workflows.reference_points import depletion, index, simulate, soft_shell, status
    from greencrab_app.workflows.regions.region import region
    from greencrab_app.workflows.searches import evaluate, explain, frontier, optimise, train
    from greencrab_app.workflows.sweeps.sweep import sweep
    from greencrab_app.workflows.trap_stations import stations
    from greencrab_env.support.progress import Cancelled, Progress

_HOMES = {
    ".advice": "advise",
    ".alternatives": "what_if",
    ".checks": "check",
    ".fits": "fit summary",
    ".forecasts": "forecast",
    ".hindcasts": "hindcast",
    ".impacts": "impact",
    ".plans": "open_plan plan",
    ".readings": "records",
    ".reference_points": "depletion index simulate soft_shell status",
    ".regions.region": "region",
    ".searches": "evaluate explain frontier optimise train",
    ".sweeps.sweep": "sweep",
    ".trap_stations": "stations",
    "greencrab_env.support.progress": "Cancelled Progress",
}
__all__ = [
    "Cancelled",
    "Progress",
    "advise",
    "check",
    "depletion",
    "evaluate",
    "explain",
    "fit",
    "forecast",
    "frontier",
    "hindcast",
    "impact",
    "index",
    "open_plan",
    "optimise",
    "plan",
    "records",
    "region",
    "simulate",
    "soft_shell",
    "stations",
    "status",
    "summary",
    "sweep",
    "train",
    "what_if",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            from greencrab_env.support.shadows import shadowing

            if cause := shadowing():
                raise ImportError(cause)
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
