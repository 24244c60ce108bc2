"""What a scenario takes from its posterior."""

from functools import lru_cache
from pathlib import Path

from greencrab_env.model.adults import adults
from greencrab_env.model.catchability import Catchability
from greencrab_env.model.covariates import available
from greencrab_env.model.posterior import Posterior, load_posterior
from greencrab_env.model.recruitment import RecruitModel
from greencrab_env.scenario.definition import Scenario
from greencrab_env.support.errors import InputError


@lru_cache(maxsize=4)
def _posterior(path: Path, modified: int) -> Posterior:
    return load_posterior(path)


def posterior_of(scenario: Scenario) -> Posterior:
    path = scenario.posterior_file
    if not path.is_file():
        raise InputError(
            f"Scenario {scenario.name}: there is no posterior {path}. Mend the `posterior` setting or, "
            "if a fit's folder has moved, give its scenario.toml as --scenario."
        )
    return _posterior(path.resolve(), path.stat().st_mtime_ns)


def present_adults(scenario: Scenario) -> float:
    """The adults at present numbers: their mean over the fitted springs, with which the fit's recruitment goes."""
    springs = posterior_of(scenario).draws["spring_abundance"]
    return max(float(adults(springs).mean()) * scenario.abundance_factor, 1e-9)


def processes(scenario: Scenario) -> tuple[Catchability, RecruitModel]:
    """The scenario's own models of catch and recruitment, or else those that were fitted."""
    return (
        available(scenario.catch_model or posterior_of(scenario).catch_model, "catch_model"),
        available(scenario.recruit_model or posterior_of(scenario).recruit_model, "recruit_model"),
    )
