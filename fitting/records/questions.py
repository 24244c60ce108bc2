"""What the readers will not guess, as data: for one message, a draft mapping file or a form."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd
import tomli_w

from greencrab_env.support.errors import InputError

Entry: TypeAlias = Mapping[str, Any]
"""A part of a mapping file, such as {"gears": {"Ring net": "fukui"}}."""

MOST_SHOWN = 8


@dataclass(frozen=True)
class Choice:
    """One answer, and what it adds to the mapping."""

    label: str  # the answer in words
    entry: Entry  # a part of a mapping, such as {"gears": {"Ring net": "fukui"}}


@dataclass(frozen=True)
class Question:
    """Something that could change a total. The likeliest choice comes first."""

    text: str  # what is asked, to follow the names of the file and the column
    file: str  # the path of the sheet that raised it
    column: str  # the header, or "" if the question is about the whole file
    samples: tuple[str, ...]  # a few of the cells or rows in doubt
    choices: tuple[Choice, ...]  # the answers to choose from
    typed: tuple[str, ...] = ()  # where in the mapping an answer in the user's own words goes, if one is allowed

    def choice_for(self, answer: str) -> Choice:
        """The choice that a typed answer makes."""
        if not self.typed:
            raise InputError("This question takes only one of its choices.")
        return choices(self.typed, {answer: answer})[0]

    def __str__(self) -> str:
        where = self.file + (f', column "{self.column}"' if self.column else "")
        return f"{where}: {self.text}" + (f" For example: {listed(self.samples)}." if self.samples else "")


def choices(path: Sequence[str], labels: Mapping[Any, str]) -> tuple[Choice, ...]:
    """A choice for each value that the setting at `path` might take."""

    def entry(value: Any) -> Any:
        for key in reversed(path):
            value = {key: value}
        return value

    return tuple(Choice(label, entry(value)) for value, label in labels.items())


def merged(entries: Iterable[Entry]) -> dict[str, Any]:
    """Later entries add to the sections of earlier ones."""
    whole: dict[str, Any] = {}
    for entry in entries:
        for name, value in entry.items():
            whole[name] = {**whole.get(name, {}), **value} if isinstance(value, Mapping) else value
    return whole


def listed(names: Iterable[object], most: int = MOST_SHOWN) -> str:
    quoted = [f'"{name}"' for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most:,} more" if len(quoted) > most else "")


def first_rows(where: pd.Series) -> str:
    """The first row where a condition holds, and how many more there are."""
    others = int(where.sum()) - 1
    return f"row {where.idxmax()}" + (f" (and {others:,} more)" if others else "")


def _lines(entry: Entry, section: str = "") -> Iterator[str]:
    """TOML with dotted names, whose lines can stand in any order."""
    for name, value in entry.items():
        key = section + (name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _written(name))
        yield from _lines(value, f"{key}.") if isinstance(value, Mapping) else [f"{key} = {_written(value)}"]


def _written(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _comment(text: object) -> str:
    return "## " + "".join(letter if letter.isprintable() else " " for letter in str(text))


class OpenQuestions(InputError):
    """All the questions that stand between some files and their reading.

    Attributes:
        questions: Each must be answered in the mapping.
        settled: The mapping so far.
        faults: Messages about what only a change to the files can mend.
    """

    def __init__(self, questions: Sequence[Question], settled: Entry | None = None, faults: Sequence[str] = ()) -> None:
        super().__init__(questions, settled, faults)
        self.questions, self.settled, self.faults = tuple(questions), settled or {}, tuple(faults)

    def __str__(self) -> str:
        many = len(self.questions) > 1
        lines = [*self.faults, f"The records raise {f'{len(self.questions)} questions' if many else 'a question'}."]
        for number, question in enumerate(self.questions, 1):
            lines.append(f"\n{number}. {question}" if many else f"\n{question}")
            lines += [f"     {'; '.join(_lines(c.entry))}  ({c.label})" for c in question.choices[:MOST_SHOWN]]
            if any("keep_sites" in choice.entry for choice in question.choices):
                lines.append("     --site NAME chooses too, and can be repeated.")
        example = tomli_w.dumps(merged(question.choices[0].entry for question in self.questions)).rstrip()
        lines.append("\nChoose what is true. For the first choices, add to a mapping file (--mapping FILE):")
        return "\n".join([*lines, example])

    @property
    def draft(self) -> str:
        """The mapping so far, then every choice as a comment, so that nothing is answered unawares."""
        lines = ["## Under each question, remove the # before the true answer. Give this file to --mapping."]
        lines += _lines({"format_version": 1, **self.settled})
        for question in self.questions:
            lines += ["", _comment(question)]
            for choice in question.choices:
                lines += [f"# {line}  {_comment(choice.label)}" for line in _lines(choice.entry)]
        return "\n".join(lines) + "\n"


def stop(question: Question) -> None:
    """Ask at once, where nothing collects the questions."""
    raise OpenQuestions([question])
