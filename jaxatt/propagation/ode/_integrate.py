"""Attitude from an angular velocity that is a function of time."""

from collections.abc import Callable
from typing import final

import equinox as eqx
from jaxtyping import Array, Float

from jaxatt.motion import State, with_derivatives
from jaxatt.numerics import FloatLike, IntLike, as_duration, as_shaped
from jaxatt.numerics.xla import as_portable
from jaxatt.rotations import (
    AbstractRotation,
    Frame,
    Quaternion,
    as_single_rotation,
    check_frame,
    unchecked_quaternion,
)

from ._profile import IntegratedProfile
from ._solve import (
    DEFAULT_MAX_STEPS,
    AdaptiveSolver,
    as_settings,
    raise_if_incomplete,
    solve_system,
)
from ._system import AbstractSystem, as_rotation_rate, unit_xyzw


def integrate(
    rate_function: Callable[[Float[Array, ""]], FloatLike],
    attitude: AbstractRotation,
    duration: FloatLike,
    frame: Frame = "body",
    *,
    as_quaternion: bool = True,
    solver: AdaptiveSolver | None = None,
    tolerance: float | None = None,
    max_steps: IntLike = DEFAULT_MAX_STEPS,
    jump_times: FloatLike | None = None,
    throw: bool = True,
) -> IntegratedProfile:
    """Integrate the angular velocity `rate_function(t)`, given in the axes of `frame`.

    Args:
        rate_function: Takes one time in seconds, and returns the angular velocity in rad/s,
            of shape (3,). JAX traces it, and differentiates it for the acceleration.
        attitude: The single rotation from body to reference axes at time zero. Its dtype
            is that of the integration.
        duration: How long to integrate for, in seconds. One positive number.
        frame: The axes of the angular velocity: "body" or "inertial".
        as_quaternion: If False, the kinematic equation is that of `attitude`'s own
            parameterisation, singular points and all.
        solver: Any adaptive Diffrax solver. The default is `diffrax.Dopri8()`.
        tolerance: The relative and absolute tolerance of each step. The default is 1e-13,
            or 1e-6 in float32.
        max_steps: The most steps to try, up to 2**22. Memory is set aside for them all.
        jump_times: The times in seconds at which the rate jumps: one, or shape (n,). No
            step crosses one.
        throw: If False, a failure is left in the profile's `result` and is not raised.

    Returns:
        A profile on [0, duration]. Its `result` is `Result.out_of_steps` if the steps ran
        out or met a NaN.

    Raises:
        ValueError: If an option or a shape is wrong, or `duration` is not positive.
        RuntimeError: With `throw`, if the steps ran out or met a NaN.

    Example:
        >>> import jaxatt as ja
        >>> origin = ja.Quaternion.identity()
        >>> profile = ja.integrate(lambda t: [0, 0, 0.1 * t], origin, 4.0)
        >>> print(f"{profile(4.0).attitude.angle_to(origin):.3f} rad")
        0.800 rad
    """
    attitude = as_single_rotation(attitude, "attitude")
    check_frame(frame)
    duration = as_duration(duration, attitude.dtype).astype(attitude.dtype)
    settings = as_settings(solver, tolerance, max_steps, jump_times, attitude.dtype)
    system = _Kinematics(as_portable(rate_function, "rate_function", duration), frame)
    first = attitude.to(Quaternion) if as_quaternion else attitude
    return raise_if_incomplete(solve_system(system, first, duration, settings), throw)


@final
class _Kinematics(AbstractSystem):
    """The kinematic equation of a rotation `y`, in any parameterisation."""

    rate_function: Callable[[Float[Array, ""]], FloatLike]
    frame: Frame = eqx.field(static=True)

    def _rate_at(self, time: Float[Array, ""]) -> Float[Array, "3"]:
        rate = as_shaped(self.rate_function(time), "rate_function(t)", (3,), time.dtype)
        return rate.astype(time.dtype)

    def derivative(self, time: Float[Array, ""], y: AbstractRotation) -> AbstractRotation:
        return as_rotation_rate(y, self._rate_at(time), self.frame)

    def state(self, time: Float[Array, ""], y: AbstractRotation) -> State:
        rate, acceleration, _ = with_derivatives(self._rate_at, time)
        return State(
            unchecked_quaternion(unit_xyzw(y)), rate, acceleration, frame=self.frame
        )
