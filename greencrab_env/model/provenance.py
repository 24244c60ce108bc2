"""What a posterior records of its own making. These are plain mappings, stored as JSON."""

from typing import Any, Literal, NotRequired, TypedDict


class StudyChoices(TypedDict):
    """The arguments of `fit_study`."""

    recapture: Literal["roche", "seadrift"]
    as_published: bool
    through: int


class PastProgramme(TypedDict):
    """What the programme has done. Tables are by gear; their lists run over the posterior's years.

    Periods are the slots of the posterior's calendar: the last is the onset of winter.
    What the records do not tell is None.
    """

    traps: dict[str, list[list[int]]]  # (year, period) traps hauled, whatever their soak
    trap_days: dict[str, list[list[float]]]  # (year, period), which is one-day sets
    last_year_totals: NotRequired[dict[str, int]]  # trap-days, where the tables above hold only the years' mean
    catch_rate: dict[str, list[float | None]]  # (year,) crabs per 100 trap-days
    catch: NotRequired[dict[str, list[list[int]]] | None]  # (year, period) crabs; older fits lack it
    crabs: list[int]  # (year,) removed, by any means
    field_days: list[list[int]] | None  # (year, period) days on which traps were hauled
    most_traps: dict[str, int] | None  # hauled in one day


class LastPeriod(TypedDict):
    """Where the last year's records end. The posterior's `last_abundance` is what that period's catch left."""

    period: int
    crabs: int  # removed in it


class Placement(TypedDict):
    """What the trap model found, where the records have places."""

    worth: dict[str, dict[str, list[float]]]  # by gear and year, (slot,) factors on the trap-days
    ratio: float  # the catch of a set that follows the layouts, over one placed as in the last year
    lower: float  # and its 90% interval
    upper: float
    clear: bool  # whether the stations clearly differ
    usual_sets: float  # in a period of the last year
    diminishing: float  # the mean and sd of the power in `equations.diminished`
    diminishing_sd: float


class Provenance(TypedDict, total=False):
    """A fit fills all but `credit` and `study`, which belong to the study's data.

    Format 1 has no `programme` or `last_period`.
    """

    site: str
    credit: str
    study: StudyChoices
    data: str  # a sentence
    sets: int
    crabs: int
    measured: int  # of those crabs; older fits lack it
    fingerprint: str
    mean_sets_per_period: dict[str, float]
    programme: PastProgramme
    last_period: LastPeriod
    placement: Placement  # only a field fit of records with places has it
    priors: dict[str, list[float]]  # 2.5%, 50%, 97.5%, and whether it is flat
    chosen_priors: dict[str, Any]  # as the user wrote them
    sampling: dict[str, Any]  # the fields of `Sampling`
    versions: dict[str, str]
    cautions: list[str]


class Convergence(TypedDict, total=False):
    """The worst figures among a fit's quantities. `problems` has a sentence for each standard that it misses."""

    converged: bool
    chains: int
    draws: int
    max_r_hat: float | None
    min_ess_bulk: int | None
    divergences: int
    problems: list[str]
