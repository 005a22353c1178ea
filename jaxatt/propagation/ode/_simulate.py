"""Attitude and rate from a torque, by Euler's equations."""

from collections.abc import Callable
from typing import NamedTuple, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State, as_single_state, unchecked_state
from jaxatt.numerics import (
    FloatLike,
    IntLike,
    as_duration,
    as_shaped,
    join,
    not_finite,
    refuse_known,
    split,
)
from jaxatt.numerics.xla import as_portable
from jaxatt.rotations import AbstractRotation, Quaternion
from jaxatt.spacecraft import EquationsOfMotion, Response, Spacecraft

from ._profile import IntegratedProfile
from ._solve import (
    DEFAULT_MAX_STEPS,
    AdaptiveSolver,
    as_settings,
    raise_if_incomplete,
    solve_system,
)
from ._system import AbstractSystem, as_rotation_rate, unit_xyzw


def simulate(
    spacecraft: Spacecraft,
    state: State | AbstractRotation,
    torque_function: Callable[[Float[Array, ""], State], FloatLike] | None,
    duration: FloatLike,
    *,
    solver: AdaptiveSolver | None = None,
    tolerance: float | None = None,
    max_steps: IntLike = DEFAULT_MAX_STEPS,
    jump_times: FloatLike | None = None,
    throw: bool = True,
) -> IntegratedProfile:
    """Integrate Euler's equations under the body torque `torque_function(t, state)`.

    The torque is applied as given, whatever the limits. If the spacecraft has wheels it
    comes from them, so the total momentum is conserved.

    Args:
        spacecraft: The body, with any momentum that it stores at time zero.
        state: The single attitude and body rate at time zero; a rotation stands for that
            attitude at rest. Its dtype is that of the integration.
        torque_function: Takes one time in seconds and the `State` then, whose acceleration
            is zero, and returns the torque in N m, in body axes, of shape (3,). JAX traces
            it. None means no torque.
        duration: How long to integrate for, in seconds. One positive number.
        solver: Any adaptive Diffrax solver. The default is `diffrax.Dopri8()`.
        tolerance: The relative and absolute tolerance of each step. The default is 1e-13,
            or 1e-6 in float32.
        max_steps: The most steps to try, up to 2**22. Memory is set aside for them all.
        jump_times: The times in seconds at which the torque jumps: one, or shape (n,). No
            step crosses one.
        throw: If False, a failure is left in the profile's `result` and is not raised.

    Returns:
        A profile on [0, duration]. Its `result` is `Result.out_of_steps` if the steps ran
        out or met a NaN.

    Raises:
        ValueError: If an option or a shape is wrong, the rate is not finite, or `duration`
            is not positive.
        RuntimeError: With `throw`, if the steps ran out or met a NaN.

    Example:
        >>> import jaxatt as ja
        >>> spacecraft = ja.Spacecraft([10, 15, 20])
        >>> start = ja.State(ja.Quaternion.identity(), rate=[0, 0, 0.1])
        >>> damped = ja.simulate(spacecraft, start, lambda t, state: -2 * state.rate, 10.0)
        >>> print(f"{damped(10.0).rate[2]:.4f} rad/s")
        0.0368 rad/s
    """
    if not isinstance(spacecraft, Spacecraft):
        raise ValueError(
            f"spacecraft must be a jaxatt.Spacecraft, not {type(spacecraft).__name__}"
        )
    state = as_single_state(state, "state")
    dtype = state.rate.dtype
    refuse_known(state.rate, not_finite, "the rate must be finite")
    duration = as_duration(duration, dtype).astype(dtype)
    settings = as_settings(solver, tolerance, max_steps, jump_times, dtype)
    torque = as_portable(torque_function or _no_torque, "torque_function", duration, state)

    spacecraft = jax.tree.map(lambda leaf: leaf.astype(dtype), spacecraft)
    system = _Dynamics(EquationsOfMotion.of(spacecraft), torque, duration)
    first = _Variables(
        attitude=state.attitude,
        scaled_rate=state.rate * duration,
        scaled_parts=system.equations.parts[0].initial_state * system.part_scale,
    )
    return raise_if_incomplete(solve_system(system, first, duration, settings), throw)


def _no_torque(_: Float[Array, ""], state: State) -> Float[Array, "3"]:
    return jnp.zeros_like(state.rate)


class _Variables(NamedTuple):
    attitude: Quaternion
    scaled_rate: Float[Array, "3"]
    """The body rate times the duration, so that every variable's error is an angle."""
    scaled_parts: Float[Array, " n"]
    """The wheels' momenta, as the angles through which they would turn the body."""


@final
class _Dynamics(AbstractSystem):
    """The equations of motion, with the actuator asked for a torque on the body."""

    equations: EquationsOfMotion
    torque_function: Callable[[Float[Array, ""], State], FloatLike]
    duration: Float[Array, ""]

    @property
    def part_scale(self) -> Float[Array, ""]:
        return self.duration / jnp.trace(self.equations.inertia)

    def derivative(self, time: Float[Array, ""], y: _Variables) -> _Variables:
        response = self._respond(time, y)
        part_rates = jnp.array(response.part_rates, time.dtype)
        return _Variables(
            attitude=as_rotation_rate(y.attitude, y.scaled_rate / self.duration),
            scaled_rate=join(response.acceleration) * self.duration,
            scaled_parts=part_rates * self.part_scale,
        )

    def state(self, time: Float[Array, ""], y: _Variables) -> State:
        response = self._respond(time, y)
        hub = response.hub
        return unchecked_state(
            join(hub.attitude), join(hub.rate), join(response.acceleration)
        )

    def _respond(self, time: Float[Array, ""], y: _Variables) -> Response:
        xyzw = unit_xyzw(y.attitude)
        rate = y.scaled_rate / self.duration
        torque = self.torque_function(
            time, unchecked_state(xyzw, rate, jnp.zeros_like(rate))
        )
        torque = as_shaped(torque, "torque_function(t, state)", (3,), time.dtype)
        state = (*split(xyzw), *split(rate), *split(y.scaled_parts / self.part_scale))
        command = self.equations.command_for(split(torque.astype(time.dtype)))
        return self.equations.respond(time, state, command)
