"""A table's times: dates, seconds, or dates as numbers."""

import datetime
import re
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...text import InputError, Table, file_error, note, parse_elapsed, quote, warn
from ...time import (
    MJD_ZERO,
    SECONDS_PER_DAY,
    AmbiguousDate,
    Clock,
    DateError,
    Epoch,
    epoch_and_offsets,
    find_clock,
    parse_date,
    split_clock,
)
from ._time_columns import CALENDAR_PARTS, without_midnight
from ._time_headings import (
    numeric_date_kind,
    settle_unit,
    stated_clock,
    take_stated_zero,
    unknown_remark,
)

_LOOKS_LIKE_DATE = re.compile(
    r"\d\s*[:/]\s*\d"  # 12:00 or 3/25
    r"|\d-\d+-\d"  # 2027-03-25
    r"|\d\.\d+\.\d{4}"  # 25.03.2027
    r"|\dT\d"  # 20270325T120000
    r"|\d[ -][A-Za-z]{3,}[ -]\d"  # 25 Mar 2027
    r"|^[A-Za-z]{3,} \d"  # March 25
)
_ENDS_IN_ZONE = re.compile(r":\d\d[\d.,]* ?(?:z|[-+]\d\d:?\d\d)$", re.IGNORECASE)

_UNIX_ZERO = Epoch(40587, 0.0)
# Unix times from 2001 to 2096, in seconds. No mission has counted seconds for so long.
_EARLIEST_UNIX_TIME = 1e9
_LATEST_UNIX_TIME = 4e9
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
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
    """The date of time zero, or None if it is unknown."""
    seconds: Float[np.ndarray, " rows"]


def table_times(table: Table, names: tuple[str, ...]) -> TableTimes:
    """The times in a table's time columns."""
    clock = stated_clock(table, names)
    name = names[0]
    cell = table.first_cell(name)
    if len(names) > 1 or (_LOOKS_LIKE_DATE.search(cell) and parse_elapsed(cell) is None):
        _refuse_second_epoch(table)
        return _written_dates(table, names, clock)

    zero = take_stated_zero(table, name)
    kind = numeric_date_kind(table, name)
    settle_unit(table, name, is_date=kind is not None)
    if kind is not None:
        _refuse_second_epoch(table)
        return _numeric_dates(table, name, kind, clock)
    epoch = _choose_epoch(table, zero, clock)
    if epoch is None:
        _doubt_bare_times(table, name, clock)
        return TableTimes(None, table.numbers(name, "s"))
    if epoch == _UNIX_ZERO:
        note("times from 1970-01-01 were read as Unix time, which counts no leap seconds")
        return _numeric_dates(table, name, "unix", clock)
    return TableTimes(epoch, table.numbers(name, "s"))


def _refuse_second_epoch(table: Table) -> None:
    if table.options.epoch is not None and not table.options.is_shared:
        problem = "the file has its own dates; leave the option out"
        raise file_error(table.path, "option epoch", problem)


def _choose_clock(table: Table, stated: Clock | None) -> Clock | None:
    """The option's clock, or else the file's."""
    text = table.options.use("time_system")
    if not text:
        return stated
    clock = find_clock(text)
    if clock is None:
        clock = Clock(text.strip().upper())
        note(f"{quote(text)} is no known time system or zone, so it is only a label")
    if stated is not None and stated != clock:
        note(
            f"the option time_system overrides the header's {stated.zone or stated.system}"
        )
    return clock


def _choose_epoch(table: Table, zero: str | None, clock: Clock | None) -> Epoch | None:
    """The option's epoch, or else the `zero` that the heading counts from."""
    stated = None if zero is None else _stated_epoch(table, zero, clock)
    if table.options.epoch is None:
        return stated
    given = _given_epoch(table, clock)
    if stated not in (None, given):
        warn(f"the option epoch overrides the heading, which counts from {zero}")
    return given


def _stated_epoch(table: Table, zero: str, clock: Clock | None) -> Epoch | None:
    try:
        return parse_date(zero, _choose_clock(table, clock))
    except InputError:
        if table.options.epoch is None:
            note(f"the times count from {quote(zero)}; the option epoch can date them")
        return None


def _given_epoch(table: Table, stated: Clock | None) -> Epoch:
    given = table.options.use("epoch")
    if isinstance(given, Epoch):
        return given
    clock = _choose_clock(table, stated)
    try:
        epoch = parse_date(str(given), clock)
        return epoch if clock is None else epoch.to(clock.system)
    except InputError as error:
        raise file_error(table.path, "option epoch", str(error)) from None


def _written_dates(
    table: Table, names: tuple[str, ...], stated: Clock | None
) -> TableTimes:
    cells = _date_cells(table, names)
    first, own_clock = split_clock(cells[0])
    if own_clock is not None:
        ending = cells[0].removeprefix(first)
        cells = [
            cell.removesuffix(ending) if cell.endswith(ending) else _with_offset(cell)
            for cell in cells
        ]
    clock = _choose_clock(table, own_clock or stated)
    if clock is None:
        clock = Clock()
        remark = unknown_remark(table, names)
        cure = "the option time_system takes such as TAI or UTC+2"
        if remark:
            warn(f"{quote(remark)} is no known time zone, so UTC was assumed; {cure}")
        elif not _ENDS_IN_ZONE.search(cells[0]):
            note(f"the dates name no time system, so UTC was assumed; {cure}")

    day_first = table.options.use("day_first")
    try:
        epoch, seconds = epoch_and_offsets(cells, clock.system, day_first, clock.zone)
    except AmbiguousDate as error:
        raise table.error(error.row, f"{error}, or set the option day_first") from None
    except DateError as error:
        cure = "" if cells[error.row] else "; set the option drop_blank=true to skip it"
        raise table.error(error.row, f"{error}{cure}") from None
    if ":" not in cells[0] and len(cells) > 1 and cells[0] == cells[1]:
        warn("the dates have no time of day; the option columns can name that as time")
    return TableTimes(epoch, seconds)


def _with_offset(date: str) -> str:
    """A date with +0200 in place of CEST, for a log that runs into summer time."""
    rest, clock = split_clock(date)
    if clock is None or not isinstance(clock.zone, datetime.timezone):
        return date
    return rest + datetime.time(tzinfo=clock.zone).strftime("%z")


def _date_cells(table: Table, names: tuple[str, ...]) -> list[str]:
    columns = [table.text(name) for name in names]
    if names == CALENDAR_PARTS:
        return [
            f"{year}-{month}-{day} {hour}:{minute:0>2}:{_two_digits(second)}"
            for year, month, day, hour, minute, second in zip(*columns, strict=True)
        ]
    if len(names) == 1:
        return columns[0]
    days = {
        date: re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", without_midnight(date))
        for date in set(columns[0])
    }
    # A blank time of day must not pass for midnight.
    return [clock and f"{days[date]} {clock}" for date, clock in zip(*columns, strict=True)]


def _two_digits(seconds: str) -> str:
    if re.fullmatch(r"[\d.]+e-\d+", seconds):  # a small fraction that was joined to them
        seconds = f"{float(seconds):.9f}"
    return re.sub(r"^\d(?!\d)", r"0\g<0>", seconds)


def _numeric_dates(table: Table, name: str, kind: str, stated: Clock | None) -> TableTimes:
    """From Julian dates, Modified Julian dates or Unix time."""
    if kind == "unix":
        if table.bare_numbers(name, "s").size:
            # Unix time is in seconds by definition, unless its size shows otherwise.
            unit = _unix_unit(table.bare_numbers(name, "s")) or "s"
            table.columns[name].unit = unit
            if unit != "s":
                note(
                    f"by their size, the Unix times count {unit}; see the option time_unit"
                )
        days, seconds = np.divmod(table.numbers(name, "s"), SECONDS_PER_DAY)
        days += _UNIX_ZERO.day
    else:
        if table.columns[name].unit == "d":
            table.columns[name].unit = ""
        zero = MJD_ZERO if kind == "jd" else 0
        days, fraction = np.divmod(table.numbers(name) - zero, 1)
        seconds = SECONDS_PER_DAY * fraction
    table.refuse(
        (days < _EARLIEST_DAY) | (days > _LATEST_DAY),
        f"column {name} is not a date in any likely century; check its unit",
    )
    clock = _choose_clock(table, stated)
    if clock is None and kind != "unix":
        note(
            "the dates name no time system, so UTC was assumed; see the option time_system"
        )
    if clock is not None and clock.zone is not None:
        warn(f"dates that are numbers have no time zone, so {clock.zone} was not applied")
    epoch = Epoch(int(days[0]), float(seconds[0]), (clock or Clock()).system)
    return TableTimes(epoch, epoch.offsets(days, seconds))


def _unix_unit(values: Float[np.ndarray, " n"]) -> str | None:
    """The unit in which these would be Unix times of this century, if there is one."""
    for unit, per_second in _PER_SECOND.items():
        seconds = values / per_second
        if ((seconds > _EARLIEST_UNIX_TIME) & (seconds < _LATEST_UNIX_TIME)).all():
            return unit
    return None


def _doubt_bare_times(table: Table, name: str, clock: Clock | None) -> None:
    """Speak up if numbers with no unit may well be dates."""
    values = table.bare_numbers(name, "s")
    if not values.size:
        return
    unix_unit = _unix_unit(values)
    if unix_unit is not None and (clock is None or clock.system == "UTC"):
        warn(
            f"{table.labels([name])} looks like Unix time in {unix_unit}, but was read as "
            "plain seconds; for dates, name the column unix, or set the option "
            "epoch=1970-01-01"
        )

    names_a_date = clock is not None or name.startswith(("date", "timestamp", "epoch"))
    has_short_steps = 0 < np.ptp(values) < _SHORT_STEP * (len(values) - 1)
    in_range = (values > _EARLIEST_SPREADSHEET_DAY) & (values < _LATEST_SPREADSHEET_DAY)
    if (names_a_date or has_short_steps) and in_range.all():
        problem = (
            f"column {name} could count seconds or a spreadsheet's days; save it as "
            f"dates, or head it {name} [s] or mjd"
        )
        raise table.error(0, problem)
