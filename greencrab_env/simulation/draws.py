"""What is drawn for an episode before any trap is set: a posterior draw, recruits, winters and catchability."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from greencrab_env.model import catchability, equations
from greencrab_env.model.catchability import Catchability
from greencrab_env.model.equations import SHAPE_PARAMETERS, WinterForm
from greencrab_env.model.posterior import Posterior, load_posterior
from greencrab_env.scenario import Gear, Scenario
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.kernels import KERNEL_PARAMETERS, Kernels
from greencrab_env.simulation.noise import Expected
from greencrab_env.support.arrays import Array, Floats, special
from greencrab_env.support.errors import InputError

_SIGNED = ("growth_peak", "recruit_log_mean", *catchability.SIGNED)
_POSITIVE = ("growth_sd", "recruit_size", "recruit_size_sd", "_width")
_THIRDS = ("weak", "average", "strong")
_BIOLOGY = (
    *("posterior", "calendar", "gears", "winter_form", "mortality_days", "parameters"),
    *("catchability_factor", "abundance_factor"),
)
"""With the recruitment, all that the population's course under the present programme depends on."""
MAX_CARRIED = 50
"""The most years between the data and the start."""


class EpisodeDraws(NamedTuple):
    """A batch of episodes (`...`). No action can change any of it, so policies meet the same draws."""

    draw: Array  # (...) rows of the posterior
    kernels: Array  # (period + 1, ..., size, size); the last is winter's growth. None if they were not asked for
    hazards: Array  # (..., gear, size) of one set
    start: Array  # (..., size)
    recruit_sizes: Array  # (..., size)
    winter: dict[str, Array]  # (...) parameters of eq. 9
    immigrants: Array  # (year, ...)
    winter_noise: Array  # (year, ...)
    catchability: Array = None  # (step, ..., gear) factors on the sets; None under the study's model
    season: Array = None  # (period, ...) their mean


def _stamp(scenario: Scenario) -> tuple[Path, int]:
    path = scenario.posterior_file
    if not path.is_file():
        raise InputError(
            f"Scenario {scenario.name}: there is no posterior {path}. Mend the `posterior` setting or, "
            "if a fit's folder has moved, give its scenario.toml as --scenario."
        )
    return path.resolve(), path.stat().st_mtime_ns


@lru_cache(maxsize=4)
def _posterior(path: Path, modified: int) -> Posterior:
    return load_posterior(path)


def posterior_of(scenario: Scenario) -> Posterior:
    return _posterior(*_stamp(scenario))


def _parameters(posterior: Posterior, fixed: dict[str, float]) -> dict[str, Floats]:
    return posterior.draws | {name: np.full(len(posterior), value) for name, value in fixed.items()}


@lru_cache(maxsize=2)
def _kernels(
    posterior: Posterior, fixed: tuple[tuple[str, float], ...], times: tuple[float, ...], days: float
) -> Kernels:
    return Kernels(_parameters(posterior, dict(fixed)), np.array(times), days)


@lru_cache(maxsize=8)
def _recruit_sizes(posterior: Posterior, fixed: tuple[tuple[str, float], ...]) -> Floats:
    return equations.recruit_sizes(_parameters(posterior, dict(fixed))).astype(np.float32)


@lru_cache(maxsize=16)
def _carried(posterior: Posterior, settings: str) -> Floats:
    """The spring (draw, size) at the end of a scenario, given as JSON, under its present programme.

    Each posterior draw meets one future of recruits, winters and catchability, the same whatever the seed.
    """
    scenario = Scenario.model_validate_json(settings)
    sampler, rng, springs = EpisodeSampler(scenario), np.random.default_rng(0), []
    dynamics, sets = Dynamics(scenario, sampler.winter_form, limited=False), scenario.present_sets
    for first in range(0, len(posterior), 250):
        draws = sampler.sample(rng, draw=np.arange(first, min(first + 250, len(posterior))))
        state = dynamics.start(draws, Expected())
        for time in range(scenario.steps):
            state, _ = dynamics.step(draws, state, sets[time % len(sets)], time, Expected())
        springs.append(state.crabs)
    return np.concatenate(springs)


class EpisodeSampler:
    """A scenario joined to its posterior: the source of episodes' draws."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.posterior = posterior_of(scenario)
        self.winter_form: WinterForm = scenario.winter_form or self.posterior.winter_form
        self.parameters = _parameters(self.posterior, scenario.parameters)
        self._winter = ("winter_mortality", "winter_size")[: 1 + self.winter_form.startswith("sum")]
        self._check_parameters()
        hazards = np.stack([self._hazard(gear) for gear in scenario.gears], axis=1)
        self.hazards = (hazards * scenario.catchability_factor).astype(np.float32)
        self.recruit_sizes = _recruit_sizes(self.posterior, tuple(scenario.parameters.items()))
        fixed = tuple(item for item in scenario.parameters.items() if item[0] in KERNEL_PARAMETERS)
        self.kernels = _kernels(self.posterior, fixed, tuple(scenario.calendar.times), scenario.mortality_days)
        first, latest = self.posterior.years[0], self.posterior.years[-1] + 1
        self.start_year = (
            {"first": first, "latest": latest}[start] if isinstance(start := scenario.start, str) else start
        )
        if not first <= self.start_year <= latest + MAX_CARRIED:
            raise self._refuse(f'start must be "first", "latest" or a year from {first} to {latest + MAX_CARRIED}.')
        self.carried_years = max(self.start_year - latest, 0)
        """The years between the data and the start, through which the population is carried forward."""
        self.start = self._start().astype(np.float32)

    def __reduce__(self) -> tuple[type, tuple[Scenario]]:
        return EpisodeSampler, (self.scenario,)  # The kernels are quicker to compute again than to send.

    def _refuse(self, problem: str) -> InputError:
        return InputError(f"Scenario {self.scenario.name}: {problem}")

    def _check_parameters(self) -> None:
        known = {name for name, draws in self.posterior.draws.items() if draws.ndim == 1}
        known |= {"winter_size", *Catchability._fields}
        for gear in self.scenario.gears:
            if gear.shape:
                known |= {f"{gear.selectivity or gear.name}_{part}" for part in SHAPE_PARAMETERS[gear.shape]}
        for name, value in self.scenario.parameters.items():
            if name not in known:
                raise self._refuse(f"parameters.{name} is not a parameter; `greencrab summary` lists them.")
            if (value < 0 and name not in _SIGNED) or (value < 1e-3 and name.endswith(_POSITIVE)):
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
        if self.carried_years:
            between = Scenario(
                **{name: getattr(scenario, name) for name in _BIOLOGY},
                start="latest",
                years=self.carried_years,
                recruitment=scenario.recruitment.model_copy(update={"outlook": None, "trend": 0, "first_year": True}),
            )
            crabs = _carried(self.posterior, between.model_dump_json())
        else:
            crabs = self.parameters["spring_abundance"][:, self.start_year - self.posterior.years[0]]
            crabs = crabs * scenario.abundance_factor
        if scenario.start_abundance is None:
            return crabs
        total = scenario.start_abundance * scenario.abundance_factor
        return crabs * total / np.maximum(crabs.sum(axis=-1, keepdims=True), 1e-9)

    def immigrants(self, rng: np.random.Generator, draw: Array, shape: tuple[int, ...]) -> Floats:
        """Eq. 13, or a scenario's alternative (year, ...)."""
        settings = self.scenario.recruitment
        normal, pick, boom = rng.standard_normal(shape), rng.random(shape), rng.random(shape)
        if settings.outlook:
            pick[0] = (_THIRDS.index(settings.outlook) + pick[0]) / 3
            normal[0] = special(np).ndtri(pick[0].clip(1e-12, 1 - 1e-12))
        if settings.kind == "lognormal":
            log_count = self.parameters["recruit_log_mean"][draw] + self.parameters["recruit_log_sd"][draw] * normal
            count = np.exp(np.minimum(log_count, 30))
        elif settings.kind == "resampled":
            fitted, year = self.parameters["recruits"], (pick * len(self.posterior.years)).astype(int)
            count = fitted[draw, year]
            if settings.outlook:
                count[0] = np.sort(fitted)[draw, year[0]]
        else:
            count = np.maximum(settings.mean + settings.sd * normal, 0)
        count = np.minimum(count, settings.cap) * self.scenario.abundance_factor
        count *= np.where(boom < settings.boom_probability, settings.boom_multiplier, 1)
        return (count.T * (1 + settings.trend) ** np.arange(len(count))).T

    def _catchability(self, rng: np.random.Generator, draw: Array) -> tuple[Floats | None, Floats | None]:
        if not catchability.varies(self.parameters):
            return None, None
        scenario, ones = self.scenario, np.ones(np.shape(draw), np.float32)
        rows = {name: self.parameters[name][draw] for name in Catchability._fields if name in self.parameters}
        drawn = Catchability(*(np.float32(value) * ones for value in Catchability.of(rows)))
        times = scenario.calendar.times[:-1].astype(np.float32).reshape(-1, *(1,) * ones.ndim)
        years, gears = scenario.years + bool(scenario.extra_periods), len(scenario.gears)
        # With the gears first in memory, NumPy's loops run along the episodes, which is several times quicker.
        deviates = np.moveaxis(rng.standard_normal((1 + gears, years, len(times), *ones.shape), np.float32), 0, -1)
        yearly = catchability.in_year(drawn, rng.standard_normal((years, 1, *ones.shape), np.float32))
        factors = catchability.catch_factor(yearly, times, deviates)
        return factors.reshape(-1, *ones.shape, gears), np.exp(catchability.log_season(drawn, times))

    def sample(
        self, rng: np.random.Generator, batch: tuple[int, ...] = (), draw: Array = None, kernels: bool = True
    ) -> EpisodeDraws:
        """The draws of new episodes, each with a random posterior draw unless `draw` names them."""
        if draw is None:
            draw = rng.integers(len(self.posterior), size=batch)
        shape = (self.scenario.years + 1, *np.shape(draw))
        winter = {name: self.parameters[name][draw] for name in self._winter}
        crowding = self.scenario.abundance_factor ** (-1 if self.winter_form.startswith("product") else 1)
        return EpisodeDraws(
            draw,
            self.kernels[draw] if kernels else None,
            self.hazards[draw],
            self.start[draw],
            self.recruit_sizes[draw],
            winter | {"winter_mortality": winter["winter_mortality"] * crowding},
            self.immigrants(rng, draw, shape).astype(np.float32),
            self.parameters["winter_sd"][draw] * rng.standard_normal(shape),
            *self._catchability(rng, draw),
        )
