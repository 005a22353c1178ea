"""Profiles flown one after another."""

from collections.abc import Sequence
from typing import final

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import AnyArray, FloatLike, as_shaped, float_dtype, refuse_known

from ._profile import AbstractProfile
from ._span import end_tolerance
from ._state import State, unchecked_state


@final
class ChainedProfile(AbstractProfile):
    """Each profile for its duration, with its own clock starting at zero.

    The first profile also covers earlier times, and the last one later times. A join
    belongs to the later profile. The profiles are not moved to meet, so start each from
    the final state of the one before; only the quaternion's sign is made continuous.

    Args:
        profiles: One or more profiles, in the order in which they are flown.
        durations: Seconds for each of the n profiles. Shape (n,).

    Raises:
        ValueError: If there is no profile, or the durations are negative, NaN or not one
            for each.
    """

    profiles: tuple[AbstractProfile, ...]
    durations: Float[Array, "*batch n"]

    def __init__(self, profiles: Sequence[AbstractProfile], durations: FloatLike):
        if not profiles or not all(isinstance(item, AbstractProfile) for item in profiles):
            raise ValueError("profiles must be a sequence of one or more profiles")
        self.profiles = tuple(profiles)
        dtype = float_dtype(profiles)
        durations = as_shaped(durations, "durations", (len(profiles),), dtype)
        self.durations = refuse_known(
            durations, _is_negative_or_nan, "durations must not be negative"
        )

    @property
    def duration(self) -> Float[Array, "*batch"]:
        """The sum of the durations, in seconds."""
        return jnp.sum(self.durations, axis=-1)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state of the profile whose turn it is.

        Args:
            time: Seconds from the first profile's start, as a JAX array of any shape.

        Returns:
            States whose leading axes are those of `time`, broadcast with the chain's.
        """
        chained = None
        previous_end = None
        for number, profile in enumerate(self.profiles):
            duration = self.durations[..., number]
            has_begun = (time >= 0) | (number == 0)
            # Each profile sees only its own times, so none is asked for what it lacks.
            own_time = jnp.where(has_begun, time, 0)
            if number < len(self.profiles) - 1:
                own_time = jnp.where(own_time > duration, duration, own_time)
            else:
                own_time = self._snap_to_end(own_time, duration)
            state = profile.evaluate(own_time)
            end = profile.evaluate(duration).attitude.xyzw

            if chained is not None and previous_end is not None:
                start = profile.evaluate(0 * duration).attitude.xyzw
                sign = _continuity_sign(start, previous_end)
                xyzw = sign * state.attitude.xyzw
                end = sign * end
                state = unchecked_state(xyzw, state.rate, state.acceleration)
                state = _select_state(has_begun, state, chained)
            chained = state
            previous_end = end
            time = time - duration
        assert chained is not None
        return chained

    def _snap_to_end(
        self, time: Float[Array, "*#batch"], duration: Float[Array, "*#batch"]
    ) -> Float[Array, "*batch"]:
        """Undo the subtractions' rounding, where it carries a time past the last end."""
        overrun = lax.stop_gradient(time - duration)
        tolerance = end_tolerance(self.duration, time.dtype)
        return time - jnp.where((overrun > 0) & (overrun < tolerance), overrun, 0)


def _is_negative_or_nan(durations: Float[AnyArray, " n"]) -> Bool[AnyArray, " n"]:
    return ~(durations >= 0)


def _continuity_sign(
    start: Float[Array, "*#batch 4"], previous_end: Float[Array, "*#batch 4"]
) -> Int[Array, "*batch 1"]:
    """The sign that keeps the quaternion continuous across a join."""
    overlap = jnp.sum(start * previous_end, axis=-1, keepdims=True)
    return jnp.where(overlap < 0, -1, 1)


def _select_state(condition: Bool[Array, "*batch"], chosen: State, other: State) -> State:
    return jax.tree.map(lambda a, b: jnp.where(condition[..., None], a, b), chosen, other)
