"""What the heading of a table's times says: their unit, their zero and their clock."""

import re

from ...text import SINCE, Table, quote, warn
from ...time import TIME_SYSTEMS, Clock, find_clock

SYSTEMS = "|".join(TIME_SYSTEMS).lower()
"""A pattern for the time systems."""
CLOCK_COLUMNS = ("timezone", "time_zone", "tz", "time_system", "time_scale")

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
_CLOCK_WITH_DIGITS = re.compile(r"(?:utc|gmt|^)\s*[-+]\s*[\d:.]+|ut1", re.IGNORECASE)


def _words(table: Table, name: str) -> str:
    """A column's name, its heading and any unit below that, as words in lower case."""
    column = table.columns[name]
    return f"{name} {column.heading} [{column.unit}]".lower().replace("_", " ")


def numeric_date_kind(table: Table, name: str) -> str | None:
    """A key of `_NUMERIC_DATES`, if the heading says that the numbers are such dates."""
    words = _words(table, name)
    # A time system may be joined to the word, as in mjdutc.
    words = re.sub(rf"(?:{SYSTEMS})|time", " ", words)
    kinds = (kind for kind, pattern in _NUMERIC_DATES.items() if re.search(pattern, words))
    kind = next(kinds, None)
    if kind in ("jd", "mjd") and re.search(r"\d{4}", words):
        problem = (
            f"{quote(table.columns[name].heading)} seems to count days from a zero of its "
            'own; head it "time [d]", and give that date in the option epoch'
        )
        raise table.error(None, problem)
    return kind


def take_stated_zero(table: Table, name: str) -> str | None:
    """What a heading such as "time [s since 2027-03-04]" counts from. Its unit remains."""
    column = table.columns[name]
    match = SINCE.search(column.unit)
    if match is None:
        return None
    column.unit = column.unit[: match.start()]
    return match["zero"]


def settle_unit(table: Table, name: str, is_date: bool) -> None:
    """Leave only the unit of time in a column's brackets, as of "time [s, TAI]"."""
    column = table.columns[name]
    without_clock = _CLOCK_WITH_DIGITS.sub("", column.unit)
    if re.search(r"\d", without_clock) and not is_date:
        # Such as 10 ms. It is followed whole, or refused.
        column.unit = re.sub(rf"(?i)\b(?:{SYSTEMS})\b", "", without_clock).strip(" ,;")
        return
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
            or find_clock(re.sub(rf"({SYSTEMS})", r" \1 ", name), named_zones=False)
        )
        if clock is not None:
            return clock
    for line in table.preamble:
        match = _STATED_CLOCK.search(line)
        if match:
            # A remark may name another, as in "TAI (UTC + 37 s)".
            clock = find_clock(match["clock"].partition("(")[0]) or find_clock(
                match["clock"]
            )
            if clock is None:
                warn(f"{match[0].strip()!r} names no time system or zone that is known")
            return clock
    for name in CLOCK_COLUMNS:
        cell = table.first_cell(name) if name in table else ""
        if find_clock(cell) not in (None, Clock()) and not table.options.time_system:
            cure = "give it in the option time_system"
            warn(f"the column {name} says {quote(cell)}, but was left out; {cure}")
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
