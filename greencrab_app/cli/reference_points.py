"""`greencrab reference-points`: a catch-rate index, reference points, status and the fishery simulation."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress, show_table, warn
from greencrab_app.cli.options import Out, Seed, Site
from greencrab_app.runner.runtime import prepare_jax

reference_points = Typer(no_args_is_help=True, help="Judge a crab stock by its catch rates; no sizes needed.")

OUT = Path("out/reference-points")
Method = Annotated[
    Literal["mean", "max", "beverton-holt", "simulation"], Option(help="The points that status is judged by.")
]
Lag = Annotated[int, Option(metavar="YEARS", help="From spawners to their recruits.")]
Invader = Annotated[bool, Option("--invader", help="Name the zones Low, Elevated and High.")]
FisheryFile = Annotated[
    Path | None, Option("--fishery", metavar="FILE", help="TOML settings that replace the Dungeness fishery's.")
]
MappingFile = Annotated[Path | None, Option(metavar="FILE", help="TOML that explains headers and dates.")]
Draws = Annotated[int, Option(metavar="N", help="Posterior draws in each of four chains.")]


def _headers(help: str) -> Any:
    return Option(metavar="HEADER", help=help, show_default=False)


def _report(assessment: Any, warnings: Any, out: Path) -> None:
    from greencrab_app.reports.status import headline

    show_table(assessment.points.dropna(axis=1, how="all"))
    say(headline(assessment))
    for warning in warnings:
        warn(warning)
    say(f"Wrote {out / 'status.html'}")


@reference_points.command()
def index(
    survey: Annotated[Path, Argument(metavar="FILE", help="A row per trap set, with its count and date or year.")],
    count: Annotated[str | None, _headers("The column of counts, if not the usual one.")] = None,
    factor: Annotated[list[str] | None, _headers("A further categorical covariate. Repeatable.")] = None,
    numeric: Annotated[list[str] | None, _headers("A further numeric covariate. Repeatable.")] = None,
    without: Annotated[
        list[str] | None, Option(metavar="NAME", help="Leave out location, gear, bait, month or soak. Repeatable.")
    ] = None,
    soak_degree: Annotated[int, Option(metavar="N", help="Degree of the soak-time polynomial.")] = 2,
    compare: Annotated[bool, Option("--compare", help="Drop each covariate in turn; use the best model.")] = False,
    recruits: Annotated[str | None, _headers("A column of recruits' counts, for Beverton-Holt.")] = None,
    lag: Lag = 4,
    method: Method = "mean",
    fishery: FisheryFile = None,
    invader: Invader = False,
    mapping: MappingFile = None,
    site: Site = None,
    draws: Draws = 2000,
    seed: Seed = 0,
    out: Out = OUT,
) -> None:
    """Standardise a survey's catch rates, set reference points on them, and write a status page."""
    prepare_jax()
    done = workflows.index(
        survey,
        count=count,
        factor=factor or (),
        numeric=numeric or (),
        without=without or (),
        soak_degree=soak_degree,
        compare=compare,
        recruits=recruits,
        lag=lag,
        method=method,
        fishery=fishery,
        invader=invader,
        mapping=mapping,
        site=site,
        draws=draws,
        seed=seed,
        out=out,
        progress=show_progress,
    )
    say("\n".join(done.notes))
    if done.models is not None:
        show_table(done.models)
    if done.index:
        show_table(done.index.table.astype({"year": str}))
    _report(done.assessment, done.warnings, out)


@reference_points.command()
def status(
    index: Annotated[
        Path | None, Argument(metavar="[FILE]", help="Columns year, index and optionally recruits.")
    ] = None,
    lag: Lag = 4,
    method: Method = "mean",
    fishery: FisheryFile = None,
    invader: Invader = False,
    out: Out = OUT,
) -> None:
    """Reference points and status from a ready-made index; by default the Dungeness report's."""
    done = workflows.status(
        index, lag=lag, method=method, fishery=fishery, invader=invader, out=out, progress=show_progress
    )
    say(f"The index: {done.source}.")
    _report(done.assessment, done.warnings, out)


@reference_points.command()
def simulate(
    alpha: Annotated[float | None, Option(metavar="A", help="Beverton-Holt α; by default 3.040.")] = None,
    beta: Annotated[float | None, Option(metavar="B", help="Beverton-Holt β; by default 0.2078.")] = None,
    fishery: FisheryFile = None,
    out: Out = OUT,
) -> None:
    """Run a male-only fishery to its equilibrium from each female CPUE, with sensitivity analyses."""
    table = workflows.simulate(alpha=alpha, beta=beta, fishery=fishery, out=out, progress=show_progress)
    show_table(table.iloc[:, :3])
    say(f"Wrote {out / 'equilibria.csv'}")


@reference_points.command()
def depletion(
    logbook: Annotated[Path, Argument(metavar="FILE", help="Columns year, period, catch and effort.")],
    steady_periods: Annotated[int, Option(metavar="N", help="First periods of steady catchability.")] = 4,
    out: Out = OUT,
) -> None:
    """Estimate each year's abundance and each period's exploitation rate by Leslie's method."""
    done = workflows.depletion(logbook, steady_periods=steady_periods, out=out, progress=show_progress)
    show_table(done.years)
    show_table(done.exploitation)
    say(f"Wrote {out / 'leslie.csv'} and {out / 'exploitation.csv'}")


@reference_points.command()
def soft_shell(
    samples: Annotated[Path, Argument(metavar="FILE", help="Columns year, period, soft and total.")],
    draws: Draws = 2000,
    seed: Seed = 0,
    out: Out = OUT,
) -> None:
    """Estimate the share of crabs that are soft (or female) in each fishing period."""
    prepare_jax()
    done = workflows.soft_shell(samples, draws=draws, seed=seed, out=out, progress=show_progress)
    show_table(done.table)
    for problem in done.warnings:
        warn(problem)
    say(f"Wrote {out / 'shares.csv'}")
