"""The mapping file, which settles whatever the readers do not recognise or will not guess."""

import os
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import Field, field_validator

from fitting.records.columns.vocabulary import COLUMNS
from fitting.records.questions import Choice, merged
from fitting.records.tables import DateOrder
from greencrab_env.model.equations import Shape
from greencrab_env.support.output import staged
from greencrab_env.support.settings import Settings, explained, read_toml, suggestion

IGNORE = "ignore"
Name = Annotated[str, Field(min_length=1, max_length=100)]


class RecordMapping(Settings):
    """Names on the left are the user's own; their case, spaces and punctuation do not matter."""

    format_version: Literal[1] = 1
    """The version of the file's format."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Header, or "file.csv: Header" -> the column that it is, or "ignore"."""
    gears: dict[str, Name] = Field(default_factory=dict)
    """Name in the records -> a gear, "hand" for captures without effort, or "ignore"."""
    shapes: dict[str, Shape] = Field(default_factory=dict)
    """Further gear -> the shape of its selectivity, if not "logistic"."""
    species: dict[str, Literal["green crab", "other"]] = Field(default_factory=dict)
    """Name in the records -> whether it is the green crab."""
    sites: dict[str, Name] = Field(default_factory=dict)
    """Place in the records -> the site that it is part of, or "ignore"."""
    date_order: dict[str, DateOrder] = Field(default_factory=dict)
    """File name, or "*" for all files -> how to read 3/4/2024."""
    default_gear: Name | None = None
    """The gear of rows that name none."""
    keep_sites: tuple[str, ...] = ()
    """The only sites to read, where the reader is given none."""
    one_population: bool = False
    """Whether sites that lie far apart may be fitted as one."""
    unplaced_crabs: Literal["keep", "leave out"] | None = None
    """The fate of crabs that could be from a site that is read or from one that is not."""
    rows: dict[str, Literal["sets", "animals", "checks"]] = Field(default_factory=dict)
    """File name, or "*" -> what one of its rows is."""
    blanks: dict[str, Literal["unknown", "zero", "one", "green crab", "as above", "total"]] = Field(
        default_factory=dict
    )
    """Header -> what an empty cell means."""
    counts: dict[str, Literal["each row", "total"]] = Field(default_factory=dict)
    """Header of a number of crabs or traps -> whether it is a row's own, or a total that other rows are part of."""
    separates_sets: dict[str, bool] = Field(default_factory=dict)
    """Header -> whether rows that differ in it are of different sets."""
    scales: dict[str, Annotated[float, Field(ge=0.5, le=2)]] = Field(default_factory=dict)
    """Header of a width -> what to multiply it by."""
    traps_per_row: dict[str, Annotated[int, Field(ge=1, le=100_000)]] = Field(default_factory=dict)
    """File name, or "*" -> the traps that each row stands for, if no column says. A bare number is for every file."""
    fates: dict[str, Literal["released", "removed"]] = Field(default_factory=dict)
    """Words in a cell -> what became of the row's crabs."""
    files: dict[str, Literal["ignore"]] = Field(default_factory=dict)
    """The names of files, or of tabs as "book.xlsx#Totals", that are not to be read."""
    overlaps: dict[str, Literal["first", "second", "both"]] = Field(default_factory=dict)
    """Two files, as "a.csv and b.csv", or "*" -> which is right about the hauls that both hold, or that both count."""
    dates: dict[str, Literal["keep", "leave out"]] = Field(default_factory=dict)
    """Year -> the fate of its rows whose dates look like slips."""
    no_catch: dict[str, Literal["zero", "leave out"]] = Field(default_factory=dict)
    """Year, or file of effort, of which the catch says nothing -> whether it caught nothing, or is left out."""
    empty_traps: dict[str, Literal["none"]] = Field(default_factory=dict)
    """The names of files, or "*", that show no empty trap because there was none."""

    @property
    def entries(self) -> dict[str, Any]:
        """What a file would have to say."""
        return self.model_dump(mode="json", exclude_defaults=True)

    @field_validator("traps_per_row", mode="before")
    @classmethod
    def _for_every_file(cls, traps: Any) -> Any:
        return traps if isinstance(traps, Mapping) else {"*": traps}

    @field_validator("sites")
    @classmethod
    def _no_slip_for_ignore(cls, sites: dict[str, str]) -> dict[str, str]:
        for site in map(str.casefold, sites.values()):
            if site != IGNORE and get_close_matches(site, (IGNORE, "exclude", "drop", "skip", "omit"), cutoff=0.85):
                raise ValueError(f'"{site}" would be the name of a site. To leave a place out, write "{IGNORE}"')
        return {place: IGNORE if site.casefold() == IGNORE else site for place, site in sites.items()}

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        for column in columns.values():
            if column not in (*COLUMNS, IGNORE):
                raise ValueError(f'there is no column "{column}". {suggestion(column, [*COLUMNS, IGNORE])}')
        return columns

    @field_validator("gears", "default_gear")
    @classmethod
    def _storable(cls, value: Any) -> Any:
        for gear in value.values() if isinstance(value, dict) else [value or "-"]:
            # Gears name parameters, and so variables in the posterior's file.
            if "/" in gear or not gear.isprintable() or gear != gear.strip():
                raise ValueError(f"{gear!r} cannot name a gear; leave out slashes and outer spaces")
        return value


MappingLike = RecordMapping | Mapping[str, Any] | str | os.PathLike[str] | None


def load_mapping(mapping: MappingLike) -> RecordMapping:
    if isinstance(mapping, str | os.PathLike):
        with explained(mapping):
            return RecordMapping.model_validate(read_toml(Path(mapping)))
    with explained("The mapping"):
        return RecordMapping.model_validate({} if mapping is None else mapping)


def answered(mapping: MappingLike, choices: Iterable[Choice]) -> RecordMapping:
    """A mapping with these answers added. An answer can uncover a further question.

    Args:
        mapping: A TOML file or its contents, or None to start one.
        choices: From the `choices` of questions, or from their `choice_for`.
    """
    return load_mapping(merged([load_mapping(mapping).entries, *(choice.entry for choice in choices)]))


def save_mapping(mapping: MappingLike, path: str | os.PathLike[str]) -> None:
    """Write a file for `--mapping`.

    Args:
        mapping: A TOML file or its contents.
        path: The TOML file to write.
    """
    text = tomli_w.dumps({"format_version": 1, **load_mapping(mapping).entries})
    with staged(Path(path).parent) as folder:
        (folder / Path(path).name).write_text(text, "utf-8")
