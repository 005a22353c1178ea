"""An array of reaction wheels."""

from typing import ClassVar, Self, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    AnyArray,
    Components,
    FloatLike,
    IntLike,
    add,
    as_float,
    as_limit,
    as_shaped,
    cross,
    dot,
    inverse_3x3,
    not_finite,
    refuse_known,
    scale,
    split,
    subtract,
    transform,
    unit,
)
from jaxatt.numerics.optimal_control import Order
from jaxatt.rotations import as_direction

from ._part import AbstractPart, Hub, Limit, PartVariables, length_measure
from ._pyramid import ring_about_z

# Unit axes count as coplanar if their Gram determinant is no larger. For three wheels
# that is a tilt of about a milliradian, where a torque out of the plane asks a thousand
# times as much of the wheels.
_LEAST_GRAM_DETERMINANT = 1e-6


@final
class Wheels(eqx.Module):
    """Reaction wheels, to give to a `Spacecraft`.

    A wheel's torque is the rate of change of its momentum; the body feels the opposite.
    The limits and the momentum are one number for all, or one for each wheel.

    Args:
        axes: The n spin axes in body axes, one to a row. They may have any length, and
            are kept as unit vectors. Shape (n, 3).
        max_torque: The limit on each wheel's torque, in N m. By default there is none.
        max_momentum: The limit on each wheel's momentum, in N m s. By default there is
            none.
        momentum: Each wheel's initial momentum about its axis, in N m s. Zero by default.
        max_torque_rate: The limit on how fast each wheel's torque changes, in N m/s. By
            default there is none.
        max_total_momentum: The limit on the length of the vector sum of the wheels'
            momenta, in N m s. One number. By default there is none.

    Raises:
        ValueError: If a shape is wrong, an axis is zero, the axes do not span three
            dimensions, a limit is not positive, or the momentum is not finite. Traced
            values are not checked here; a slew planner reports them in its `result`.

    Example:
        >>> import jaxatt as ja
        >>> axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]]
        >>> wheels = ja.Wheels(axes, max_torque=0.2, max_momentum=4)
        >>> print(wheels.axes[3].round(3), wheels.max_torque)
        [0.577 0.577 0.577] [0.2 0.2 0.2 0.2]
        >>> spacecraft = ja.Spacecraft([10, 20, 30], wheels=wheels)
    """

    axes: Float[Array, "n 3"]
    max_torque: Float[Array, " n"] | None
    max_momentum: Float[Array, " n"] | None
    momentum: Float[Array, " n"]
    max_torque_rate: Float[Array, " n"] | None
    max_total_momentum: Float[Array, ""] | None

    def __init__(
        self,
        axes: FloatLike,
        max_torque: FloatLike | None = None,
        max_momentum: FloatLike | None = None,
        momentum: FloatLike | None = None,
        *,
        max_torque_rate: FloatLike | None = None,
        max_total_momentum: FloatLike | None = None,
    ):
        axes = as_direction(axes, "the wheels' axes")
        if axes.ndim != 2:
            raise ValueError(f"the wheels' axes must have shape (n, 3), not {axes.shape}")
        count = len(axes)
        dtype = axes.dtype
        momentum = as_float(0 if momentum is None else momentum, "momentum", like=dtype)
        if momentum.ndim:
            momentum = as_shaped(momentum, "the wheels' momentum", (count,))
        # Constants stay concrete under jit, so that they can be checked.
        with jax.ensure_compile_time_eval():
            axes = unit(axes)
            momentum = jnp.broadcast_to(momentum, count)
        self.axes = refuse_known(
            axes, are_coplanar, "the wheels' axes must span three dimensions"
        )
        self.max_torque = as_limit(max_torque, "the wheels' max_torque", count, dtype)
        self.max_momentum = as_limit(max_momentum, "the wheels' max_momentum", count, dtype)
        self.momentum = refuse_known(
            momentum, not_finite, "the wheels' momentum must be finite"
        )
        self.max_torque_rate = as_limit(
            max_torque_rate, "the wheels' max_torque_rate", count, dtype
        )
        self.max_total_momentum = None
        if max_total_momentum is not None:
            name = "the wheels' max_total_momentum"
            self.max_total_momentum = as_shaped(max_total_momentum, name, (), dtype)
            as_limit(self.max_total_momentum, name, 1, dtype)

    @classmethod
    def pyramid(
        cls,
        elevation: FloatLike,
        max_torque: FloatLike | None = None,
        max_momentum: FloatLike | None = None,
        momentum: FloatLike | None = None,
        count: IntLike = 4,
        *,
        max_torque_rate: FloatLike | None = None,
        max_total_momentum: FloatLike | None = None,
    ) -> Self:
        """Wheels evenly spaced round the body's z axis, the first of them towards x.

        Args:
            elevation: The angle of every axis above the x-y plane, in radians.
            max_torque: The limit in N m, for all wheels or for each. By default there is
                none.
            max_momentum: The limit in N m s, likewise.
            momentum: The initial momentum in N m s, for all wheels or for each. Zero by
                default.
            count: The number of wheels.
            max_torque_rate: The limit in N m/s, for all wheels or for each. By default
                there is none.
            max_total_momentum: The limit on the length of their sum, in N m s. By default
                there is none.

        Returns:
            The wheels, in right-handed order about z.

        Raises:
            ValueError: If there are fewer than three wheels, the elevation is so near 0
                or pi/2 that they span no volume, or the constructor refuses a value.
        """
        if not (isinstance(count, int | np.integer) and count >= 3):
            raise ValueError(f"a pyramid needs at least three wheels, not {count!r}")
        count = int(count)
        elevation = as_shaped(elevation, "elevation", ())
        ring = ring_about_z(count, elevation.dtype)
        z_axis = np.array([0, 0, 1], elevation.dtype)
        with jax.ensure_compile_time_eval():
            axes = jnp.cos(elevation) * ring + jnp.sin(elevation) * z_axis
        return cls(
            axes,
            max_torque,
            max_momentum,
            momentum,
            max_torque_rate=max_torque_rate,
            max_total_momentum=max_total_momentum,
        )


def are_coplanar(axes: Float[AnyArray, "n 3"]) -> Bool[AnyArray, ""]:
    """Whether unit axes lie in one plane, or so nearly that it makes no difference."""
    gram = [tuple((axes[:, i] * axes[:, j]).sum() for j in range(3)) for i in range(3)]
    determinant = dot(gram[0], cross(gram[1], gram[2]))
    return ~(determinant > _LEAST_GRAM_DETERMINANT)


def least_squares_sharing(wheels: Wheels) -> Float[Array, "n 3"]:
    """The matrix that takes a body vector to the least wheel values that sum to it."""
    axes = wheels.axes
    gram = jnp.sum(axes[:, :, None] * axes[:, None], axis=0)
    return jnp.sum(axes[:, :, None] * inverse_3x3(gram), axis=1)


@final
class WheelsPart(AbstractPart):
    """The states are the wheels' momenta, and the commands their rates of change."""

    wheels: Wheels
    least_squares: Float[Array, "*batch n 3"]
    name: ClassVar[str | None] = "wheels"
    is_costly: ClassVar[bool] = False

    def __init__(self, wheels: Wheels):
        self.wheels = wheels
        self.least_squares = least_squares_sharing(wheels)

    @property
    def initial_state(self) -> Float[Array, "*batch n"]:
        return self.wheels.momentum

    @property
    def command_count(self) -> int:
        return self.wheels.momentum.shape[-1]

    def torque(self, hub: Hub, own: PartVariables) -> Components:
        return scale(-1.0, self.momentum(own.command))

    def momentum(self, state: Components) -> Components:
        return tuple(dot(split(self.wheels.axes[..., i]), state) for i in range(3))

    def state_rate(
        self, hub: Hub, own: PartVariables, acceleration: Components
    ) -> Components:
        return own.command

    @property
    def limits(self) -> dict[str, Limit]:
        limits = {}
        if self.wheels.max_torque is not None:
            limits["wheel_max_torque"] = Limit(self.wheels.max_torque, Order.control)
        if self.wheels.max_momentum is not None:
            limits["wheel_max_momentum"] = Limit(self.wheels.max_momentum, Order.integral)
        if self.wheels.max_total_momentum is not None:
            bound = self.wheels.max_total_momentum[None]
            limits["wheel_max_total_momentum"] = Limit(bound, Order.first, is_length=True)
        return limits

    def limited(self, own: PartVariables) -> dict[str, Components]:
        quantities = {"wheel_max_torque": own.command, "wheel_max_momentum": own.state}
        if self.wheels.max_total_momentum is not None:
            total = self.momentum(own.state)
            measure = length_measure(dot(total, total), self.wheels.max_total_momentum)
            quantities["wheel_max_total_momentum"] = (measure,)
        return quantities

    def supplying(self, momentum: Components, torque: Components) -> PartVariables:
        state = add(split(self.initial_state), transform(self.least_squares, momentum))
        return PartVariables(state, transform(-self.least_squares, torque))

    def sharing_cost(
        self, own: PartVariables, torque: Components
    ) -> Float[Array, "..."] | None:
        if self.command_count == 3:
            return None
        surplus = subtract(own.command, transform(-self.least_squares, torque))
        return dot(surplus, surplus)
