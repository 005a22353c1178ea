"""Dates as files and people spell them, as Modified Julian days and seconds."""

import datetime
import re

import numpy as np
from jaxtyping import Float, Int

from ..text import quote
from ._calendar import (
    HOURS_PER_DAY,
    LAST_MINUTE,
    MINUTES_PER_HOUR,
    MJD_ZERO_DATE,
    SECONDS_PER_MINUTE,
)
from ._days import AmbiguousDay, detect_day_first, parse_day
from ._iso_dates import parse_iso_dates

_DATE_AND_CLOCK = re.compile(
    r"(?P<date>.+?)"
    r"(?:[t ,_:/-]+(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d*)?))?"
    r" ?(?P<half_day>[ap]m)?"
    r" ?(?P<own_zone>z|utcg?|gmt|(?P<zone>[-+]\d\d:?\d\d))?)?",
    re.ASCII,
)
# ISO 8601 with no separators, as in 20261220T050000.
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d.*)", re.ASCII)
_SEPARATED = r"\1-\2-\3t\4:\5:\6"
# Longer than any date. It bounds the backtracking of the pattern on other text.
_MAX_LENGTH = 80


class DateError(ValueError):
    """One of many dates is bad. `row` says which, so that a reader can name its line."""

    def __init__(self, row: int, problem: str):
        super().__init__(problem)
        self.row = row


class AmbiguousDate(DateError):
    """The order of its day and month is open. A table has an option for that."""


def parse_dates(
    texts: list[str], day_first: bool | None = None, zone: datetime.tzinfo | None = None
) -> tuple[Int[np.ndarray, " n"], Float[np.ndarray, " n"]]:
    """The day of each date and the seconds into it, which may reach 86,401.

    `zone` is that of the dates which name none.
    """
    parsed = parse_iso_dates(texts) if zone is None else None
    if parsed is not None:
        return parsed

    matches = _match_dates(texts)
    if day_first is None:
        day_first = detect_day_first({match["date"] for match in matches if match})
    known_days: dict[str, int] = {}
    rows = []
    for row, (text, match) in enumerate(zip(texts, matches, strict=True)):
        try:
            if match is None:
                raise ValueError
            date = match["date"]
            if date not in known_days:
                known_days[date] = parse_day(date, day_first)
            instant = _parse_clock(match, known_days[date], zone)
            if zone is not None and rows and instant < rows[-1]:
                # The last hour of summer time comes twice.
                repeat = _parse_clock(match, known_days[date], zone, is_repeat=True)
                instant = repeat if repeat > rows[-1] else instant
            rows.append(instant)
        except AmbiguousDay as error:
            problem = f"could have its day or its month first; write it as {error}"
            raise AmbiguousDate(row, f"{quote(text)} {problem}") from None
        except (ValueError, OverflowError):
            problem = "is not a date such as 2026-12-20T05:00:00"
            raise DateError(row, f"{quote(text)} {problem}") from None
    days, seconds = np.array(rows).T
    return days.astype(np.int64), seconds


def _match_dates(texts: list[str]) -> list[re.Match[str] | None]:
    matches = []
    for text in texts:
        words = text.lower().strip(' "').split()
        plain = _COMPACT.sub(_SEPARATED, " ".join(words))
        is_short = len(plain) <= _MAX_LENGTH
        matches.append(_DATE_AND_CLOCK.fullmatch(plain) if is_short else None)
    return matches


def _parse_clock(
    match: re.Match[str],
    day: int,
    default_zone: datetime.tzinfo | None,
    is_repeat: bool = False,
) -> tuple[int, float]:
    """The day, which a time zone may move, and the seconds into it."""
    hour = int(match["hour"] or 0)
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half_day"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour %= 12
        if match["half_day"] == "pm":
            hour += 12
    if hour >= HOURS_PER_DAY or minute >= MINUTES_PER_HOUR:
        raise ValueError

    minute_of_day = MINUTES_PER_HOUR * hour + minute
    zone = match["zone"]  # such as +02:00 or -0530
    if zone:
        zone_minutes = MINUTES_PER_HOUR * int(zone[1:3]) + int(zone[-2:])
        minute_of_day += zone_minutes if zone[0] == "-" else -zone_minutes
    elif default_zone is not None and not match["own_zone"]:
        local = datetime.datetime.fromisoformat(MJD_ZERO_DATE)
        local += datetime.timedelta(days=day, minutes=minute_of_day)
        ahead = (
            default_zone.utcoffset(local.replace(fold=is_repeat)) or datetime.timedelta()
        )
        minute_of_day -= ahead // datetime.timedelta(minutes=1)
    day_shift, minute_of_day = divmod(minute_of_day, LAST_MINUTE + 1)

    minute_length = SECONDS_PER_MINUTE + (minute_of_day == LAST_MINUTE)
    if second >= minute_length:
        raise ValueError
    return day + day_shift, SECONDS_PER_MINUTE * minute_of_day + second
