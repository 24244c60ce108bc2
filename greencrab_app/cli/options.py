"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Out = Annotated[Path, Option(metavar="DIR", help="Folder for the results.")]
Seed = Annotated[int, Option(min=0, max=2**31 - 1, metavar="N", help="One seed reproduces a run.")]
ScenarioName = Annotated[
    str, Option("--scenario", metavar="NAME|FILE", help="drayton-field, drayton, high-pressure, or a TOML file.")
]
Episodes = Annotated[int, Option(metavar="N", help="Fresh episodes on which each policy is scored.")]
Budget = Annotated[
    float | None, Option(metavar="AMOUNT", help="Money or cost units a year, in place of the scenario's budget.")
]
Target = Annotated[
    float | None, Option(metavar="KG", help="Give the chance of keeping each season under this biomass.")
]
PolicyScenario = Annotated[
    str | None, Option("--scenario", metavar="NAME|FILE", help="By default the (first) policy's own, or drayton.")
]
Site = Annotated[
    list[str] | None, Option(metavar="NAME", help="Read only this site, in any letter case. Repeat for several.")
]
