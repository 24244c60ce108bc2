"""Frozen, validated settings, and the reading of them from users' TOML files."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any, ClassVar, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)

from greencrab_env.support.errors import InputError
from greencrab_env.support.text import read_text

MAX_BYTES = 1_000_000

_SLIPS = (
    (r"[“”„‘’«»]", 'Replace the curly quotes with straight ones (").'),
    (r"[^\S \t]|[\u200b-\u200f]", "Replace the special space in it with a plain one."),
    (r"=\s*[−–—]", "Replace the dash with a plain minus sign (-)."),
    (r'=\s*"[^"]*\\', "Write a path with forward slashes, or in single quotes."),
    (r"=\s*[+-]?\d+[, ']\d", "Write a number with a decimal point and no thousands marks, like 1234.5."),
    (r"=\s*[+-]?(\.\d|\d+\.\s*$|0\d)", "Write a number like 0.5 or 5, with a digit on each side of any point."),
    (r"=\s*[$€£]|=\s*[\d.]+\s*[%a-zA-Z$€£]", "Write the number alone, without a unit; 5% is 0.05."),
    (r"=\s*(True|TRUE|False|FALSE)\b", "Write true or false in small letters."),
    (r"=\s*(#|$)", "Give it a value, or delete the line."),
    (r"=\s*(?!true|false)[^\W\d]", "Put text in quotes."),
    (r"^\s*```", "Delete the lines of backticks around the settings."),
    (r"^\s*(;|//)", "Start a comment with #."),
    (r"^[^=\[]*:", "Write name = value, with an equals sign."),
    (r"^\s*[\w-]+ +[\w-][^=\"']*=|^[^=\"']*[^\w\s.=\[\]#\"'-][^=]*=", "Put the name before the = in quotes."),
)
"""What people type into TOML by mistake, and the remedy for each."""

_EXPECTED = {
    "tuple_type": "must be a list, like [1, 2]; a list of sections has [[double brackets]]",
    "model_type": "must be a [section] of settings",
    "dict_type": "must be a [section] of settings",
    "path_type": "must be a path in quotes",
    "string_type": "must be text in quotes",
}


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence with the nearest of the known names, or else all of them."""
    known = list(known)
    near = get_close_matches(name.lower()[:100], known, n=1, cutoff=0.7)
    return f"Did you mean {near[0]}?" if near else f"Choose from: {', '.join(known)}."


def _plain(name: object) -> str:
    return re.sub(r"[\s_-]+", "_", str(name).strip().lower())


def _choices(annotation: Any) -> list[str]:
    """The fixed words that a field accepts."""
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


class Settings(BaseModel):
    """A frozen record that refuses unknown names, infinities and NaNs. Fixed words may have any letter case."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    ADDED: ClassVar[Mapping[str, int]] = {}
    """The file format that added each later setting. At its default it is not written, so older files stay valid."""

    def _unused(self) -> set[str]:
        return {name for name in self.ADDED if getattr(self, name) == type(self).model_fields[name].default}

    @property
    def extended(self) -> bool:
        """Whether any of the `ADDED` settings is in use. It is a released name."""
        return len(self._unused()) < len(self.ADDED)

    def oldest_format(self) -> int:
        """The oldest file format that holds these settings."""
        parts = [part for _, value in self for part in (value if isinstance(value, tuple) else [value])]
        nested = [part.oldest_format() for part in parts if isinstance(part, Settings)]
        return max([1, *nested, *(self.ADDED[name] for name in self.ADDED.keys() - self._unused())])

    @model_serializer(mode="wrap")
    def _used(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        unused = self._unused()
        return {name: value for name, value in dump(self).items() if name not in unused}

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        unused = self._unused()
        return (pair for pair in super().__repr_args__() if pair[0] not in unused)

    def changed(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """These settings with some changed, not yet validated."""
        return dict(self) | dict(changes)

    @model_validator(mode="before")
    @classmethod
    def _known(cls, settings: Any) -> Any:
        if not isinstance(settings, dict):
            return settings
        checked = {}
        for name, value in settings.items():
            if name not in cls.model_fields:
                raise ValueError(f'there is no setting "{name}". {cls._remedy(str(name))}')
            annotation = cls.model_fields[name].annotation
            if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
                raise ValueError(f"{name} is not a yes-or-no setting, so it cannot be {str(value).lower()}")
            words = {_plain(choice): choice for choice in _choices(annotation)}
            checked[name] = words.get(_plain(value), value) if isinstance(value, str) else value
        return checked

    @classmethod
    def _remedy(cls, name: str) -> str:
        for section, field in cls.model_fields.items():
            kinds = (field.annotation, *(get_args(field.annotation) if field.default is None else ()))
            if any(name in getattr(kind, "model_fields", ()) for kind in kinds):
                return f"It belongs under [{section}]."
        # In TOML a line belongs to the last [section] above it, however far that is.
        for outer in (one for child in Settings.__subclasses__() for one in (child, *child.__subclasses__())):
            kinds = tuple(field.annotation for field in outer.model_fields.values())
            if name in outer.model_fields and any(cls in (kind, *get_args(kind)) for kind in kinds):
                return "Move its line up, above this section's heading."
        return suggestion(_plain(name), cls.model_fields)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file. If it is not valid, quote the line and name the likely slip."""
    text = read_text(path, MAX_BYTES)
    if not text.strip():
        raise InputError(f"{path} is empty. Was it saved?")
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip("\n").split("\n")
        place = re.search(r"at line (\d+), column \d+\)$", str(error))
        number = min(int(place[1]), len(lines)) if place else len(lines)
        line, cause = lines[number - 1][:200], str(error).rpartition(" (at ")[0]
        remedy = next((remedy for slip, remedy in _SLIPS if re.search(slip, line)), "Mend that line.")
        if cause.startswith(("Cannot overwrite", "Cannot declare")):
            remedy = "Give each setting and section once."
        raise InputError(f"{path}, line {number} is not valid TOML ({cause}): {line.strip()}\n{remedy}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} nests too deeply, or holds a number that is too long. Mend it.") from None
    # "C:\temp\new" is valid TOML, but holds a tab and a line break.
    if slip := re.search(r'^[^#\n]*=[ \t]*"([A-Za-z]:|\.\.?)\\[btnfr].*', text, re.MULTILINE):
        raise InputError(f"{path}: {slip[0].strip()}\nWrite a path with forward slashes, or in single quotes.")
    return settings


def _setting(location: Iterable[str | int]) -> str:
    """The dotted name of a setting; entries of a list count from 1."""
    # Pydantic adds the names of a union's members and of validators, which mean nothing to a user.
    parts = [part for part in location if part != "int" and "[" not in str(part)]
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")


def _problem(error: Any) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "missing":
        return "this setting is needed; add it"
    problem = _EXPECTED.get(error["type"]) or re.sub(r"^\w+ should", "must", error["msg"])
    problem = re.sub(r", unable to parse.*|, got a .*| after validation", "", problem)
    value = error["input"]
    return f"{problem}, not {value!r:.60}" if isinstance(value, str | int | float) else problem


@contextmanager
def explained(source: object) -> Iterator[None]:
    """Turn a failed validation into one message that names the source, the setting and what is wrong."""
    try:
        yield
    except ValidationError as error:
        first, *others = error.errors()
        setting = _setting(first["loc"])
        problem = _problem(first)
        if any(other["loc"][-1:] == ("int",) and _setting(other["loc"]) == setting for other in others):
            problem = problem.replace("must be ", "must be a whole number, ", 1)
        message = ": ".join(part for part in (str(source), setting, problem) if part)
        raise InputError(message if message.endswith((".", "?")) else f"{message}.") from None
