"""What an estimator runs on, whether it was recorded or simulated."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float

# A run is filtered whole, with a 6 x 6 covariance for each sample: 0.6 GB at this length.
MAX_STEPS = 2_000_000


class Readings(NamedTuple):
    """The readings of a gyro and of m direction sensors, with NaN where there is none."""

    times: Float[np.ndarray | Array, " n"]
    """Seconds from the first sample."""
    rates: Float[np.ndarray | Array, "n 3"] | None
    true_xyzw: Float[np.ndarray | Array, "n 4"] | None
    body: Float[np.ndarray | Array, "n m 3"]
    reference: Float[np.ndarray | Array, "#n m 3"]
    """NaN where the config's direction serves."""
    guess_xyzw: Float[np.ndarray | Array, "4"] | None
    """The filter's first guess."""
