"""Writing results so that a failed or killed run destroys no earlier one."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version

from greencrab_env._support.errors import InputError

_HASHED = re.compile(r"(\w+-)[0-9a-f]{12}(\.\w+)")
"""A file that is named by its contents supersedes its namesakes."""


@contextmanager
def staged(folder: str | Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder`, each atomically, once the block has succeeded."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another folder.") from None
    try:
        yield stage
        for file in sorted(path for path in stage.rglob("*") if path.is_file()):
            target = folder / file.relative_to(stage)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
            if hashed := _HASHED.fullmatch(target.name):
                for old in set(target.parent.glob(f"{hashed[1]}{'[0-9a-f]' * 12}{hashed[2]}")) - {target}:
                    old.unlink()
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def versions() -> dict[str, str]:
    """The installed versions that a result depends on."""
    found = {"python": python_version()}
    for package in ("greencrab", "numpy", "scipy", "jax", "numpyro", "gymnasium", "stable-baselines3"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found
