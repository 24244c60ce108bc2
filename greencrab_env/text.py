"""The one place where users' bytes become text."""

import codecs
from pathlib import Path

from greencrab_env.errors import InputError


def read_text(path: Path, max_bytes: int) -> str:
    """Read a text file however it was saved, or say why that cannot be done."""
    try:
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes. Is it the right file?")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}). Check the path.") from None
    try:
        return raw.decode("utf-16" if raw.startswith((codecs.BOM_LE, codecs.BOM_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
