"""A scenario: everything that defines a decision problem, in one frozen and validated record."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from greencrab_env._support.errors import InputError
from greencrab_env._support.output import staged
from greencrab_env._support.settings import Settings, explained, read_toml
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.equations import Shape, WinterForm

VERSION = 1
NAMED = Path(__file__).parents[1] / "data" / "scenarios"
MAX_SETS = 100_000
MAX_YEARS = 200

Name = Annotated[str, Field(min_length=1, max_length=100)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Crabs = Annotated[float, Field(ge=0, le=1e7)]


class Gear(Settings):
    """A kind of trap. Effort is counted in sets: one trap for one day."""

    name: Name
    cost: float = Field(1, ge=1e-6, le=1e6)
    """Cost units per set: an assumption."""
    limit: int = Field(300, ge=1, le=MAX_SETS)
    """The most sets in one period."""
    historical: float = Field(0, ge=0, le=MAX_SETS)
    """The present programme's sets per period."""
    selectivity: Name | None = None
    """The fitted gear whose hazard this one has, if that has another name."""
    shape: Shape | None = None
    """For a gear that the posterior lacks; its values then come from `Scenario.parameters`."""


class Recruitment(Settings):
    """A year's recruits are immigrants, plus local young if the bay is partly closed.

    With a `capacity` K, and N crabs before the last winter, they number
    (local_rate·N + immigrants)·max(0, 1 - N/K).
    """

    kind: Literal["lognormal", "resampled", "normal"] = "lognormal"
    """Immigrants follow the fitted log-normal, the fitted years resampled, or Normal(`mean`, `sd`)."""
    mean: Crabs = 0
    sd: Crabs = 0
    cap: Crabs = 20_000
    """Caps the draw, before any trend or boom."""
    trend: float = Field(0, gt=-1, le=1)
    """Proportional change a year."""
    boom_probability: float = Field(0, ge=0, le=1)
    boom_multiplier: float = Field(10, ge=0, le=1000)
    local_rate: float = Field(0, ge=0, le=100)
    capacity: float | None = Field(None, ge=1, le=1e7)
    first_year: bool = True
    """Whether any recruits come in an episode's first year."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.local_rate and self.capacity is None:
            raise ValueError("local_rate needs a capacity, or the population would grow without end")
        if (self.kind == "normal") != bool(self.mean or self.sd):
            raise ValueError('mean and sd go with kind = "normal", and it needs them')
        if self.mean > self.cap:
            raise ValueError(f"mean is above the cap, {self.cap:,.0f}; raise the cap too")
        return self


class Threshold(Settings):
    """Functional eradication: damage is ceiling / (1 + exp(-steepness · (measure - midpoint)))."""

    midpoint: Amount
    steepness: float = Field(gt=0, le=1e6)
    ceiling: Amount = 1


class Damage(Settings):
    """The harm that crabs do in one period."""

    measure: Literal["biomass", "numbers", "size-weighted", "function"] = "biomass"
    weight_curve: tuple[Annotated[float, Field(ge=-1e3, le=1e3)], ...] = Field(
        (-0.071, 0.003, 0.0002), min_length=1, max_length=3
    )
    """Grams per crab: the coefficients of w, w² and w³ for a width w in mm."""
    size_weights: tuple[tuple[Amount, Amount], ...] = ()
    """Pairs of (width in mm, damage per crab), joined by straight lines."""
    function: Callable[[Any], Any] | None = Field(None, exclude=True)
    """From crabs (..., size) to damage (...). Given in Python only, as a file may not run code."""
    threshold: Threshold | None = None
    timing: Literal["after-trapping", "after-growth"] = "after-trapping"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.measure == "size-weighted") != bool(self.size_weights):
            raise ValueError('size_weights goes with measure = "size-weighted", and it needs them')
        if self.function and self.measure != "function":
            raise ValueError('a function needs measure = "function"')
        return self


class Scenario(Settings):
    """The decision problem. The defaults are the scenario `drayton`; docs/scenarios.md explains each setting."""

    name: Name = "drayton"
    posterior: Path | None = None
    """None is the bundled fit to Drayton Harbor."""
    start: Literal["first", "latest"] | int = "first"
    """The fitted spring that episodes start from: the first, the one after the data end, or a year."""
    start_abundance: Crabs | None = None
    """Rescales the starting population to this many crabs."""
    years: int = Field(10, ge=1, le=MAX_YEARS)
    extra_periods: int = Field(0, ge=0)
    """Periods of one more, unfinished year."""
    calendar: Calendar = Calendar()
    gears: tuple[Gear, ...] = Field(
        (
            Gear(name="fukui", cost=1, limit=300, historical=81),
            Gear(name="minnow", cost=1, limit=300, historical=87),
            Gear(name="shrimp", cost=4, limit=200, historical=15),
        ),
        min_length=1,
        max_length=12,
    )
    budget: Amount | None = None
    """Cost units a year."""
    price: Amount = 0.02
    """Damage that one cost unit is worth: a value judgement. Loss = damage + price × cost."""
    damage: Damage = Damage()
    recruitment: Recruitment = Recruitment()
    observation: Literal["catch", "cpue", "cpue-weight", "state"] = "catch"
    winter_form: WinterForm | None = None
    """None is the form that was fitted."""
    mortality_days: float = Field(14, ge=1, le=1e4)
    """The unit of time in eq. 7."""
    parameters: dict[str, Annotated[float, Field(ge=-1e6, le=1e6)]] = Field(default_factory=dict)
    """Parameters fixed at a value in place of the posterior's draws."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({gear.name for gear in self.gears}) < len(self.gears):
            raise ValueError("two gears have one name; give each its own")
        if taken := {gear.name for gear in self.gears} & {"none", "period", "start", "end", "cost"}:
            raise ValueError(f"our tables use the name {taken.pop()!r}; give the gear another")
        if self.extra_periods >= self.calendar.periods:
            raise ValueError(f"extra_periods must be under {self.calendar.periods}; raise years instead")
        if (1 + self.recruitment.trend) ** self.years > 1000:
            raise ValueError("recruitment.trend multiplies recruits by over 1,000; lower it, or years")
        return self

    @property
    def steps(self) -> int:
        """Periods in an episode."""
        return self.years * self.calendar.periods + self.extra_periods

    def replace(self, **changes: Any) -> "Scenario":
        """A validated copy. A dict changes part of a section: `replace(recruitment={"cap": 5000})`."""
        return self._changed(changes, f"Scenario {self.name}")

    def _completed(self, gear: Any) -> Any:
        """A gear's settings, with those left out taken from our gear of that name."""
        if not isinstance(gear, dict):
            return gear
        return next((dict(own) | gear for own in self.gears if own.name == gear.get("name")), gear)

    def _changed(self, changes: Mapping[str, Any], source: object) -> "Scenario":
        settings = dict(self)
        for name, value in changes.items():
            partial = isinstance(value, dict) and isinstance(settings.get(name), Settings)
            settings[name] = dict(settings[name]) | value if partial else value
        if isinstance(changes.get("gears"), list | tuple):
            settings["gears"] = [self._completed(gear) for gear in changes["gears"]]
        with explained(source):
            return Scenario.model_validate(settings)

    def to_dict(self) -> dict[str, Any]:
        """Every setting as plain data, which `from_dict` reads back."""
        return {"format_version": VERSION, **self.model_dump(mode="json", exclude_none=True)}

    @staticmethod
    def from_dict(settings: Mapping[str, Any], source: object = "Scenario") -> "Scenario":
        settings = dict(settings)
        version = settings.pop("format_version", VERSION)
        if version != VERSION:
            raise InputError(
                f"{source} has format_version {version}, and this greencrab reads {VERSION}. Upgrade greencrab."
            )
        base = settings.pop("base", "drayton")
        if base not in scenario_names():
            raise InputError(f"{source}: base must be one of {', '.join(scenario_names())}, not {base!r}.")
        return (Scenario() if base == "drayton" else load_scenario(base))._changed(settings, source)

    def save(self, path: str | Path) -> None:
        """Write TOML. A posterior in the same folder, or below it, is named relative to the file."""
        import tomli_w

        path, settings = Path(path), self.to_dict()
        if self.posterior:
            home, posterior = path.parent.resolve(), self.posterior.resolve()
            nearby = posterior.is_relative_to(home)
            settings["posterior"] = (posterior.relative_to(home) if nearby else posterior).as_posix()
        with staged(path.parent) as folder:
            (folder / path.name).write_text(tomli_w.dumps(settings), encoding="utf-8")


ScenarioLike = Scenario | str | os.PathLike[str]


def scenario_names() -> list[str]:
    return ["drayton", *sorted(path.stem for path in NAMED.glob("*.toml"))]


def load_scenario(scenario: ScenarioLike = "drayton") -> Scenario:
    """A scenario from its name or its TOML file; a `Scenario` passes through."""
    if isinstance(scenario, Scenario):
        return scenario
    if scenario == "drayton":
        return Scenario()
    path = NAMED / f"{scenario}.toml" if scenario in scenario_names() else Path(scenario)
    if not path.is_file():
        raise InputError(f"There is no scenario {path}. Give a TOML file, or one of: {', '.join(scenario_names())}.")
    loaded = Scenario.from_dict({"name": path.stem[:100], **read_toml(path)}, path)
    if loaded.posterior:
        return loaded.replace(posterior=(path.parent / loaded.posterior).resolve())
    return loaded
