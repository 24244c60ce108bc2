"""How a workflow declares an option, and the options that several workflows share.

An option is a parameter annotated with a `Flag`. Its command's flag, help and default, its line in the function's
docstring and its record in `run.json` all come from that one declaration.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from greencrab_env.scenario import ScenarioLike

PathLike: TypeAlias = str | Path
Paths: TypeAlias = PathLike | Sequence[PathLike] | None


@dataclass(frozen=True)
class Flag:
    """A parameter before the `*` is given by position, and a sequence by repeating the flag."""

    help: str
    metavar: str | None = None  # what stands for the value in the help
    panel: str | None = None  # the heading that the help lists it under
    limits: tuple[int, int] | None = None
    commas: bool = False  # a sequence is typed as one word, with commas between
    default: str | None = None  # the command's, where it differs from the function's
    verbatim: bool = False  # a name or a path, so that ./card is not shortened to card


def flags(function: Callable[..., Any]) -> dict[str, Flag]:
    """A workflow's options by name. Its other parameters are for Python alone."""
    marks = {name: getattr(p.annotation, "__metadata__", ()) for name, p in signature(function).parameters.items()}
    return {name: mark for name in marks for mark in marks[name] if isinstance(mark, Flag)}


Out = Annotated[PathLike, Flag("Folder for the results.", "DIR")]
Seed = Annotated[int, Flag("One seed reproduces a run.", "N", limits=(0, 2**31 - 1))]

Catch = Annotated[Paths, Flag("Crabs caught. Repeat for several files.", "FILE")]
Effort = Annotated[Paths, Flag("Traps set; it may be the same file. Repeat for several files.", "FILE")]
MappingFile = Annotated[PathLike | None, Flag("TOML that answers the questions about your sheets.", "FILE")]
Site = Annotated[
    str | Sequence[str] | None, Flag("Read only this site, in any letter case. Repeat for several.", "NAME")
]
Season = Annotated[
    str | None, Flag("all-year, or the first and last days, like 11-01:04-30. By default, spring to autumn.", "DAYS")
]
Hemisphere = Annotated[Literal["north", "south"] | None, Flag("By default north, unless the latitudes are negative.")]
SizeAtAgeFiles = Annotated[Paths, Flag("Crabs of known age.", "FILE")]
RecaptureFiles = Annotated[Paths, Flag("A mark-recapture experiment, a row per capture.", "FILE")]

ScenarioName = Annotated[
    ScenarioLike, Flag("drayton-field, drayton, high-pressure, coast, or a TOML file.", "NAME|FILE", verbatim=True)
]
PolicyScenario = Annotated[
    ScenarioLike | None, Flag("By default the (first) policy's own, or drayton.", "NAME|FILE", verbatim=True)
]
Episodes = Annotated[int, Flag("Fresh episodes on which each policy is scored.", "N")]
Budget = Annotated[float | None, Flag("Money or cost units a year, in place of the scenario's budget.", "AMOUNT")]
TargetKg = Annotated[float | None, Flag("Give the chance of keeping each season under this biomass.", "KG")]

STUDY, SAMPLER = "The study's data", "The sampler"
Study = Annotated[bool, Flag("Use the study's data: from DIR, or else downloaded.")]
StudyFolder = Annotated[PathLike | None, Flag("With --study: the folder of its RDS files.", "[DIR]")]
AsPublished = Annotated[bool, Flag("Follow the study's scripts, not its equations.", panel=STUDY)]
RecaptureElsewhere = Annotated[bool, Flag("The mark-recapture experiment was in another bay.")]
SiteTitle = Annotated[str | None, Flag("Your site's name, for reports.", "TEXT")]
PriorsFile = Annotated[PathLike | None, Flag("TOML of priors that replace the defaults.", "FILE")]
Chains = Annotated[int, Flag("Chains, run in parallel.", "N", SAMPLER)]
Warmup = Annotated[int, Flag("Tuning iterations per chain.", "N", SAMPLER)]
Draws = Annotated[int, Flag("Draws kept per chain.", "N", SAMPLER)]
Thin = Annotated[int, Flag("Iterations per draw kept.", "N", SAMPLER)]
TargetAccept = Annotated[float, Flag("Higher takes smaller steps.", "P", SAMPLER)]
