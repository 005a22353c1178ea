"""The profile that a numerical integration returns."""

from typing import Any, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxatt.motion import (
    AbstractProfile,
    State,
    clamp,
    over_leading_axes,
    refuse_outside_span,
)
from jaxatt.numerics import FloatLike, Result, as_float
from jaxatt.numerics.xla import compiled_quickly

from ._system import AbstractSystem

# A time may pass an end by this many epsilons of the duration, since a caller's own
# arithmetic may round the last time of a grid upwards.
_ROUNDING_UNITS = 8


@final
class IntegratedProfile(AbstractProfile):
    """A numerical solution with dense output, from time zero to `duration`.

    `integrate` and `simulate` build it. It has forward and reverse derivatives.

    Attributes:
        duration: The length of its span, in seconds.
        result: `Result.successful`, or `Result.out_of_steps` if the integration stopped
            early, when the states are not to be trusted.
        steps: How many steps the solver tried, rejected ones included.
    """

    duration: Float[Array, "*batch"]
    result: Result
    steps: Int[Array, "*batch"]
    _system: AbstractSystem
    _dense: Any  # Diffrax's `DenseInterpolation`

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at an array of times, with no check of them.

        Args:
            time: Seconds from the start, of any shape that broadcasts against the leading
                axes of a batch of profiles. A time outside the span gives the nearer end.

        Returns:
            The states, with the broadcast leading axes.
        """
        return over_leading_axes(_state_at, self, self.duration.shape, time)

    def __call__(self, time: FloatLike) -> State:
        """The state at any times in the span.

        Args:
            time: Seconds from the start, of any shape that broadcasts against the leading
                axes of a batch of profiles.

        Returns:
            The states, with the broadcast leading axes.

        Raises:
            ValueError: If a time is not finite, or is outside [0, duration] by more than
                rounding. A traced time outside it raises when the computation runs.
        """
        return super().__call__(self._within_span(time))

    def wheel_momentum(self, time: FloatLike) -> Float[Array, "*batch wheel"]:
        """The angular momentum that each wheel holds.

        Args:
            time: Seconds from the start, as for calling the profile.

        Returns:
            In N m s. Shape (..., wheels).

        Raises:
            ValueError: If it is not a simulation with wheels, or a time is outside it.
        """
        return self._part_state("wheels", time)

    def gimbal_angles(self, time: FloatLike) -> Float[Array, "*batch gyro"]:
        """The angle of each gyro's gimbal.

        Args:
            time: Seconds from the start, as for calling the profile.

        Returns:
            In radians, and not wrapped. Shape (..., gyros).

        Raises:
            ValueError: If it is not a simulation with gyros, or a time is outside it.
        """
        return self._part_state("cmgs", time)

    def modal_displacement(self, time: FloatLike) -> Float[Array, "*batch mode"]:
        """The displacement of each flexible mode.

        Args:
            time: Seconds from the start, as for calling the profile.

        Returns:
            In sqrt(kg) m. Shape (..., modes).

        Raises:
            ValueError: If it is not a simulation with modes, or a time is outside it.
        """
        return jnp.split(self._part_state("modes", time), 2, axis=-1)[0]

    def modal_velocity(self, time: FloatLike) -> Float[Array, "*batch mode"]:
        """The rate of change of each mode's displacement.

        Args:
            time: Seconds from the start, as for calling the profile.

        Returns:
            In sqrt(kg) m/s. Shape (..., modes).

        Raises:
            ValueError: If it is not a simulation with modes, or a time is outside it.
        """
        return jnp.split(self._part_state("modes", time), 2, axis=-1)[1]

    def _within_span(self, time: FloatLike) -> Float[Array, "..."]:
        time = as_float(time, "time", like=self.duration.dtype)
        return refuse_outside_span(time, _overrun(time, self.duration))

    def _part_state(self, name: str, time: FloatLike) -> Float[Array, "*batch n"]:
        return _part_states(self, name, self._within_span(time))


@compiled_quickly
def _part_states(
    profile: IntegratedProfile, name: str, times: Float[Array, "..."]
) -> Float[Array, "*batch n"]:
    def at(profile: IntegratedProfile, time: Float[Array, ""]) -> Float[Array, " n"]:
        variables = profile._dense.evaluate(clamp(time, profile.duration))
        state = profile._system.part_state(name, variables)
        if state is None:
            raise ValueError(f"this profile is not that of a spacecraft with {name}")
        return state

    return over_leading_axes(at, profile, profile.duration.shape, times)


def _state_at(profile: IntegratedProfile, time: Float[Array, ""]) -> State:
    time = clamp(time, profile.duration)
    return profile._system.state(time, profile._dense.evaluate(time))


@jax.jit
def _overrun(
    time: Float[Array, "..."], duration: Float[Array, "..."]
) -> Float[Array, "..."]:
    """How far each time is outside the span, less what rounding could explain."""
    outside = jnp.maximum(-time, time - duration)
    return outside - _ROUNDING_UNITS * jnp.finfo(duration.dtype).eps * duration
