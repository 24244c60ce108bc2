"""A coast's scenario: bays that share larvae, ocean years, one crew and one budget."""

import csv
import os
from collections import Counter
from collections.abc import Mapping
from itertools import dropwhile, zip_longest
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from unicodedata import normalize

import numpy as np
from pydantic import Field, field_serializer, model_validator

from greencrab_env.scenario.definition import (
    COASTS,
    MAX_YEARS,
    Factor,
    Scenario,
    ScenarioLike,
    load_scenario,
    scenario_names,
)
from greencrab_env.scenario.programme import Amount, Crew, Name
from greencrab_env.support.arrays import Array
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import staged
from greencrab_env.support.settings import MAX_BYTES, Settings, explained, read_toml, suggestion
from greencrab_env.support.text import decode, read_bytes

VERSION = 1
MAX_BAYS = 200

Share = Annotated[float, Field(ge=0, le=1)]
LogSd = Annotated[float, Field(ge=0, le=3)]
Kilometres = Annotated[float, Field(ge=-1e5, le=1e5)]


class Bay(Settings):
    """One population of a coast. Its scenario gives its crabs, gears and closures; the coast gives the crew."""

    name: Name  # its own on this coast
    scenario: Scenario  # its crew and budget are not used
    travel_cost: Amount = 0
    """Added to each field day here."""
    weight: float = Field(1, ge=0, le=1e6)
    """On its damage."""
    minimum_days: int = Field(0, ge=0, le=10_000)
    """Field days a year, which are spread evenly over its open periods."""
    closed: tuple[Annotated[int, Field(ge=0)], ...] = ()
    """Periods without trapping, beside those that its scenario closes."""
    position_km: tuple[Kilometres, Kilometres] | None = None
    """East and north of any fixed point."""
    empty: bool = False
    """Whether it has no crabs at the start. Its scenario then says what it would hold once fully invaded."""
    area: Factor = 1
    """Multiplies the scenario's crabs, and leaves the catch rate as it is."""
    density: Factor = 1
    """Multiplies the scenario's crabs and the catch rate."""
    area_sd: LogSd = 0
    """The log-sd with which each episode draws its area, about that median."""
    density_sd: LogSd = 0
    """Likewise for the density."""

    @field_serializer("scenario")
    def _stored(self, scenario: Scenario) -> dict[str, Any]:
        return scenario.to_dict()


class Larvae(Settings):
    """How bays seed each other."""

    local_share: Share = 0.5
    """Of each bay's recruits, at present numbers. The rest come from beyond this coast."""
    exchange: tuple[tuple[Amount, ...], ...] | None = None
    """The larvae of one adult that settle in each bay, by source and then destination. None goes by distance."""
    retention: Share = 0.55
    """By distance: the share of a bay's settling larvae that stay in it."""
    distance_km: float = Field(38, gt=0, le=1e5)
    """By distance: the others go to each bay in proportion to exp(-distance / distance_km)."""
    yearly_sd: LogSd = 0.38
    """The log-sd of a source's success from year to year."""
    arrival_chance: float = Field(0.15, ge=0, lt=1)
    """That crabs reach an empty bay in a year with the full supply of larvae."""
    founders: Share = 0.1
    """The share of its full recruitment that a newly reached bay gets, until it has adults of its own."""


class Ocean(Settings):
    """Good and bad years. Each bay's recruits vary as much as its fit says, but partly together."""

    shared: Share = 0.4
    """The share of the variance of log recruits that all bays have in common."""
    persistence: float = Field(0.45, gt=-1, lt=1)
    """The correlation of that common part with the year before's."""
    trend: float = Field(0, gt=-1, le=1)
    """Proportional change a year in every bay's recruits."""
    outlook_skill: Share = 0.6
    """The correlation between the spring outlook and the common part."""


def _traits(scenario: Scenario) -> dict[str, object]:
    """What the bays of one coast must agree on."""
    own = scenario.recruit_model if getattr(scenario.recruit_model, "custom", False) else None
    calendar = scenario.calendar.model_dump(exclude={"closed", "season"})
    return {"[calendar] dates": calendar, "[damage]": scenario.damage, "recruit_model": own}


class Coast(Settings):
    """The decision problem of a coast. docs/coast.md explains each setting."""

    name: Name = "coast"  # for tables and messages
    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None  # None is cost units
    budget: Amount | None = None
    """A year's, for all bays."""
    years: int = Field(10, ge=1, le=MAX_YEARS)  # in an episode
    observation: Literal["catch", "state"] = "catch"  # "state" also shows the true crabs
    crew: Crew  # shared by all bays, with its `days_per_period`
    bays: tuple[Bay, ...] = Field(min_length=1, max_length=MAX_BAYS)  # 1 to 200
    larvae: Larvae = Larvae(local_share=0)  # or a dict of its settings; by default no bay seeds another
    ocean: Ocean = Ocean()  # or a dict of its settings

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.crew.days_per_period:
            raise ValueError("set crew.days_per_period, the field days that the bays share, to 1 or more")
        if self.crew.minimum_days or self.crew.max_change is not None:
            raise ValueError("a coast's [crew] has no minimum_days or max_change; give a bay its own minimum_days")
        if twice := [name for name, times in Counter(self.names).items() if times > 1]:
            raise ValueError(f"two bays are called {twice[0]}; give each its own name")
        if not any(bay.weight for bay in self.bays):
            raise ValueError("every bay's weight is 0; raise one")
        if (1 + self.ocean.trend) ** self.years > 1000:
            raise ValueError("ocean.trend multiplies recruits by over 1,000; lower it, or years")
        exchange, unplaced = self.larvae.exchange, [bay.name for bay in self.bays if bay.position_km is None]
        if exchange is None and self.larvae.local_share and 0 < len(unplaced) < len(self.bays):
            raise ValueError(f"{unplaced[0]} has no position_km; give one to every bay, or give larvae.exchange")
        if exchange is not None and {len(exchange), *map(len, exchange)} != {len(self.bays)}:
            raise ValueError(f"larvae.exchange must have a row and a column for each of the {len(self.bays)} bays")
        first = _traits(self.bays[0].scenario)
        for bay in self.bays:
            for trait, value in _traits(bay.scenario).items():
                if value != first[trait]:
                    raise ValueError(f"{bay.name} and {self.names[0]} differ in their {trait}; give them the same")
            if bay.scenario.recruitment.capacity or bay.scenario.change:
                raise ValueError(
                    f"the scenario of {bay.name} has a recruitment.capacity or a [change]; "
                    "remove it, as a coast has [larvae] and [ocean] for those"
                )
            if bay.scenario.loss_function:
                raise ValueError(
                    f"the scenario of {bay.name} has a loss_function, and a coast's loss is its weighted damage; "
                    "remove it, and give every bay one [damage] function instead"
                )
            if max(bay.closed, default=0) >= self.periods:
                raise ValueError(f"closed of {bay.name} must be periods from 0 to {self.periods - 1}")
        return self

    @property
    def names(self) -> list[str]:
        return [bay.name for bay in self.bays]

    @property
    def periods(self) -> int:
        """In a year."""
        return self.bays[0].scenario.calendar.periods

    @property
    def steps(self) -> int:
        """Periods in an episode."""
        return self.years * self.periods

    def loss(self, damage: Array, cost: Array, price: Array = None) -> Array:
        """What policies minimise (...): the weighted damage. Money is a limit, and has no price."""
        return damage

    def replace(self, **changes: Any) -> "Coast":
        """A validated copy. A dict changes part of a section: `replace(larvae={"local_share": 0.9})`."""
        settings = dict(self)
        for name, value in changes.items():
            partial = isinstance(value, dict) and isinstance(settings.get(name), Settings)
            settings[name] = settings[name].changed(value) if partial else value
        with explained(f"Coast {self.name}"):
            return Coast.model_validate(settings)

    def to_dict(self) -> dict[str, Any]:
        """Every setting as plain data, which `from_dict` reads back. A bundled scenario is given by its name."""
        settings, named = (
            self.model_dump(mode="json", exclude_none=True),
            {x: load_scenario(x) for x in scenario_names()},
        )
        for bay, stored in zip(self.bays, settings["bays"], strict=True):
            if named.get(bay.scenario.name) == bay.scenario:
                stored["scenario"] = bay.scenario.name
        return {"format_version": VERSION, **settings}

    @staticmethod
    def from_dict(settings: Mapping[str, Any], source: object = "Coast", home: Path = Path()) -> "Coast":
        """A coast from plain data, whose paths are relative to the folder `home`."""
        settings = dict(settings)
        if str(version := settings.pop("format_version", VERSION)) != str(VERSION):
            raise InputError(
                f"{source} has format_version {version}, and this greencrab reads {VERSION}. Upgrade greencrab."
            )
        if isinstance(bays := settings.get("bays"), list):
            settings["bays"] = [_with_scenario(bay, f"{source}: bays[{n}]", home) for n, bay in enumerate(bays, 1)]
        larvae = settings.get("larvae")
        if isinstance(larvae, dict) and isinstance(file := larvae.get("exchange"), str):
            coast = Coast.from_dict(settings | {"larvae": Larvae(local_share=0)}, source)
            settings["larvae"] = larvae | {"exchange": read_exchange(home / file, coast.names)}
        with explained(source):
            return Coast.model_validate(settings)

    def save(self, path: str | Path, files: Mapping[str, str] | None = None) -> None:
        """Write TOML. A posterior in the same folder, or below it, is named relative to the file.

        Args:
            path: The file.
            files: By a bay's name, the file that holds its scenario, relative to `path`. Others are written in full.
        """
        import tomli_w

        path, settings = Path(path), self.to_dict()
        for bay, stored in zip(self.bays, settings["bays"], strict=True):
            if files and bay.name in files:
                stored["scenario"] = files[bay.name]
            elif not bay.scenario.bundled:
                home, posterior = path.parent.resolve(), bay.scenario.posterior_file.resolve()
                nearby = posterior.is_relative_to(home)
                stored["scenario"]["posterior"] = (posterior.relative_to(home) if nearby else posterior).as_posix()
        with staged(path.parent) as folder:
            (folder / path.name).write_text(tomli_w.dumps(settings), encoding="utf-8")


def _with_scenario(bay: Any, source: str, home: Path) -> Any:
    """A bay's settings with its scenario read, from a name, a path or a table."""
    given = bay.get("scenario") if isinstance(bay, dict) else None
    if isinstance(given, str):
        return bay | {"scenario": load_scenario(given if given in scenario_names() else home / given)}
    if isinstance(given, dict):
        own = Scenario.from_dict(given, f"{source}.scenario")
        return bay | {"scenario": own if own.bundled else own.replace(posterior=(home / own.posterior_file).resolve())}
    return bay


def _plain(cell: str) -> str:
    return " ".join(normalize("NFKC", cell).split()).removeprefix("'")


def read_exchange(path: Path, names: list[str]) -> list[list[float]]:
    """A CSV with a row for each source and a column for each destination, in the order of `names`.

    It may have a title. A wrong guess at its encoding needs no note, as the names would then not match.
    """
    lines = [line for line in decode(read_bytes(path, MAX_BYTES), path, []).splitlines() if line.strip(" \t,;")]
    # A row needs a separator for each bay. More commas than that may be decimal, or part of a name.
    separator = max(";\t,", key=lambda mark: min("".join(lines[-1:]).count(mark), len(names)))
    table = dropwhile(lambda row: sum(map(bool, row)) < min(len(names), 2), csv.reader(lines, delimiter=separator))
    columns = zip_longest(*table, fillvalue="")
    filled = [[_plain(cell) for cell in column] for column in columns if "".join(column).strip()]
    header, *rows = list(zip(*filled, strict=True)) or [("",)]
    known = [_plain(name).casefold() for name in names]
    places = []
    for axis, labels in (("row", [row[0] for row in rows]), ("column", header[1:])):
        if unknown := [label for label in labels if label.casefold() not in known]:
            raise InputError(
                f'{path} has a {axis} "{unknown[0]:.60}", which is no bay. {suggestion(unknown[0], names)}'
            )
        places.append([known.index(label.casefold()) for label in labels])
        if sorted(places[-1]) != list(range(len(names))):
            raise InputError(f"{path} must have one {axis} for each bay, headed by its name: {', '.join(names)}.")
    exchange = np.zeros((len(names), len(names)))
    for source, row in zip(places[0], rows, strict=True):
        try:
            values = np.array([float(cell.replace(",", ".") if separator != "," else cell) for cell in row[1:]])
        except ValueError:
            values = np.zeros(0)
        if len(values) != len(names) or not ((values >= 0) & (values <= 1e9)).all():
            raise InputError(f"{path}: the row of {row[0]} must hold {len(names)} numbers, each 0 or more.")
        exchange[source, places[1]] = values
    return exchange.tolist()


CoastLike = Coast | str | os.PathLike[str]


def is_coast(scenario: object) -> bool:
    """Whether this is a `Coast`, a bundled coast's name, or a file with [[bays]]."""
    if not isinstance(scenario, str | os.PathLike):
        return isinstance(scenario, Coast)
    if scenario in COASTS or scenario in scenario_names():
        return scenario in COASTS
    return os.path.isfile(scenario) and "bays" in read_toml(Path(scenario))  # noqa: PTH113 (it never raises)


def load_coast(coast: CoastLike = "coast") -> Coast:
    """A coast's scenario.

    Args:
        coast: The name of a bundled one, or a TOML file. A `Coast` passes through.
    """
    if isinstance(coast, Coast):
        return coast
    if not is_coast(coast):
        shown = coast.name if isinstance(coast, Scenario) else coast
        raise InputError(f"There is no coast {shown}. Give a TOML file with [[bays]], or one of: {', '.join(COASTS)}.")
    path = COASTS.get(str(coast), Path(coast))
    return Coast.from_dict({"name": path.stem[:100], **read_toml(path)}, path, path.parent)


def load_problem(scenario: ScenarioLike | Coast) -> Any:
    """A `Coast` or a bay's `Scenario`, whichever this is or names."""
    return load_coast(scenario) if is_coast(scenario) else load_scenario(scenario)  # type: ignore[arg-type]


def scenarios_in(problem: Scenario | Coast) -> list[Scenario]:
    """Each bay's."""
    return [bay.scenario for bay in problem.bays] if isinstance(problem, Coast) else [problem]
