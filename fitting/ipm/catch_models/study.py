"""The study's catch model: catchability is constant."""

from typing import ClassVar

from fitting.ipm.catch_models.base import CatchModel
from fitting.ipm.evidence import Evidence
from fitting.ipm.joint_prior import Correlation, Prior
from fitting.ipm.period_likelihoods import log_study_period
from fitting.ipm.priors import site_priors, study_priors
from fitting.ipm.recapture import log_recaptures
from fitting.ipm.removals import log_removals, log_unmeasured
from fitting.ipm.replicates import StudyReplicates
from fitting.ipm.winters import NoisyWinters
from greencrab_env.model.equations import Parameters
from greencrab_env.support.arrays import Array


class StudyCatch(CatchModel):
    """Each size's catch is binomial, and is shared among the traps as a Dirichlet-multinomial (eqs. 15-20)."""

    name: ClassVar = "study"
    winters: ClassVar = NoisyWinters()
    replicates: ClassVar = StudyReplicates
    log_period = staticmethod(log_study_period)

    def default_priors(
        self, evidence: Evidence, borrow: bool, recapture_elsewhere: bool
    ) -> tuple[dict[str, Prior], Correlation]:
        which = dict(evidence.gears), evidence.winter_form, evidence.ages is not None
        return site_priors(*which) if borrow else (study_priors(*which), {})

    def log_likelihoods(
        self, evidence: Evidence, parameters: Parameters, crabs: Array, hazards: Array
    ) -> dict[str, Array]:
        catches, rounded = evidence.catches, evidence.rounded
        terms = {"removals": log_removals(catches, crabs, hazards, parameters["overdispersion"], rounded)}
        if catches.unmeasured is not None:
            terms["unmeasured"] = log_unmeasured(catches, crabs, hazards)
        if evidence.marks is not None:
            terms["mark_recapture"] = log_recaptures(evidence.marks, parameters, hazards, rounded)
        return terms
