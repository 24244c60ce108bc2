"""Estimates that have not settled: how to know one, and the settings of a longer run."""

import json
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from greencrab_app.web.projects import Project
from greencrab_app.web.steps import POSTERIOR, result
from greencrab_env import load_posterior

USUAL: dict[str, dict[str, int]] = {
    "fit": {"chains": 4, "warmup": 300, "draws": 500, "thin": 4},
    "region": {"draws": 750},
}
LONGEST = {"warmup": 2400, "thin": 32, "draws": 24_000}


@lru_cache(maxsize=64)
def _problems(posterior: Path, changed: int) -> list[str]:
    return load_posterior(posterior).diagnostics.get("problems", [])


def problems(project: Project, step: str) -> list[str]:
    """A sentence for each check that a step's estimate failed. A file that cannot be read says so where it is used."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        if step == "fit":
            return _problems(path := project.file(POSTERIOR), path.stat().st_mtime_ns)
        if step == "region":
            about = json.loads(project.file("region/region.json").read_bytes())["about"]
            return [] if about["converged"] else about["warnings"][:1]
    return []


def lengthen(project: Project, step: str) -> None:
    """A run that was cut short gets the usual length, and any other twice its own, in smaller steps."""
    usual, settings = USUAL[step], dict[str, Any](getattr(project.details, step))
    last = (done.options if (done := result(project, step)) else {}) | {name: [settings[name]] for name in settings}
    was = {name: int(last.get(name, [value])[0]) for name, value in usual.items()}
    longer: dict[str, float] = {name: max(was[name], usual[name]) for name in usual}
    if longer == was:
        doubled = ("warmup", "thin") if step == "fit" else ("draws",)
        longer |= {name: max(was[name], min(2 * was[name], LONGEST[name])) for name in doubled}
        longer |= {"target_accept": 0.97} if step == "fit" else {}
    project.change(**{step: settings | longer})
