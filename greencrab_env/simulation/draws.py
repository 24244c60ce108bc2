"""What is drawn for an episode before any trap is set: a posterior draw, its recruits and its winters."""

from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from greencrab_env._support.arrays import Array
from greencrab_env._support.errors import InputError
from greencrab_env.model import equations
from greencrab_env.model.equations import SHAPE_PARAMETERS, SIZES, Growth, WinterForm
from greencrab_env.model.posterior import BUNDLED, Posterior, load_posterior
from greencrab_env.scenario import Gear, Scenario

KERNEL_PARAMETERS = (*Growth._fields, "mortality_base", "mortality_size")
_SIGNED = ("growth_peak", "recruit_log_mean")
_POSITIVE = ("growth_sd", "recruit_size", "recruit_size_sd", "_width")


class EpisodeDraws(NamedTuple):
    """A batch of episodes (`...`). No action can change any of it, so policies meet the same draws."""

    draw: Array  # (...) rows of the posterior
    kernels: Array  # (period + 1, ..., size, size); the last is winter's growth
    hazards: Array  # (..., gear, size) of one set
    start: Array  # (..., size)
    recruit_sizes: Array  # (..., size)
    winter: dict[str, Array]  # (...) parameters of eq. 9
    immigrants: Array  # (year, ...)
    winter_noise: Array  # (year, ...)


class Kernels:
    """The kernels of every draw, each computed once, when an episode first needs it."""

    def __init__(self, draws: dict[str, Array], times: Array, mortality_days: float) -> None:
        self._parameters = draws
        self._starts = times[:, None]
        self._ends = np.append(times[1:], times[0] + 1)[:, None]
        self._biweeks = np.append(np.diff(times) * 365 / mortality_days, 0)[:, None]
        count = len(draws["growth_rate"])
        self._table = np.empty((len(times), count, len(SIZES), len(SIZES)), np.float32)
        self._ready = np.zeros(count, bool)
        self._lock = Lock()

    def __getitem__(self, draw: Array) -> Array:
        with self._lock:
            missing = list({row for row in np.ravel(draw).tolist() if not self._ready[row]})
            for first in range(0, len(missing), 64):
                rows = missing[first : first + 64]
                parameters = {name: self._parameters[name][rows] for name in KERNEL_PARAMETERS}
                kernels = equations.period_kernel(parameters, self._starts, self._ends, self._biweeks)
                # Subnormal numbers would slow every later product.
                self._table[:, rows] = np.where(kernels < 1e-12, 0, kernels)
                self._ready[rows] = True
        return self._table.take(draw, axis=1)


def _stamp(scenario: Scenario) -> tuple[Path, int]:
    path = scenario.posterior or BUNDLED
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


def _parameters(posterior: Posterior, fixed: dict[str, float]) -> dict[str, Array]:
    return posterior.draws | {name: np.full(len(posterior), value) for name, value in fixed.items()}


@lru_cache(maxsize=2)
def _kernels(posterior: Posterior, fixed: tuple[Any, ...], times: tuple[float, ...], days: float) -> Kernels:
    return Kernels(_parameters(posterior, dict(fixed)), np.array(times), days)


class EpisodeSampler:
    """A scenario joined to its posterior: the source of episodes' draws."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.posterior = posterior_of(scenario)
        self.winter_form: WinterForm = scenario.winter_form or self.posterior.winter_form
        self.parameters = _parameters(self.posterior, scenario.parameters)
        self._winter = ("winter_mortality", "winter_size")[: 1 + self.winter_form.startswith("sum")]
        self._check_parameters()
        self.hazards = np.stack([self._hazard(gear) for gear in scenario.gears], axis=1).astype(np.float32)
        self.recruit_sizes = equations.recruit_sizes(self.parameters).astype(np.float32)
        self.start = self._start().astype(np.float32)
        fixed = tuple(item for item in scenario.parameters.items() if item[0] in KERNEL_PARAMETERS)
        self._kernels = _kernels(self.posterior, fixed, tuple(scenario.calendar.times), scenario.mortality_days)

    def __reduce__(self) -> tuple[Any, ...]:
        return EpisodeSampler, (self.scenario,)  # The kernels are quicker to compute again than to send.

    def _refuse(self, problem: str) -> InputError:
        return InputError(f"Scenario {self.scenario.name}: {problem}")

    def _check_parameters(self) -> None:
        known = {name for name, draws in self.posterior.draws.items() if draws.ndim == 1} | {"winter_size"}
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

    def _hazard(self, gear: Gear) -> Array:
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

    def _start(self) -> Array:
        springs = (*self.posterior.years, self.posterior.years[-1] + 1)
        named: dict[str | int, int] = {"first": springs[0], "latest": springs[-1]}
        year = named.get(self.scenario.start, self.scenario.start)
        if year not in springs:
            raise self._refuse(f'start must be "first", "latest" or a year from {springs[0]} to {springs[-1]}.')
        crabs = self.parameters["spring_abundance"][:, springs.index(year)]
        if self.scenario.start_abundance is None:
            return crabs
        return crabs * self.scenario.start_abundance / np.maximum(crabs.sum(axis=-1, keepdims=True), 1e-9)

    def immigrants(self, rng: np.random.Generator, draw: Array, shape: tuple[int, ...]) -> Array:
        """Eq. 13, or a scenario's alternative (year, ...)."""
        settings = self.scenario.recruitment
        normal, pick, boom = rng.standard_normal(shape), rng.random(shape), rng.random(shape)
        if settings.kind == "lognormal":
            log_count = self.parameters["recruit_log_mean"][draw] + self.parameters["recruit_log_sd"][draw] * normal
            count = np.exp(np.minimum(log_count, 30))
        elif settings.kind == "resampled":
            count = self.parameters["recruits"][draw, (pick * len(self.posterior.years)).astype(int)]
        else:
            count = np.maximum(settings.mean + settings.sd * normal, 0)
        count = np.minimum(count, settings.cap)
        count *= np.where(boom < settings.boom_probability, settings.boom_multiplier, 1)
        return (count.T * (1 + settings.trend) ** np.arange(len(count))).T

    def sample(self, rng: np.random.Generator, batch: tuple[int, ...] = (), draw: Array = None) -> EpisodeDraws:
        """The draws of new episodes, each with a random posterior draw unless `draw` names them."""
        if draw is None:
            draw = rng.integers(len(self.posterior), size=batch)
        shape = (self.scenario.years + 1, *np.shape(draw))
        return EpisodeDraws(
            draw=draw,
            kernels=self._kernels[draw],
            hazards=self.hazards[draw],
            start=self.start[draw],
            recruit_sizes=self.recruit_sizes[draw],
            winter={name: self.parameters[name][draw] for name in self._winter},
            immigrants=self.immigrants(rng, draw, shape).astype(np.float32),
            winter_noise=self.parameters["winter_sd"][draw] * rng.standard_normal(shape),
        )
