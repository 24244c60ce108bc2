"""A project's answers about its sheets. The mapping file holds them, and a file beside it their wording."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from greencrab_env.support.output import staged
from greencrab_env.support.settings import read_toml

if TYPE_CHECKING:
    from fitting.records import Choice

WORDING = "answers.json"


class SavedAnswer(NamedTuple):
    question: str
    label: str
    entry: Mapping[str, Any]  # what it put in the mapping

    @property
    def key(self) -> str:
        return json.dumps(self.entry, sort_keys=True)


def _settings(entry: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """Section, name and value. A setting outside any section has no name."""
    for section, value in entry.items():
        named = value if isinstance(value, Mapping) else {"": value}
        yield from ((section, name, each) for name, each in named.items() if section != "format_version")


def given(mapping: Path) -> list[SavedAnswer]:
    """The answers in force. One that was written by hand, or by the first release, is worded from its setting."""
    unworded, answers = list(_settings(read_toml(mapping))) if mapping.is_file() else [], []
    with suppress(OSError, ValueError, TypeError, AttributeError):
        for answer in (SavedAnswer(*row) for row in json.loads(mapping.with_name(WORDING).read_bytes())):
            if (own := list(_settings(answer.entry))) and all(setting in unworded for setting in own):
                answers.append(answer)
                unworded = [setting for setting in unworded if setting not in own]
    for section, name, value in unworded:
        about = section.replace("_", " ").capitalize() + (f": “{name}”" if name else "")
        label = ("yes" if value else "no") if isinstance(value, bool) else str(value)
        answers.append(SavedAnswer(about, label, {section: {name: value} if name else value}))
    return answers


def _save(mapping: Path, answers: Sequence[SavedAnswer]) -> None:
    from fitting.records import Choice, answered, save_mapping

    with staged(mapping.parent) as stage:
        save_mapping(answered(None, [Choice("", answer.entry) for answer in answers]), stage / mapping.name)
        (stage / WORDING).write_text(json.dumps(answers), "utf-8")


def add(mapping: Path, chosen: Sequence[tuple[str, "Choice"]]) -> None:
    """Save each (question, choice)."""
    _save(
        mapping, [*given(mapping), *(SavedAnswer(question, choice.label, choice.entry) for question, choice in chosen)]
    )


def forget(mapping: Path, key: str | None = None) -> None:
    """Take back one answer, or all, so that the reader asks again."""
    if key and (kept := [answer for answer in given(mapping) if answer.key != key]):
        _save(mapping, kept)
    else:
        mapping.unlink(missing_ok=True)
        mapping.with_name(WORDING).unlink(missing_ok=True)
