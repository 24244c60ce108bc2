"""Finished tasks on the client's disk: a folder each, with the checksums that show it to be whole."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from greencrab_env.support.output import staged

VERSION = 1
RECORD = "task.json"
Files = Mapping[str, bytes]


def _checksums(files: Files) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def keep(folder: Path, label: str, files: Files) -> None:
    record = {"format_version": VERSION, "task": label, "files": _checksums(files)}
    with staged(folder) as stage:
        for name, content in {**files, RECORD: json.dumps(record, indent=2).encode() + b"\n"}.items():
            (stage / Path(name).name).write_bytes(content)


def kept(folder: Path) -> Files | None:
    """A task's files, or None if any is missing or damaged, so that the task is done again."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        files = {name: (folder / Path(name).name).read_bytes() for name in record["files"]}
        return files if files and (record["format_version"], record["files"]) == (VERSION, _checksums(files)) else None
    except (OSError, ValueError, LookupError, TypeError):
        return None
