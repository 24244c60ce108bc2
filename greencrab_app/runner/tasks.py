"""A task, named by all that its result depends on, and its doing on a worker."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any, NamedTuple

from greencrab_app import __version__
from greencrab_app.runner.runtime import cache_compiled_programs, prepare_jax
from greencrab_app.runner.store import Files
from greencrab_env import InputError
from greencrab_env.support.progress import listening

# Training seeds a process's global generators, so two jobs in one process would spoil each other's seeds.
_ONE_AT_A_TIME = Lock()


class Job(NamedTuple):
    """What a task's function is given. Its folders lie side by side, as they will on the client."""

    settings: Mapping[str, Any]
    data: Any
    inputs: Mapping[str, Path]  # the results of the tasks that it needs, by role
    out: Path


@dataclass(frozen=True, eq=False)
class Task:
    """`work` is a module's function that writes files into `job.out`. With none, `data` are the files."""

    kind: str
    key: str
    label: str
    work: Callable[[Job], None] | None
    settings: Mapping[str, Any]
    needs: Mapping[str, "Task"] = field(default_factory=dict)
    data: Any = None
    problem: str = ""
    """Why the task cannot run, where that shows before it starts."""

    @property
    def folder(self) -> Path:
        """Where its result is kept, within the output folder."""
        return Path("tasks", self.key)


class Tasks(dict[str, Task]):
    """Tasks by key, each after those that it needs."""

    def add(
        self,
        kind: str,
        label: str,
        work: Callable[[Job], None] | None,
        settings: Mapping[str, Any],
        content: bytes = b"",
        **rest: Any,
    ) -> Task:
        """Calls that ask for the same thing share one task. `content` stands for its `data`."""
        needs = {role: task.key for role, task in rest.get("needs", {}).items()}
        described = json.dumps([__version__, settings, needs, rest.get("problem")], sort_keys=True, default=str)
        key = f"{kind}-{hashlib.sha256(described.encode() + content).hexdigest()[:16]}"
        return self.setdefault(key, Task(kind, key, label, work, settings, **rest))


class Parcel(NamedTuple):
    """All that a worker needs, as it shares no disk with the client."""

    task: Task
    inputs: Mapping[str, tuple[str, Files]]  # by role: a needed task's key and result
    version: str = __version__


def perform(parcel: Parcel) -> Files:
    if parcel.version != __version__:
        raise InputError(
            f"A worker has greencrab {__version__}, not {parcel.version}. Install the same one everywhere."
        )
    prepare_jax(small_arrays=False)
    cache_compiled_programs()
    task = parcel.task
    assert task.work
    with _ONE_AT_A_TIME, TemporaryDirectory(prefix="greencrab-") as scratch, listening(None):
        for key, files in (*parcel.inputs.values(), (task.key, {})):
            Path(scratch, key).mkdir(exist_ok=True)
            for name, content in files.items():
                Path(scratch, key, name).write_bytes(content)
        inputs = {role: Path(scratch, key) for role, (key, _) in parcel.inputs.items()}
        task.work(Job(task.settings, task.data, inputs, out := Path(scratch, task.key)))
        return {file.name: file.read_bytes() for file in out.iterdir() if file.is_file()}
