"""From trapping records to a posterior.

The names below are loaded on first use, so that reading records does not import JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fitting.inference.sampler import Sampling
    from fitting.ipm.catch_models import FieldCatch
    from fitting.ipm.fits import fit_site, fit_study
    from fitting.ipm.scenarios import fitted_scenario
    from fitting.stations.worth import with_worth

_HOMES = {
    "FieldCatch": "ipm.catch_models",
    "Sampling": "inference.sampler",
    "fit_site": "ipm.fits",
    "fit_study": "ipm.fits",
    "fitted_scenario": "ipm.scenarios",
    "with_worth": "stations.worth",
}
__all__ = ["FieldCatch", "Sampling", "fit_site", "fit_study", "fitted_scenario", "with_worth"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fitting' has no attribute {name!r}")
    return getattr(import_module(f"fitting.{_HOMES[name]}"), name)
