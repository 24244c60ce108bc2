"""A policy, and its folder: arrays plus JSON, never a pickle."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from greencrab_env import Coast, InputError, Scenario
from greencrab_env.envs.actions import to_action
from greencrab_env.simulation.limits import Limits
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Array, Floats
from greencrab_env.support.links import follow, link
from greencrab_env.support.output import recover, staged, versions
from policies.families import card, network, rule, schedule, zones
from policies.families.family import Arrays, Family

FORMAT, VERSION = "greencrab-policy", 1
BUNDLED = Path(__file__).parents[1] / "bundled"
MAX_BYTES = 200_000_000

FAMILIES: dict[str, Family] = {
    "schedule": schedule.FAMILY,
    "rule": rule.FAMILY,
    "zones": zones.FAMILY,
    "card": card.FAMILY,
    "crew-card": card.FAMILY,
    "network": network.FAMILY,
}
"""The families without a state, by the names under which they are saved."""


@dataclass(frozen=True, eq=False)
class Policy:
    """A way to choose traps.

    Attributes:
        kind: Its family: "schedule", "rule", "zones", "card", "crew-card", "network" or "recurrent".
        arrays: Its parameters by name. The family's module gives their shapes; a schedule has `sets` (period, gear).
        scenario: The one that it was made for, which fixes its gears, calendar and observation.
        about: How it was made.
    """

    kind: str
    arrays: Arrays = field(repr=False)
    scenario: Scenario = field(repr=False)
    about: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def _observer(self) -> Observer:
        return Observer(self.scenario)

    @cached_property
    def _programme(self) -> Limits:
        return Limits(self.scenario)

    @property
    def minds_budget(self) -> bool:
        """Whether it reads the money left, and so paces itself."""
        return self.kind in ("crew-card", "network", "recurrent")

    @property
    def limited(self) -> bool:
        """Whether the limits and the budget bind it. Stopping, and what a programme has done, are played uncut."""
        return not self.arrays.get("uncut")

    @property
    def full_information(self) -> bool:
        """Whether it sees the true population, as no crew can."""
        return self.kind in ("network", "recurrent") and self.scenario.observation == "state"

    @staticmethod
    def _as_array(observation: Array) -> Floats:
        if isinstance(observation, tuple) and isinstance(observation[-1], dict):
            raise InputError("Give predict the observation alone: observation, info = env.reset().")
        return np.asarray(observation, np.float32)

    def sets(self, observation: Array, state: Array = None, episode_start: Array = None) -> tuple[Floats, Array]:
        """The whole sets (..., gear) asked for after one observation or many, and the next state."""
        observation, features = self._as_array(observation), len(self._observer.names)
        if observation.ndim == 0 or (self.kind != "schedule" and observation.shape[-1] != features):
            raise InputError(
                f"This policy reads {features} numbers, not an observation of shape {observation.shape}. "
                "Make the environment with scenario=policy.scenario."
            )
        if self.kind == "recurrent":
            sets, state = network.recurrent_sets(self.arrays, observation, state, episode_start)
        else:
            sets = FAMILIES[self.kind].sets(self.arrays, self._observer, observation)
        sets = np.clip(sets, 0, self._programme.limits)
        return (self._programme.full_days(sets) if self.arrays.get("full_days") else np.rint(sets)), state

    def predict(
        self, observation: Array, state: Array = None, episode_start: Array = None, deterministic: bool = True
    ) -> tuple[Array, Array]:
        """The action for one observation or many, and the next state, as in stable-baselines3.

        Only recurrent policies have a state. Every policy is deterministic, whatever `deterministic` says.
        """
        sets, state = self.sets(observation, state, episode_start)
        return to_action(sets, self._programme.limits), state

    def describe(self) -> str:
        """What it does, in words or a small table."""
        return FAMILIES["network" if self.kind == "recurrent" else self.kind].describe(self.arrays, self.scenario)

    def misfit(self, scenario: Scenario | Coast) -> str | None:
        """Why this policy cannot run in a scenario, or None if it can."""
        if not isinstance(scenario, Scenario):
            return "it was made for one bay, not a coast"

        def layout(of: Scenario) -> dict[str, object]:
            sees = self.kind != "schedule" and not self.full_information
            return {
                "gears and limits": ", ".join(f"{gear.name} {gear.limit}" for gear in of.gears),
                "calendar edges": of.calendar.edges,
                "observation": of.observation if sees else None,
                "crew": ("a [crew]" if of.crew else "none") if self.kind != "schedule" else None,
            }

        own, other = layout(self.scenario), layout(scenario)
        differences = (
            f"it was made for {name} = {own[name]}, not {other[name]}" for name in own if own[name] != other[name]
        )
        return next(differences, None)

    def check_fits(self, scenario: Scenario | Coast, name: str = "The policy") -> None:
        if reason := self.misfit(scenario):
            raise InputError(
                f"{name} does not fit the scenario {scenario.name}: {reason}. "
                "Use its own scenario, or make a policy for this one with `greencrab optimise` or `greencrab train`."
            )

    def save(self, folder: str | Path) -> None:
        """Write `policy.json` and the arrays file that it names."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:  # As np.savez, but with no time stamp.
            for name, values in self.arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.save(member, np.asarray(values), allow_pickle=False)
        # Naming the arrays by their hash makes the arrival of policy.json the one moment of change.
        arrays = _arrays_name(buffer.getvalue())
        record = {"format": FORMAT, "format_version": VERSION, "kind": self.kind, "arrays": arrays}
        record |= {"about": {"versions": versions(), **self.about}, "scenario": self.scenario.to_dict()}
        record |= self._links(Path(folder))
        with staged(folder) as stage:
            (stage / arrays).write_bytes(buffer.getvalue())
            (stage / "policy.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")

    def _links(self, folder: Path) -> dict[str, Any]:
        own = not self.scenario.bundled and self.scenario.posterior_file.is_file()
        return {"posterior": link(self.scenario.posterior_file, folder)} if own else {}


def _arrays_name(content: bytes) -> str:
    return f"arrays-{hashlib.sha256(content).hexdigest()[:12]}.npz"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in BUNDLED.glob("*/policy.json"))


def load(policy: str | Path) -> Policy:
    """Read a saved policy. Nothing is unpickled.

    Args:
        policy: A bundled one's name ("ppo", "adaptive", ...), or a folder written by `plan`, `train` or `optimise`.
    """
    folder = BUNDLED / policy if policy in bundled_names() else Path(policy)
    recover(folder)
    if folder.suffix == ".zip" and folder.is_file():
        raise InputError(
            f"{folder} looks like a stable-baselines3 file, which can run code when it is opened. "
            "Load it yourself in Python, and pass the model to policies.evaluate."
        )
    if not (folder / "policy.json").is_file():
        raise InputError(
            f"There is no policy {folder}. Give a folder written by `greencrab train` or `greencrab optimise`, "
            f"or one of: {', '.join(bundled_names())}."
        )
    try:
        return _read(folder)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, MemoryError, zipfile.BadZipFile):
        raise InputError(
            f"{folder} is not a whole greencrab policy. Copy the folder again, or make the policy anew."
        ) from None


def _read(folder: Path) -> Policy:
    record = json.loads((folder / "policy.json").read_bytes())
    if record["format"] != FORMAT:
        raise ValueError
    if record["format_version"] != VERSION:
        raise InputError(
            f"{folder} has format_version {record['format_version']}, and this greencrab reads {VERSION}. "
            "Upgrade greencrab."
        )
    path = folder / Path(record["arrays"]).name
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(f"{path} unpacks to over {MAX_BYTES:,} bytes. Is it a greencrab policy?")
    if _arrays_name(path.read_bytes()) != path.name:
        raise ValueError
    with np.load(path, allow_pickle=False) as archive:
        arrays = dict(archive)
    if "bays" in record["scenario"]:
        from policies.families.coast import CoastPolicy  # It builds on this module.

        return CoastPolicy.stored(record, arrays, folder)
    scenario = Scenario.from_dict(record["scenario"], folder / "policy.json")
    if scenario.posterior and "posterior" in record:
        scenario = scenario.replace(posterior=follow(record["posterior"], folder, scenario.posterior))
    policy = Policy(record["kind"], arrays, scenario, record["about"])
    sets, _ = policy.sets(np.zeros(len(policy._observer.names)))
    if sets.shape != (len(scenario.gears),) or not np.isfinite(sets).all():
        raise ValueError
    return policy
