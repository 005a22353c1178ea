"""The base of profiles that are built from samples."""

import abc
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxatt.numerics import (
    Stamps,
    as_float,
    as_stamps,
    difference,
    interval_of,
    refuse,
    take,
)
from jaxatt.numerics.xla import in_blocks

from ._profile import AbstractProfile, inside_span, over_leading_axes
from ._state import State

_BLOCK = 2000


class AbstractSampledProfile(AbstractProfile):
    """A profile that is called with the same kind of times that it was built from."""

    _times: eqx.AbstractVar[Stamps]
    extrapolate: eqx.AbstractVar[bool]

    @abc.abstractmethod
    def _within(self, interval: Int[Array, ""], elapsed: Float[Array, ""]) -> State:
        """The state of one profile, a time `elapsed` into one of its intervals."""

    def evaluate(self, time: Float[Array, "..."]) -> State:
        return _evaluate(self, (time,))

    def __call__(self, time: Any) -> State:
        stamps = as_stamps(time, "time", self._times[0].dtype)
        if not self.extrapolate:
            cure = "; pass extrapolate=True to go beyond the samples"
            stamps = (
                inside_span(stamps[0], _overrun(self._times, stamps), cure),
                *stamps[1:],
            )
        return _evaluate(self, stamps)


@eqx.filter_jit
def _overrun(times: Stamps, time: Stamps) -> Float[Array, "..."]:
    """How far each time is outside the span, less what rounding could explain."""
    first, last = take(times, (..., 0)), take(times, (..., -1))
    coarsest = max(jnp.finfo(time[0].dtype).eps, jnp.finfo(first[0].dtype).eps)
    rounding = (
        4
        * coarsest
        * (
            difference(last, first)
            if len(time) > 1
            else jnp.maximum(abs(first[0]), abs(last[0]))
        )
    )
    return jnp.maximum(-difference(time, first), difference(time, last)) - rounding


@eqx.filter_jit
def _evaluate(profile: AbstractSampledProfile, time: Stamps) -> State:
    def one(profile: AbstractSampledProfile, time: Stamps) -> State:
        interval = interval_of(profile._times, time)
        return profile._within(interval, difference(time, take(profile._times, interval)))

    shape = profile._times[0].shape[:-1]
    at = lambda time: over_leading_axes(one, profile, shape, time)
    return at(time) if shape else in_blocks(at, time, time[0].shape, _BLOCK)


def as_samples(
    value: Any, name: str, count: int, like: Any = None
) -> Float[Array, "count 3"]:
    vectors = as_float(value, name, (3,), like)
    if vectors.shape != (count, 3):
        raise ValueError(
            f"{name} must have shape ({count}, 3) to match the times, not {vectors.shape}"
        )
    return refuse(vectors, finite=name)
