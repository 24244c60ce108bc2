"""Writing results so that a failed or killed run destroys no earlier one."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version
from secrets import token_hex

from greencrab_env.support.errors import InputError

PARTIAL = ".partial-"
_HASHED = re.compile(r"(\w+-)[0-9a-f]{12}(\.\w+)")
"""A file that is named by its contents supersedes its namesakes."""


def destination(path: Path) -> Path:
    """Where a staged path will be in the end."""
    return Path(*(part for part in path.resolve().parts if not part.startswith(PARTIAL)))


def _copy(source: Path, copy: Path) -> None:
    try:
        os.link(source, copy)
    except OSError:
        shutil.copy2(source, copy)


def _publish(stage: Path, folder: Path, spare: Path) -> None:
    """Move every file in, each atomically; if one cannot be replaced, put back all that were."""
    files = sorted(path.relative_to(stage) for path in stage.rglob("*") if path.is_file())
    moved: list[tuple[Path, Path]] = []
    for number, file in enumerate(files):
        target, old, new = folder / file, spare / f"old{number}", spare / f"new{number}"
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.is_file():
                shutil.copy2(target, old)  # Not a link, which would share the lock that a program holds on it.
            _copy(stage / file, new)
            moved.append((target, old))
            new.replace(target)
        except BaseException as error:
            for path, earlier in moved:
                with suppress(OSError):
                    earlier.replace(path) if earlier.exists() else path.unlink()
            if not isinstance(error, OSError):
                raise
            rescued = stage.rename(folder / f"unsaved-{token_hex(3)}")
            raise InputError(
                f"Cannot replace {destination(target)} ({error.strerror}); is it open in another program? The earlier "
                f"results are unchanged. The new ones are in {rescued}: close the file, and move them up one folder."
            ) from None
    for file in files:
        if hashed := _HASHED.fullmatch(file.name):
            for old in set((folder / file).parent.glob(hashed[1] + "[0-9a-f]" * 12 + hashed[2])) - {folder / file}:
                old.unlink()


@contextmanager
def staged(folder: str | Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder`, all or none, once the block has succeeded."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (
            stage := folder / f"{PARTIAL}{os.getpid()}-{token_hex(4)}"
        ).mkdir()  # mkdtemp's files would be private on Windows.
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another folder.") from None
    spare = stage.with_suffix(".spare")
    try:
        yield stage
        spare.mkdir()
        _publish(stage, folder, spare)
    finally:
        for scratch in (stage, spare):
            shutil.rmtree(scratch, ignore_errors=True)


def versions() -> dict[str, str]:
    """The installed versions that a result depends on."""
    found = {"python": python_version()}
    for package in ("greencrab", "numpy", "scipy", "jax", "numpyro", "gymnasium", "stable-baselines3"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found
