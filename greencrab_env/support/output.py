"""Writing results so that a failed or killed run destroys no earlier one."""

import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version
from secrets import token_hex
from threading import RLock

from greencrab_env.support.errors import InputError

PARTIAL, MOVING = ".partial-", ".moving"
OBSOLETE = ".obsolete"
"""In a stage, this file lists files of the folder, one a line, that go when the stage's files come."""
moving_files = RLock()
"""Held while finished files move into place. Take it before ending the process on purpose."""
_SCRATCH = re.compile(rf"{re.escape(PARTIAL)}[0-9a-f]{{12}}({re.escape(MOVING)})?")
_HASHED = re.compile(r"(\w+-)[0-9a-f]{12}(\.\w+)")
"""A file that is named by its contents supersedes its namesakes."""


def destination(path: Path) -> Path:
    """Where a staged path will be in the end."""
    return Path(*(part for part in path.resolve().parts if not part.startswith(PARTIAL)))


def _superseded(folder: Path, files: list[Path]) -> list[Path]:
    hashed = [(folder / file, match) for file in files if (match := _HASHED.fullmatch(file.name))]
    return [old for new, m in hashed for old in new.parent.glob(m[1] + "[0-9a-f]" * 12 + m[2]) if old != new]


def _publish(stage: Path, folder: Path, clear_first: bool) -> None:
    """Move every file in, each atomically; if one cannot be replaced, put back all that were.

    While the folder of `earlier` files exists, the stage is known to be complete, and `recover` can finish the move.
    """
    files = sorted(path.relative_to(stage) for path in stage.rglob("*") if path.is_file() and path.name != OBSOLETE)
    listed = (stage / OBSOLETE).read_text("utf-8").splitlines() if (stage / OBSOLETE).is_file() else []
    obsolete = [Path(name) for name in listed if (folder / name).resolve().is_relative_to(folder.resolve())]
    (earlier := stage.with_suffix(MOVING)).mkdir(exist_ok=True)
    kept: dict[Path, Path] = {}
    moved: list[Path] = []
    target = folder
    try:
        for file in obsolete:
            if (target := folder / file).is_file():
                kept[file] = target.replace(earlier / token_hex(6))
        for file in files:
            (target := folder / file).parent.mkdir(parents=True, exist_ok=True)
            if target.is_file():
                kept[file] = earlier / token_hex(6)
                # A copy, since a link would share the lock that a program holds on the file.
                target.replace(kept[file]) if clear_first else shutil.copy2(target, kept[file])
        for file in files:
            moved.append(file)
            (stage / file).replace(target := folder / file)
    except BaseException as error:
        for file in moved:
            with suppress(OSError):
                if not (stage / file).exists():
                    (folder / file).replace(stage / file)
        for file, copy in kept.items():
            with suppress(OSError):
                if not (folder / file).exists():
                    copy.replace(folder / file)
        if not isinstance(error, OSError):
            raise
        raise InputError(
            f"Cannot replace {destination(target)} ({error.strerror}); is it open in another program? The earlier "
            f"results are unchanged. The new ones are in {set_aside(stage)}: close the file, and move them up one "
            "folder."
        ) from None
    for old in _superseded(folder, files):
        old.unlink(missing_ok=True)


def set_aside(stage: Path) -> Path:
    """Keep results that cannot be moved into place, in a folder beside the earlier ones."""
    (stage / OBSOLETE).unlink(missing_ok=True)
    return stage.rename(stage.with_name(f"unsaved-{token_hex(3)}"))


@contextmanager
def _owning(stage: Path, needed: bool = False) -> Iterator[None]:
    """Hold a scratch folder's lock, and delete the folder afterwards. The lock is freed however its process ends."""
    from filelock import FileLock

    lock = FileLock(stage.with_suffix(".lock"), timeout=0)
    try:
        lock.acquire()
    except NotImplementedError:  # Some network drives have no locks, and there no run can be known to have ended.
        if needed:
            raise TimeoutError from None
    try:
        yield
    finally:
        for scratch in (stage.with_suffix(MOVING), stage):
            shutil.rmtree(scratch, ignore_errors=True)
        lock.release()
        with suppress(OSError):
            stage.with_suffix(".lock").unlink()


def recover(folder: Path) -> None:
    """Finish the move of a run that was killed while its files moved in, and delete what other killed runs left."""
    with suppress(OSError):
        for stage in {path.with_suffix("") for path in folder.glob(f"{PARTIAL}*") if _SCRATCH.fullmatch(path.name)}:
            # A live run holds its lock, and trying for it raises a TimeoutError.
            with suppress(OSError, InputError), _owning(stage, needed=True):
                if stage.with_suffix(MOVING).is_dir():
                    _publish(stage, folder, clear_first=False)


@contextmanager
def staged(folder: str | Path, clear_first: bool = False) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder`, all or none, once the block has succeeded.

    With `clear_first`, all the files that they replace leave first, so that old and new never lie together.
    """
    folder = Path(folder)
    stage = folder / f"{PARTIAL}{token_hex(6)}"
    with ExitStack() as owned:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            recover(folder)
            owned.enter_context(_owning(stage))
            stage.mkdir()  # mkdtemp's files would be private on Windows.
        except OSError as error:
            raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another folder.") from None
        yield stage
        recover(folder)
        with moving_files:
            _publish(stage, folder, clear_first)


def versions() -> dict[str, str]:
    """The installed versions that a result depends on."""
    found = {"python": python_version()}
    for package in ("greencrab", "numpy", "scipy", "jax", "numpyro", "gymnasium", "stable-baselines3"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found
