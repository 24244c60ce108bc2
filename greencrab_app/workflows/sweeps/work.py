"""What a worker does. All that it needs arrives in a `Job`, and all that it makes goes back as bytes."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any, NamedTuple

import policies
from greencrab_app import __version__
from greencrab_app.runner.runtime import prepare_jax
from greencrab_app.runner.store import Files
from greencrab_app.workflows.sweeps.grid import LEARNERS
from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.model.posterior import load_posterior

# Training seeds a process's global generators, so two jobs in one process would spoil each other's seeds.
_ONE_AT_A_TIME = Lock()


class Job(NamedTuple):
    kind: str
    settings: Mapping[str, Any]
    data: Any
    inputs: Mapping[str, Files]  # the results of the tasks that it needs, by role
    posterior_home: str | None  # where the client keeps the posterior, for a policy's record of its scenario
    version: str = __version__


def perform(job: Job) -> Files:
    if job.version != __version__:
        raise InputError(f"A worker has greencrab {__version__}, not {job.version}. Install the same one everywhere.")
    prepare_jax()
    with _ONE_AT_A_TIME, TemporaryDirectory(prefix="greencrab-") as name:
        scratch = Path(name)
        for role, files in {**job.inputs, "result": {}}.items():
            (scratch / role).mkdir()
            for file, content in files.items():
                (scratch / role / file).write_bytes(content)
        {"fit": _fit, "search": _search, "score": _score}[job.kind](job, scratch, scratch / "result")
        return {file.name: file.read_bytes() for file in (scratch / "result").iterdir()}


def at_site(scenario: Scenario, site: Scenario) -> Scenario:
    """A site's own scenario, changed wherever `scenario` departs from the defaults."""
    default = load_scenario()
    changes: dict[str, Any] = {name: value for name, value in scenario if value != getattr(default, name)}
    changes["recruitment"] = scenario.recruitment.model_dump(exclude_defaults=True)
    if "gears" in changes:
        effort = {gear.name: gear.historical for gear in site.gears}
        changes["gears"] = [dict(gear) | {"historical": effort.get(gear.name, 0)} for gear in scenario.gears]
    return site.replace(**changes | {"name": site.name, "posterior": site.posterior})


def _scenario(job: Job, scratch: Path) -> Scenario:
    scenario, path = Scenario.from_dict(job.settings["scenario"]), scratch / "posterior" / "posterior.nc"
    if not job.settings["localise"]:
        return scenario.replace(posterior=path)
    from fitting.ipm.scenarios import fitted_scenario

    return at_site(scenario, fitted_scenario(load_posterior(path), path))


def _fit(job: Job, scratch: Path, out: Path) -> None:
    from fitting.inference.sampler import Sampling
    from fitting.ipm.fits import fit_site
    from fitting.ipm.scenarios import fitted_scenario

    posterior = fit_site(job.data, **{**job.settings, "sampling": Sampling(**job.settings["sampling"])})
    posterior.save(out / "posterior.nc")
    fitted_scenario(posterior, out / "posterior.nc").save(out / "scenario.toml")


def _search(job: Job, scratch: Path, out: Path) -> None:
    algorithm, search = job.settings["algorithm"], policies.optimise
    if algorithm in LEARNERS:
        from policies import rl

        search = rl.train  # type: ignore[assignment]
    policy = search(algorithm, _scenario(job, scratch), steps=job.settings["steps"], seed=job.settings["seed"])
    replace(policy, scenario=policy.scenario.replace(posterior=job.posterior_home)).save(out)


def _score(job: Job, scratch: Path, out: Path) -> None:
    scenario, algorithm = _scenario(job, scratch), job.settings["algorithm"]
    played = {"historical": policies.historical(scenario)}
    if algorithm != "historical":
        played[algorithm] = policies.no_trapping(scenario) if algorithm == "none" else policies.load(scratch / "policy")
    scores = policies.evaluate(played, scenario, episodes=job.settings["episodes"], seed=job.settings["seed"])
    converged = not load_posterior(scratch / "posterior").diagnostics.get("problems")
    row = scores.drop(columns="policy").iloc[-1].to_dict() | {"converged": converged}
    (out / "scores.json").write_text(json.dumps(row, indent=2) + "\n", encoding="utf-8")
