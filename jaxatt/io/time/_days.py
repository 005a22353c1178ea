"""The day of a date, as files and people spell it."""

import datetime
import re
from collections.abc import Iterable

from ._calendar import MJD_ZERO_DATE

_MJD_ZERO_ORDINAL = datetime.date.fromisoformat(MJD_ZERO_DATE).toordinal()
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip


class AmbiguousDay(ValueError):
    """A date such as 03/04/2027 could have its day or its month first.

    Its message gives both readings.
    """


def parse_day(date: str, day_first: bool | None) -> int:
    """The Modified Julian day of a lower-case date. Raises `ValueError` if it is none."""
    fields = _split_date(date)
    words = [field for field in fields if field.isalpha()]
    numbers = [field for field in fields if field.isdigit()]
    years = [number for number in numbers if len(number) == 4]
    if not re.fullmatch(r"[a-z\d ,./-]+", date) or len(years) != 1:
        raise ValueError

    # Unpacking the wrong number of fields raises ValueError too.
    if words:
        (word,) = words
        day, year = sorted(numbers, key=len)
        parsed = datetime.date(int(year), _month_number(word), int(day))
    elif len(numbers) == 2 and len(numbers[1]) == 3:
        year, day_of_year = map(int, numbers)
        parsed = _from_day_of_year(year, day_of_year)
    elif len(numbers[0]) == 4:
        year, month, day = map(int, numbers)
        parsed = datetime.date(year, month, day)
    else:
        # Dots are only used with the day first.
        if day_first is None and "." in date:
            day_first = True
        first, second, year = map(int, numbers)
        parsed = _from_year_last(first, second, year, day_first)
    return parsed.toordinal() - _MJD_ZERO_ORDINAL


def detect_day_first(dates: Iterable[str]) -> bool | None:
    """Whether the day comes first, if the dates that can be read only one way agree."""
    verdicts = set()
    for date in dates:
        fields = _split_date(date)
        if len(fields) != 3 or not "".join(fields).isdigit() or len(fields[0]) > 2:
            continue
        first = int(fields[0])
        second = int(fields[1])
        if max(first, second) > len(_MONTHS):
            verdicts.add(first > len(_MONTHS))
    return verdicts.pop() if len(verdicts) == 1 else None


def _split_date(date: str) -> list[str]:
    """The numbers and the words of a date, with "3rd" as "3"."""
    without_ordinals = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", date)
    return re.findall(r"\d+|[a-z]+", without_ordinals)


def _month_number(word: str) -> int:
    """From a month's name, which may be cut to no fewer than three letters."""
    for number, name in enumerate(_MONTHS, 1):
        if len(word) >= 3 and name.startswith(word):
            return number
    raise ValueError


def _from_day_of_year(year: int, day_of_year: int) -> datetime.date:
    date = datetime.date(year, 1, 1) + datetime.timedelta(day_of_year - 1)
    if date.year != year:
        raise ValueError
    return date


def _from_year_last(
    first: int, second: int, year: int, day_first: bool | None
) -> datetime.date:
    if day_first is None and max(first, second) > len(_MONTHS):
        # It is clear by itself, so other dates of its file must have the other order.
        raise ValueError
    if day_first is None and first != second:
        readings = (datetime.date(year, second, first), datetime.date(year, first, second))
        raise AmbiguousDay(" or ".join(map(str, readings)))
    if day_first is False:
        return datetime.date(year, month=first, day=second)
    return datetime.date(year, month=second, day=first)
