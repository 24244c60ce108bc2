"""Each catch model's likelihood of one period's records, for the filter. These need no JAX."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitting.ipm.binomial import STRAY_CRABS, log_caught, log_escaped, log_poisson
from fitting.ipm.catch import expected_catch, log_size_bin, log_size_sample, log_totals
from greencrab_env.model.equations import Parameters, capture_probability, total_hazard
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.support.arrays import Floats

NO_OVERDISPERSION = 1e-6


class PeriodCatch(NamedTuple):
    """One period's records."""

    trap_days: Floats  # (gear,)
    measured: Floats  # (gear, size)
    unmeasured: Floats  # (gear,)


PeriodLikelihood = Callable[[PeriodCatch, Parameters, Floats, Floats, Floats], Floats]
"""The log-likelihood (...) of a period's records, given parameters (...), the log of mean catchability (...),
crabs (..., size) and hazards (..., gear, size), which broadcast against each other."""


def log_field_period(
    catch: PeriodCatch, parameters: Parameters, log_mean: Floats, crabs: Floats, hazards: Floats
) -> Floats:
    """Each gear's total, then the sizes in it."""
    used = catch.trap_days > 0
    (trap_days, caught, unmeasured), hazards = (part[used] for part in catch), hazards[..., used, :]
    expected, measured = expected_catch(parameters, log_mean, crabs, hazards, trap_days), caught.sum(axis=-1)
    total = log_totals(measured + unmeasured, expected.catch, expected.period_sd, expected.gear_sd)
    gear, size = np.nonzero(caught)
    share = hazards[..., gear, size] * expected.exposed[..., size] / expected.per_trap_day[..., gear]
    overdispersion = np.asarray(parameters.get("size_overdispersion", NO_OVERDISPERSION))[..., None]
    total = total + log_size_bin(caught[gear, size], share, overdispersion).sum(axis=-1)
    return total + log_size_sample(measured, overdispersion).sum(axis=-1)


def log_study_period(
    catch: PeriodCatch, parameters: Parameters, log_mean: Floats, crabs: Floats, hazards: Floats
) -> Floats:
    """Each size's total, whatever its gear."""
    trap_days, measured, unmeasured = catch
    # As in the fit, unmeasured crabs are credited to their share of their gear's effort.
    blind_days = trap_days * unmeasured / np.maximum(measured.sum(axis=1) + unmeasured, 1)
    caught, hazard = measured.sum(axis=0), total_hazard(trap_days - blind_days, hazards)
    hit = caught > 0
    total = log_escaped(crabs, caught, hazard).sum(axis=-1)
    total += log_caught(crabs[..., hit] + STRAY_CRABS, caught[hit], hazard[..., hit]).sum(axis=-1)
    if unmeasured.any():
        chance = capture_probability(total_hazard(blind_days, hazards))
        total += log_poisson(unmeasured.sum(), (np.maximum(crabs - caught, 0) * chance).sum(axis=-1) + STRAY_CRABS)
    return total


def period_likelihood(sampler: EpisodeSampler) -> PeriodLikelihood:
    """That of the scenario's catch model. One from a file has none of its own, and takes the one that suits it."""
    usual = log_field_period if sampler.catchability_varies else log_study_period
    return getattr(sampler.catch_model, "log_period", usual)
