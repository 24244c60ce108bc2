"""Numbers as people write them: with decimal commas, thousands marks or a unit."""

import re
from collections.abc import Sequence
from math import nan

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
TIME_SPAN = re.compile(r"(\d\d?[:h]\d\d) ?(?:-|–|to) ?(\d\d?[:h]\d\d)")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark} '’]\d{{3}})+(?!\d)") for mark in ",."}


def decimal_mark(cells: Sequence[str], separator: str) -> str | None:
    """A column's decimal mark, or None if its commas could as well mark thousands, as in 1,234."""
    commas = [cell for cell in cells if "," in cell]
    if not commas:
        return "."
    if any(not _GROUPED[","].match(cell) for cell in commas):
        return ","
    if any("." in cell for cell in cells) or any(cell.count(",") > 1 for cell in commas):
        return "."
    return {";": ",", ",": "."}.get(separator)


def split_list(cell: str) -> list[str]:
    """The numbers of "45, 52", "45,5; 52" or "45,52,61". A lone comma between digits is left as a decimal mark."""
    if re.fullmatch(r"\d{2,3}(\.\d+)?(,\d{2,3}(\.\d+)?){2,}", cell):
        return cell.split(",")
    parts = [part.strip() for part in re.split(r";|,\s|(?<=\d)\s+(?=\d)", cell.rstrip(",")) if part.strip()]
    return parts if len(parts) > 1 and parts[0][0].isdigit() else [cell]


def parse_number(cell: str, decimal: str, units: Sequence[str]) -> float:
    """The value of a cell, or NaN if it is not a number."""
    cell = cell.lower().replace("−", "-").lstrip("'")
    if "hours" in units and (clock := re.fullmatch(r"(\d{1,4})[:h]([0-5]\d)(:\d\d)?", cell)):
        return int(clock[1]) + int(clock[2]) / 60
    if "hours" in units and (span := TIME_SPAN.fullmatch(cell)):
        return (parse_number(span[2], ".", units) - parse_number(span[1], ".", units)) % 24 or 24
    for unit in units:
        if cell.endswith(unit):
            cell = cell.removesuffix(unit).rstrip()
            break
    if grouped := _GROUPED["," if decimal == "." else "."].match(cell):
        cell = re.sub(r"[^\d+-]", "", grouped.group()) + cell[grouped.end() :]
    cell = cell.replace(decimal, ".")
    return float(cell) if _NUMBER.fullmatch(cell) else nan
