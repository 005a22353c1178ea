"""What the task keeps of a motion, whichever way it was computed."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float


class MotionHistory(NamedTuple):
    """Even samples of a motion, and its angles from a reference: NaN if there is none."""

    times: Float[np.ndarray | Array, "*cases samples"]
    xyzw: Float[np.ndarray | Array, "*cases samples 4"]
    rates: Float[np.ndarray | Array, "*cases samples 3"]
    errors: Float[np.ndarray | Array, "*cases samples"]
    max_error: Float[np.ndarray | Array, "*cases"]
    rms_error: Float[np.ndarray | Array, "*cases"]
    parts: Mapping[str, Float[np.ndarray | Array, "*cases samples _"]]
    """The states of wheels, gyros and modes, by their keys in a `TimeSeries`."""
