"""The data as arrays, with the choices that decide the model's structure."""

from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any, get_args

import jax
import jax.numpy as jnp
import numpy as np

from fitting.ipm.gear_catches import GearCatches, prepare_gear_catches
from fitting.ipm.past import last_period
from fitting.ipm.recapture import Marks, prepare_marks
from fitting.ipm.removals import Catches, index_removals, prepare_catches
from fitting.ipm.size_at_age import Ages, log_size_at_age, prepare_ages
from fitting.records.datasets import MarkRecapture, Removals, SizeAtAge
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.covariates import Conditions, Process
from greencrab_env.model.equations import Parameters, Shape, WinterForm, trap_hazard
from greencrab_env.model.life_cycle import LifeCycle, Steps
from greencrab_env.model.recruitment import RecruitModel
from greencrab_env.support.arrays import Array, Bools, Floats, Ints
from greencrab_env.support.errors import InputError

Datasets = tuple[Removals, SizeAtAge | None, MarkRecapture | None]
MAX_YEARS, MAX_GEARS = 40, 12
STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Evidence:
    catches: Catches  # by size
    by_gear: GearCatches
    ages: Ages | None
    marks: Marks | None
    prepared: Any  # by the catch model
    catch_conditions: Conditions  # (year, slot)
    recruit_conditions: Conditions  # (year,)
    steps: Steps
    step_choice: Array | None  # (year, slot) of the steps, or -1 for none; None for those of the life cycle
    last_period: Array  # of the last year's records
    winters_seen: Array  # (year,) whether any record follows that winter
    gears: tuple[tuple[str, Shape], ...] = field(metadata=STATIC)
    calendar: Calendar = field(metadata=STATIC)
    catch_model: Any = field(metadata=STATIC)  # a `CatchModel`
    recruit_model: RecruitModel = field(metadata=STATIC)
    winter_form: WinterForm = field(metadata=STATIC)
    rounded: bool = field(metadata=STATIC)

    def hazards(self, parameters: Parameters) -> Array:
        """(gear, size), eqs. 17-19."""
        return jnp.stack([trap_hazard(gear, shape, parameters) for gear, shape in self.gears])

    def log_catchability(self, parameters: Parameters) -> Array:
        """The log of its mean (year, slot), with each year's own tilt if the parameters hold `season_deviate`."""
        tilt = {"season_tilt": parameters["season_deviate"][:, None]} if "season_deviate" in parameters else {}
        return self.catch_model.log_mean({**parameters, **tilt}, self.catch_conditions)

    def log_likelihoods(self, parameters: Parameters, crabs: Array) -> dict[str, Array]:
        """Each dataset's pointwise log-likelihood, given the crabs (year, slot, size)."""
        terms = dict(self.catch_model.log_likelihoods(self, parameters, crabs, self.hazards(parameters)))
        return terms if self.ages is None else terms | {"size_at_age": log_size_at_age(self.ages, parameters)}

    def fingerprint(self) -> str:
        """Tells whether these are the data that a posterior was fitted to, and reveals nothing of them."""
        arrays = (self.catches.caught, self.catches.trap_days, *(self.ages or ()), *(self.marks or ()))
        arrays += self.catch_model.fingerprinted(self)
        return sha256(b"".join(np.rint(x * 1000).astype("<i8").tobytes() for x in arrays)).hexdigest()[:16]


def _published_departures(catches: Catches, steps: Steps) -> tuple[Catches, Steps, Ints]:
    """As in the study's scripts: a year's last catch stays in the bay, and one long step crosses each gap."""
    removed, spans = catches.removed.copy(), list(zip(*steps, strict=True))
    choice = np.tile(np.arange(len(spans)), (len(removed), 1))
    for year, effort in enumerate(catches.trap_days):
        sampled = np.flatnonzero(effort.sum(axis=-1))
        removed[year, sampled[-1]] = 0
        for before, after in zip([0, *sampled], sampled, strict=False):
            if after - before > 1:
                choice[year, before:after] = -1
                choice[year, before] = len(spans)
                spans.append((steps.start[before], steps.start[after], steps.days[before:after].sum()))
    return catches._replace(removed=removed), Steps._make(np.transpose(spans)), choice


def _covariates(process: Process, calendar: Calendar, years: tuple[int, ...], needed: Bools) -> dict[str, Floats]:
    """Each covariate (year, occasion). It must have been measured wherever it is `needed`."""
    tables = process.measured(calendar, years)
    for name, table in tables.items():
        for year, occasion in np.argwhere(np.isnan(table) & needed)[:1]:
            first, last = process.spans(calendar, years[year])[occasion]
            raise InputError(f"The covariate {name} has no measurement from {first} to {last}, or near it. Add one.")
    return {name: np.nan_to_num(table) for name, table in tables.items()}


def _check(datasets: Datasets, winter_form: WinterForm) -> None:
    removals, _, mark_recapture = datasets
    if winter_form not in get_args(WinterForm):
        raise InputError(f"The winter form must be one of {', '.join(get_args(WinterForm))}, not {winter_form}.")
    if removals.sets.empty:
        raise InputError("There is no trap set to fit. Give effort records from within the season.")
    if len(removals.gears) > MAX_GEARS:
        raise InputError(f"{len(removals.gears)} gears are too many to fit. Map them onto {MAX_GEARS} or fewer.")
    if mark_recapture and mark_recapture.gear not in removals.gears:
        raise InputError(
            f"The mark-recapture experiment used {mark_recapture.gear} traps, and the effort records have none. "
            "Leave the experiment out, or name one of their gears."
        )


def gather_evidence(
    datasets: Datasets,
    catch_model: Any,
    recruit_model: RecruitModel | None = None,
    winter_form: WinterForm = "product-squared",
    as_published: bool = False,
) -> Evidence:
    _check(datasets, winter_form)
    removals, size_at_age, mark_recapture = datasets
    trapping, calendar = index_removals(removals.by_worth()), removals.calendar.model_copy(update={"closed": ()})
    years, gears, cycle = trapping.years, len(removals.gears), LifeCycle(calendar)
    if len(years) > MAX_YEARS:
        raise InputError(
            f"The records run from {years[0]} to {years[-1]}, and a fit takes {MAX_YEARS} years at most. "
            "Look for a mistyped date."
        )
    catches, steps, choice = prepare_catches(trapping, gears), cycle.steps, None
    if as_published:
        catches, steps, choice = _published_departures(catches, steps)
    marks = prepare_marks(mark_recapture, list(removals.gears)) if mark_recapture else None
    by_gear, recruit_model = prepare_gear_catches(trapping, gears), recruit_model or RecruitModel()
    by_slot = _covariates(catch_model, calendar, years, by_gear.trap_days.any(axis=-1))
    by_year = {name: x[:, 0] for name, x in _covariates(recruit_model, calendar, years, np.array(True)).items()}
    year, last = np.arange(len(years), dtype=float), last_period(removals)["period"]
    return Evidence(
        catches=catches,
        by_gear=by_gear,
        ages=prepare_ages(size_at_age) if size_at_age else None,
        marks=marks,
        prepared=catch_model.prepare(trapping, marks),
        catch_conditions=Conditions(year[:, None], np.tile(calendar.times, (len(years), 1)), by_slot),
        recruit_conditions=Conditions(year, 0 * year, by_year),
        steps=steps,
        step_choice=choice,
        last_period=np.asarray(last),
        winters_seen=(year < year[-1]) | (last > cycle.winter_slot),
        gears=tuple(removals.gears.items()),
        calendar=calendar,
        catch_model=catch_model,
        recruit_model=recruit_model,
        winter_form=winter_form,
        rounded=as_published,
    )
