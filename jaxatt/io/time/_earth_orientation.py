"""The Earth's orientation at an epoch, from ERFA."""

import warnings

from jaxatt.environment import Earth
from jaxatt.rotations import RotationMatrix

from ._epoch import Epoch, as_epoch


def earth_at(epoch: Epoch | str, ut1_minus_utc: float = 0.0) -> Earth:
    """The Earth whose time zero is `epoch`, in ICRF axes, without polar motion.

    A date as text is UTC.
    """
    import erfa

    when = as_epoch(epoch)
    assert when is not None
    if not abs(ut1_minus_utc) <= 1:
        raise ValueError("ut1_minus_utc must be within one second of zero")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # beyond the leap-second table
        ut1 = erfa.utcut1(*erfa.taiutc(*when.julian_date("TAI")), ut1_minus_utc)
        dcm = erfa.c2t06a(*when.julian_date("TT"), *ut1, 0, 0)
    return Earth(RotationMatrix.from_dcm(dcm))
