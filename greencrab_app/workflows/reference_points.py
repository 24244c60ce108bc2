"""A catch-rate index, reference points, status and the fishery simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
import tomli_w

from fitting import reference
from fitting.counts.index import SAMPLING
from greencrab_app.reports.figures.reference_points import sensitivity_figure
from greencrab_app.reports.figures.style import save_png
from greencrab_app.reports.status import write_status
from greencrab_app.reports.tables import write_tables
from greencrab_app.workflows.options import Draws, Flag, MappingFile, Out, PathLike, Seed, Site
from greencrab_app.workflows.results import results, workflow
from greencrab_env.support.progress import Listener
from policies.reference import Assessment, Fishery, assess, dungeness_index, equilibria, sensitivity

OUT = "out/reference-points"
Method = Annotated[Literal["mean", "max", "beverton-holt", "simulation"], Flag("The points that status is judged by.")]
Lag = Annotated[int, Flag("From spawners to their recruits.", "YEARS")]
Invader = Annotated[bool, Flag("Name the zones Low, Elevated and High.")]
FisheryFile = Annotated[PathLike | None, Flag("TOML settings that replace the Dungeness fishery's.", "FILE")]


@dataclass(frozen=True)
class Status:
    source: str
    assessment: Assessment
    warnings: Sequence[str]
    notes: Sequence[str] = ()
    index: reference.CatchIndex | None = None
    models: pd.DataFrame | None = None


@dataclass(frozen=True)
class Depletion:
    years: pd.DataFrame
    exploitation: pd.DataFrame


@dataclass(frozen=True)
class Shares:
    table: pd.DataFrame
    warnings: Sequence[str]


def _fishery(path: PathLike | None, wanted: bool) -> Fishery | None:
    return Fishery.load(path) if path or wanted else None


@workflow("reference-points index")
def index(
    survey: Annotated[PathLike, Flag("A row per trap set, with its count and date or year.", "FILE")],
    *,
    count: Annotated[str | None, Flag("The column of counts, if not the usual one.", "HEADER")] = None,
    factor: Annotated[Sequence[str], Flag("A further categorical covariate. Repeatable.", "HEADER")] = (),
    numeric: Annotated[Sequence[str], Flag("A further numeric covariate. Repeatable.", "HEADER")] = (),
    without: Annotated[Sequence[str], Flag("Leave out location, gear, bait, month or soak. Repeatable.", "NAME")] = (),
    soak_degree: Annotated[int, Flag("Degree of the soak-time polynomial.", "N")] = 2,
    compare: Annotated[bool, Flag("Drop each covariate in turn; use the best model.")] = False,
    recruits: Annotated[str | None, Flag("A column of recruits' counts, for Beverton-Holt.", "HEADER")] = None,
    lag: Lag = 4,
    method: Method = "mean",
    fishery: FisheryFile = None,
    invader: Invader = False,
    mapping: MappingFile = None,
    site: Site = None,
    draws: Draws = 2000,
    seed: Seed = 0,
    out: Out = OUT,
    progress: Listener | None = None,
) -> Status:
    """Standardise a survey's catch rates, set reference points on them, and write a status page."""
    read = partial(
        reference.read_survey, survey, factors=factor, numeric=numeric, without=without, mapping=mapping, site=site
    )
    records, young = read(count=count), read(count=recruits) if recruits else None
    settings: dict[str, Any] = {"soak_degree": soak_degree, "sampling": replace(SAMPLING, draws=draws, seed=seed)}
    judge = partial(assess, method=method, lag=lag, fishery=_fishery(fishery, method == "simulation"), invader=invader)
    # A trial on stand-ins for the indices finds what is wrong with the years or options before the long fit.
    judge(records.sets.groupby("year").size(), recruits=young.sets.groupby("year").size() if young else None)
    notes = [f"Used {len(records.sets):,} rows and left out {len(records.left_out):,}, listed in left_out.csv."]
    notes += [f"Left out, {why}: {n:,}." for why, n in records.left_out["reason"].value_counts().items()]
    notes += records.notes
    with results(out, seed=seed) as folder:
        models = None
        if compare:
            models, candidates = reference.compare_models(records.sets, **settings)
            fitted = candidates[models["model"][0]]
        else:
            fitted = reference.standardise(records.sets, **settings)
        warnings, recruit_draws = list(fitted.warnings), None
        if young:
            recruit_index = reference.standardise(young.sets, **settings)
            recruit_draws = recruit_index.draws
            warnings += [f"Recruits: {warning}" for warning in recruit_index.warnings]
            write_tables(folder, recruit_index=recruit_index.table, recruits_left_out=young.left_out)
        assessment = judge(fitted.draws, recruits=recruit_draws)
        warnings += assessment.warnings
        checks = "Largest R-hat {max_r_hat}; fewest effective draws {min_ess_bulk}; {divergences} of {draws} diverged."
        notes.append(checks.format(**fitted.convergence))
        write_tables(folder, left_out=records.left_out)
        write_status(folder, Path(survey).name, assessment, warnings, fitted, models, notes)
    return Status(Path(survey).name, assessment, warnings, notes, fitted, models)


@workflow("reference-points status")
def status(
    index: Annotated[PathLike | None, Flag("Columns year, index and optionally recruits.", "[FILE]")] = None,
    *,
    lag: Lag = 4,
    method: Method = "mean",
    fishery: FisheryFile = None,
    invader: Invader = False,
    out: Out = OUT,
    progress: Listener | None = None,
) -> Status:
    """Reference points and status from a ready-made index; by default the Dungeness report's."""
    if index:
        table, source = reference.read_index(index), Path(index).name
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
    return Status(source, assessment, assessment.warnings)


@workflow("reference-points simulate")
def simulate(
    *,
    alpha: Annotated[float | None, Flag("Beverton-Holt α; by default 3.040.", "A")] = None,
    beta: Annotated[float | None, Flag("Beverton-Holt β; by default 0.2078.", "B")] = None,
    fishery: FisheryFile = None,
    out: Out = OUT,
    progress: Listener | None = None,
) -> pd.DataFrame:
    """The equilibria of a male-only fishery from each female CPUE; its sensitivity analyses are written too."""
    curve = {name: value for name, value in {"alpha": alpha, "beta": beta}.items() if value is not None}
    settings = Fishery.load(fishery, **curve)
    table, varied = equilibria(settings), sensitivity(settings)
    with results(out) as folder:
        write_tables(folder, equilibria=table, sensitivity=varied)
        save_png(sensitivity_figure(varied), folder / "sensitivity.png")
        (folder / "fishery.toml").write_text(tomli_w.dumps(settings.model_dump()), encoding="utf-8")
    return table


@workflow("reference-points depletion")
def depletion(
    logbook: Annotated[PathLike, Flag("Columns year, period, catch and effort.", "FILE")],
    *,
    steady_periods: Annotated[int, Flag("First periods of steady catchability.", "N")] = 4,
    out: Out = OUT,
    progress: Listener | None = None,
) -> Depletion:
    """Estimate each year's abundance and each period's exploitation rate by Leslie's method."""
    rows = reference.read_logbook(logbook)
    years, rates = reference.leslie(rows, steady_periods), reference.exploitation_rates(rows, steady_periods)
    with results(out) as folder:
        write_tables(folder, leslie=years, exploitation=rates)
    return Depletion(years, rates)


@workflow("reference-points soft-shell")
def soft_shell(
    samples: Annotated[PathLike, Flag("Columns year, period, soft and total.", "FILE")],
    *,
    draws: Draws = 2000,
    seed: Seed = 0,
    out: Out = OUT,
    progress: Listener | None = None,
) -> Shares:
    """Estimate the share of crabs that are soft (or female) in each fishing period."""
    rows = reference.read_shell_samples(samples)
    with results(out, seed=seed) as folder:
        shares, problems = reference.soft_shell_shares(rows, replace(SAMPLING, draws=draws, seed=seed))
        write_tables(folder, shares=shares)
    return Shares(shares, problems)
