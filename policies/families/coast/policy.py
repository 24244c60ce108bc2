"""A coast's policy, and those that need no tuning."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from greencrab_env import Coast, InputError, load_coast
from greencrab_env.coast.environments import to_days
from greencrab_env.coast.observation import Seen
from greencrab_env.coast.world import CoastWorld
from greencrab_env.scenario.coast import CoastLike
from greencrab_env.support.arrays import Array, Floats
from greencrab_env.support.links import follow, link
from policies.families.coast import network, rule, split
from policies.families.family import Arrays
from policies.families.policy import Policy

FAMILIES: dict[str, Any] = {"coast-split": split, "coast-rule": rule, "coast-network": network}
"""Modules with `shares(arrays, seen)` and `describe(arrays, world)`, by the names under which they are saved."""


@dataclass(frozen=True, eq=False)
class CoastPolicy(Policy):
    """A way to share a crew among bays. A rule or a network also plays coasts with other bays."""

    scenario: Coast = field(repr=False)  # type: ignore[assignment]

    @property
    def full_information(self) -> bool:
        return self.kind == "coast-network" and self.scenario.observation == "state"

    def seen(self, observation: Array) -> Seen:
        """One observation or many, taken apart."""
        observation, periods = self._as_array(observation), self.scenario.periods
        bays, spare = divmod((observation.shape or (0,))[-1] - periods - 2, Seen.width(self.full_information))
        if spare or bays < 1 or (self.kind == "coast-split" and bays != len(self.scenario.bays)):
            raise InputError(
                f"This policy cannot read an observation of shape {observation.shape}. "
                'Make the environment with gymnasium.make("GreenCrabCoast-v0", scenario=policy.scenario).'
            )
        return Seen.of(observation, periods, self.full_information)

    def predict(
        self, observation: Array, state: Array = None, episode_start: Array = None, deterministic: bool = True
    ) -> tuple[Array, Array]:
        shares = FAMILIES[self.kind].shares(self.arrays, self.seen(observation))
        return (2 * shares / np.maximum(shares.sum(axis=-1, keepdims=True), 1) - 1).astype(np.float32), None

    def days(self, observation: Array) -> Floats:
        """The field days (..., bay) that it asks for on its own coast, before they are made whole."""
        return to_days(self.predict(observation)[0].astype(float), self.scenario)

    def sets(self, observation: Array, state: Array = None, episode_start: Array = None) -> tuple[Floats, Array]:
        raise InputError("A coast's policy chooses field days, not sets. Use its `days` or `predict`.")

    @cached_property
    def _world(self) -> CoastWorld:
        return CoastWorld(self.scenario.replace(observation="catch"))

    def describe(self) -> str:
        return FAMILIES[self.kind].describe(self.arrays, self._world)

    def misfit(self, scenario: Any) -> str | None:
        if not isinstance(scenario, Coast):
            return "it was made for a coast, not one bay"
        if scenario.bays[0].scenario.calendar.edges != self.scenario.bays[0].scenario.calendar.edges:
            return "it was made for another calendar"
        if self.kind == "coast-split" and scenario.names != self.scenario.names:
            return "it is a fixed split among other bays"
        return None

    def on(self, coast: Coast) -> "CoastPolicy":
        """The same policy on another coast, with the observation that it was made for."""
        self.check_fits(coast)
        unseen = {"own": np.zeros(0)} if "own" in self.arrays and coast.names != self.scenario.names else {}
        coast = coast.replace(observation="state" if self.full_information else "catch")
        return replace(self, arrays={**self.arrays, **unseen}, scenario=coast)

    def _links(self, folder: Path) -> dict[str, Any]:
        files = {bay.name: bay.scenario.posterior_file for bay in self.scenario.bays if not bay.scenario.bundled}
        return {"posteriors": {name: link(file, folder) for name, file in files.items() if file.is_file()}}

    @classmethod
    def stored(cls, record: Mapping[str, Any], arrays: Arrays, folder: Path) -> "CoastPolicy":
        """From what `save` wrote. Raises a built-in error if the arrays are not whole."""
        coast, bays = Coast.from_dict(record["scenario"], folder / "policy.json"), []
        for bay in coast.bays:
            if stored := record["posteriors"].get(bay.name):
                moved = bay.scenario.replace(posterior=follow(stored, folder, bay.scenario.posterior_file))
            bays.append(bay.model_copy(update={"scenario": moved}) if stored else bay)
        policy = cls(record["kind"], arrays, coast.replace(bays=bays), record["about"])
        days = policy.days(np.ones(coast.periods + 2 + len(bays) * Seen.width(policy.full_information)))
        if days.shape != (len(bays),) or not np.isfinite(days).all():
            raise ValueError
        return policy


def fixed_split(days: Array | Mapping[str, Array], coast: CoastLike = "coast") -> CoastPolicy:
    """The same field days whatever is caught: (bay,), (period, bay), or a mapping from bays' names to either."""
    coast = load_coast(coast)
    names, most = coast.names, coast.crew.days_per_period or 0
    by_name = dict(days) if any(isinstance(key, str) for key in getattr(days, "keys", tuple)()) else None
    if unknown := set(by_name or ()) - set(names):
        raise InputError(f"The coast has no bay {unknown.pop()!r}. Its bays are {', '.join(names)}.")
    try:
        if by_name:
            days = np.transpose([np.broadcast_to(by_name.get(name, 0), coast.periods) for name in names])
        table = np.broadcast_to(np.asarray(days, float), (coast.periods, len(names)))
    except (TypeError, ValueError):
        raise InputError(
            f"Give field days for each of {len(names)} bays, once or for each of {coast.periods} periods."
        ) from None
    if not ((table >= 0) & (table <= most)).all():
        raise InputError(f"A bay's field days must be from 0 to the crew's {most} a period.")
    return CoastPolicy("coast-split", {"shares": table / most}, coast)


def no_crew(coast: CoastLike = "coast") -> CoastPolicy:
    """Stopping. The bays' minimum days stop too."""
    policy = fixed_split(0, coast)
    return replace(policy, arrays={**policy.arrays, "uncut": np.True_})


def even_split(coast: CoastLike = "coast") -> CoastPolicy:
    """The same field days for every open bay, as many as the crew has and the budget pays for all season.

    Args:
        coast: A `Coast`, the bundled one's name, or a TOML file.
    """
    world = CoastWorld(load_coast(coast))
    shares = split.shared_out(np.zeros(world.open.shape), world.open, split.even_pace(world))
    return CoastPolicy("coast-split", {"shares": shares}, world.coast)


def follow_catch(coast: CoastLike = "coast") -> CoastPolicy:
    """Field days in proportion to each bay's recent catch a day.

    Args:
        coast: A `Coast`, the bundled one's name, or a TOML file.
    """
    world = CoastWorld(load_coast(coast))
    return CoastPolicy("coast-rule", rule.plain(world), world.coast)
