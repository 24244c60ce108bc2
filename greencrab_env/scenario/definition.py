"""A scenario: everything that defines a decision problem, in one frozen and validated record."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainSerializer, model_validator

from greencrab_env.model.calendar import Calendar
from greencrab_env.model.catchability import Catchability
from greencrab_env.model.covariates import Process, stored
from greencrab_env.model.equations import WinterForm
from greencrab_env.model.posterior import BUNDLED, BUNDLED_FIELD
from greencrab_env.model.recruitment import RecruitModel
from greencrab_env.scenario.change import Change
from greencrab_env.scenario.programme import MAX_DAYS, SLACK, Amount, Crew, Gear, Name, Target, Workload
from greencrab_env.support.arrays import Array, Floats
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import staged
from greencrab_env.support.settings import Settings, explained, read_toml

VERSION = 3
NAMED = Path(__file__).parents[1] / "data" / "scenarios"
COASTS = {path.stem: path for path in sorted(NAMED.with_name("coasts").glob("*.toml"))}
POSTERIORS = {Path(path.stem): path for path in (BUNDLED, BUNDLED_FIELD)}
"""The bundled posteriors, by the names that a scenario gives them on any computer."""
MAX_YEARS = 200
_HIGH_PRESSURE = {"edges": [91, 121, 152, 182, 213, 244, 274, 305], "step_days": 0, "recruit_period": 1, "closed": []}
"""That benchmark's calendar as earlier formats saved it. Such copies keep its one step of growth in each month."""

Crabs = Annotated[float, Field(ge=0, le=1e7)]
Factor = Annotated[float, Field(ge=1e-3, le=1e3)]
_STORED = PlainSerializer(stored)
_NAMED = PlainSerializer(lambda function: getattr(function, "__name__", function and str(function)[:100]))


def _optional(kind: type[Process]) -> Callable[[Any], Any]:
    return lambda given: None if given is None else kind.from_dict(given)


class Recruitment(Settings):
    """A year's recruits are immigrants, plus local young if the bay is partly closed.

    With a `capacity` K, and N crabs before the last winter, they number
    (local_rate·N + immigrants)·max(0, 1 - N/K).
    """

    ADDED: ClassVar = {"outlook": 2}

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
    outlook: Literal["weak", "average", "strong"] | None = None
    """The first year's immigrants come from the lowest, the middle or the highest third of the usual range."""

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

    ADDED: ClassVar = {
        **dict.fromkeys(("site", "enclosed", "currency", "crew", "target", "standard_gear"), 2),
        **dict.fromkeys(("catchability_factor", "abundance_factor"), 2),
        **dict.fromkeys(("catch_model", "recruit_model", "loss_function", "draws", "change", "rebound"), 3),
    }

    name: Name = "drayton"  # for tables and reports
    posterior: Path | None = None
    """A file, or the name of a bundled fit. None is "drayton", the study's."""
    start: Literal["first", "latest"] | int = "first"
    """The spring that episodes start from: the first fitted, the one after the data end, or a year.

    A later year than that is reached by playing the present programme.
    """
    start_abundance: Crabs | None = None
    """Rescales the starting population to this many crabs."""
    years: int = Field(10, ge=1, le=MAX_YEARS)  # in an episode
    extra_periods: int = Field(0, ge=0)
    """Periods of one more, unfinished year."""
    calendar: Calendar = Calendar()  # the season, its periods and its closures
    gears: tuple[Gear, ...] = Field(
        (
            Gear(name="fukui", cost=1, limit=300, historical=81),
            Gear(name="minnow", cost=1, limit=300, historical=87),
            Gear(name="shrimp", cost=4, limit=200, historical=15),
        ),
        min_length=1,
        max_length=12,
    )
    """The kinds of trap, in the order of every array."""
    budget: Amount | None = None
    """A year's, in the currency or in cost units."""
    price: Amount = 0.02
    """Damage that one cost unit is worth: a value judgement. Loss = damage + price × cost."""
    damage: Damage = Damage()  # by default, kg of crab
    recruitment: Recruitment = Recruitment()  # by default, as fitted
    observation: Literal["catch", "cpue", "cpue-weight", "state"] = "catch"  # what a policy sees
    winter_form: WinterForm | None = None
    """None is the form that was fitted."""
    mortality_days: float = Field(14, ge=1, le=1e4)
    """The unit of time in eq. 7."""
    parameters: dict[str, Annotated[float, Field(ge=-1e6, le=1e6)]] = Field(default_factory=dict)
    """Parameters fixed at a value in place of the posterior's draws."""
    site: Name | None = None
    """The place's real name, for reports."""
    enclosed: bool = False
    """Whether the site is nearly closed, so that its adults suppress recruits and heavy removal can backfire."""
    rebound: float = Field(15, ge=1, le=1000)
    """If `enclosed`: the factor on recruits when no adults are left. It is 1 at the fitted years' mean of adults."""
    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None
    """What costs and the budget are counted in. None is cost units."""
    crew: Crew | None = None  # None has no field days, and no limits
    target: Target | None = None  # what a plan is to stay under
    standard_gear: Name | None = None
    """The gear in whose sets catch rates are stated. None is the first."""
    catchability_factor: Factor = 1
    """Multiplies every gear's hazard."""
    abundance_factor: Factor = 1
    """Multiplies the crabs, the recruits and the room for them."""
    catch_model: Annotated[Any, AfterValidator(_optional(Catchability)), _STORED] = None
    """A `Catchability`, given in Python. None is the one that was fitted."""
    recruit_model: Annotated[Any, AfterValidator(_optional(RecruitModel)), _STORED] = None
    """A `RecruitModel`, likewise."""
    loss_function: Annotated[Callable[[Any, Any], Any] | str | None, _NAMED] = None
    """From a period's damage (...) and cost (...) to its loss (...), in place of the price. Given in Python."""
    draws: Annotated[tuple[Annotated[int, Field(ge=0)], ...], Field(min_length=1)] | None = None
    """The only rows of the posterior that episodes draw, such as `range(1500)`. None is all of them."""
    change: Change | None = None  # within an episode, of which the policy is not told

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
        if self.standard_gear not in (None, *(gear.name for gear in self.gears)):
            raise ValueError(f"standard_gear must be one of the gears: {', '.join(gear.name for gear in self.gears)}")
        shifted = self.change and self.change.shifted_catch
        if isinstance(shifted, dict) and (unknown := set(shifted) - {gear.name for gear in self.gears}):
            raise ValueError(f"change.shifted_catch names {min(unknown)!r}, which is none of the gears")
        for gear in self.gears:
            if isinstance(gear.historical, tuple) and len(gear.historical) != self.calendar.periods:
                raise ValueError(
                    f"historical of {gear.name} must be one number, or one for each of {self.calendar.periods} periods"
                )
        if self.crew:
            self._check_crew(self.crew)
        return self

    def _check_crew(self, crew: Crew) -> None:
        """Refuse limits that cannot all hold together."""
        for gear in self.gears:
            if gear.handling > crew.sets_per_day:
                raise ValueError(f"one set of {gear.name} takes over a day; lower its handling, or raise sets_per_day")
        most = self.field_days([gear.available for gear in self.gears])
        if most < crew.minimum_days:
            raise ValueError(
                f"the traps owned and the gears' limits give only {most:.0f} field days of work in a period; "
                "raise them, or lower crew.minimum_days"
            )
        if most > MAX_DAYS and crew.days_per_period is None:
            raise ValueError(f"the gears' limits give over {MAX_DAYS:,} field days a period; set crew.days_per_period")
        if self.budget is not None and self.budget + SLACK < self.least_budget:
            raise ValueError(
                f"a budget of {self.budget:,.0f} cannot pay for crew.minimum_days = {crew.minimum_days} in every open "
                f"period; raise it to {np.ceil(self.least_budget):,.0f}, lower minimum_days (0 allows no trapping), "
                "or close some periods"
            )

    @property
    def title(self) -> str:
        """What a report calls the place."""
        return self.site or self.name

    @property
    def bundled(self) -> bool:
        """Whether the posterior comes with greencrab, and so needs no path."""
        return self.posterior is None or self.posterior in POSTERIORS

    @property
    def posterior_file(self) -> Path:
        return POSTERIORS.get(self.posterior, self.posterior) if self.posterior else BUNDLED

    @property
    def standard(self) -> int:
        """The standard gear's place among the gears."""
        return [gear.name for gear in self.gears].index(self.standard_gear) if self.standard_gear else 0

    @property
    def present_sets(self) -> Floats:
        """The present programme (period, gear), whatever the limits and closures."""
        return np.stack([np.full(self.calendar.periods, gear.historical, float) for gear in self.gears], axis=1)

    def field_days(self, sets: Array) -> Array:
        """The field days (...) of a period's sets (..., gear): none without a crew."""
        sets = np.asarray(sets, float)
        return Workload(self.crew, self.gears).days(sets) if self.crew else np.zeros(sets.shape[:-1])

    def cost(self, sets: Array, days: Array = None) -> Array:
        """The cost (...) of a period's sets (..., gear) and its field days (...), by default the fewest they take."""
        crew = self.crew.day_cost * (self.field_days(sets) if days is None else days) if self.crew else 0
        return np.asarray(sets, float) @ [gear.cost for gear in self.gears] + crew

    def loss(self, damage: Array, cost: Array, price: Array = None) -> Array:
        """What policies minimise (...): damage (...), plus cost (...) at the scenario's price or at another."""
        if callable(self.loss_function):
            return self.loss_function(damage, cost)
        return damage + (self.price if price is None else price) * cost

    @property
    def least_budget(self) -> float:
        """The yearly cost of the crew's minimum."""
        if self.crew is None:
            return 0.0
        least = Workload(self.crew, self.gears).cheapest(self.crew.minimum_days)
        return float(self.cost(least)) * (self.calendar.periods - len(set(self.calendar.closed)))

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
            settings[name] = settings[name].changed(value) if partial else value
        if isinstance(target := changes.get("target"), dict) and target.keys() & {"catch_rate", "biomass_kg"}:
            settings["target"] = settings["target"] | {"catch_rate": None, "biomass_kg": None} | target
        if isinstance(changes.get("gears"), list | tuple):
            settings["gears"] = [self._completed(gear) for gear in changes["gears"]]
        with explained(source):
            return Scenario.model_validate(settings)

    def to_dict(self) -> dict[str, Any]:
        """Every setting as plain data, which `from_dict` reads back, in the oldest format that holds them."""
        newer = self.posterior in POSTERIORS or any(isinstance(gear.historical, tuple) for gear in self.gears)
        version = max(self.oldest_format(), 2 if newer else 1)
        return {"format_version": version, **self.model_dump(mode="json", exclude_none=True)}

    @staticmethod
    def from_dict(settings: Mapping[str, Any], source: object = "Scenario") -> "Scenario":
        settings = dict(settings)
        version = settings.pop("format_version", VERSION)
        if str(version) not in map(str, range(1, VERSION + 1)):
            raise InputError(
                f"{source} has format_version {version}, and this greencrab reads up to {VERSION}. Upgrade greencrab."
            )
        if "bays" in settings:
            raise InputError(f"{source} is a coast, and one bay's scenario is needed here. Give one of its bays.")
        base = settings.pop("base", "drayton")
        if base not in scenario_names():
            raise InputError(f"{source}: base must be one of {', '.join(scenario_names())}, not {base!r}.")
        if int(version) < 3 and settings.get("calendar") == _HIGH_PRESSURE:
            settings["calendar"] = _HIGH_PRESSURE | {"biology": "by-period"}
        if "posterior" in settings:
            settings.setdefault("site", None)  # Another fit is of another place.
        # TOML has no word for nothing, which a file needs in order to drop one of its base's settings.
        settings |= {name: None for name in ("budget", "crew", "target", "change") if settings.get(name) == "none"}
        return (Scenario() if base == "drayton" else load_scenario(base))._changed(settings, source)

    def save(self, path: str | Path) -> None:
        """Write TOML. A posterior in the same folder, or below it, is named relative to the file."""
        import tomli_w

        path, settings = Path(path), self.to_dict()
        if not self.bundled:
            home, posterior = path.parent.resolve(), self.posterior_file.resolve()
            nearby = posterior.is_relative_to(home)
            settings["posterior"] = (posterior.relative_to(home) if nearby else posterior).as_posix()
        with staged(path.parent) as folder:
            (folder / path.name).write_text(tomli_w.dumps(settings), encoding="utf-8")


ScenarioLike = Scenario | str | os.PathLike[str]


def scenario_names() -> list[str]:
    return ["drayton", *sorted(path.stem for path in NAMED.glob("*.toml"))]


def load_scenario(scenario: ScenarioLike = "drayton") -> Scenario:
    """A scenario from its name or its TOML file.

    Args:
        scenario: A name from `scenario_names`, a TOML file, or a `Scenario`, which passes through.
    """
    if isinstance(scenario, Scenario):
        return scenario
    if scenario == "drayton":
        return Scenario()
    if hasattr(scenario, "bays"):
        raise InputError("This works on one bay, not on a coast. Give one bay's scenario, and a policy made for it.")
    path = NAMED / f"{scenario}.toml" if scenario in scenario_names() else Path(scenario)
    path = COASTS.get(scenario, path) if isinstance(scenario, str) else path
    if not path.is_file():
        raise InputError(f"There is no scenario {path}. Give a TOML file, or one of: {', '.join(scenario_names())}.")
    loaded = Scenario.from_dict({"name": path.stem[:100], **read_toml(path)}, path)
    return loaded if loaded.bundled else loaded.replace(posterior=(path.parent / loaded.posterior_file).resolve())
