"""The Sun and the Earth at an epoch, from ERFA."""

import warnings

import numpy as np

from ._epoch import Epoch, as_epoch


def sun_direction(epoch: Epoch | str) -> np.ndarray:
    """The unit vector from the Earth to the Sun, in ICRF axes.

    It is geometric: the apparent Sun is 20 arcseconds away. A date as text is UTC.
    """
    import erfa

    when = as_epoch(epoch)
    assert when is not None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # outside 1900 to 2100
        earth = erfa.epv00(*when.julian_date("TDB"))[0]["p"]
    return -earth / np.linalg.norm(earth)
