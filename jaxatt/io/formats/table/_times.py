"""A table's times: dates, seconds, or dates as numbers."""

import re
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...text import Table
from ...time import (
    MJD_ZERO,
    SECONDS_PER_DAY,
    TIME_SYSTEMS,
    DateError,
    Epoch,
    epoch_and_offsets,
)
from ._columns import TIME, is_time
from ._options import TableOptions

_LOOKS_LIKE_DATE = re.compile(
    r"\d\s*[:/]\s*\d"  # 12:00 or 3/25
    r"|\d-\d+-\d"  # 2027-03-25
    r"|\d\.\d+\.\d{4}"  # 25.03.2027
    r"|\dT\d"  # 20270325T120000
    r"|\d[ -][A-Za-z]{3,}[ -]\d"  # 25 Mar 2027
    r"|^[A-Za-z]{3,} \d"  # March 25
)

# The Modified Julian day of 1970-01-01, from which Unix time counts.
_UNIX_ZERO_DAY = 40587
# Modified Julian days from about the year 630 to 3360. Others come of a wrong unit, such
# as Unix time in milliseconds.
_EARLIEST_DAY = -450_000
_LATEST_DAY = 550_000

# A spreadsheet saves a date as days since 1900, and these run from 1954 to 2091.
_EARLIEST_SPREADSHEET_DAY = 20_000
_LATEST_SPREADSHEET_DAY = 70_000
# Shorter mean steps are unlikely as seconds, and are four minutes or less as days.
_SHORT_STEP = 0.003


class TableTimes(NamedTuple):
    epoch: Epoch | None
    """The date of the first row, or None if the table has no dates."""
    seconds: Float[np.ndarray, " rows"]
    """From `epoch`, or without one the table's own numbers."""


class _TimeColumn(NamedTuple):
    """A time column, with what its heading says. A part that it lacks is ""."""

    name: str
    word: str
    """Such as "elapsed" or "mjd"."""
    unit: str
    time_system: str


def table_times(table: Table, options: TableOptions) -> TableTimes:
    """The times of a table's first time column, or of its date and time together."""
    name, cells = _time_cells(table)
    column = _parse_time_name(name)
    # A heading such as "time [UTC]" has a time system in the place of a unit.
    bracketed = table.columns[name].unit.upper()
    default_system = bracketed if bracketed in TIME_SYSTEMS else "UTC"
    time_system = options.time_system or column.time_system or default_system

    if _LOOKS_LIKE_DATE.search(cells[0]):
        try:
            epoch, seconds = epoch_and_offsets(cells, time_system, options.day_first)
        except DateError as error:
            raise table.error(error.row, str(error)) from None
        return TableTimes(epoch, seconds)

    if bracketed in TIME_SYSTEMS:
        table.columns[name].unit = ""
    if column.word in ("unix", "posix", "jd", "mjd"):
        return _numeric_dates(table, column, time_system)
    seconds = table.numbers(name, "s", unit=column.unit)
    _refuse_spreadsheet_days(table, column, seconds)
    return TableTimes(None, seconds)


def _time_cells(table: Table) -> tuple[str, list[str]]:
    """The name of the time column, and its cells."""
    names = [name for name in table.columns if is_time(name)]
    if not names:
        raise table.error(None, "there is no time column; name it time or utc")
    cells = table.text(names[0])
    if "date" in names and "time" in names:
        dates = table.text("date")
        if ":" not in dates[0]:
            pairs = zip(dates, table.text("time"), strict=True)
            return "time", [f"{date} {clock}" for date, clock in pairs]
    return names[0], cells


def _parse_time_name(name: str) -> _TimeColumn:
    match = TIME.fullmatch(name)
    assert match is not None
    parts = match.groupdict(default="")
    time_system = parts["leading_system"] or parts["trailing_system"]
    return _TimeColumn(name, parts["word"], parts["unit"], time_system)


def _numeric_dates(table: Table, column: _TimeColumn, time_system: str) -> TableTimes:
    """From Julian dates, Modified Julian dates or Unix time."""
    if column.word in ("jd", "mjd"):
        zero = MJD_ZERO if column.word == "jd" else 0
        days, fraction = np.divmod(table.numbers(column.name) - zero, 1)
        seconds = SECONDS_PER_DAY * fraction
    else:
        unix_time = table.numbers(column.name, "s", unit=column.unit)
        days, seconds = np.divmod(unix_time, SECONDS_PER_DAY)
        days += _UNIX_ZERO_DAY
    table.refuse(
        (days < _EARLIEST_DAY) | (days > _LATEST_DAY),
        f"column {column.name} is not a date in any likely century; check its unit",
    )
    epoch = Epoch(int(days[0]), float(seconds[0]), time_system.upper())
    return TableTimes(epoch, epoch.offsets(days, seconds))


def _refuse_spreadsheet_days(
    table: Table, column: _TimeColumn, values: Float[np.ndarray, " rows"]
) -> None:
    """Refuse numbers with no unit that may well be dates which a spreadsheet has saved."""
    name = column.name
    if column.unit or table.has_unit(name):
        return
    names_a_date = bool(column.time_system) or name.startswith(
        ("date", "timestamp", "epoch")
    )
    has_short_steps = 0 < np.ptp(values) < _SHORT_STEP * (len(values) - 1)
    in_range = (values > _EARLIEST_SPREADSHEET_DAY) & (values < _LATEST_SPREADSHEET_DAY)
    if (names_a_date or has_short_steps) and in_range.all():
        problem = (
            f"column {name} could count seconds or a spreadsheet's days; save it as "
            f"dates, or head it {name} [s] or mjd"
        )
        raise table.error(0, problem)
