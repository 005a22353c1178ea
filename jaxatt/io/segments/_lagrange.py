"""Local polynomials through plain vectors, on the host."""

import numpy as np
from jaxtyping import Float, Int


def window_starts(
    nodes: Float[np.ndarray, " n"], times: Float[np.ndarray, " m"], points: int
) -> Int[np.ndarray, " m"]:
    """The first of the nodes round each time, as `jaxatt.interpolate` chooses them."""
    interval = np.searchsorted(nodes, times, side="right") - 1
    return np.clip(interval + 1 - (points + 1) // 2, 0, len(nodes) - points)


def lagrange(
    nodes: Float[np.ndarray, " n"],
    values: Float[np.ndarray, "n size"],
    times: Float[np.ndarray, " m"],
    points: int,
) -> Float[np.ndarray, "m size"]:
    """At each time, the polynomial through the values at `points` nodes round it."""
    first = window_starts(nodes, times, points)
    total = np.zeros((len(times), values.shape[1]))
    for own in range(points):
        weight = np.ones(len(times))
        for other in set(range(points)) - {own}:
            node = nodes[first + other]
            weight *= (times - node) / (nodes[first + own] - node)
        total += weight[:, None] * values[first + own]
    return total
