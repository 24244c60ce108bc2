"""`greencrab reference-points`: a catch-rate index, reference points, status and the fishery simulation."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.cli.options import Out, Seed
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


def _fishery(path: Path | None, wanted: bool) -> Any:
    from policies.reference import Fishery

    return Fishery.load(path) if path or wanted else None


def _sampling(draws: int, seed: int) -> Any:
    from dataclasses import replace

    from fitting.counts.index import SAMPLING

    return replace(SAMPLING, draws=draws, seed=seed)


def _report(assessment: Any, warnings: list[str], out: Path) -> None:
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
    draws: Draws = 2000,
    seed: Seed = 0,
    out: Out = OUT,
) -> None:
    """Standardise a survey's catch rates, set reference points on them, and write a status page."""
    prepare_jax()
    from functools import partial

    from fitting.reference import compare_models, read_survey, standardise
    from greencrab_app.reports.status import write_status
    from greencrab_app.workflows.results import results, write_csv
    from policies.reference import assess

    read = partial(read_survey, survey, factors=factor or (), numeric=numeric or (), without=without or ())
    records = read(count=count, mapping=mapping)
    young = read(count=recruits, mapping=mapping) if recruits else None
    settings = {"soak_degree": soak_degree, "sampling": _sampling(draws, seed)}
    judge = partial(assess, method=method, lag=lag, fishery=_fishery(fishery, method == "simulation"), invader=invader)
    # A trial on stand-ins for the indices finds what is wrong with the years or options before the long fit.
    judge(records.sets.groupby("year").size(), recruits=young and young.sets.groupby("year").size())

    notes = [f"Used {len(records.sets):,} rows and left out {len(records.left_out):,}, listed in left_out.csv."]
    notes += [f"Left out, {why}: {n:,}." for why, n in records.left_out["reason"].value_counts().items()]
    notes += records.notes
    say("\n".join(notes))
    with results(out, seed=seed) as folder:
        models = None
        if compare:
            models, candidates = compare_models(records.sets, **settings)
            fitted = candidates[models["model"][0]]
            show_table(models)
        else:
            fitted = standardise(records.sets, **settings)
        warnings, recruit_draws = list(fitted.warnings), None
        if young:
            recruit_index = standardise(young.sets, **settings)
            recruit_draws = recruit_index.draws
            warnings += [f"Recruits: {warning}" for warning in recruit_index.warnings]
            write_csv(recruit_index.table, folder / "recruit_index.csv")
            write_csv(young.left_out, folder / "recruits_left_out.csv")
        assessment = judge(fitted.draws, recruits=recruit_draws)
        warnings += assessment.warnings
        checks = "Largest R-hat {max_r_hat}; fewest effective draws {min_ess_bulk}; {divergences} of {draws} diverged."
        notes.append(checks.format(**fitted.convergence))
        write_csv(records.left_out, folder / "left_out.csv")
        write_status(folder, survey.name, assessment, warnings, fitted, models, notes)
    say(notes[-1])
    show_table(fitted.table.astype({"year": str}))
    _report(assessment, warnings, out)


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
    from greencrab_app.reports.status import write_status
    from greencrab_app.workflows.results import results
    from policies.reference import assess, dungeness_index

    if index:
        from fitting.reference import read_index

        table, source = read_index(index), index.name
    else:
        table = dungeness_index().set_axis(["index", "recruits"], axis=1)
        source = "female Dungeness crab, British Columbia areas I and J"
    assessment = assess(
        table["index"],
        method=method,
        recruits=table["recruits"].dropna() if "recruits" in table else None,
        lag=lag,
        fishery=_fishery(fishery, method == "simulation" or not index),
        invader=invader,
    )
    with results(out) as folder:
        write_status(folder, source, assessment, assessment.warnings)
    say(f"The index: {source}.")
    _report(assessment, list(assessment.warnings), out)


@reference_points.command()
def simulate(
    alpha: Annotated[float | None, Option(metavar="A", help="Beverton-Holt α; by default 3.040.")] = None,
    beta: Annotated[float | None, Option(metavar="B", help="Beverton-Holt β; by default 0.2078.")] = None,
    fishery: FisheryFile = None,
    out: Out = OUT,
) -> None:
    """Run a male-only fishery to its equilibrium from each female CPUE, with sensitivity analyses."""
    import tomli_w

    from greencrab_app.reports.figures.reference_points import sensitivity_figure
    from greencrab_app.reports.figures.style import save_png
    from greencrab_app.workflows.results import results, write_csv
    from policies.reference import Fishery, equilibria, sensitivity

    curve = {name: value for name, value in {"alpha": alpha, "beta": beta}.items() if value is not None}
    settings = Fishery.load(fishery, **curve)
    table, varied = equilibria(settings), sensitivity(settings)
    with results(out) as folder:
        write_csv(table, folder / "equilibria.csv")
        write_csv(varied, folder / "sensitivity.csv")
        save_png(sensitivity_figure(varied), folder / "sensitivity.png")
        (folder / "fishery.toml").write_text(tomli_w.dumps(settings.model_dump()), encoding="utf-8")
    show_table(table.iloc[:, :3])
    say(f"Wrote {out / 'equilibria.csv'}")


@reference_points.command()
def depletion(
    logbook: Annotated[Path, Argument(metavar="FILE", help="Columns year, period, catch and effort.")],
    steady_periods: Annotated[int, Option(metavar="N", help="First periods of steady catchability.")] = 4,
    out: Out = OUT,
) -> None:
    """Estimate each year's abundance and each period's exploitation rate by Leslie's method."""
    from fitting.reference import exploitation_rates, leslie, read_logbook
    from greencrab_app.workflows.results import results, write_csv

    rows = read_logbook(logbook)
    years, rates = leslie(rows, steady_periods), exploitation_rates(rows, steady_periods)
    with results(out) as folder:
        write_csv(years, folder / "leslie.csv")
        write_csv(rates, folder / "exploitation.csv")
    show_table(years)
    show_table(rates)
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
    from fitting.reference import read_shell_samples, soft_shell_shares
    from greencrab_app.workflows.results import results, write_csv

    shares, problems = soft_shell_shares(read_shell_samples(samples), _sampling(draws, seed))
    with results(out, seed=seed) as folder:
        write_csv(shares, folder / "shares.csv")
    show_table(shares)
    for problem in problems:
        warn(problem)
    say(f"Wrote {out / 'shares.csv'}")
