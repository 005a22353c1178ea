"""Series of readings: the steps between their times, and gaps in a gyro's."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    FloatLike,
    as_float,
    fault_code,
    not_positive,
    refuse,
    report_faults,
)


def as_steps(times: FloatLike, dtype: DTypeLike) -> Float[Array, " steps"]:
    """The steps between rising times, taken before any rounding to float32.

    Unlike `as_sample_times`, this checks the steps in the dtype that will use them, and
    refuses a NaN even when it is traced.
    """
    on_host = not any(isinstance(leaf, Array) for leaf in jax.tree.leaves(times))
    times = np.asarray(times, float) if on_host else as_float(times, "times")
    if times.ndim != 1 or len(times) < 2:
        raise ValueError(f"times must hold two or more numbers, not shape {times.shape}")
    steps = as_float(times[1:] - times[:-1], "times").astype(dtype)
    return refuse(steps, (not_positive, "times must be finite and rise at every step"))


def bridge_gaps(
    steps: Float[Array, " steps"], rates: Float[Array, "n 3"]
) -> Float[Array, "n 3"]:
    """Fill in missing gyro readings along straight lines, and hold them at either end."""
    bridged, code = _bridge_gaps(steps, rates)
    return report_faults(bridged, code, True, "every gyro reading is missing")


@jax.jit
def _bridge_gaps(
    steps: Float[Array, " steps"], rates: Float[Array, "n 3"]
) -> tuple[Float[Array, "n 3"], Float[Array, ""]]:
    present = jnp.isfinite(rates).all(-1)
    bridged = lax.cond(
        present.all(), lambda: rates, lambda: _interpolate_rates(steps, rates, present)
    )
    return bridged, fault_code(~present.any())


def _interpolate_rates(
    steps: Float[Array, " steps"], rates: Float[Array, "n 3"], present: Bool[Array, " n"]
) -> Float[Array, "n 3"]:
    """Each row, from the nearest rows on either side of it that are `present`."""
    count = len(rates)
    rows = jnp.arange(count)
    times = jnp.pad(jnp.cumsum(steps), (1, 0))
    latest = lax.cummax(jnp.where(present, rows, -1))
    upcoming = lax.cummin(jnp.where(present, rows, count), reverse=True)

    # A gap at an end of the series has a reading on one side only.
    before = jnp.where(latest < 0, upcoming, latest)
    after = jnp.where(upcoming == count, latest, upcoming)
    span = jnp.where(after == before, 1, times[after] - times[before])
    share = ((times - times[before]) / span)[:, None]
    return rates[before] + share * (rates[after] - rates[before])
