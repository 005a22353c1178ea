"""The Earth's orientation at an epoch, from ERFA."""

from jaxatt.environment import Earth
from jaxatt.rotations import RotationMatrix

from ._epoch import Epoch, Seconds, as_epoch
from ._erfa import any_year_allowed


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
        InputError: If the text is not a date, or the time system is only a label.
        ValueError: If `ut1_minus_utc` is not within one second of zero.
    """
    import erfa

    epoch = as_epoch(epoch)
    if not abs(ut1_minus_utc) <= 1:
        raise ValueError("ut1_minus_utc must be within one second of zero")
    with any_year_allowed():
        utc = erfa.taiutc(*epoch.julian_date("TAI"))
        ut1 = erfa.utcut1(*utc, ut1_minus_utc)
        polar_motion = (0, 0)
        dcm = erfa.c2t06a(*epoch.julian_date("TT"), *ut1, *polar_motion)
    return Earth(RotationMatrix.from_dcm(dcm))
