"""A project's `programme.toml`: the fit's suggestion, with the user's changes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from greencrab_app.web.projects import Project
from greencrab_app.web.steps import PROGRAMME
from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.model.calendar import Calendar, slot_of


def suggested(project: Project) -> Scenario:
    """What the records and our assumptions say."""
    return load_scenario(project.details.scenario or project.file(f"fit/{PROGRAMME}"))


def current(project: Project) -> Scenario:
    path = project.file(PROGRAMME)
    return load_scenario(path) if path.is_file() else suggested(project)


def save(project: Project, programme: Scenario) -> None:
    """An unchanged programme keeps its file, with any comments, and so outdates nothing."""
    path = project.file(PROGRAMME)
    with suppress(InputError):
        if load_scenario(path) == programme:
            return
    programme.save(path)


def _merged(old: Any, own: Any, new: Any) -> Any:
    """`new`, but for the settings in which `own` departs from `old`."""
    if all(isinstance(side, dict) for side in (old, own, new)):
        merged = {name: _merged(old.get(name), own.get(name), new.get(name)) for name in new | own}
        return {name: value for name, value in merged.items() if value is not None}
    return new if own == old else own


def _closed_on(own: Calendar, new: Calendar) -> list[int]:
    """The periods of a new season that hold a day which was closed."""
    days = (day for period in own.closed for day in range(own.edges[period], own.edges[period + 1]))
    return sorted({slot_of(new.edges, day) for day in days} - {new.periods})


def rebased(old: Scenario, own: Scenario, new: Scenario) -> Scenario:
    """A new suggestion, with the changes that the user made to the old one."""
    sides = [side.to_dict() | {"gears": {g["name"]: g for g in side.to_dict()["gears"]}} for side in (old, own, new)]
    merged = _merged(*sides)
    gears = [
        gear for name, gear in merged["gears"].items() if name in sides[2]["gears"] or name not in sides[0]["gears"]
    ]
    if own.calendar.edges != new.calendar.edges != old.calendar.edges:  # Periods now have other numbers.
        merged["calendar"] = sides[2]["calendar"] | {"closed": _closed_on(own.calendar, new.calendar)}
    return Scenario.from_dict(merged | {"gears": gears})


@contextmanager
def carried_over(project: Project) -> Iterator[None]:
    """Around a fit. If the changes no longer hold together, the programme stays as it was, for the user to mend."""
    old = None
    with suppress(InputError):
        old = suggested(project)
    yield
    if old and project.file(PROGRAMME).is_file():
        with suppress(InputError):
            save(project, rebased(old, current(project), suggested(project)))
