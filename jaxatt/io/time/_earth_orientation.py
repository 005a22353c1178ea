"""The Earth's orientation at an epoch, from ERFA."""

from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float

from jaxatt.environment import Earth
from jaxatt.rotations import RotationMatrix

from ..text import InputError
from ._calendar import MJD_ZERO, SECONDS_PER_DAY
from ._epoch import Epoch, Seconds, as_epoch
from ._erfa import any_year_allowed

_TwoParts: TypeAlias = tuple[np.ndarray, np.ndarray]


class JulianDates(NamedTuple):
    """Some instants in two time systems, each in two parts as ERFA takes them."""

    tt: _TwoParts
    ut1: _TwoParts


def julian_dates(
    epoch: Epoch, times: Float[np.ndarray, " n"], ut1_minus_utc: Seconds
) -> JulianDates:
    """The dates at some seconds from an epoch."""
    import erfa

    if not abs(ut1_minus_utc) <= 1:
        raise InputError("ut1_minus_utc must be within one second of zero")
    epoch, times = epoch.converted(times, "TAI")
    tai = (MJD_ZERO + epoch.day, (epoch.seconds + times) / SECONDS_PER_DAY)
    with any_year_allowed():
        ut1 = erfa.utcut1(*erfa.taiutc(*tai), ut1_minus_utc)
    return JulianDates(tuple(erfa.taitt(*tai)), tuple(ut1))


def earth_at(epoch: Epoch | str, ut1_minus_utc: Seconds = 0.0) -> Earth:
    """The Earth as it is turned at an epoch, in ICRF axes.

    It follows IAU 2006/2000A precession and nutation, without polar motion.

    Args:
        epoch: The instant that becomes time zero. A date as text is UTC.
        ut1_minus_utc: UT1 minus UTC at that instant, in seconds. Each second that is
            left out turns the Earth by 15 arcseconds.

    Returns:
        An `Earth` whose times are seconds from `epoch`.

    Raises:
        InputError: If the text is not a date, the time system is only a label, or
            `ut1_minus_utc` is not within one second of zero.
    """
    import erfa

    dates = julian_dates(as_epoch(epoch), np.zeros(1), ut1_minus_utc)
    polar_motion = (0, 0)
    (dcm,) = erfa.c2t06a(*dates.tt, *dates.ut1, *polar_motion)
    return Earth(RotationMatrix.from_dcm(dcm))
