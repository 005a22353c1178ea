"""Calendar epochs, on the host and right across leap seconds."""

import dataclasses
import datetime
from typing import Self, TypeAlias

import numpy as np
from jaxtyping import Array, Float, Int, Real

from ..text import InputError
from ._calendar import (
    LAST_MINUTE,
    MINUTES_PER_HOUR,
    MJD_ZERO,
    MJD_ZERO_DATE,
    SECONDS_PER_DAY,
    SECONDS_PER_MINUTE,
    day_length,
    tai_minus_utc,
)
from ._clocks import Clock, split_clock
from ._dates import AmbiguousDate, DateError, parse_dates

Seconds: TypeAlias = (
    float | np.floating | np.integer | Real[np.ndarray, ""] | Real[Array, ""]
)
"""One number of seconds, from Python, NumPy or JAX."""

TIME_SYSTEMS = ("UTC", "TAI", "TT", "GPS", "TDB")

# In seconds, by definition. TDB also differs from TT by a periodic term.
_AHEAD_OF_TAI = {"TAI": 0.0, "GPS": -19.0, "TT": 32.184, "TDB": 32.184}
# A date is written to nine decimals, which float64 still resolves at the end of a day.
_NANOSECONDS_PER_SECOND = 10**9


@dataclasses.dataclass(frozen=True)
class Epoch:
    """An instant on the calendar, right across leap seconds.

    Add seconds to one with `+`, and subtract two with `-` to get seconds. `str` gives the
    ISO date to the nanosecond. Epochs stay on the host: JAX cannot trace them.

    Args:
        day: The Modified Julian day, which counts from 1858-11-17.
        seconds: The seconds since that day's midnight.
        time_system: "UTC", "TAI", "TT", "GPS" or "TDB". Any other name is kept as a
            label: it has days of 86,400 s, and cannot be converted.

    Example:
        >>> import jaxatt as ja
        >>> before = ja.io.Epoch.parse("2016-12-31T23:59:59")
        >>> print(before + 1)  # a leap second
        2016-12-31T23:59:60.000000000
        >>> ja.io.Epoch.parse("2017-01-01T00:00:00") - before
        2.0
        >>> print(before.to("TAI"))
        2017-01-01T00:00:35.000000000
    """

    day: int
    seconds: float
    time_system: str = "UTC"

    @classmethod
    def parse(cls, text: str, time_system: str = "UTC") -> Self:
        """Read a date.

        Args:
            text: Such as "2026-12-20T05:00:00.5", "2026-354T05:00:00" or
                "20 Dec 2026 5:00 AM". The year needs four digits. The time of day may be
                left out, or end in a time-zone offset.
            time_system: That of the date, in any letter case.

        Returns:
            The epoch, with its time system in capitals.

        Raises:
            InputError: If the text is not a date, could have its day or its month
                first, or names a leap second that the time system does not have.
        """
        try:
            epoch, _ = epoch_and_offsets([text], time_system)
        except AmbiguousDate as error:
            raise InputError(
                f"{error}, since only a table has the option day_first"
            ) from None
        except DateError as error:
            raise InputError(str(error)) from None
        return cls(epoch.day, epoch.seconds, epoch.time_system)

    def __str__(self) -> str:
        return self.stamps(np.zeros(1))[0]

    def __add__(self, seconds: Seconds) -> Self:
        """A later epoch.

        Args:
            seconds: The time that passes, leap seconds included. It may be negative.

        Returns:
            An epoch in the same time system.
        """
        days, seconds_of_day = self.calendar(np.array([seconds], float))
        return type(self)(int(days[0]), float(seconds_of_day[0]), self.time_system)

    def __sub__(self, other: "Epoch") -> float:
        """The time since another epoch.

        Args:
            other: The epoch to count from, in any time system.

        Returns:
            Seconds of `other`'s time system, leap seconds included.

        Raises:
            InputError: If the time systems differ, and one is only a label.
        """
        end = self.to(other.time_system)
        offsets = other.offsets(np.array([end.day]), np.array([end.seconds]))
        return float(offsets[0])

    def offsets(
        self, day: Real[np.ndarray, "*#batch"], seconds: Real[np.ndarray, "*#batch"]
    ) -> Float[np.ndarray, "*batch"]:
        """The seconds from this epoch to calendar times in its time system.

        Args:
            day: Modified Julian days, as a NumPy array of any shape.
            seconds: The seconds since each day's midnight. It broadcasts with `day`.

        Returns:
            The seconds that pass, leap seconds included, with the broadcast shape.
        """
        elapsed = (day - self.day) * SECONDS_PER_DAY + (seconds - self.seconds)
        if self.time_system != "UTC":
            return elapsed
        leaps = tai_minus_utc(day, seconds) - tai_minus_utc(self.day, self.seconds)
        return elapsed + leaps

    def calendar(
        self, offsets: Real[np.ndarray | Array, "*batch"]
    ) -> tuple[Int[np.ndarray, "*batch"], Float[np.ndarray, "*batch"]]:
        """The calendar times that follow this epoch: the inverse of `offsets`.

        Args:
            offsets: Seconds from this epoch, as an array of any shape.

        Returns:
            The Modified Julian days, and the seconds since each day's midnight, which
            reach 86,400 in a leap second. Both have the shape of `offsets`.
        """
        offsets = np.asarray(offsets, np.float64)  # float32 is too coarse for a day
        midnight = np.zeros_like(offsets)
        whole_days = np.floor((self.seconds + offsets) / SECONDS_PER_DAY)
        day = self.day + whole_days.astype(np.int64)
        seconds = offsets - self.offsets(day, midnight)
        if self.time_system == "UTC":
            # Leap seconds on the way can put the first guess out by a day.
            day = day - (seconds < 0) + (seconds >= day_length(day, "UTC"))
            seconds = offsets - self.offsets(day, midnight)
            # Before 1972 the UTC second was not the SI second.
            seconds -= tai_minus_utc(day, seconds) - tai_minus_utc(day)
        return day, np.maximum(seconds, 0)

    def stamps(self, offsets: Real[np.ndarray | Array, " n"]) -> list[str]:
        """Write times that are counted from this epoch as dates.

        Args:
            offsets: Seconds from this epoch, as an array. Shape (n,).

        Returns:
            ISO dates in this epoch's time system, rounded to the nanosecond, such as
            "2026-12-20T05:00:00.500000000".
        """
        # Round before finding the day, so that a carry can pass midnight.
        nudged = np.asarray(offsets, np.float64) + 0.5 / _NANOSECONDS_PER_SECOND
        day, seconds = self.calendar(nudged)
        ticks = np.floor(seconds * _NANOSECONDS_PER_SECOND).astype(np.int64)
        whole_seconds, nanosecond = np.divmod(ticks, _NANOSECONDS_PER_SECOND)
        # A leap second stays in the last minute, as its second 60.
        minute_of_day = np.minimum(whole_seconds // SECONDS_PER_MINUTE, LAST_MINUTE)
        hour, minute = np.divmod(minute_of_day, MINUTES_PER_HOUR)
        second = whole_seconds - SECONDS_PER_MINUTE * minute_of_day
        date = (np.datetime64(MJD_ZERO_DATE) + day).astype(str)

        fields = [field.tolist() for field in (date, hour, minute, second, nanosecond)]
        template = "{}T{:02}:{:02}:{:02}.{:09}"
        return [template.format(*row) for row in zip(*fields, strict=True)]

    def to(self, time_system: str) -> Self:
        """The same instant in another time system.

        Args:
            time_system: "UTC", "TAI", "TT", "GPS" or "TDB", in any letter case.

        Returns:
            An epoch in that time system.

        Raises:
            InputError: If the time systems differ, and one is only a label.
        """
        epoch, _ = self.converted(np.zeros(1), time_system)
        return type(self)(epoch.day, epoch.seconds, epoch.time_system)

    def converted(
        self, offsets: Real[np.ndarray, " n"], time_system: str
    ) -> tuple["Epoch", Real[np.ndarray, " n"]]:
        """This epoch, and times counted from it, in another time system.

        Args:
            offsets: Seconds from this epoch, as a NumPy array. Shape (n,).
            time_system: "UTC", "TAI", "TT", "GPS" or "TDB", in any letter case.

        Returns:
            The converted epoch, and the seconds from it to the same instants. Those
            differ from `offsets` only to or from TDB, by a few milliseconds at most.

        Raises:
            InputError: If the time systems differ, and one is only a label.
        """
        source = self.time_system
        target = time_system.strip().upper()
        if source == target:
            return self, offsets
        for system in (source, target):
            if system not in TIME_SYSTEMS:
                raise InputError(
                    f"cannot convert between {source} and {target}: "
                    f"{system} is only a label"
                )

        if source == "UTC":
            seconds_in_tai = self.seconds + float(tai_minus_utc(self.day, self.seconds))
        else:
            seconds_in_tai = self.seconds - _AHEAD_OF_TAI[source]
        if target == "UTC":
            ahead_of_tai = -float(tai_minus_utc(self.day))
        else:
            ahead_of_tai = _AHEAD_OF_TAI[target]

        # The periodic term at the epoch, and then at each offset.
        periodic = np.zeros(len(offsets) + 1)
        if "TDB" in (source, target):
            tdb_ahead = _tdb_minus_tt(self.day, seconds_in_tai, np.append(0, offsets))
            periodic = tdb_ahead if target == "TDB" else -tdb_ahead

        midnight = Epoch(self.day, 0.0, target)
        epoch = midnight + (seconds_in_tai + ahead_of_tai + periodic[0])
        return epoch, offsets + (periodic[1:] - periodic[0])

    def julian_date(self, time_system: str) -> tuple[float, float]:
        """The Julian date in two parts, as ERFA takes it.

        Args:
            time_system: The time system to give it in.

        Returns:
            The Julian date of the day's midnight, and the fraction of the day since.

        Raises:
            InputError: If the time systems differ, and one is only a label.
        """
        epoch = self.to(time_system)
        length = float(day_length(epoch.day, epoch.time_system))
        return MJD_ZERO + epoch.day, epoch.seconds / length


def _tdb_minus_tt(
    day: int, seconds_in_tai: float, offsets: Real[np.ndarray, " n"]
) -> Float[np.ndarray, " n"]:
    """At the Earth's centre, and at some seconds after an instant."""
    import erfa

    # The series takes TT or TDB; a UTC date would be out by up to 20 ns.
    seconds_in_tt = seconds_in_tai + _AHEAD_OF_TAI["TT"]
    days = day + (seconds_in_tt + offsets) / SECONDS_PER_DAY
    return erfa.dtdb(MJD_ZERO, days, 0, 0, 0, 0)


def epoch_and_offsets(
    texts: list[str],
    time_system: str,
    day_first: bool | None = None,
    zone: datetime.tzinfo | None = None,
) -> tuple[Epoch, Float[np.ndarray, " n"]]:
    """The first of some dates, and the seconds from it to each. Raises `DateError`."""
    time_system = time_system.strip().upper()
    days, seconds = parse_dates(texts, day_first, zone)
    # A leap second can also be negative, so the day's last second is in doubt too.
    for row in np.flatnonzero(seconds >= SECONDS_PER_DAY - 1):
        if seconds[row] >= day_length(days[row], time_system):
            raise DateError(int(row), f"{texts[row]} is not a leap second of {time_system}")
    epoch = Epoch(int(days[0]), float(seconds[0]), time_system)
    return epoch, epoch.offsets(days, seconds)


def parse_date(text: str, default: Clock | None = None) -> Epoch:
    """A date on the clock that it ends with, or else on the default one, or else in UTC."""
    date, own_clock = split_clock(text)
    clock = own_clock or default or Clock()
    try:
        epoch, _ = epoch_and_offsets([date], clock.system, zone=clock.zone)
    except DateError as error:
        raise InputError(str(error)) from None
    return epoch


def as_epoch(epoch: Epoch | str) -> Epoch:
    """An epoch as it is, or a date as text in UTC."""
    return Epoch.parse(epoch) if isinstance(epoch, str) else epoch
