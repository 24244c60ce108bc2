"""From a grid to its tasks."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from greencrab_app.runner.store import kept
from greencrab_app.runner.tasks import Task, Tasks
from greencrab_app.workflows.sweeps import work
from greencrab_app.workflows.sweeps.grid import OWN_TRAINER, UNTUNED, Grid, GridSite
from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.model.posterior import load_posterior
from greencrab_env.scenario import scenario_names
from greencrab_env.support.settings import read_toml
from greencrab_env.support.text import read_bytes
from policies.evaluation.episodes import check_episodes

MAX_POSTERIOR_BYTES, MAX_CODE_BYTES = 500_000_000, 10_000_000


class Sweep(NamedTuple):
    tasks: Tasks
    rows: list[tuple[dict[str, Any], Task]]  # a row's place in the grid, and its scoring
    left_out: pd.DataFrame  # site, file, row, reason
    notes: list[str]


def list_tasks(grid: Grid, path: Path, out: Path | None = None) -> Sweep:
    """Read every input. Paths are relative to the grid's file, `path`; `out` may hold earlier results."""
    lister = _Lister(grid, path.parent, out)
    scenarios = {
        name: load_scenario(name if name in scenario_names() else path.parent / name) for name in grid.scenarios
    }
    for scenario in scenarios.values():
        check_episodes(grid.episodes, scenario)
    rows = []
    for site in grid.sites:
        own = lister.site_posterior(site)
        for name, scenario in scenarios.items():
            posterior = own or lister.copy(scenario.posterior_file)
            scenario = work.portable(scenario) if own else scenario
            for price, algorithm, seed in product(grid.prices or [scenario.price], grid.algorithms, grid.seeds):
                place = {"site": site.name, "scenario": name, "price": price, "algorithm": algorithm, "seed": seed}
                rows.append((place, lister.score(place, scenario, posterior, localise=own is not None)))
    left_out = pd.concat(lister.left_out or [pd.DataFrame(columns=["file", "row", "reason", "site"])])
    return Sweep(lister.tasks, rows, left_out[["site", "file", "row", "reason"]], lister.notes)


class _Lister:
    def __init__(self, grid: Grid, home: Path, out: Path | None) -> None:
        self.grid, self.home, self.out = grid, home, out
        self.tasks = Tasks()
        self.left_out: list[pd.DataFrame] = []
        self.notes: list[str] = []
        files = {own["file"] for own in map(OWN_TRAINER.fullmatch, grid.algorithms) if own}
        self.trainers = {file: read_bytes(home / file, MAX_CODE_BYTES) for file in files}

    def copy(self, path: Path) -> Task:
        path = path / "posterior.nc" if path.is_dir() else path
        try:
            content = read_bytes(path, MAX_POSTERIOR_BYTES)
            load_posterior(path)
        except InputError as error:
            return self.tasks.add("copy", f"reading of {path.name}", None, {}, problem=str(error))
        return self.tasks.add("copy", f"reading of {path.name}", None, {}, content, data={"posterior.nc": content})

    def site_posterior(self, site: GridSite) -> Task | None:
        if not site.catch:
            return self.copy(self.home / site.posterior) if site.posterior else None
        from fitting import Sampling
        from fitting.ipm.fits import FULL
        from fitting.records import read_records

        length, model = self.grid.fit.model_dump(exclude={"model"}, exclude_none=True), self.grid.fit.model
        sampling = replace(
            FULL, progress=False, **length, extra_runs=0 if length.keys() - {"seed"} else FULL.extra_runs
        )
        label = f"fit of {site.name}"
        try:
            catch, effort = ([self.home / path for path in paths] for paths in (site.catch, site.effort))
            records = read_records(catch, effort, site.mapping and self.home / site.mapping, site=site.site)
            records.require_one_bay()
            priors = read_toml(self.home / site.priors) if site.priors else None
        except InputError as error:
            return self.tasks.add("fit", label, work.fit, {"name": site.name}, problem=str(error))
        self.left_out.append(records.left_out.assign(site=site.name))
        self.notes += [f"{site.name}: {note}" for note in records.notes]
        fit = partial(work.add_fit, name=site.name, removals=records.removals, priors=priors)
        first_length = replace(Sampling(warmup=300, thin=4), progress=False, **length)  # The default in format 1.
        as_before = partial(fit, sampling=first_length, model="study")
        if model != "field" and self.out and kept(self.out / as_before(Tasks()).folder):
            self.notes += [
                f'{site.name} keeps its fit of the study\'s model. For a new one, set fit.model = "field".'
            ] * (not model)
            return as_before(self.tasks)
        return fit(self.tasks, sampling=sampling, model=model or "field")

    def score(self, place: Mapping[str, Any], scenario: Scenario, posterior: Task, localise: bool) -> Task:
        algorithm, needs = place["algorithm"], {"posterior": posterior}
        label = "{algorithm} for {site}, {scenario}, price {price:g}, seed {seed}".format(**place)
        scenario = scenario.replace(price=place["price"], posterior=None)
        shared = {"scenario": scenario.to_dict(), "localise": localise, "algorithm": algorithm}
        search = {"seed": place["seed"], "steps": self.grid.steps.get(algorithm)}
        scoring = shared | {"seed": self.grid.scoring_seed, "episodes": self.grid.episodes}
        if own := OWN_TRAINER.fullmatch(algorithm):  # Only a pickle could carry its agent to a second task.
            code, settings = self.trainers[own["file"]], scoring | own.groupdict() | {"search": search}
            return self.tasks.add("own", f"training of {label}", work.train_own, settings, code, data=code, needs=needs)
        if algorithm not in UNTUNED:
            found = self.tasks.add("search", f"search of {label}", work.search, shared | search, needs=needs)
            needs = needs | {"policy": found}
        return self.tasks.add("score", f"scoring of {label}", work.score, scoring, needs=needs)
