"""The grid file: sites × scenarios × prices × algorithms × seeds."""

import re
from collections import Counter
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from greencrab_env.scenario import Amount, Name
from greencrab_env.support.errors import InputError
from greencrab_env.support.settings import Settings, explained, read_toml, suggestion
from policies.search import coast
from policies.search.tuning import STEPS

VERSION = 1
MAX_ROWS = 20_000
UNTUNED = ("none", "historical", "even", "catch")
LEARNERS = ("ppo", "recurrent-ppo", "sac", "td3", "tqc")
ALGORITHMS = (*UNTUNED, *STEPS, *LEARNERS)
ON_A_COAST = ("none", "even", "catch", *coast.STEPS, "ppo")
IN_A_BAY = ("none", "historical", *STEPS, *LEARNERS)
OWN_TRAINER = re.compile(r"(?P<file>.+\.py):(?P<function>\w+)")
"""An algorithm of the user's own."""

Seed = Annotated[int, Field(ge=0, lt=2**31)]


def _as_list(value: Any) -> Any:
    values = [value] if isinstance(value, str | int | float) else value
    if isinstance(values, list) and any(isinstance(item, bool) for item in values):
        raise ValueError("cannot hold true or false")
    return values


OneOrMore = BeforeValidator(_as_list)


class GridSite(Settings):
    """Records to fit, or a fitted posterior. With neither, each scenario keeps its own posterior."""

    name: Name
    catch: Annotated[tuple[Path, ...], OneOrMore] = ()
    effort: Annotated[tuple[Path, ...], OneOrMore] = ()
    site: Annotated[tuple[str, ...], OneOrMore] = ()
    """The only sites to read from sheets that hold several."""
    mapping: Path | None = None
    priors: Path | None = None
    posterior: Path | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.catch) != bool(self.effort) or ((self.mapping or self.priors or self.site) and not self.catch):
            raise ValueError("a fit needs both catch and effort; add what is missing")
        if self.catch and self.posterior:
            raise ValueError("give either records to fit or a posterior, not both")
        return self


class Fit(Settings):
    """The model, and changes to the default length of a fit."""

    model: Literal["field", "study"] | None = None
    chains: int | None = None
    warmup: int | None = None
    draws: int | None = None
    thin: int | None = None
    seed: Seed | None = None


class Grid(Settings):
    format_version: Literal[1] = 1
    sites: tuple[GridSite, ...] = Field((GridSite(name="default"),), min_length=1)
    scenarios: Annotated[tuple[str, ...], OneOrMore] = Field(("drayton",), min_length=1)
    prices: Annotated[tuple[Amount, ...], OneOrMore] = ()
    """With none, each scenario keeps its own."""
    algorithms: Annotated[tuple[str, ...], OneOrMore] = Field(min_length=1)
    seeds: Annotated[tuple[Seed, ...], OneOrMore] = Field((0,), min_length=1)
    episodes: int = 4000
    scoring_seed: Seed = 0
    steps: dict[str, Annotated[int, Field(ge=1, le=10**10)]] = Field(default_factory=dict)
    fit: Fit = Fit()

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        axes: dict[str, Any] = {name: getattr(self, name) for name in ("scenarios", "prices", "algorithms", "seeds")}
        axes = {"sites": [site.name for site in self.sites], **axes}
        if (rows := prod(len(values) or 1 for values in axes.values())) > MAX_ROWS:
            raise ValueError(f"the grid has {rows:,} rows, over the limit of {MAX_ROWS:,}; shorten a list or split it")
        for axis, values in axes.items():
            if twice := [value for value, times in Counter(values).items() if times > 1]:
                raise ValueError(f"{axis} lists {twice[0]} twice; keep one")
        for name in self.algorithms:
            if name not in ALGORITHMS and not OWN_TRAINER.fullmatch(name):
                hint = 'Write your own as "file.py:function".' if re.search("[.:]", name) else None
                raise ValueError(f'there is no algorithm "{name}". {hint or suggestion(name, ALGORITHMS)}')
        trained = (*STEPS, *LEARNERS, *filter(OWN_TRAINER.fullmatch, self.algorithms))
        for name in self.steps:
            if name in Grid.model_fields:
                raise ValueError(f"{name} is under [steps]; move its line up, above that heading")
            if name not in trained:
                raise ValueError(f'steps: "{name}" takes no steps. {suggestion(name, trained)}')
        return self


def read_grid(path: Path) -> Grid:
    settings = read_toml(path)
    if (version := settings.get("format_version", VERSION)) != VERSION:
        raise InputError(f"{path} has format_version {version}, and this greencrab reads {VERSION}. Upgrade greencrab.")
    with explained(path):
        return Grid.model_validate(settings)
