"""From the study's data, or a site's own spreadsheets, to a posterior and a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

import fitting
from fitting.inference.diagnostics import diagnose, summarise
from fitting.ipm.informed import informed
from fitting.ipm.study import Experiment
from greencrab_app.reports.tables import write_notes, write_tables
from greencrab_app.workflows.readings import Readings, read_files
from greencrab_app.workflows.results import PathLike, Paths, results, workflow
from greencrab_env import InputError, Posterior
from greencrab_env._support.output import staged
from greencrab_env._support.progress import Listener
from greencrab_env.model.equations import WinterForm
from greencrab_env.model.posterior import BUNDLED, load_posterior


@dataclass(frozen=True)
class Fitted:
    posterior: Posterior
    summary: pd.DataFrame  # a row for each quantity
    diagnostics: Mapping[str, Any]
    readings: Readings = field(default_factory=Readings)


def check_sources(study: bool, folder: PathLike | None, catch: Paths, effort: Paths, *others: Paths) -> None:
    """Refuse a mixture of the study's data and a site's."""
    own = any((catch, effort, *others))
    if study and own:
        raise InputError("Give either --study or your own files, not both.")
    if folder and not study:
        raise InputError(f"{folder} follows no option. For the study's data, write --study {folder}.")
    if own and not (catch and effort):
        raise InputError("Give both --catch FILE and --effort FILE.")


def save_fit(posterior: Posterior, folder: Path) -> None:
    """The posterior, and the scenario that hands it on to forecasts and plans."""
    posterior.save(folder / "posterior.nc")
    fitting.fitted_scenario(posterior, folder / "posterior.nc").save(folder / "scenario.toml")


@workflow("fit", positional=["folder"])
def fit(
    folder: PathLike | None = None,
    *,
    study: bool = False,
    catch: Paths = None,
    effort: Paths = None,
    mapping: PathLike | None = None,
    size_at_age: Paths = None,
    mark_recapture: Paths = None,
    name: str | None = None,
    priors: PathLike | None = None,
    winter_form: WinterForm = "product-squared",
    recapture: Experiment | None = None,
    as_published: bool = False,
    through: int | None = None,
    chains: int = 4,
    warmup: int = 300,
    draws: int = 500,
    thin: int = 4,
    target_accept: float = 0.9,
    seed: int = 0,
    out: PathLike = "out/fit",
    progress: Listener | None = None,
) -> Fitted:
    """Fit the population model to catch and effort records, or to the study's data in `folder`."""
    check_sources(study, folder, catch, effort, mapping, size_at_age, mark_recapture)
    if not (study or catch):
        raise InputError("Say what to fit: --catch FILE --effort FILE, or --study [DIR].")
    if not study and (recapture or as_published or through is not None):
        raise InputError("--recapture, --as-published and --through go with --study.")
    if study and name is not None:
        raise InputError("--name goes with --catch and --effort.")
    with staged(out):
        pass  # An unwritable folder should fail now, not after the fit.
    sampling = fitting.Sampling(chains, warmup, draws, thin, seed, target_accept)
    common: dict[str, Any] = {"winter_form": winter_form, "priors": priors, "sampling": sampling}
    given = {"recapture": recapture, "through": through, "name": name}
    common |= {option: value for option, value in given.items() if value is not None}
    read = read_files(catch, effort, mapping, size_at_age, mark_recapture)
    if study:
        posterior = fitting.fit_study(folder, as_published=as_published, **common)
    else:
        posterior = fitting.fit_site(*read.datasets, **common)
    table, sources = summarise(posterior.quantities()), informed(posterior)
    with results(out, scenario=fitting.fitted_scenario(posterior, Path(out, "posterior.nc")), seed=seed) as stage:
        save_fit(posterior, stage)
        write_tables(stage, summary=table, informed=sources, left_out=read.left_out)
        write_notes(read.notes, stage)
    return Fitted(posterior, table.assign(source=sources["source"]), posterior.diagnostics, read)


@workflow("summary", positional=["posterior"])
def summary(
    posterior: PathLike | None = None, *, out: PathLike = "out/summary", progress: Listener | None = None
) -> Fitted:
    """Tabulate a posterior, by default the bundled one: means, 95% intervals and convergence."""
    loaded = load_posterior(posterior or BUNDLED)
    table, diagnostics = diagnose(loaded)
    with results(out) as folder:
        write_tables(folder, summary=table)
    return Fitted(loaded, table, diagnostics)
