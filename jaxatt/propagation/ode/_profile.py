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
        time = as_float(time, "time", like=self.duration.dtype)
        return super().__call__(refuse_outside_span(time, _overrun(time, self.duration)))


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
