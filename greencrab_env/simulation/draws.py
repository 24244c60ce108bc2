"""What is drawn for an episode before any trap is set: a posterior draw, recruits, winters and catchability."""

from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from greencrab_env.model import catchability, equations
from greencrab_env.model.calendar import SUMMER, Calendar
from greencrab_env.model.catchability import Catchability
from greencrab_env.model.covariates import Conditions, CovariateYears
from greencrab_env.model.equations import SHAPE_PARAMETERS, WinterForm
from greencrab_env.model.life_cycle import LifeCycle
from greencrab_env.model.posterior import Posterior
from greencrab_env.model.recruitment import RecruitModel
from greencrab_env.scenario import Gear, Scenario
from greencrab_env.scenario.fitted import posterior_of, processes
from greencrab_env.simulation import change
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.kernels import KERNEL_PARAMETERS, Kernels
from greencrab_env.simulation.noise import Expected
from greencrab_env.support.arrays import Array, Floats, namespace, special
from greencrab_env.support.errors import InputError

_SIGNED = ("growth_peak", "recruit_log_mean", *catchability.SEASON)
_POSITIVE = ("growth_sd", "recruit_size", "recruit_size_sd", "_width", "usual_sets")
DIMINISHING = ("usual_sets", "diminishing_sets")
"""The parameters of `equations.diminished`."""
_THIRDS = ("weak", "average", "strong")
_BIOLOGY = (
    *("posterior", "calendar", "gears", "winter_form", "mortality_days", "parameters"),
    *("catchability_factor", "abundance_factor"),
)
"""With the recruitment and the processes, all that the population's course under the present programme depends on."""
MAX_CARRIED = 50
"""The most years between the data and the start."""


class EpisodeDraws(NamedTuple):
    """A batch of episodes (`...`). No action can change any of it, so policies meet the same draws."""

    draw: Array  # (...) rows of the posterior
    kernels: Array  # (stage, ..., size, size), as in `LifeCycle`. None if they were not asked for
    hazards: Array  # (..., gear, size) of one set
    start: Array  # (..., size)
    recruit_sizes: Array  # (..., size)
    winter: dict[str, Array]  # (...) parameters of eq. 9
    immigrants: Array  # (year, ...)
    winter_noise: Array  # (year, ...)
    catchability: Array = None  # (step, ..., gear) factors on the sets; None under the study's model
    season: Array = None  # (step, ...) their mean, which has the year's own tilt
    luck: change.Luck | None = None  # behind the scenario's `change`, which the arrays above include
    diminishing: Array = None  # (2, ...) the values of DIMINISHING; None if every set is worth the same

    def single(self, episode: int) -> "EpisodeDraws":
        """One episode of a batch (episode,)."""
        first = {name: getattr(self, name)[episode] for name in ("draw", "hazards", "start", "recruit_sizes")}
        second = {name: x[:, episode] for name, x in self._asdict().items() if name not in first and hasattr(x, "ndim")}
        luck = self.luck and change.Luck(*(part[:, episode] for part in self.luck))
        return self._replace(**first, **second, winter={name: x[episode] for name, x in self.winter.items()}, luck=luck)


def _parameters(posterior: Posterior, fixed: dict[str, float]) -> dict[str, Floats]:
    parameters = posterior.draws | {name: np.full(len(posterior), value) for name, value in fixed.items()}
    if catchability.varies(posterior.draws) and "season_winter" not in parameters:
        low, high = catchability.UNTRIED_WINTER  # The fit saw no winter, so its draws are the prior's.
        deviates = np.random.default_rng(0).standard_normal(len(posterior))
        parameters["season_winter"] = (low + high) / 2 + (high - low) / 3.92 * deviates
    if placement := posterior.provenance.get("placement"):
        powers = np.random.default_rng(1).normal(placement["diminishing"], placement["diminishing_sd"], len(posterior))
        curve = np.full(len(posterior), placement["usual_sets"]), powers.clip(0, 0.9)
        parameters = dict(zip(DIMINISHING, curve, strict=True)) | parameters
    return parameters


@lru_cache(maxsize=2)
def _kernels(posterior: Posterior, fixed: tuple[tuple[str, float], ...], calendar: Calendar, days: float) -> Kernels:
    return Kernels(_parameters(posterior, dict(fixed)), LifeCycle(calendar), days)


@lru_cache(maxsize=8)
def _recruit_sizes(posterior: Posterior, fixed: tuple[tuple[str, float], ...]) -> Floats:
    return equations.recruit_sizes(_parameters(posterior, dict(fixed))).astype(np.float32)


@lru_cache(maxsize=16)
def _carried(
    posterior: Posterior, settings: str, catch_model: Catchability, recruit_model: RecruitModel, whole_years: bool
) -> Floats:
    """The crabs (draw, size) at the end of a scenario, given as JSON, under its present programme; or else at the end
    of its first period, untrapped.

    Each posterior draw meets one future of recruits, winters and catchability, the same whatever the seed.
    """
    scenario = Scenario.model_validate_json(settings).replace(catch_model=catch_model, recruit_model=recruit_model)
    sampler, rng, ends = EpisodeSampler(scenario), np.random.default_rng(0), []
    dynamics, sets = Dynamics(scenario, sampler.winter_form, limited=False), scenario.present_sets
    for first in range(0, len(posterior), 250):
        draws = sampler.sample(rng, draw=np.arange(first, min(first + 250, len(posterior))))
        state = dynamics.start(draws, Expected())
        for time in range(scenario.steps * whole_years):
            state, _ = dynamics.step(draws, state, sets[time % len(sets)], time, Expected())
        ends.append((state if whole_years else dynamics.advance(state, draws, 0, 0, Expected())).crabs)
    return np.concatenate(ends)


def _lead_in(fitted: Calendar, own: Calendar) -> Calendar | None:
    """One period from the day on which a fit's seasons start to the next start of another calendar's, if crabs change
    in between. A fit from the other hemisphere is moved by half a year.
    """
    first = (fitted.edges[0] - SUMMER[fitted.hemisphere][0] + SUMMER[own.hemisphere][0] - 1) % 365 + 1
    if own.biology == "by-period" or first == own.edges[0]:
        return None
    between = Calendar(edges=(first, first + (own.edges[0] - first) % 365), hemisphere=own.hemisphere)
    return between if {stage.slot for stage in LifeCycle(between).stages if stage.steps} == {0, 1} else None


class EpisodeSampler:
    """A scenario joined to its posterior: the source of episodes' draws."""

    _chosen: Array = None

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.posterior = posterior_of(scenario)
        self.winter_form: WinterForm = scenario.winter_form or self.posterior.winter_form
        self.catch_model, self.recruit_model = processes(scenario)
        self.parameters = _parameters(self.posterior, scenario.parameters)
        self._scalars = [name for name, values in self.parameters.items() if values.ndim == 1]
        self._table = np.array([self.parameters[name] for name in self._scalars])
        self._winter = ("winter_mortality", "winter_size")[: 1 + self.winter_form.startswith("sum")]
        self._check_parameters()
        hazards = np.stack([self._hazard(gear) for gear in scenario.gears], axis=1)
        self.hazards = (hazards * scenario.catchability_factor).astype(np.float32)
        sizes = tuple(item for item in scenario.parameters.items() if item[0].startswith("recruit_size"))
        self.recruit_sizes = _recruit_sizes(self.posterior, sizes)
        self.rows = np.array(scenario.draws) if scenario.draws else np.arange(len(self.posterior))
        """Those of the posterior that episodes draw."""
        if self.rows.max() >= len(self.posterior):
            raise self._refuse(f"draws must be rows of the posterior, from 0 to {len(self.posterior) - 1}.")
        fixed = tuple(item for item in scenario.parameters.items() if item[0] in KERNEL_PARAMETERS)
        self.kernels = _kernels(
            self.posterior, fixed, scenario.calendar.model_copy(update={"closed": ()}), scenario.mortality_days
        )
        if self.posterior.calendar.hemisphere == "south" and scenario.calendar.hemisphere == "north":
            raise self._refuse(
                'its posterior is of the southern hemisphere. Set hemisphere = "south" under [calendar].'
            )
        self._lead_in = _lead_in(self.posterior.calendar, scenario.calendar)
        self._first_year = self.posterior.years[0] + bool(self._lead_in and self._lead_in.edges[-1] > 365)
        first, latest = self._first_year, self._first_year + len(self.posterior.years)
        self.start_year = (
            {"first": first, "latest": latest}[start] if isinstance(start := scenario.start, str) else start
        )
        if not first <= self.start_year <= latest + MAX_CARRIED:
            raise self._refuse(f'start must be "first", "latest" or a year from {first} to {latest + MAX_CARRIED}.')
        self.carried_years = max(self.start_year - latest, 0)
        """The years between the data and the start, through which the population is carried forward."""
        self.date_covariates(self.start_year)
        self._times = scenario.calendar.times[:-1].astype(np.float32)
        self.catchability_varies = bool(
            catchability.varies(self.parameters) or self.catch_model.covariates or self.catch_model.custom
        )
        self.start = self._start().astype(np.float32)

    def __reduce__(self) -> tuple[type, tuple[Scenario]]:
        return EpisodeSampler, (self.scenario,)  # The kernels are quicker to compute again than to send.

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def using(self, parameters: dict[str, Array], **tables: Array) -> Self:
        """A copy that draws from other arrays in place of its attributes of those names, such as JAX's."""
        other = object.__new__(type(self))
        table = namespace(*parameters.values()).stack([parameters[name] for name in self._scalars])
        vars(other).update(vars(self), parameters=parameters, _table=table, **tables)
        return other

    def choosing(self, draw: Array) -> Self:
        """A sampler whose episodes have these rows (...) of the posterior, if they are not None."""
        return self if draw is None else self.using(self.parameters, _chosen=draw)

    def date_covariates(self, first_year: int) -> None:
        """Take the covariates of episodes that start in this year."""
        self.catch_covariates, self.recruit_covariates = (
            CovariateYears(process, self.scenario.calendar, first_year)
            for process in (self.catch_model, self.recruit_model)
        )

    def _refuse(self, problem: str) -> InputError:
        return InputError(f"Scenario {self.scenario.name}: {problem}")

    def _check_parameters(self) -> None:
        known = {name for name, draws in self.posterior.draws.items() if draws.ndim == 1}
        own = self.catch_model.priors() | self.recruit_model.priors()
        known |= {"winter_size", *catchability.PARAMETERS, *DIMINISHING, *own}
        self._diminishing = [name for name in DIMINISHING if name in self.parameters]
        if len(self._diminishing) == 1 or self.scenario.parameters.get("diminishing_sets", 0) > 1:
            raise self._refuse("set both usual_sets and diminishing_sets, the second from 0 to 1, or neither.")
        if missing := own.keys() - self.parameters.keys():
            raise self._refuse(f"the posterior has no {min(missing)}. Fit it, or set it under [parameters].")
        for gear in self.scenario.gears:
            if gear.shape:
                known |= {f"{gear.selectivity or gear.name}_{part}" for part in SHAPE_PARAMETERS[gear.shape]}
        for name, value in self.scenario.parameters.items():
            if name not in known:
                raise self._refuse(f"parameters.{name} is not a parameter; `greencrab summary` lists them.")
            if (value < 0 and name not in (*_SIGNED, *own)) or (value < 1e-3 and name.endswith(_POSITIVE)):
                raise self._refuse(f"parameters.{name} cannot be as low as {value:g}. Raise it.")
        if self.winter_form != self.posterior.winter_form and set(self._winter) - set(self.scenario.parameters):
            raise self._refuse(
                f"the posterior was fitted with another winter_form, {self.posterior.winter_form}. "
                f"Fit {self.winter_form}, or set {' and '.join(self._winter)} under [parameters]."
            )

    def _hazard(self, gear: Gear) -> Floats:
        name = gear.selectivity or gear.name
        shape = gear.shape or self.posterior.gears.get(name)
        if shape is None:
            raise self._refuse(
                f"the posterior has no gear {name!r}. Set the gear's selectivity to one of "
                f"{', '.join(self.posterior.gears)}, or give it a shape and parameters."
            )
        try:
            return equations.trap_hazard(name, shape, self.parameters)
        except KeyError as missing:
            raise self._refuse(f"gear {gear.name!r} needs {missing} under [parameters].") from None

    def _start(self) -> Floats:
        scenario = self.scenario
        if self.carried_years or self._lead_in:
            settings = {name: getattr(scenario, name) for name in _BIOLOGY} | {
                "recruitment": scenario.recruitment.model_copy(
                    update={"outlook": None, "trend": 0, "first_year": True}
                ),
                "start": "latest",
                "years": self.carried_years,
            }
            if not self.carried_years:
                gears = [gear.model_copy(update={"historical": 0}) for gear in scenario.gears]
                fitted_year = self.posterior.years[0] + self.start_year - self._first_year
                settings |= {"calendar": self._lead_in, "gears": gears, "start": fitted_year, "years": 1}
            between = Scenario(**settings).model_dump_json()
            crabs = _carried(self.posterior, between, self.catch_model, self.recruit_model, self.carried_years > 0)
        else:
            crabs = self.parameters["spring_abundance"][:, self.start_year - self._first_year]
            crabs = crabs * scenario.abundance_factor
        if scenario.start_abundance is None:
            return crabs
        total = scenario.start_abundance * scenario.abundance_factor
        return crabs * total / np.maximum(crabs.sum(axis=-1, keepdims=True), 1e-9)

    def scalars(self, draw: Array, dtype: type = float) -> dict[str, Floats]:
        """Every scalar parameter (...) of some rows (...) of the posterior."""
        return dict(zip(self._scalars, self._table[:, draw].astype(dtype), strict=True))

    def immigrants(
        self, rng: np.random.Generator, draw: Array, shape: tuple[int, ...], deviates: Array = None
    ) -> Floats:
        """Eq. 13, or a scenario's alternative (year, ...). Standard normal `deviates` say how good each year is."""
        settings = self.scenario.recruitment
        normal, pick, boom = rng.standard_normal(shape), rng.random(shape), rng.random(shape)
        xp, years = namespace(normal), np.arange(len(pick)).reshape(-1, *(1,) * len(shape[1:]))
        if deviates is not None:
            normal, pick = deviates, special(xp).ndtr(deviates).clip(0, 1 - 1e-7)
        if settings.outlook:
            pick = xp.where(years, pick, (_THIRDS.index(settings.outlook) + pick) / 3)
            normal = xp.where(years, normal, special(xp).ndtri(pick.clip(1e-7, 1 - 1e-7)))
        if settings.kind == "lognormal":
            covariates = {name: x[:, 0] for name, x in self.recruit_covariates.draw(rng, len(pick), shape[1:]).items()}
            count = self.recruit_model.draw(self.scalars(draw), Conditions(years, 0.0, covariates), normal)
            count = xp.broadcast_to(count, shape)
        elif settings.kind == "resampled":
            fitted, year = self.parameters["recruits"], (pick * len(self.posterior.years)).astype(int)
            count = fitted[draw, year]
            if settings.outlook or deviates is not None:
                count = xp.where((years > 0) & (deviates is None), count, xp.sort(fitted)[draw, year])
        else:
            count = xp.maximum(settings.mean + settings.sd * normal, 0)
        count = xp.minimum(count, settings.cap) * self.scenario.abundance_factor
        count = count * xp.where(boom < settings.boom_probability, settings.boom_multiplier, 1)
        return count * np.where(years, (1 + settings.trend) ** years, settings.first_year)

    def _catchability(self, rng: np.random.Generator, draw: Array) -> tuple[Floats | None, Floats | None]:
        if not self.catchability_varies:
            return None, None
        scenario, batch = self.scenario, np.shape(draw)
        years, gears, ones = scenario.years + bool(scenario.extra_periods), len(scenario.gears), (1,) * len(batch)
        covariates = {name: x[:, :-1] for name, x in self.catch_covariates.draw(rng, years, batch).items()}
        year = np.arange(years, dtype=np.float32).reshape(-1, 1, *ones)
        conditions = Conditions(year, self._times.reshape(-1, *ones), covariates)
        shape = (years, len(self._times), *batch)
        factors, means = self.catch_model.draw(rng, self.scalars(draw, np.float32), conditions, shape, gears)
        return factors.reshape(-1, *batch, gears), means.reshape(-1, *batch)

    def _changed(self, draws: EpisodeDraws, luck: change.Luck) -> EpisodeDraws:
        recruits, by_year = change.factors(self.scenario, luck)
        steps = np.arange(self.scenario.steps)
        hazards = by_year[steps // self.scenario.calendar.periods].astype(np.float32)
        factors, means = (1, 1) if draws.catchability is None else (draws.catchability[steps], draws.season[steps])
        return draws._replace(
            immigrants=(draws.immigrants * recruits).astype(np.float32),
            catchability=factors * hazards,
            season=means * hazards[..., self.scenario.standard],
            luck=luck,
        )

    def pick(self, rng: np.random.Generator, batch: tuple[int, ...]) -> Array:
        """Rows (...) of the posterior. They are drawn even if chosen, so that a seed's later draws stay the same."""
        drawn = self.rows[rng.integers(len(self.rows), size=batch)]
        return drawn if self._chosen is None else self._chosen

    def sample(
        self,
        rng: np.random.Generator,
        batch: tuple[int, ...] = (),
        draw: Array = None,
        kernels: bool = True,
        deviates: Array = None,
    ) -> EpisodeDraws:
        """The draws of new episodes, each with a random posterior draw unless `draw` names them.

        `deviates` (year, ...) are as for `immigrants`.
        """
        draws = self._unchanged(rng, self.pick(rng, batch) if draw is None else draw, kernels, deviates)
        return self._changed(draws, change.Luck.draw(rng, draws.immigrants.shape)) if self.scenario.change else draws

    def redraw(self, rng: Any, draws: EpisodeDraws, time: Array) -> EpisodeDraws:
        """Another future for episodes that have played `time` periods, in their regime and posterior draw."""
        new = self._unchanged(rng, draws.draw, False)._replace(start=draws.start, kernels=draws.kernels)
        if draws.luck is None:
            return new
        year = namespace(time).maximum(time - 1, 0) // self.scenario.calendar.periods
        return self._changed(new, change.Luck.draw(rng, new.immigrants.shape).after(draws.luck, year))

    def _unchanged(self, rng: np.random.Generator, draw: Array, kernels: bool, deviates: Array = None) -> EpisodeDraws:
        shape = (self.scenario.years + 1, *np.shape(draw))
        winter = {name: self.parameters[name][draw] for name in self._winter}
        curve = [self.parameters[name][draw] for name in self._diminishing]
        crowding = self.scenario.abundance_factor ** (-1 if self.winter_form.startswith("product") else 1)
        return EpisodeDraws(
            draw,
            self.kernels[draw] if kernels else None,
            self.hazards[draw],
            self.start[draw],
            self.recruit_sizes[draw],
            winter | {"winter_mortality": winter["winter_mortality"] * crowding},
            self.immigrants(rng, draw, shape, deviates).astype(np.float32),
            self.parameters["winter_sd"][draw] * rng.standard_normal(shape),
            *self._catchability(rng, draw),
            diminishing=namespace(*curve).stack(curve) if curve else None,
        )
