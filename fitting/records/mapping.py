"""The mapping file, which settles whatever the readers do not recognise or will not guess."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from fitting.records.tables import DateOrder
from fitting.records.vocabulary import COLUMNS
from greencrab_env._support.settings import Settings, explained, read_toml, suggestion
from greencrab_env.model.equations import Shape

IGNORE = "ignore"
GearName = Annotated[str, Field(min_length=1, max_length=100)]


class RecordMapping(Settings):
    """Names on the left are the user's own; their case, spaces and punctuation do not matter."""

    format_version: Literal[1] = 1
    columns: dict[str, str] = Field(default_factory=dict)
    """Header -> the column that it is, or "ignore"."""
    gears: dict[str, GearName] = Field(default_factory=dict)
    """Name in the records -> a gear, "hand" for captures without effort, or "ignore"."""
    shapes: dict[str, Shape] = Field(default_factory=dict)
    """Further gear -> the shape of its selectivity, if not "logistic"."""
    species: dict[str, Literal["green crab", "other"]] = Field(default_factory=dict)
    sites: dict[str, Literal["ignore"]] = Field(default_factory=dict)
    """Sites that are no part of the population."""
    date_order: dict[str, DateOrder] = Field(default_factory=dict)
    """File name, or "*" for all files -> how to read 3/4/2024."""
    default_gear: GearName | None = None
    """The gear of rows that name none."""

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
