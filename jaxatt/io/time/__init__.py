"""Calendar epochs, and the Sun and the Earth at one."""

from ._almanac import sun_direction
from ._calendar import MJD_ZERO, SECONDS_PER_DAY
from ._clocks import Clock, find_clock, split_clock
from ._dates import AmbiguousDate, DateError
from ._earth_orientation import JulianDates, earth_at, julian_dates
from ._epoch import TIME_SYSTEMS, Epoch, Seconds, as_epoch, epoch_and_offsets, parse_date

__all__ = [
    "MJD_ZERO",
    "SECONDS_PER_DAY",
    "TIME_SYSTEMS",
    "AmbiguousDate",
    "Clock",
    "DateError",
    "Epoch",
    "JulianDates",
    "Seconds",
    "as_epoch",
    "earth_at",
    "epoch_and_offsets",
    "find_clock",
    "julian_dates",
    "parse_date",
    "split_clock",
    "sun_direction",
]
