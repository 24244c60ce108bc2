"""The field's catch model: catchability varies."""

from typing import ClassVar, NamedTuple

from fitting.ipm.catch_models.base import CatchModel
from fitting.ipm.evidence import Evidence
from fitting.ipm.field_priors import field_priors
from fitting.ipm.gear_catches import Clumps, GearCatches, log_clumps, log_gear_catches, prepare_clumps
from fitting.ipm.joint_prior import Correlation, Prior
from fitting.ipm.period_likelihoods import log_field_period
from fitting.ipm.recapture import Marks, marked_at_large, prepare_recaptures
from fitting.ipm.removals import Trapping
from fitting.ipm.replicates import FieldReplicates
from fitting.ipm.winters import SmoothWinters
from greencrab_env.model.catchability import AUTUMN, UNTRIED_WINTER, log_season
from greencrab_env.model.equations import Parameters
from greencrab_env.model.posterior import BUNDLED_FIELD, load_posterior
from greencrab_env.support.arrays import Array


class _Prepared(NamedTuple):
    clumps: Clumps
    recaptures: GearCatches | None


class FieldCatch(CatchModel):
    """The default catch model, for `fit_site(model=...)`: catchability follows the season, and is noisy about it.

    It is also a `greencrab_env.Catchability`. For another mean, override `log_mean` and name its parameters in
    `priors`. For another likelihood, override `log_likelihoods` and `log_period`.

    Args:
        covariates: `Covariate`s, each averaged over a period. They add `catch_<name>` × value to the log of the mean.
    """

    name: ClassVar = "field"
    winters: ClassVar = SmoothWinters()
    stretch: ClassVar = 2
    replicates: ClassVar = FieldReplicates
    log_period = staticmethod(log_field_period)
    yearly: ClassVar = ("season_deviate",)

    def default_priors(
        self, evidence: Evidence, borrow: bool, recapture_elsewhere: bool
    ) -> tuple[dict[str, Prior], Correlation]:
        which = dict(evidence.gears), evidence.winter_form, evidence.ages is not None
        priors, correlation = field_priors(
            *which, recapture_elsewhere, load_posterior(BUNDLED_FIELD) if borrow else None
        )
        if (evidence.calendar.times[:-1] % 1 > AUTUMN).any():
            priors["season_winter"] = Prior.normal(*UNTRIED_WINTER)
        return priors, correlation

    def prepare(self, trapping: Trapping, marks: Marks | None) -> _Prepared:
        return _Prepared(prepare_clumps(trapping), prepare_recaptures(marks) if marks else None)

    def fingerprinted(self, evidence: Evidence) -> tuple[Array, ...]:
        return evidence.by_gear.totals, evidence.by_gear.trap_days

    def log_likelihoods(
        self, evidence: Evidence, parameters: Parameters, crabs: Array, hazards: Array
    ) -> dict[str, Array]:
        log_mean, marks = evidence.log_catchability(parameters), evidence.marks
        terms = {"removals": log_gear_catches(evidence.by_gear, parameters, log_mean, crabs, hazards)}
        if marks is not None:  # Its events have no year, and so no covariates.
            there = hazards[marks.gear][None] * parameters.get("recapture_factor", 1.0)
            seen = log_season(parameters, marks.times[1:]), marked_at_large(marks, parameters), there
            terms["mark_recapture"] = log_gear_catches(evidence.prepared.recaptures, parameters, *seen)
        return terms

    def log_nuisance(self, evidence: Evidence, parameters: Parameters) -> Array:
        return log_clumps(evidence.prepared.clumps, parameters["overdispersion"])
