"""Finding a table's time columns."""

import re
from typing import NamedTuple

import numpy as np

from ...text import Table, note
from ...time import SECONDS_PER_DAY
from ._time_headings import CLOCK_COLUMNS, SYSTEMS

# Such as time, utc, gps_time, time_tai or elapsed_ms. Every part is optional.
_USUAL_NAME = re.compile(
    rf"(?:(?:{SYSTEMS})_?)?"
    r"(?:(?:t|time|times|timestamp|date|date_?time|epoch|elapsed|seconds|met"
    r"|unix|posix|jd|mjd)(?:_?time)?)?"
    rf"(?:_?(?:{SYSTEMS}))?"
    r"(?:_(?:s|sec|ms|us|ns|min))?"
)
# Such as sc_time, TimeUS, header.stamp or UTC+2. They serve if there is no usual name.
_RARE_NAME = re.compile(
    r"(?:^|_)(?:(?:date|unix|gps|sys|sim)?time(?:stamp|tag)?"
    rf"(?:[mun]s|seconds|(?:{SYSTEMS})g?)?"
    rf"|stamp|date|epoch|unix|posix|m?jd|scet|(?:{SYSTEMS}|gmt|tdt)(?:g|gregorian)?)"
    r"(?:[_+]|$)"
)
CALENDAR_PARTS = ("year", "month", "day", "hour", "minute", "second")
# The columns that may follow whole seconds, with their units.
_FRACTIONS = {
    "ms": re.compile(r"ms|msecs?|millis|milliseconds?"),
    "us": re.compile(r"us|usecs?|micros|microseconds?"),
    "ns": re.compile(r"ns|nsecs?|nanos|nanosecs?|nanoseconds?"),
}
_WHOLE_SECONDS = re.compile(r"(?P<prefix>.*?)(?:secs?|seconds?)")
_GPS_WEEK = re.compile(r"gps_?(?:week|wk|wn)")
_GPS_SECONDS = re.compile(r"(?:gps_?)?(?:tow|sow|(?:time|seconds)_of_week)(?:_[a-z]+)?")
_SECONDS_PER_WEEK = 7 * SECONDS_PER_DAY

_CLOCK_CELL = re.compile(r"\d\d?:\d\d(?![\d.])(?!.*[-/]\d+[-/])")


class TimeColumns(NamedTuple):
    names: tuple[str, ...]
    """One; or a date's and a time of day's; or all of `CALENDAR_PARTS`."""
    is_rare: bool


def is_time(name: str) -> bool:
    if name in CLOCK_COLUMNS:
        return False
    return _is_usual(name) or name in CALENDAR_PARTS or bool(_RARE_NAME.search(name))


def is_time_part(name: str) -> bool:
    """Whether a column may hold part of a time that another begins."""
    return any(x.fullmatch(name) for x in (*_FRACTIONS.values(), _GPS_WEEK, _GPS_SECONDS))


def _is_usual(name: str) -> bool:
    return bool(name and _USUAL_NAME.fullmatch(name))


def find_time_columns(table: Table) -> TimeColumns:
    """The first time column, or a date with its time of day."""
    names = [name for name in table.columns if is_time(name) and name not in CALENDAR_PARTS]
    # A rare name with no word for time, such as gps_fix, comes last.
    names.sort(key=lambda name: not (_is_usual(name) or re.search("time|stamp|date", name)))
    names.sort(key=lambda name: (name not in table.chosen, not _is_usual(name)))
    if all(part in table for part in CALENDAR_PARTS) and not any(map(_is_usual, names)):
        _join_fraction(table, "second")
        return TimeColumns(CALENDAR_PARTS, is_rare=True)
    gps_time = None if any(map(_is_usual, names)) else _join_gps_week(table)
    if gps_time is not None:
        return TimeColumns((gps_time,), is_rare=True)
    if not names:
        cure = "name it time or utc, or give its heading in the option columns"
        raise table.error(None, f"there is no time column; {cure}")

    first = names[0]
    samples = {name: table.first_cell(name) for name in names}
    clocks = [name for name in names if _CLOCK_CELL.match(samples[name])]
    dates = [
        name
        for name in names
        if name not in clocks and is_whole_day(samples[name], says_date="date" in name)
    ]
    is_plain_pair = "date" in dates and "time" in clocks and first not in table.chosen
    if is_plain_pair:
        return TimeColumns(("date", "time"), is_rare=False)
    # A day beside a count of seconds would give every row one stamp.
    if dates == [first] == ["date"] and "time" in names and first not in table.chosen:
        return TimeColumns(("time",), is_rare=False)
    if dates and clocks and first in dates + clocks:
        return TimeColumns((dates[0], clocks[0]), is_rare=not _is_usual(first))
    if not _is_usual(first):
        note(f"took {table.labels([first])} for the time; see the option columns")
        _join_fraction(table, first)
    return TimeColumns((first,), is_rare=not _is_usual(first))


def _join_fraction(table: Table, name: str) -> None:
    """Add such as stamp_nanosec to the whole seconds of stamp_sec."""
    whole = _WHOLE_SECONDS.fullmatch(name)
    if whole is None:
        return
    for other, column in table.columns.items():
        for unit, pattern in _FRACTIONS.items():
            if column.blocks and pattern.fullmatch(other.removeprefix(whole["prefix"])):
                table.columns[name].unit = "s"
                column.unit = unit
                parts = table.vectors([name, other], "s", blank=np.nan)
                table.set_numbers(name, parts.sum(-1), "s")
                return


def _join_gps_week(table: Table) -> str | None:
    """Add any GPS week to the column of its seconds, and return that column's name."""
    week = next(filter(_GPS_WEEK.fullmatch, table.columns), None)
    seconds = next(filter(_GPS_SECONDS.fullmatch, table.columns), None)
    if week is None or seconds is None:
        return None
    weeks = table.numbers(week, blank=np.nan)
    times = _SECONDS_PER_WEEK * weeks + table.numbers(seconds, "s", blank=np.nan)
    table.set_numbers(seconds, times, "s since 1980-01-06 00:00:00 GPS")
    return seconds


def is_whole_day(cell: str, says_date: bool) -> bool:
    """Whether a cell may be a date with no time of day, or with that of midnight."""
    day = without_midnight(cell)
    if re.fullmatch(r"[-+]?[\d.,]*", day) and day.count(".") < 2:
        return says_date and len(day) == len("20270304")
    return ":" not in day


def without_midnight(cell: str) -> str:
    """A spreadsheet may save a day with the time at which it starts."""
    return re.sub(r"[T ]0?0:00(?::00(?:\.0*)?)?$", "", cell)
