"""What a catch model supplies to the fit, the checks and the filter. What the simulator needs, it inherits."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from fitting.ipm.evidence import Evidence
from fitting.ipm.joint_prior import Correlation, Prior
from fitting.ipm.recapture import Marks
from fitting.ipm.removals import Trapping
from fitting.ipm.replicates import Replicates
from fitting.ipm.winters import Winters
from greencrab_env.model.catchability import Catchability
from greencrab_env.model.equations import Parameters
from greencrab_env.model.posterior import Model
from greencrab_env.support.arrays import Array


class CatchModel(Catchability, ABC):
    """How a population shows itself in the traps."""

    name: ClassVar[Model]
    winters: ClassVar[Winters]
    """How closely the catch sees a winter's survivors decides how they are best sampled."""
    stretch: ClassVar[float] = 0
    """For `scale.rescaled`. It helps if the catch leaves the number of crabs in doubt."""
    replicates: ClassVar[type[Replicates]]
    log_period: ClassVar[Any]
    """For the filter: a `PeriodLikelihood`, as a static method."""
    yearly: ClassVar[tuple[str, ...]] = ()
    """Its parameters that have a standard normal value in each year. The posterior stores them."""

    @abstractmethod
    def default_priors(
        self, evidence: Evidence, borrow: bool, recapture_elsewhere: bool
    ) -> tuple[dict[str, Prior], Correlation]:
        """The priors of every parameter but those in `priors`. All bays but Drayton Harbor `borrow` from its fit."""

    def prepare(self, trapping: Trapping, marks: Marks | None) -> Any:
        """Any more arrays that the likelihood needs. They come back as `evidence.prepared`."""

    def fingerprinted(self, evidence: Evidence) -> tuple[Array, ...]:
        """The arrays that tell one dataset from another, beside the measured catch."""
        return ()

    @abstractmethod
    def log_likelihoods(
        self, evidence: Evidence, parameters: Parameters, crabs: Array, hazards: Array
    ) -> Mapping[str, Array]:
        """Each dataset's pointwise log-likelihood, for crabs (year, slot, size) and hazards (gear, size)."""

    def log_nuisance(self, evidence: Evidence, parameters: Parameters) -> Array:
        """Any term that says nothing of the population, and so is left out when fits are compared."""
        return 0.0
