"""Profiles flown one after another."""

from collections.abc import Sequence
from typing import Any, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import as_shaped, float_dtype, refuse_known

from ._profile import AbstractProfile
from ._state import State, state_of


@final
class ChainedProfile(AbstractProfile):
    """Each profile for its duration, with its own clock starting at zero.

    The first profile also covers earlier times, and the last one later times.
    """

    profiles: tuple[AbstractProfile, ...]
    durations: Float[Array, "*batch n"]

    def __init__(self, profiles: Sequence[AbstractProfile], durations: Any):
        if not profiles or not all(isinstance(p, AbstractProfile) for p in profiles):
            raise ValueError("profiles must be a sequence of one or more profiles")
        self.profiles = tuple(profiles)
        durations = as_shaped(
            durations, "durations", (len(profiles),), float_dtype(profiles)
        )
        self.durations = refuse_known(
            durations, lambda d: ~(d >= 0), "durations must not be negative"
        )

    @property
    def duration(self) -> Float[Array, "*batch"]:
        return jnp.sum(self.durations, axis=-1)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        chosen, previous_end = None, None
        for number, profile in enumerate(self.profiles):
            duration = self.durations[..., number]
            begun = (time >= 0) | (number == 0)
            # Each profile sees only its own times, so none is asked for what it lacks.
            own = jnp.where(begun, time, 0)
            if number < len(self.profiles) - 1:
                own = jnp.where(own > duration, duration, own)
            else:
                # The subtractions' rounding must not carry the last instant past the end.
                over = jax.lax.stop_gradient(own - duration)
                rounding = 8 * jnp.finfo(own.dtype).eps * self.duration
                own -= jnp.where((over > 0) & (over < rounding), over, 0)
            state, end = profile.evaluate(own), profile.evaluate(duration).attitude.xyzw
            if previous_end is not None:
                # Keep the quaternion's sign continuous across the join.
                first = profile.evaluate(0 * duration).attitude.xyzw
                sign = jnp.where(
                    jnp.sum(first * previous_end, -1, keepdims=True) < 0, -1, 1
                )
                state, end = (
                    state_of(sign * state.attitude.xyzw, state.rate, state.acceleration),
                    sign * end,
                )
                state = jax.tree.map(
                    lambda a, b, at=begun: jnp.where(at[..., None], a, b), state, chosen
                )
            chosen, previous_end, time = state, end, time - duration
        assert chosen is not None
        return chosen
