"""A reader of the BROAD recordings, of a sensor moved by hand. It is imported, not run.

They are the files broad_*.csv in the gyro folder of $JAXATT_PUBLIC_DATA.
"""

from typing import NamedTuple

import numpy as np


class Recording(NamedTuple):
    """Readings in the sensor's axes, and its true attitudes in east, north and up."""

    times: np.ndarray
    rates: np.ndarray
    directions: np.ndarray  # (n, 2, 3): the accelerometer, then the magnetometer
    xyzw: np.ndarray


def read_broad(path):
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    # The file's quaternions, in columns 10 to 13, have their scalar first.
    xyzw = np.roll(table[:, 10:14], -1, axis=1)
    return Recording(
        times=table[:, 0],
        rates=table[:, 1:4],
        directions=table[:, 4:10].reshape(-1, 2, 3),
        xyzw=xyzw,
    )
