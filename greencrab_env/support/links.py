"""How a stored result names a file that it rests on, so that the two can be moved or shared together."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import TypedDict

from greencrab_env.support.output import destination
from greencrab_env.support.progress import remark


class Link(TypedDict):
    path: str  # relative to the result's folder
    sha256: str


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def link(target: Path, folder: Path) -> Link:
    place = destination(target)
    with suppress(ValueError):  # It may be on another drive.
        place = Path(os.path.relpath(place, destination(folder)))
    return Link(path=place.as_posix(), sha256=checksum(target))


def follow(stored: Link, folder: Path, was: Path) -> Path:
    """The linked file: where the link leads or, if the folder moved alone, where the file `was`."""
    present = [path for path in ((folder / stored["path"]).resolve(), was) if path.is_file()]
    for path in present:
        if checksum(path) == stored["sha256"]:
            return path
    if present:
        remark(f"WARNING: {present[-1]} has changed since {folder} was made from it. Make that again to match.")
    return present[-1] if present else was
