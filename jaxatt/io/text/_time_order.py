"""The check that times rise, for tables, records and segments alike."""

import numpy as np
from jaxtyping import Float


def first_out_of_order(times: Float[np.ndarray, " n"]) -> int | None:
    """The first row whose time repeats or goes back, or None if the times rise."""
    bad_steps = np.flatnonzero(np.diff(times) <= 0)
    if bad_steps.size == 0:
        return None
    return int(bad_steps[0]) + 1
