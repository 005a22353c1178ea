"""Calendar epochs, on the host and right across leap seconds."""

import dataclasses
import warnings
from typing import Any, Self

import numpy as np

from ..text import InputError
from ._dates import DateError, parse_dates

TIME_SYSTEMS = ("UTC", "TAI", "TT", "GPS", "TDB")
_DAY = 86400.0
_MJD_ZERO = 2400000.5
_MJD_DATE = np.datetime64("1858-11-17")
_AHEAD_OF_TAI = {"TAI": 0.0, "GPS": -19.0, "TT": 32.184, "TDB": 32.184}


def _leap_seconds(day: Any, seconds: Any = 0.0) -> np.ndarray:
    """TAI minus UTC, from ERFA's table."""
    import erfa

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # years past the table's end
        year, month, date, _ = erfa.jd2cal(_MJD_ZERO, day)
        return erfa.dat(year, month, date, np.clip(np.divide(seconds, _DAY), 0, 1))


def day_length(day: Any, time_system: str) -> Any:
    return _DAY + (
        _leap_seconds(day + 1) - _leap_seconds(day, _DAY)
        if time_system == "UTC"
        else 0 * day
    )


@dataclasses.dataclass(frozen=True)
class Epoch:
    """An instant: a Modified Julian day, the seconds into it, and the time system.

    A time system that is not one of UTC, TAI, TT, GPS and TDB is kept as a label. It has
    days of 86,400 s and cannot be converted. Add seconds with `+`; `-` gives seconds.
    """

    day: int
    seconds: float
    time_system: str = "UTC"

    @classmethod
    def parse(cls, text: str, time_system: str = "UTC") -> Self:
        """From a date such as "2026-12-20T05:00:00.5" or "2026-354T05:00:00"."""
        try:
            epoch, _ = epoch_and_offsets([text], time_system)
        except DateError as error:
            raise InputError(str(error)) from None
        return cls(epoch.day, epoch.seconds, epoch.time_system)

    def __str__(self) -> str:
        return self.stamps(np.zeros(1))[0]

    def __add__(self, seconds: float) -> Self:
        day, into = self.calendar(np.array([seconds], float))
        return type(self)(int(day[0]), float(into[0]), self.time_system)

    def __sub__(self, other: "Epoch") -> float:
        same = self.to(other.time_system)
        return float(other.offsets(np.array(same.day), np.array(same.seconds)))

    def offsets(self, day: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """The seconds from this epoch to calendar times in its time system."""
        elapsed = (day - self.day) * _DAY + (seconds - self.seconds)
        if self.time_system != "UTC":
            return elapsed
        return elapsed + (
            _leap_seconds(day, seconds) - _leap_seconds(self.day, self.seconds)
        )

    def calendar(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `offsets`."""
        day = self.day + np.floor((self.seconds + offsets) / _DAY).astype(np.int64)
        into = offsets - self.offsets(day, np.zeros_like(offsets))
        if self.time_system == "UTC":
            day = day - (into < 0) + (into >= day_length(day, "UTC"))
            into = offsets - self.offsets(day, np.zeros_like(offsets))
            # Before 1972 the UTC second was not the SI second.
            into -= _leap_seconds(day, into) - _leap_seconds(day)
        return day, np.maximum(into, 0)

    def stamps(self, offsets: np.ndarray) -> list[str]:
        """ISO dates to the nanosecond, for times counted from this epoch."""
        day, into = self.calendar(offsets + 0.5e-9)
        whole, nanoseconds = np.divmod(np.floor(into * 1e9).astype(np.int64), 10**9)
        minutes = np.minimum(whole // 60, 1439)
        dates = (_MJD_DATE + day).astype(str).tolist()
        parts = (
            x.tolist()
            for x in (minutes // 60, minutes % 60, whole - 60 * minutes, nanoseconds)
        )
        return [
            "{}T{:02}:{:02}:{:02}.{:09}".format(*row)
            for row in zip(dates, *parts, strict=True)
        ]

    def to(self, time_system: str) -> Self:
        """The same instant in another time system."""
        epoch, _ = self.converted(np.zeros(1), time_system)
        return type(self)(epoch.day, epoch.seconds, epoch.time_system)

    def converted(
        self, offsets: np.ndarray, time_system: str
    ) -> tuple["Epoch", np.ndarray]:
        """This epoch, and times counted from it, in another time system."""
        old, new = self.time_system, time_system.strip().upper()
        if old == new:
            return self, offsets
        for system in (old, new):
            if system not in TIME_SYSTEMS:
                raise InputError(
                    f"cannot convert between {old} and {new}: {system} is only a label"
                )
        ahead = (
            float(_leap_seconds(self.day, self.seconds))
            if old == "UTC"
            else -_AHEAD_OF_TAI[old]
        )
        wobble = np.zeros(len(offsets) + 1)
        if "TDB" in (old, new):
            import erfa

            # The series takes TT or TDB; a UTC date would be out by up to 20 ns.
            in_tt = self.seconds + ahead + _AHEAD_OF_TAI["TT"]
            days = self.day + (in_tt + np.append(0, offsets)) / _DAY
            wobble = erfa.dtdb(_MJD_ZERO, days, 0, 0, 0, 0) * (1 if new == "TDB" else -1)
        behind = -float(_leap_seconds(self.day)) if new == "UTC" else _AHEAD_OF_TAI[new]
        epoch = Epoch(self.day, 0.0, new) + (self.seconds + ahead + behind + wobble[0])
        return epoch, offsets + (wobble[1:] - wobble[0])

    def julian_date(self, time_system: str) -> tuple[float, float]:
        """In two parts, as ERFA takes it."""
        epoch = self.to(time_system)
        return _MJD_ZERO + epoch.day, epoch.seconds / float(
            day_length(epoch.day, epoch.time_system)
        )


def epoch_and_offsets(
    texts: list[str], time_system: str, day_first: bool | None = None
) -> tuple[Epoch, np.ndarray]:
    """The first of some dates, and the seconds from it to each. Raises `DateError`."""
    time_system = time_system.strip().upper()
    day, seconds = parse_dates(texts, day_first)
    for row in np.flatnonzero(seconds >= _DAY - 1):
        if seconds[row] >= day_length(day[row], time_system):
            raise DateError(int(row), f"{texts[row]} is not a leap second of {time_system}")
    epoch = Epoch(int(day[0]), float(seconds[0]), time_system)
    return epoch, epoch.offsets(day, seconds)


def as_epoch(epoch: Epoch | str | None, time_system: str = "UTC") -> Epoch | None:
    return Epoch.parse(epoch, time_system) if isinstance(epoch, str) else epoch
