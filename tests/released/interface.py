"""What a release offers, as plain data. `interface.json` holds it for the last release.

To record a new release, run `python tests/released/interface.py`. Nothing else may change that file.
"""

import csv
import inspect
import json
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints

ROOT, RECORD = Path(__file__).parents[2], Path(__file__).with_name("interface.json")
MODULES = (
    "greencrab_env",
    "fitting",
    *(f"fitting.{name}" for name in ("records", "checks", "informed", "simulate", "in_season", "reference")),
    "policies",
    "policies.rl",
    "policies.reference",
    "greencrab_app.workflows",
)
SITE = "--catch {data}/simulated_site/catch.csv --effort {data}/simulated_site/effort.csv"
RUNS = {
    "records": SITE,
    "summary": "",
    "forecast": "--traps 100 --draws 10",
    "advise": "--date 2024-05-01",
    "reference-points status": "",
    "reference-points simulate": "",
    "reference-points depletion": "logbook.csv",
    "reference-points soft-shell": "shells.csv --draws 50",
    "reference-points index": "{data}/reference-points/simulated_survey.csv --draws 50",
    "fit": f"{SITE} --chains 2 --warmup 50 --draws 20 --thin 1",
    "check": "",
    "plan": "--scenario short.toml --episodes 50",
    "evaluate": "--scenario short.toml --episodes 50",
    "frontier": "--scenario short.toml --episodes 50 --forms constant",
    "optimise": "--scenario short.toml --form constant --steps 2",
    "train": "--scenario short.toml --steps 100",
    "sweep": "grid.toml --workers 1",
    "what-if": "{samples}/plan-v1 --budget 20000 --episodes 50",
    "hindcast": f"{SITE} --through 2022 --chains 2 --warmup 50 --draws 20 --thin 1",
    "region": "--catch {data}/simulated_coast/traps.csv --effort {data}/simulated_coast/traps.csv --draws 50 "
    "--budget 60000",
}
"""A small run of each command."""
INPUTS = {
    "short.toml": "years = 1\ncalendar = { edges = [91, 106, 121, 137], recruit_period = 1 }",
    "grid.toml": 'algorithms = ["none"]\nscenarios = ["short.toml"]\nepisodes = 10',
    "logbook.csv": "year,period,catch,effort\n2020,1,100,10\n2020,2,80,10\n2020,3,65,10\n2020,4,50,10\n",
    "shells.csv": "year,period,soft,total\n2020,1,5,50\n2020,2,9,50\n2021,1,6,50\n2021,2,12,50\n",
}


def parameters(function):
    """[name, kind, default] for each parameter. A default that is no plain value is only noted to exist."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | tuple | None) else "optional"

    return [[p.name, p.kind.name, default(p.default)] for p in inspect.signature(function).parameters.values()]


def ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith(("greencrab_", "fitting", "policies"))


def members(kind):
    """What a class has from our own code, by inheritance too."""
    return {name: value for base in reversed(kind.__mro__) if ours(base) for name, value in vars(base).items()}


def attributes(kind):
    """The public fields, properties and methods of a class."""
    fields = {name for base in kind.__mro__ if ours(base) for name in vars(base).get("__annotations__", ())}
    return sorted(
        name for name in fields | set(members(kind)) if not name.startswith(("_", "model_")) and name.islower()
    )


def results():
    """The attributes of each promised class and of what each promised function returns; and a scenario's sections."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            kind = inspect.signature(thing).return_annotation if inspect.isfunction(thing) else thing
            if ours(kind):
                found[f"{module.__name__}.{name}"] = attributes(kind)
    scenario = import_module("greencrab_env").Scenario()
    return found | {f"[{name}]": attributes(type(part)) for name, part in scenario if ours(type(part))}


def signatures(modules=MODULES):
    """Each promised name, and each public member of a promised class, with its parameters if it takes any."""
    found = {}
    for module in map(import_module, modules):
        for name in module.__all__:
            thing, title = getattr(module, name), f"{module.__name__}.{name}"
            found[title] = parameters(thing) if callable(thing) and name not in ("InputError", "Cancelled") else None
            for member, value in members(thing).items() if inspect.isclass(thing) else ():
                if member == "__call__" or not member.startswith(("_", "model_")):
                    method = inspect.isfunction(value) or isinstance(value, staticmethod | classmethod)
                    found[f"{title}.{member}"] = parameters(getattr(thing, member)) if method else None
    return found


def choices(annotation):
    return [word for part in get_args(annotation) for word in ([part] if isinstance(part, str) else choices(part))]


def flags(command=None, title="greencrab"):
    """Each command's options and arguments, with their defaults and choices."""
    if command is None:
        import typer

        from greencrab_app.cli import app

        command = typer.main.get_command(app)
    own, arguments = {}, 0
    for p in command.params:
        arguments += p.param_type_name == "argument"
        about = {"default": str(p.default), "choices": choices(get_type_hints(command.callback).get(p.name))}
        about |= {"required": p.required, "repeats": p.multiple or p.nargs < 0}
        names = [*p.opts, *p.secondary_opts] if p.param_type_name == "option" else [f"argument {arguments}"]
        own |= dict.fromkeys(names, about)
    found = {title: own}
    for name, below in getattr(command, "commands", {}).items():
        found |= flags(below, f"{title} {name}")
    return found


def columns(folder):
    """The files in a folder of results, with the header of each table."""

    def header(path):
        with path.open(encoding="utf-8-sig", newline="") as file:
            return next(csv.reader(file), [])

    files = [path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith("arrays-")]
    return {path.name: header(path) if path.suffix == ".csv" else [] for path in files}


def outputs(command, folder):
    """Make a command's small run in a folder, and list what it wrote."""
    for name, text in INPUTS.items():
        (folder / name).write_text(text)
    arguments = [
        word.format(data=ROOT / "data", samples=ROOT / "tests/samples")
        for word in f"{command} {RUNS[command]} --out result".split()
    ]
    subprocess.run([sys.executable, "-m", "greencrab_app", *arguments], cwd=folder, check=True)
    return columns(folder / "result")


def scores():
    """Fixed and bundled policies' loss in the default scenario, and its paired difference, each with its error."""
    import policies

    named = {"none": policies.no_trapping(), "historical": policies.historical()}
    named |= {name: policies.load(name) for name in ("card", "adaptive", "ppo")}
    table = policies.evaluate(named, episodes=40_000, seed=1)
    return {row.policy: [row.loss, row.loss_se, row.difference, row.difference_se] for row in table.itertuples()}


def episodes():
    """Each environment's return and catch under random actions, for a few seeds and as a vector."""
    import gymnasium
    import numpy as np

    def played(env, seed):
        rng, totals, ended = np.random.default_rng(seed), 0, False
        env.reset(seed=seed)
        while not np.all(ended):
            _, reward, _, ended, info = env.step(rng.uniform(-1, 0, env.action_space.shape).astype(np.float32))
            totals += np.array([reward, info["catch"].sum(axis=-1)])
        return totals.round(2).ravel().tolist()

    found = {}
    for name in ("greencrab_env:GreenCrab-v0", "greencrab_env:GreenCrabField-v0"):
        found |= {f"{name} {seed}": played(gymnasium.make(name), seed) for seed in range(3)}
        found[f"{name} vector"] = played(gymnasium.make_vec(name.split(":")[1], 4), 0)
    return found


if __name__ == "__main__":
    record = {"signatures": signatures(), "results": results(), "flags": flags(), "scores": scores()}
    record |= {"episodes": episodes(), "outputs": {}}
    for name in RUNS:
        with tempfile.TemporaryDirectory() as scratch:
            record["outputs"][name] = outputs(name, Path(scratch))
    sections = (
        f'"{title}": {{\n' + ",\n".join(f"{json.dumps(key)}: {json.dumps(x)}" for key, x in section.items()) + "\n}"
        for title, section in record.items()
    )
    RECORD.write_text("{" + ",\n".join(sections) + "}\n")
