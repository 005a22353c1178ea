"""Finding a table's time columns, and what their headings say."""

import re
from typing import NamedTuple

from ...text import Table, note, warn
from ...time import TIME_SYSTEMS, Clock, find_clock

_SYSTEMS = "|".join(TIME_SYSTEMS).lower()
# Such as time, utc, gps_time, time_tai or elapsed_ms. Every part is optional.
_USUAL_NAME = re.compile(
    rf"(?:(?:{_SYSTEMS})_?)?"
    r"(?:(?:t|time|times|timestamp|date|date_?time|epoch|elapsed|seconds|met"
    r"|unix|posix|jd|mjd)(?:_?time)?)?"
    rf"(?:_?(?:{_SYSTEMS}))?"
    r"(?:_(?:s|sec|ms|us|ns|min))?"
)
# Such as sc_time, TimeUS, header.stamp or UTC+2. They serve if there is no usual name.
_RARE_NAME = re.compile(
    rf"(?:^|_)(?:(?:date|unix|gps|sys|sim)?time(?:stamp|tag)?(?:[mun]s|(?:{_SYSTEMS})g?)?"
    rf"|stamp|date|epoch|unix|posix|m?jd|(?:{_SYSTEMS}|gmt|tdt)g?)(?:[_+]|$)"
)
CALENDAR_PARTS = ("year", "month", "day", "hour", "minute", "second")

_CLOCK_CELL = re.compile(r"\d\d?:\d\d(?![\d.])(?!.*[-/]\d+[-/])")
_NUMERIC_DATES = {
    "mjd": r"\bmjd\b|modified julian",
    "jd": r"\bjd\b|julian (?:date|day)",
    "unix": r"\b(?:unix|posix)",
}
_UNITS = {
    "s": "s|secs?|seconds?|epsec",
    "ms": "ms|msecs?|millis|milliseconds?|timems",
    "us": "[uµμ]s|usecs?|micros|microseconds?|timeus",
    "ns": "ns|nsecs?|nanos|nanosec|nanoseconds?|timens",
    "min": "mins?|minutes?|epmin",
    "h": "h|hrs?|hours?|ephr",
    "d": "d|days?|epday",
}
# These describe how a date is written.
_DATE_FORMAT = re.compile(
    r"(?:iso|rfc|doy|date|time|str(?:ing)?|text|[ymdhsftjc]|[\W\d_])*"
)
_STATED_CLOCK = re.compile(
    r"time[ _]?(?:system|scale|zone)\s*[:=,;\t]\s*(?P<clock>.{1,40})", re.IGNORECASE
)


class TimeColumns(NamedTuple):
    names: tuple[str, ...]
    """One; or a date's and a time of day's; or all of `CALENDAR_PARTS`."""
    is_rare: bool


def is_time(name: str) -> bool:
    return _is_usual(name) or name in CALENDAR_PARTS or bool(_RARE_NAME.search(name))


def _is_usual(name: str) -> bool:
    return bool(name and _USUAL_NAME.fullmatch(name))


def find_time_columns(table: Table) -> TimeColumns:
    """The first time column, or a date with its time of day."""
    names = [name for name in table.columns if is_time(name) and name not in CALENDAR_PARTS]
    # A rare name with no word for time, such as gps_fix, comes last.
    names.sort(key=lambda name: not (_is_usual(name) or re.search("time|stamp|date", name)))
    names.sort(key=lambda name: (name not in table.chosen, not _is_usual(name)))
    if all(part in table for part in CALENDAR_PARTS) and not any(map(_is_usual, names)):
        return TimeColumns(CALENDAR_PARTS, is_rare=True)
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
    if dates and clocks and first in dates + clocks:
        return TimeColumns((dates[0], clocks[0]), is_rare=not _is_usual(first))
    if not _is_usual(first):
        note(f"took {table.labels([first])} for the time; see the option columns")
    return TimeColumns((first,), is_rare=not _is_usual(first))


def is_whole_day(cell: str, says_date: bool) -> bool:
    """Whether a cell may be a date with no time of day, or with that of midnight."""
    day = without_midnight(cell)
    if re.fullmatch(r"[-+]?[\d.,]*", day) and day.count(".") < 2:
        return says_date and len(day) == len("20270304")
    return ":" not in day


def without_midnight(cell: str) -> str:
    """A spreadsheet may save a day with the time at which it starts."""
    return re.sub(r"[T ]0?0:00(?::00(?:\.0*)?)?$", "", cell)


def _words(table: Table, name: str) -> str:
    """A column's name, its heading and any unit below that, as words in lower case."""
    column = table.columns[name]
    return f"{name} {column.heading} [{column.unit}]".lower().replace("_", " ")


def numeric_date_kind(table: Table, name: str) -> str | None:
    """A key of `_NUMERIC_DATES`, if the heading says that the numbers are such dates."""
    words = _words(table, name)
    # A time system may be joined to the word, as in mjdutc.
    words = re.sub(rf"(?:{_SYSTEMS})|time", " ", words)
    return next(
        (x for x, pattern in _NUMERIC_DATES.items() if re.search(pattern, words)), None
    )


def settle_unit(table: Table, name: str, is_date: bool) -> None:
    """Leave only the unit of time in a column's brackets, as of "time [s, TAI]"."""
    column = table.columns[name]
    in_brackets = _find_unit(column.unit.lower())
    if column.unit and not (in_brackets or is_date or find_clock(column.unit)):
        return  # Pint may know it
    # The name "seconds" is a usual word for a time, which may have another unit.
    in_name = "" if name == "seconds" else _find_unit(column.label.replace("_", " "))
    column.unit = in_brackets or in_name


def _find_unit(text: str) -> str:
    for unit, spellings in _UNITS.items():
        if re.search(rf"(?<![\w/])(?:{spellings})(?![\w/])", text):
            return unit
    return ""


def stated_clock(table: Table, names: tuple[str, ...]) -> Clock | None:
    """The time system or zone in the headings, or else in a line above them."""
    for name in reversed(names):
        column = table.columns[name]
        # Outside brackets, "est" more often marks an estimate than Eastern time.
        clock = (
            find_clock(column.unit)
            or find_clock(column.heading.replace("_", " "), named_zones=name != "time_est")
            or find_clock(re.sub(rf"({_SYSTEMS})", r" \1 ", name), named_zones=False)
        )
        if clock is not None:
            return clock
    for line in table.preamble:
        match = _STATED_CLOCK.search(line)
        if match:
            clock = find_clock(match["clock"])
            if clock is None:
                warn(f"{match[0].strip()!r} names no time system or zone that is known")
            return clock
    return None


def unknown_remark(table: Table, names: tuple[str, ...]) -> str | None:
    """What the heading of some dates says besides their form, such as "local"."""
    for name in names:
        column = table.columns[name]
        if "local" in name:
            return column.label
        if not _DATE_FORMAT.fullmatch(column.unit.lower()):
            return column.unit
    return None
