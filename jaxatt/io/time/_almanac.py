"""The Sun's direction at an epoch, from ERFA."""

import numpy as np
from jaxtyping import Float

from ._epoch import Epoch, as_epoch
from ._erfa import any_year_allowed


def sun_direction(epoch: Epoch | str) -> Float[np.ndarray, "3"]:
    """The direction from the Earth's centre to the Sun.

    It is geometric: the apparent Sun is 20 arcseconds away. ERFA's ephemeris is meant
    for the years 1900 to 2100, and slowly loses accuracy outside them, with no warning.

    Args:
        epoch: The instant. A date as text is UTC.

    Returns:
        A unit vector in ICRF axes, as a float64 NumPy array. Shape (3,).

    Raises:
        InputError: If the text is not a date, or the time system is only a label.
    """
    import erfa

    julian_date = as_epoch(epoch).julian_date("TDB")
    with any_year_allowed():
        heliocentric, _ = erfa.epv00(*julian_date)
    earth_position = heliocentric["p"]
    return -earth_position / np.linalg.norm(earth_position)
