"""A spacecraft, and Euler's equations for it as a rigid body."""

from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import (
    AnyArray,
    Components,
    FloatLike,
    add,
    as_float,
    as_limit,
    cross,
    inverse_3x3,
    join,
    not_finite,
    refuse_known,
    split,
    transform,
)
from jaxatt.numerics.xla import typed_jit

from ._cmgs import CMGs, CMGsPart
from ._inertia import as_inertia, is_bad_inertia
from ._modes import Modes, free_inertia_of
from ._wheels import Wheels


@final
class Spacecraft(eqx.Module):
    """A rigid body and its parts, in SI units and body axes.

    With the inertia I, the body rate w and the internal momentum h, Euler's equations are
    `torque = I w' + w x (I w + h)`. For many spacecraft, build each inside `jaxatt.batch`
    or `jax.vmap`.

    Args:
        inertia: In kg m^2: three principal values, or a symmetric positive definite
            3 x 3 matrix. It is kept as a matrix.
        max_torque: The limit on each body axis, in N m: one number for all three, or one
            for each. By default there is none.
        max_rate: The limit on each body axis, in rad/s, likewise.
        momentum: A constant internal angular momentum, in N m s, besides that of any
            `wheels`. Shape (3,). Zero by default.
        wheels: Reaction wheels. With them, all torque comes from them.
        max_torque_rate: The limit on how fast the torque about each body axis changes, in
            N m/s: one number for all three, or one for each. By default there is none.
        modes: Flexible modes. The inertia is then that of the whole undeformed craft.
        cmgs: Control moment gyros. With them, all torque comes from them.

    Raises:
        ValueError: If a shape is wrong, the inertia is not symmetric positive definite,
            a limit is not positive, the momentum is not finite, or the modes' coupling
            takes more than the whole inertia. Traced values are not checked here; a slew
            planner reports them in its `result`. Also if `cmgs` come with `wheels` or with
            a `max_torque_rate`.

    Example:
        >>> import jaxatt as ja
        >>> spacecraft = ja.Spacecraft([10, 20, 30], max_torque=0.5)
        >>> tumbling = ja.State(ja.Quaternion.identity(), rate=[0.1, 0.2, 0.3])
        >>> print(spacecraft.torque(tumbling).round(3))  # What holds that rate.
        [ 0.6 -0.6  0.2]
    """

    inertia: Float[Array, "3 3"]
    max_torque: Float[Array, "3"] | None
    max_rate: Float[Array, "3"] | None
    momentum: Float[Array, "3"]
    wheels: Wheels | None
    max_torque_rate: Float[Array, "3"] | None
    modes: Modes | None
    cmgs: CMGs | None

    def __init__(
        self,
        inertia: FloatLike,
        max_torque: FloatLike | None = None,
        max_rate: FloatLike | None = None,
        momentum: FloatLike | None = None,
        wheels: Wheels | None = None,
        *,
        max_torque_rate: FloatLike | None = None,
        modes: Modes | None = None,
        cmgs: CMGs | None = None,
    ):
        _check_parts(wheels, modes, cmgs, max_torque_rate)
        self.wheels = wheels
        self.modes = modes
        self.cmgs = cmgs
        self.inertia = as_inertia(inertia)
        dtype = self.inertia.dtype
        self.max_torque = as_limit(max_torque, "max_torque", 3, dtype)
        self.max_rate = as_limit(max_rate, "max_rate", 3, dtype)
        self.max_torque_rate = as_limit(max_torque_rate, "max_torque_rate", 3, dtype)
        if momentum is None:
            momentum = (0, 0, 0)
        momentum = as_float(momentum, "momentum", (3,), dtype)
        self.momentum = refuse_known(momentum, not_finite, "momentum must be finite")
        if modes is not None:
            refuse_known(
                hub_inertia(self),
                is_bad_inertia,
                "the modes' coupling D is too large for the inertia J: J - D D^T must be "
                "positive definite. J is that of the whole craft, and D is in sqrt(kg) m",
            )

    @typed_jit
    def torque(
        self, state: State, wheel_momentum: FloatLike | None = None
    ) -> Float[Array, "*batch 3"]:
        """The body torque that gives a state its acceleration. No limit is applied.

        The craft counts as rigid, and any gimbals as being at their initial angles.

        Args:
            state: The rate and acceleration, with any leading axes.
            wheel_momentum: That of each of the n wheels about its axis, in N m s.
                Shape (..., n). By default, their initial momentum.

        Returns:
            The torque in body axes, in N m. Shape (..., 3).

        Raises:
            ValueError: If `wheel_momentum` does not match the wheels, or there are none.
        """
        rate = split(state.rate)
        acceleration = split(state.acceleration)
        momentum = self._internal_momentum(wheel_momentum)
        return join(euler_torque(self.inertia, momentum, rate, acceleration))

    @typed_jit
    def acceleration(
        self, rate: FloatLike, torque: FloatLike, wheel_momentum: FloatLike | None = None
    ) -> Float[Array, "*batch 3"]:
        """The body acceleration under a body torque. No limit is applied.

        The craft counts as rigid, and any gimbals as being at their initial angles.

        Args:
            rate: The angular velocity in body axes, in rad/s. Shape (..., 3).
            torque: In body axes, in N m. Shape (..., 3).
            wheel_momentum: That of each of the n wheels about its axis, in N m s.
                Shape (..., n). By default, their initial momentum.

        Returns:
            The angular acceleration in body axes, in rad/s^2. Shape (..., 3).

        Raises:
            ValueError: If a shape is wrong, or `wheel_momentum` is given with no wheels.
        """
        rate = as_float(rate, "rate", (3,), self.inertia.dtype)
        torque = as_float(torque, "torque", (3,), self.inertia.dtype)
        momentum = self._internal_momentum(wheel_momentum)
        gyroscopic = _gyroscopic_torque(self.inertia, momentum, split(rate))
        inverse_inertia = inverse_3x3(self.inertia)
        net_torque = torque - join(gyroscopic)
        return join(transform(inverse_inertia, split(net_torque)))

    def _internal_momentum(
        self, wheel_momentum: FloatLike | None
    ) -> Float[AnyArray, "*batch 3"]:
        """The internal momentum in body axes: the constant part, and the rotors'."""
        if self.wheels is None:
            if wheel_momentum is not None:
                raise ValueError(
                    "wheel_momentum was given, but the spacecraft has no wheels"
                )
            if self.cmgs is None:
                return self.momentum
            gyros = CMGsPart(self.cmgs)
            return self.momentum + join(gyros.momentum(split(gyros.initial_state)))
        if wheel_momentum is None:
            wheel_momentum = self.wheels.momentum
        count = self.wheels.momentum.shape[-1]
        each = as_float(wheel_momentum, "wheel_momentum", (count,), self.inertia.dtype)
        return self.momentum + jnp.sum(each[..., None] * self.wheels.axes, axis=-2)


def _check_parts(
    wheels: object, modes: object, cmgs: object, max_torque_rate: object
) -> None:
    given = {"wheels": (wheels, Wheels), "modes": (modes, Modes), "cmgs": (cmgs, CMGs)}
    for name, (part, kind) in given.items():
        if not (part is None or isinstance(part, kind)):
            raise ValueError(
                f"{name} must be a jaxatt.{kind.__name__}, not {type(part).__name__}"
            )
    if cmgs is not None and wheels is not None:
        raise ValueError("a spacecraft may have wheels or cmgs, but not both")
    if cmgs is not None and max_torque_rate is not None:
        raise ValueError(
            "max_torque_rate cannot be combined with cmgs, whose gimbal rates may jump"
        )


def hub_inertia(spacecraft: Spacecraft) -> Float[Array, "3 3"]:
    """What follows a sudden acceleration, which the modes do not."""
    if spacecraft.modes is None:
        return spacecraft.inertia
    with jax.ensure_compile_time_eval():
        return spacecraft.inertia - free_inertia_of(spacecraft.modes.coupling)


def _gyroscopic_torque(
    inertia: Float[AnyArray, "*#batch 3 3"],
    momentum: Float[AnyArray, "*#batch 3"],
    rate: Components,
) -> Components:
    """w x (I w + h)."""
    total_momentum = add(transform(inertia, rate), split(momentum))
    return cross(rate, total_momentum)


def euler_torque(
    inertia: Float[AnyArray, "*#batch 3 3"],
    momentum: Float[AnyArray, "*#batch 3"],
    rate: Components,
    acceleration: Components,
) -> Components:
    """I w' + w x (I w + h), where h is the internal `momentum`."""
    inertial = transform(inertia, acceleration)
    return add(inertial, _gyroscopic_torque(inertia, momentum, rate))
