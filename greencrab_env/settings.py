"""Frozen, validated settings, and the reading of them from users' TOML files."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from greencrab_env.errors import InputError
from greencrab_env.text import read_text

MAX_BYTES = 1_000_000


class Settings(BaseModel):
    """A frozen record that refuses unknown names, infinities and NaNs."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_BYTES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Mend that line.") from None


@contextmanager
def explained(source: object) -> Iterator[None]:
    """Turn a failed validation into one message that names the source and the setting."""
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        setting = ".".join(str(part) for part in first["loc"])
        raise InputError(f"{source}: {setting}: {first['msg']}.") from None
