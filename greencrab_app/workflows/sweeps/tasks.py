"""From a grid to its tasks."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from greencrab_app.runner.store import kept
from greencrab_app.runner.tasks import Task, Tasks
from greencrab_app.workflows.sweeps import work
from greencrab_app.workflows.sweeps.grid import ALGORITHMS, IN_A_BAY, ON_A_COAST, OWN_TRAINER, UNTUNED, Grid, GridSite
from greencrab_env import Coast, InputError, Scenario
from greencrab_env.model.posterior import load_posterior
from greencrab_env.scenario import scenario_names
from greencrab_env.scenario.coast import load_problem
from greencrab_env.scenario.definition import COASTS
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
    named = {name: name if name in (*scenario_names(), *COASTS) else path.parent / name for name in grid.scenarios}
    scenarios = {name: load_problem(source) for name, source in named.items()}
    for name, scenario in scenarios.items():
        check_episodes(grid.episodes, scenario)
        _check_suits(grid, name, isinstance(scenario, Coast))
    rows: list[tuple[dict[str, Any], Task]] = []
    for site in grid.sites:
        own = lister.site_posterior(site)
        for name, scenario in scenarios.items():
            if isinstance(scenario, Coast):
                rows += lister.on_coast(site.name, name, scenario)
                continue
            posterior = own or lister.copy(scenario.posterior_file)
            scenario = work.portable(scenario) if own else scenario
            for price, algorithm, seed in product(grid.prices or [scenario.price], grid.algorithms, grid.seeds):
                place = {"site": site.name, "scenario": name, "price": price, "algorithm": algorithm, "seed": seed}
                rows.append((place, lister.score(place, scenario, posterior, localise=own is not None)))
    left_out = pd.concat(lister.left_out or [pd.DataFrame(columns=["file", "row", "reason", "site"])])
    return Sweep(lister.tasks, rows, left_out[["site", "file", "row", "reason"]], lister.notes)


def _check_suits(grid: Grid, name: str, coast: bool) -> None:
    suited = ON_A_COAST if coast else IN_A_BAY
    if unsuited := [algorithm for algorithm in grid.algorithms if algorithm in ALGORITHMS and algorithm not in suited]:
        raise InputError(f'The scenario {name} cannot play "{unsuited[0]}". Its algorithms are {", ".join(suited)}.')
    if coast and (grid.prices or any(site.catch or site.posterior for site in grid.sites)):
        raise InputError(f"{name} is a coast, with its own bays and a budget. Sweep it without sites and prices.")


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
        scenario = scenario.replace(price=place["price"], posterior=None)
        return self._scoring(place, {"scenario": scenario.to_dict(), "localise": localise}, {"posterior": posterior})

    def on_coast(self, site: str, name: str, coast: Coast) -> Iterator[tuple[dict[str, Any], Task]]:
        """A coast's rows. Its bays' posteriors travel as tasks, as a bay's does."""
        files, settings = [bay.scenario.posterior_file for bay in coast.bays], coast.to_dict()
        roles = {file: f"posterior{index or ''}" for index, file in enumerate(dict.fromkeys(files))}
        for bay, stored in zip(coast.bays, settings["bays"], strict=True):
            stored["scenario"] = bay.scenario.replace(posterior=None).to_dict()
        shared = {"coast": settings, "posteriors": [roles[file] for file in files]}
        needs = {role: self.copy(file) for file, role in roles.items()}
        for algorithm, seed in product(self.grid.algorithms, self.grid.seeds):
            place = {"site": site, "scenario": name, "price": 0, "algorithm": algorithm, "seed": seed}
            yield place, self._scoring(place, shared, needs)

    def _scoring(self, place: Mapping[str, Any], problem: dict[str, Any], needs: dict[str, Task]) -> Task:
        label = "{algorithm} for {site}, {scenario}, price {price:g}, seed {seed}".format(**place)
        shared = problem | {"algorithm": (algorithm := place["algorithm"])}
        search = {"seed": place["seed"], "steps": self.grid.steps.get(algorithm)}
        scoring = shared | {"seed": self.grid.scoring_seed, "episodes": self.grid.episodes}
        if own := OWN_TRAINER.fullmatch(algorithm):  # Only a pickle could carry its agent to a second task.
            code, settings = self.trainers[own["file"]], scoring | own.groupdict() | {"search": search}
            return self.tasks.add("own", f"training of {label}", work.train_own, settings, code, data=code, needs=needs)
        if algorithm not in UNTUNED:
            found = self.tasks.add("search", f"search of {label}", work.search, shared | search, needs=needs)
            needs = needs | {"policy": found}
        return self.tasks.add("score", f"scoring of {label}", work.score, scoring, needs=needs)
