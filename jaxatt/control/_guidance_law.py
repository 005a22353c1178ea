"""Tanygin's guidance law: the cubic manoeuvre, planned afresh at each instant."""

from typing import Literal, TypeAlias, final, get_args

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.interpolation import continuous_log
from jaxatt.motion import State, as_single_state, coast
from jaxatt.numerics import (
    Components,
    FloatLike,
    as_duration,
    as_float,
    check_option,
    join,
    split,
)
from jaxatt.numerics.xla import typed_jit
from jaxatt.rotations import AbstractRotation, inverse_jacobian_times, log
from jaxatt.slews import signed_target, turn_to_go

Way: TypeAlias = Literal["short", "long", "shortest at each instant"]

# The gains grow without bound as the time to go vanishes, and magnify rounding. So the
# horizon is kept above this share of the duration.
_LEAST_HORIZON = 1e-5
_LEAST_HORIZON_FLOAT32 = 5e-3


@final
class GuidanceLaw(eqx.Module):
    """Tanygin's law: `law(time, state)` is the body acceleration that it commands.

    The command is the first acceleration of the cubic manoeuvre from `state` to the end.
    From `duration` on, the law tracks the end state, which coasts. `guide` gives the
    motion under it.

    Args:
        start: The state at time zero, which only decides the way round.
        end: The attitude and body rate to reach. A bare rotation is at rest.
        duration: The time at which to arrive, in seconds. One positive number.
        way: With "short" or "long", the law follows the sign of the state's quaternion,
            so it keeps to the way that it chose from `start`. With "shortest at each
            instant", the command jumps if the turn to go passes a half turn.

    Attributes:
        target: The end state, with the quaternion's sign that leads the chosen way.

    Raises:
        ValueError: If a type, shape or option is wrong, or the duration is not positive.
    """

    target: State
    duration: Float[Array, ""]
    way: Way = eqx.field(static=True)

    def __init__(
        self,
        start: State | AbstractRotation,
        end: State | AbstractRotation,
        duration: FloatLike,
        way: Way = "short",
    ):
        check_option(way, "way", get_args(Way))
        start = as_single_state(start, "start")
        end = as_single_state(end, "end")
        self.target = signed_target(start, end, long_way=way == "long")
        dtype = self.target.rate.dtype
        self.duration = as_duration(duration, dtype).astype(dtype)
        self.way = way

    @typed_jit
    def __call__(self, time: FloatLike, state: State) -> Float[Array, "*batch 3"]:
        """The acceleration that the law commands.

        Args:
            time: Seconds since the start. It broadcasts against the leading axes of
                `state`.
            state: The present attitude and body rate. Unless the way is "shortest at
                each instant", its quaternion must be continuous with the start's.

        Returns:
            The angular acceleration in body axes, in rad/s^2. Shape (..., 3).
        """
        time_to_go = self.duration - as_float(time, "time", like=self.duration.dtype)
        is_double = time_to_go.dtype == jnp.float64
        share = _LEAST_HORIZON if is_double else _LEAST_HORIZON_FLOAT32
        horizon = jnp.maximum(time_to_go, self.duration * share)
        # A horizon beyond the end aims at where the end state will have coasted.
        aim = coast(self.target, horizon - time_to_go, self.duration)
        phi = self._rotation_vector(state, aim)
        end_slope = join(inverse_jacobian_times(phi, split(self.target.rate)))
        horizon = horizon[..., None]
        # The second derivative of Hermite's cubic at its start.
        return 6 * join(phi) / horizon**2 - (4 * state.rate + 2 * end_slope) / horizon

    def _rotation_vector(self, state: State, target: State) -> Components:
        """From one attitude to the other, by the law's way round."""
        turn = turn_to_go(state, target)
        if self.way == "shortest at each instant":
            return log(turn)
        return continuous_log(turn)
