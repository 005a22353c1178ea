"""The base of profiles that are built from samples."""

import abc

import equinox as eqx
import jax.numpy as jnp
from jax.typing import DTypeLike
from jaxtyping import Array, Float, Int

from jaxatt.numerics import (
    FloatLike,
    Stamps,
    as_float,
    as_stamps,
    difference,
    interval_of,
    refuse,
    take,
)
from jaxatt.numerics.xla import compiled, in_blocks

from ._profile import AbstractProfile
from ._span import refuse_outside_span
from ._state import State
from ._transforms import over_leading_axes

# Many times are evaluated in blocks of this size. A larger block's intermediate results
# leave the CPU's cache, and a smaller one spends more of its time on the loop.
_BLOCK_SIZE = 2000

# A time may lie this many roundings outside the samples. With none, the end of a grid
# that was computed from the first and last sample times could be refused.
_SPAN_ROUNDINGS = 4


class AbstractSampledProfile(AbstractProfile):
    """A profile that is called with the same kind of times that it was built from."""

    _times: eqx.AbstractVar[Stamps]
    extrapolate: eqx.AbstractVar[bool]

    @abc.abstractmethod
    def _within(self, interval: Int[Array, ""], elapsed: Float[Array, ""]) -> State:
        """The state of one profile, a time `elapsed` into one of its intervals."""

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at an array of times, with no check that they are among the samples.

        Args:
            time: Seconds on the samples' clock, as a JAX array of any shape.

        Returns:
            States whose leading axes are those of `time`, broadcast with the profile's.
        """
        return _evaluate(self, (time,))

    def __call__(self, time: FloatLike) -> State:
        """The state at any times.

        Args:
            time: Seconds on the samples' clock, of any shape. Float64 NumPy times that
                are passed from outside `jit` keep their accuracy under float32.

        Returns:
            States whose leading axes are those of `time`, broadcast with the profile's.

        Raises:
            ValueError: If a time is outside the samples or not finite, unless the profile
                may `extrapolate`. A traced time outside raises when the computation runs.
        """
        stamps = as_stamps(time, "time", self._times[0].dtype)
        if not self.extrapolate:
            cure = "; pass extrapolate=True to go beyond the samples"
            checked = refuse_outside_span(stamps[0], _overrun(self._times, stamps), cure)
            stamps = (checked, *stamps[1:])
        return _evaluate(self, stamps)


@compiled
def _overrun(sample_times: Stamps, time: Stamps) -> Float[Array, "..."]:
    """How far each time is outside the span, less what rounding could explain."""
    first = take(sample_times, (..., 0))
    last = take(sample_times, (..., -1))
    coarsest_eps = max(jnp.finfo(time[0].dtype).eps, jnp.finfo(first[0].dtype).eps)
    if len(time) > 1:
        # A time in several parts is rounded only once the first sample's is taken off.
        magnitude = difference(last, first)
    else:
        magnitude = jnp.maximum(abs(first[0]), abs(last[0]))
    tolerance = _SPAN_ROUNDINGS * coarsest_eps * magnitude
    return jnp.maximum(-difference(time, first), difference(time, last)) - tolerance


@compiled
def _evaluate(profile: AbstractSampledProfile, time: Stamps) -> State:
    batch_shape = profile._times[0].shape[:-1]

    def evaluate_block(time: Stamps) -> State:
        return over_leading_axes(_evaluate_one, profile, batch_shape, time)

    if batch_shape:
        return evaluate_block(time)
    return in_blocks(evaluate_block, time, time[0].shape, _BLOCK_SIZE)


def _evaluate_one(profile: AbstractSampledProfile, time: Stamps) -> State:
    interval = interval_of(profile._times, time)
    elapsed = difference(time, take(profile._times, interval))
    return profile._within(interval, elapsed)


def as_samples(
    value: FloatLike, name: str, count: int, like: DTypeLike | None = None
) -> Float[Array, "count 3"]:
    """One finite vector for each of `count` sample times."""
    vectors = as_float(value, name, (3,), like)
    if vectors.shape != (count, 3):
        raise ValueError(
            f"{name} must have shape ({count}, 3) to match the times, not {vectors.shape}"
        )
    return refuse(vectors, finite=name)
