"""Dates and times of day, as people and spreadsheets write them."""

import re
import warnings
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from math import nan
from typing import Literal

from dateutil import parser

from fitting.records.tables.languages import MONTHS, unaccented

DateOrder = Literal["day-first", "month-first", "year-first"]

FIRST_YEAR, LAST_YEAR = 1950, 2099
_EXCEL_EPOCH = date(1899, 12, 30)
_CLOCK = re.compile(
    r"(?<![\d+:-])(\d\d?)(?:[:hu](\d\d)(?::\d\d(?:\.\d+)?)?|(?= ?[ap]\.?m)) ?([ap](?=\.?m))?", re.IGNORECASE
)
_FILLING = re.compile(
    r"\b(de|del|le|a|las|om|(lun|mar|mercre|jeu|vendre|same)di|dimanche|lunes|martes|miercoles|jueves|viernes|sabado|domingo"
    r"|(maan|dins|woens|donder|vrij|zater|zon)dag)\b,?|(?<=\d)(er|o)\b"
)
_TIME = re.compile(r"(?:,? |T)\d{1,2}[:hu]\d\d.*|(?<=\d{8})T\d{4,6}Z?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ] ?(\d\d?)[-/. ] ?(\d\d?)\.?|(\d{4})(\d\d)(\d\d)(?:[.,]0+)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)\.?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d*)?")
_MONTH = re.compile(r"(?P<year>\d{4})[-/. ](\d\d?|[A-Za-z]{3,9})|(\d\d?|[A-Za-z]{3,9})[-/., ]+(?P<last>\d{4})")
_INTERVAL = re.compile(r"(\d{4}-\d\d-\d\d)(?:T[^/]*)?/([-\d]{2,10})(?:T.*)?")
MID_MONTH = 15
"""The day on which a record is put that gives only its month."""
_NAMES = parser.parserinfo()


def without_time(cell: str) -> str:
    return _TIME.sub("", cell, count=1).lstrip("'")


def ends(cell: str) -> tuple[str, str]:
    """The first and last day of an ISO interval, such as 2023-06-13/14. Any other cell has only a last."""
    if match := _INTERVAL.fullmatch(cell):
        return match[1], match[1][: -len(match[2])] + match[2]
    return "", without_time(cell)


def half_of_day(cell: str) -> float:
    """6:00 for "AM" or "dawn" and 18:00 for "PM" or "dusk", as parts of a day; else 0."""
    said = re.fullmatch(r"(?:(a\.?m\.?|morning|dawn)|p\.?m\.?|afternoon|evening|dusk)(?: haul| check)?", cell.lower())
    return 0 if not said else 0.25 if said[1] else 0.75


def time_of_day(cell: str, first: bool = False) -> float:
    """The part of a day that "6:30 pm", "18h30" or a serial day's fraction gives, or NaN. Of an interval, its end's."""
    if _INTERVAL.fullmatch(cell):
        cell = cell.split("/")[not first]
    elif first:
        return nan
    if serial := re.fullmatch(r"(?:\d{5}|0)[.,](\d+)", cell):
        return float(f"0.{serial[1]}") or nan
    if not (match := _CLOCK.search(re.sub(r"^(\d\d?)\.?(\d\d)$", r"\1:\2", cell))):
        return half_of_day(cell) or nan
    hour = int(match[1]) % 12 + 12 * (match[3].lower() == "p") if match[3] else int(match[1])
    return (hour + int(match[2] or 0) / 60) / 24 or nan  # A spreadsheet gives midnight to a date that has no time.


def _in_english(day: str) -> str:
    """Put "1er août 2023" as "1 aug 2023"."""
    if not re.search(r"[^\W\d]{3}", day):
        return day
    day = re.sub(r"^[^\W\d]{2,3}\.?,? (?=\d\d?\S{0,2} \D+ \d+$)", "", day)  # a short name of the weekday
    day = re.sub(
        r"([a-z]+)\.?",
        lambda word: _NAMES.MONTHS[MONTHS[word[1]] - 1][0] if word[1] in MONTHS else word[0],
        unaccented(day).lower(),
    )
    return " ".join(_FILLING.sub("", day).split())


def month_only(day: str) -> date | None:
    """The middle of the month that "2023-06" or "June 2023" names."""
    if match := _MONTH.fullmatch(_in_english(day)):
        name = match[2] or match[3]
        month = int(name) if name.isdigit() else month_number(name) or 0
        return parse_date(f"{match['year'] or match['last']}-{month}-{MID_MONTH}", "year-first")
    return None


def month_number(cell: str) -> int | None:
    """6 for "June" or "jun."."""
    return _NAMES.month(_in_english(cell).rstrip("."))


def date_order(days: Iterable[str]) -> DateOrder:
    """The order that a file's dates prove. Raises ValueError, with the cause, if they prove none or both."""
    found = [match for day in days if (match := _YEAR_LAST.fullmatch(day))]
    day_first = next((match[0] for match in found if 12 < int(match[1]) <= 31 and int(match[2]) <= 12), None)
    month_first = next((match[0] for match in found if 12 < int(match[2]) <= 31 and int(match[1]) <= 12), None)
    if day_first and month_first:
        raise ValueError(f'"{day_first}" has the day first, but "{month_first}" has the month first')
    short = [match for match in found if len(match[3]) == 2]
    # Records cover more days of the month than years, so this looks like 24-06-19 for 19 June 2024.
    if day_first and len({match[1] for match in short}) < len({match[3] for match in short}):
        raise ValueError(f'"{day_first}" could start with the day or the year')
    doubtful = next((match[0] for match in found if int(match[1]) != int(match[2])), None)
    if doubtful and not day_first and not month_first:
        raise ValueError(f'"{doubtful}" could have the day or the month first, and no other date settles it')
    return "day-first" if day_first else "month-first"


def _named_month(day: str) -> date:
    if len(day) > 40 or not any(month_number(word) for word in re.findall("[A-Za-z]+", day)):
        raise ValueError(day)
    # The parser fills gaps from a default, so a date is whole only if two defaults agree.
    with warnings.catch_warnings(action="ignore"):
        first, second = (parser.parse(day, default=datetime(n + 2000, n, n), dayfirst=True) for n in (1, 3))
    if first != second:
        raise ValueError(day)
    return first.date()


def parse_date(day: str, order: DateOrder) -> date | None:
    """The date that a cell without a time stands for, or None."""
    try:
        if match := _YEAR_FIRST.fullmatch(day):
            found = date(*(int(part) for part in match.groups() if part))
        elif match := _YEAR_LAST.fullmatch(day):
            places = {"day-first": (3, 2, 1), "month-first": (3, 1, 2), "year-first": (1, 2, 3)}[order]
            year, month, number = (int(match[place]) for place in places)
            found = date(year if year > 99 else year + (2000 if year < 69 else 1900), month, number)
        elif match := _SERIAL.fullmatch(day):
            found = _EXCEL_EPOCH + timedelta(int(match[1]))
        else:
            found = _named_month(_in_english(day))
    except (ValueError, ArithmeticError):
        return None
    return found if FIRST_YEAR <= found.year <= LAST_YEAR else None
