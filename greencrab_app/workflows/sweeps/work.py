"""What a sweep's workers do."""

import json
import shutil
import sys
from dataclasses import asdict
from inspect import signature
from types import ModuleType
from typing import Any

import fitting
import policies
from fitting.records.datasets import Removals
from greencrab_app.runner.tasks import Job, Task, Tasks
from greencrab_app.workflows import fits, searches
from greencrab_app.workflows.sweeps.grid import LEARNERS
from greencrab_env import Coast, InputError, Scenario, load_posterior, load_scenario

_UNTUNED: dict[str, Any] = {
    "none": policies.no_trapping,
    "historical": policies.historical,
    "even": policies.even_split,
    "catch": policies.follow_catch,
}
_FIRST_SAMPLING = ("chains", "warmup", "draws", "thin", "seed", "target_accept", "progress")


def portable(scenario: Scenario) -> Scenario:
    """Without what it took from its own bay: the title, and the cap on recruits unless the user chose another."""
    cap, file = scenario.recruitment.cap, scenario.posterior_file
    if scenario.posterior and file.is_file():
        home = load_scenario(file.stem) if scenario.bundled else fitting.fitted_scenario(load_posterior(file), file)
        cap = Scenario().recruitment.cap if cap == home.recruitment.cap else cap
    return scenario.replace(site=None, recruitment={"cap": cap})


def at_site(scenario: Scenario, site: Scenario) -> Scenario:
    """A site's own scenario, changed wherever `scenario` departs from the defaults."""
    default = load_scenario()
    changes: dict[str, Any] = {name: value for name, value in scenario if value != getattr(default, name)}
    changes["recruitment"] = scenario.recruitment.model_dump(exclude_defaults=True)
    if "gears" in changes:
        effort = {gear.name: gear.historical for gear in site.gears}
        changes["gears"] = [dict(gear) | {"historical": effort.get(gear.name, 0)} for gear in scenario.gears]
    return site.replace(**changes | {"name": site.name, "posterior": site.posterior})


def _scenario(job: Job) -> Any:
    if coast := job.settings.get("coast"):
        bays = [
            bay | {"scenario": Scenario.from_dict(bay["scenario"]).replace(posterior=job.inputs[role] / "posterior.nc")}
            for bay, role in zip(coast["bays"], job.settings["posteriors"], strict=True)
        ]
        return Coast.from_dict(coast | {"bays": bays})
    scenario, path = Scenario.from_dict(job.settings["scenario"]), job.inputs["posterior"] / "posterior.nc"
    if not job.settings["localise"]:
        return scenario.replace(posterior=path)
    return at_site(scenario, fitting.fitted_scenario(load_posterior(path), path))


def fit(job: Job) -> None:
    settings = {"model": "study", **job.settings, "sampling": fitting.Sampling(**job.settings["sampling"])}
    fits.save_fit(fitting.fit_site(job.data, **settings), job.out)


def add_fit(
    tasks: Tasks,
    name: str,
    removals: Removals,
    priors: dict[str, Any] | None,
    sampling: "fitting.Sampling",
    model: str = "field",
) -> Task:
    # The records count as they were understood, so saving a sheet again, or moving it, changes nothing.
    sets, length = removals.sets, asdict(sampling)
    settings = {"name": name, "priors": priors, "sampling": length, "model": model}
    if model == "study" and not sampling.extra_runs:  # Named as in format 1, so that such sweeps resume.
        sets = sets.drop(columns="date", errors="ignore")
        settings = {"name": name, "priors": priors, "sampling": {part: length[part] for part in _FIRST_SAMPLING}}
    content = f"{sets.to_csv()}{removals.crabs.to_csv()}{removals.gears}".encode()
    return tasks.add("fit", f"fit of {name}", fit, settings, content, data=removals)


def search(job: Job) -> None:
    algorithm = job.settings["algorithm"]
    common = {"scenario": _scenario(job), "steps": job.settings["steps"], "seed": job.settings["seed"], "out": job.out}
    if algorithm in LEARNERS:
        searches.train(algorithm=algorithm, **common)
    else:
        searches.optimise(form=algorithm, **common)
    for name in ("run.json", "checkpoint.npz"):  # They speak of the worker's scratch folder.
        (job.out / name).unlink(missing_ok=True)


def _write_scores(job: Job, scenario: Scenario, agent: Any, env: Any = None) -> None:
    reference = "even" if isinstance(scenario, Coast) else "historical"
    played = {reference: _UNTUNED[reference](scenario), "the agent": agent}
    size = {name: job.settings[name] for name in ("episodes", "seed")}
    scores = policies.evaluate(played, scenario, **size, env=None if env is None else {"the agent": env})
    fitted = [folder for role, folder in job.inputs.items() if role != "policy"]
    converged = not any(load_posterior(folder).diagnostics.get("problems") for folder in fitted)
    row = scores.drop(columns="policy").iloc[-1].to_dict() | {"converged": converged}
    (job.out / "scores.json").write_text(json.dumps(row, indent=2) + "\n", encoding="utf-8")


def score(job: Job) -> None:
    scenario, algorithm = _scenario(job), job.settings["algorithm"]
    agent = _UNTUNED[algorithm](scenario) if algorithm in _UNTUNED else policies.load(job.inputs["policy"])
    _write_scores(job, scenario, agent)


def train_own(job: Job) -> None:
    """Call the user's training function, whose file is the job's data, and score the agent that it returns."""
    file, name, search = (job.settings[part] for part in ("file", "function", "search"))
    sys.modules["greencrab_trainer"] = module = ModuleType("greencrab_trainer")  # Dataclasses look for it there.
    exec(compile(job.data, file, "exec"), vars(module))
    if not callable(train := getattr(module, name, None)):
        raise InputError(f"{file} has no function {name}. Define {name}(scenario, seed), which returns an agent.")
    more = {"folder": job.out} if "folder" in signature(train).parameters else {}
    more |= {"steps": search["steps"]} if search["steps"] else {}
    trained = train(scenario := _scenario(job), search["seed"], **more)
    agent, env = trained if isinstance(trained, tuple) else (trained, None)
    if agent is None:
        raise InputError(f"{name} in {file} returned nothing. End it with `return agent`.")
    if isinstance(agent, policies.Policy):
        agent.save(job.out)
    for folder in [path for path in job.out.iterdir() if path.is_dir()]:  # A task's result holds only files.
        shutil.make_archive(str(folder), "zip", folder)
    _write_scores(job, scenario, agent, env)
