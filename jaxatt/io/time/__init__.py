"""Calendar epochs, and the Sun and the Earth at one."""

from ._almanac import sun_direction
from ._calendar import MJD_ZERO, SECONDS_PER_DAY
from ._dates import DateError
from ._earth_orientation import earth_at
from ._epoch import TIME_SYSTEMS, Epoch, Seconds, as_epoch, epoch_and_offsets

__all__ = [
    "MJD_ZERO",
    "SECONDS_PER_DAY",
    "TIME_SYSTEMS",
    "DateError",
    "Epoch",
    "Seconds",
    "as_epoch",
    "earth_at",
    "epoch_and_offsets",
    "sun_direction",
]
