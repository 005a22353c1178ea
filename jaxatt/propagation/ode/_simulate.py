"""A spacecraft's motion under its actuator's commands and any disturbance."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias, final, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxatt.motion import State, as_single_state, unchecked_state
from jaxatt.numerics import (
    Components,
    FloatLike,
    IntLike,
    as_duration,
    as_float,
    check_option,
    join,
    not_finite,
    refuse_known,
    split,
)
from jaxatt.numerics.xla import as_portable
from jaxatt.rotations import AbstractRotation, Quaternion
from jaxatt.spacecraft import (
    HUB_STATES,
    DisturbanceLike,
    EquationsOfMotion,
    Response,
    Scales,
    Spacecraft,
    as_disturbances,
    disturbance_parts,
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

Command: TypeAlias = Literal["torque", "wheel torque", "gimbal rate"]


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
    disturbance: DisturbanceLike = None,
    command: Command = "torque",
) -> IntegratedProfile:
    """Integrate a spacecraft's equations of motion under `torque_function(t, state)`.

    The command is applied as given, whatever the limits. A torque from wheels or gyros
    conserves the total momentum. Flexible modes start at rest.

    Args:
        spacecraft: The body, with any momentum that it stores at time zero.
        state: The single attitude and body rate at time zero; a rotation stands for that
            attitude at rest. Its dtype is that of the integration.
        torque_function: Takes one time in seconds and the `State` then, whose acceleration
            is zero, and returns the `command`. JAX traces it. None means a zero one.
        duration: How long to integrate for, in seconds. One positive number.
        solver: Any adaptive Diffrax solver. The default is `diffrax.Dopri8()`.
        tolerance: The relative and absolute tolerance of each step. The default is 1e-13,
            or 1e-6 in float32.
        max_steps: The most steps to try, up to 2**22. Memory is set aside for them all.
        jump_times: The times in seconds at which the torque jumps: one, or shape (n,). No
            step crosses one.
        throw: If False, a failure is left in the profile's `result` and is not raised.
        disturbance: A torque from outside: a `GravityGradient`, a function like
            `torque_function` that returns a body torque in N m, or a list of such.
        command: What `torque_function` returns. "torque" is that on the hub, in N m and
            body axes, of shape (3,); wheels share it by least squares. "wheel torque" is
            each wheel's, in N m. "gimbal rate" is each gyro's, in rad/s, and is the only
            command that gyros take.

    Returns:
        A profile on [0, duration]. Its `result` is `Result.out_of_steps` if the steps ran
        out or met a NaN.

    Raises:
        ValueError: If an option or a shape is wrong, the rate is not finite, `duration`
            is not positive, or the spacecraft does not take the `command`.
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
    _check_command(command, spacecraft, torque_function is not None)
    if torque_function is not None:
        torque_function = as_portable(torque_function, "torque_function", duration, state)

    spacecraft = jax.tree.map(lambda leaf: leaf.astype(dtype), spacecraft)
    outside = disturbance_parts(
        as_disturbances(disturbance), spacecraft.inertia, state, held=False
    )
    equations = EquationsOfMotion.of(spacecraft, *outside).without_ramp()
    system = _Dynamics(equations, torque_function, duration, command)
    first = _Variables(
        attitude=state.attitude,
        scaled_rate=state.rate * duration,
        scaled_parts=equations.initial_state(state)[HUB_STATES:] / system.part_units,
    )
    return raise_if_incomplete(solve_system(system, first, duration, settings), throw)


def _check_command(command: Command, spacecraft: Spacecraft, is_used: bool) -> None:
    check_option(command, "command", get_args(Command))
    if command == "wheel torque" and spacecraft.wheels is None:
        raise ValueError('command="wheel torque" needs a spacecraft with wheels')
    if command == "gimbal rate" and spacecraft.cmgs is None:
        raise ValueError('command="gimbal rate" needs a spacecraft with cmgs')
    if command == "torque" and is_used and spacecraft.cmgs is not None:
        raise ValueError(
            "gyros cannot follow a torque without a steering law: give their rates, with "
            'command="gimbal rate"'
        )


class _Variables(NamedTuple):
    attitude: Quaternion
    scaled_rate: Float[Array, "3"]
    """The body rate times the duration, so that every variable's error is an angle."""
    scaled_parts: Float[Array, " n"]
    """The parts' states, in units that would turn the body through about a radian."""


@final
class _Dynamics(AbstractSystem):
    """The equations of motion, under a function that gives the commands."""

    equations: EquationsOfMotion
    torque_function: Callable[[Float[Array, ""], State], FloatLike] | None
    duration: Float[Array, ""]
    command: Command = eqx.field(static=True)

    @property
    def part_units(self) -> Float[Array, " n"]:
        inertia = jnp.trace(self.equations.inertia)
        momentum = inertia / self.duration
        scales = Scales(self.duration, inertia, momentum, momentum / self.duration)
        units = jnp.array(self.equations.part_units(scales).state, inertia.dtype)
        return lax.stop_gradient(units)

    def derivative(self, time: Float[Array, ""], y: _Variables) -> _Variables:
        response = self._respond(time, y)
        part_rates = jnp.array(response.part_rates, time.dtype)
        return _Variables(
            attitude=as_rotation_rate(y.attitude, y.scaled_rate / self.duration),
            scaled_rate=join(response.acceleration) * self.duration,
            scaled_parts=part_rates / self.part_units,
        )

    def state(self, time: Float[Array, ""], y: _Variables) -> State:
        response = self._respond(time, y)
        hub = response.hub
        return unchecked_state(
            join(hub.attitude), join(hub.rate), join(response.acceleration)
        )

    def part_state(self, name: str, y: _Variables) -> Float[Array, " n"] | None:
        equations = self.equations
        state = jnp.pad(y.scaled_parts * self.part_units, (HUB_STATES, 0))
        pairs = zip(equations.parts, equations.places, strict=True)
        return next((state[place] for part, place in pairs if part.name == name), None)

    def _respond(self, time: Float[Array, ""], y: _Variables) -> Response:
        xyzw = unit_xyzw(y.attitude)
        rate = y.scaled_rate / self.duration
        state = (*split(xyzw), *split(rate), *split(y.scaled_parts * self.part_units))
        command = self._command(time, unchecked_state(xyzw, rate, jnp.zeros_like(rate)))
        return self.equations.respond(time, state, command)

    def _command(self, time: Float[Array, ""], state: State) -> Components:
        count = self.equations.command_count
        if self.torque_function is None:
            return (jnp.zeros_like(time),) * count
        is_torque = self.command == "torque"
        name = "torque_function(t, state)"
        given = as_float(self.torque_function(time, state), name, like=time.dtype)
        shape = (3 if is_torque else count,)
        if given.shape != shape:
            raise ValueError(
                f'{name} must have shape {shape} for command="{self.command}", '
                f"not {given.shape}"
            )
        given = split(given.astype(time.dtype))
        return self.equations.command_for(given) if is_torque else given
