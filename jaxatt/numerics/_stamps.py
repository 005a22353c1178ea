"""Sample times that keep their accuracy when JAX runs in float32.

A stamp such as Unix time needs more digits than float32 has. Without x64, float64 input
is split on the host into three float32 parts, and stamps are subtracted part by part.
"""

from itertools import zip_longest
from types import EllipsisType
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float, Int

from ._checks import refuse
from ._conversion import as_float
from ._types import AnyArray, FloatLike
from .xla import is_traced

Stamps: TypeAlias = tuple[Float[Array, "..."], ...]
"""Times as a sum of parts of one shape, the largest first. Most have a single part."""

_AxisIndex: TypeAlias = int | slice | EllipsisType | AnyArray | None

# Three float32 numbers of 24 bits hold all 53 bits of a float64.
_FLOAT32_PARTS = 3


def as_stamps(times: FloatLike, name: str, like: DTypeLike | None = None) -> Stamps:
    """Times of any shape. `like` is the dtype for plain numbers when x64 is on."""
    has_x64 = jax.dtypes.canonicalize_dtype(float) == np.float64
    # What JAX already holds has no further digits to save.
    if has_x64 or is_traced(times) or isinstance(times, Array):
        return (as_float(times, name, like=like),)
    try:
        remainder = np.array(times, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers") from error
    parts = []
    for _ in range(_FLOAT32_PARTS):
        part = remainder.astype(np.float32)
        parts.append(as_float(part, name))
        with np.errstate(invalid="ignore"):
            remainder = remainder - part
    return tuple(parts)


def as_sample_times(times: FloatLike, least: int) -> Stamps:
    """At least `least` stamps in one dimension, which are finite and rise strictly."""
    stamps = as_stamps(times, "times")
    leading = stamps[0]
    if leading.ndim != 1:
        raise ValueError(f"times must be one-dimensional, but has shape {leading.shape}")
    if leading.size < least:
        raise ValueError(
            f"at least {least} samples are needed, but there are {leading.size}"
        )
    refuse(leading, finite="times")
    with jax.ensure_compile_time_eval():
        steps = _step_to_each(stamps)
    message = "times must rise strictly, but one repeats or goes back"
    checked = refuse(steps, (_does_not_rise, message))
    if not is_traced(checked):
        return stamps
    # The stamps must depend on a traced check, or XLA would drop it.
    return (leading + 0 * checked[0], *stamps[1:])


@jax.jit
def _step_to_each(stamps: Stamps) -> Float[Array, " n"]:
    """The step that leads to each sample; the first is taken as one."""
    return jnp.pad(steps_between(stamps), (1, 0), constant_values=1)


def _does_not_rise(steps: Float[AnyArray, " n"]) -> Bool[AnyArray, " n"]:
    return steps <= 0


def take(stamps: Stamps, index: _AxisIndex | tuple[_AxisIndex, ...]) -> Stamps:
    """Index every part alike."""
    return tuple(part[index] for part in stamps)


def difference(a: Stamps, b: Stamps) -> Float[Array, "..."]:
    """a - b, in the dtype of b."""
    total = a[0] - b[0]
    for a_part, b_part in zip_longest(a[1:], b[1:], fillvalue=0):
        total = total + (a_part - b_part)
    return total.astype(b[0].dtype)


def steps_between(stamps: Stamps) -> Float[Array, " step"]:
    """The time from each sample to the next."""
    return difference(take(stamps, slice(1, None)), take(stamps, slice(None, -1)))


def interval_length(
    stamps: Stamps, interval: Int[Array, "*batch"]
) -> Float[Array, "*batch"]:
    """The time from the sample numbered `interval` to the next."""
    return difference(take(stamps, interval + 1), take(stamps, interval))


def interval_of(stamps: Stamps, time: Stamps) -> Int[Array, "..."]:
    """The index of the interval that holds each time, or of the nearer end's."""
    last = stamps[0].shape[-1] - 2
    bits = last.bit_length()

    # A binary search, which settles the index one bit at a time from the highest.
    def try_bit(level: Int[Array, ""], index: Int[Array, "..."]) -> Int[Array, "..."]:
        stride = (1 << (bits - 1 - level)).astype(index.dtype)
        candidate = jnp.minimum(index + stride, last)
        edge = tuple(part.at[candidate].get(mode="promise_in_bounds") for part in stamps)
        return jnp.where(difference(time, edge) >= 0, candidate, index)

    return lax.fori_loop(0, bits, try_bit, jnp.zeros(time[0].shape, jnp.int32))
