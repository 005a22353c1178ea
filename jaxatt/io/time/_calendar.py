"""Modified Julian days, and their lengths across leap seconds."""

from typing import TypeAlias

import numpy as np
from jaxtyping import Float, Real

from ._erfa import any_year_allowed

# A leap second adds one to the last minute of its day.
SECONDS_PER_MINUTE = 60
MINUTES_PER_HOUR = 60
HOURS_PER_DAY = 24
SECONDS_PER_DAY = 86400.0
# Counted from midnight. It is the only minute that can hold a leap second.
LAST_MINUTE = HOURS_PER_DAY * MINUTES_PER_HOUR - 1

# Modified Julian day 0, as a date and as a Julian date.
MJD_ZERO_DATE = "1858-11-17"
MJD_ZERO = 2400000.5

_Days: TypeAlias = int | np.integer | Real[np.ndarray, "..."]
_Seconds: TypeAlias = float | Real[np.ndarray, "..."]


def tai_minus_utc(
    day: _Days, seconds: _Seconds = 0.0
) -> float | Float[np.ndarray, "*batch"]:
    """The leap seconds so far, from ERFA's table. Before 1972 they grew within a day."""
    import erfa

    day_fraction = np.clip(np.divide(seconds, SECONDS_PER_DAY), 0, 1)
    with any_year_allowed():
        year, month, day_of_month, _ = erfa.jd2cal(MJD_ZERO, day)
        return erfa.dat(year, month, day_of_month, day_fraction)


def day_length(day: _Days, time_system: str) -> float | Float[np.ndarray, "*batch"]:
    """The seconds in a day, with any leap second at its end."""
    if time_system != "UTC":
        return SECONDS_PER_DAY
    leap = tai_minus_utc(day + 1) - tai_minus_utc(day, SECONDS_PER_DAY)
    return SECONDS_PER_DAY + leap
