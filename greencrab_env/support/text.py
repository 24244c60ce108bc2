"""The one place where users' bytes become text."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from greencrab_env.support.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TWO_BYTE_LETTERS = {
    "GBK": ("gbk", rb"[\xa1-\xf7][\xa1-\xfe]"),
    "Shift JIS": ("cp932", rb"[\x81-\x9f\xe0-\xea][\x40-\xfc]"),
    "Big5": ("cp950", rb"[\xa1-\xf9][\x40-\xfe]"),
}
"""What Excel writes on a Chinese or Japanese computer: each code page's codec, and the bytes of its usual letters."""


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Read a file or a pipe, but never more than the limit."""
    try:
        if path.stat().st_size <= max_bytes:
            with path.open("rb") as file:
                raw = file.read(max_bytes + 1)
            if len(raw) <= max_bytes:
                return raw
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path} ({getattr(error, 'strerror', error)}). Check the path.") from None
    raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes. Is it the right file?")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows as a zero beside every Latin letter.
    start = raw[:400]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return "utf-8"


def _legacy(raw: bytes, start: int) -> tuple[str, str]:
    """The text, and its code page. Chinese and Japanese letters come in runs, and accented Latin ones stand alone."""
    sample, ascii_bytes = raw[start : start + 100_000], bytes(range(128))
    for name, (codec, letter) in _TWO_BYTE_LETTERS.items():
        alone = re.sub(b"(?:%b){2,}" % letter, b"", sample)
        if 4 * len(alone.translate(None, ascii_bytes)) < len(sample.translate(None, ascii_bytes)):
            with suppress(UnicodeDecodeError):
                return raw.decode(codec), name
    return raw.decode("cp1252", errors="replace"), "Windows-1252"


def decode(raw: bytes, source: object, notes: list[str] | None = None) -> str:
    """Text with plain line ends. Nothing marks a legacy code page, so one is assumed only if `notes` can say so."""
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if notes is None and b"\0" not in raw:
            raise InputError(f"{source}, line {line}: this is not UTF-8 text. Save it as UTF-8.") from None
        text, code_page = _legacy(raw, raw.rfind(b"\n", 0, error.start) + 1)
        if notes is not None:
            notes.append(f"{source} is not UTF-8 (line {line}), and was read as {code_page}.")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{source} is not a text file, or is damaged. Save it again as UTF-8 text.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, max_bytes: int) -> str:
    """Read a text file in any Unicode encoding, or say why that cannot be done."""
    return decode(read_bytes(path, max_bytes), path)
