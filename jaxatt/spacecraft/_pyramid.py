"""The layout that pyramids of wheels and of gyros share."""

import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Float


def ring_about_z(count: int, dtype: DTypeLike) -> Float[np.ndarray, "count 3"]:
    """Unit vectors evenly spaced in the x-y plane, in right-handed order from x."""
    azimuth = 2 * np.pi * np.arange(count) / count
    ring = np.stack([np.cos(azimuth), np.sin(azimuth), np.zeros(count)], axis=-1)
    return ring.astype(dtype)
