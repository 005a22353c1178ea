"""Single-gimbal control moment gyros."""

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
    as_count,
    as_each,
    as_shaped,
    dot,
    not_finite,
    not_positive,
    refuse_known,
    safe_sqrt,
    split,
    stored_cos_sin,
    subtract,
    transform,
    unit,
)
from jaxatt.numerics.optimal_control import Order
from jaxatt.rotations import as_direction

from ._part import AbstractPart, Hub, Limit, PartVariables, Scales
from ._pyramid import ring_about_z

# The largest cosine between a spin axis and its gimbal. Axes rounded for printing pass.
_NORMAL_TOLERANCE = 1e-3

# In a large slew, this many radians of a gimbal count as one. With fewer, a search creeps;
# with more, it steps past where a rotor's turn is nearly linear.
_LARGEST_ANGLE_UNIT = 2.0

# A gyro's torque lies, on average, this far along the direction that is wanted.
_MEAN_LEVERAGE = 0.5

# Gimbal motion costs this many times a wheel's surplus torque. With less, a solver drifts
# through the many paths that give one torque.
_GIMBAL_COST = 10.0

# A gimbal's angle is integrated exactly, so it needs only the steps of a turn this fast.
_FREQUENCY_SHARE = 0.5


@final
class CMGs(eqx.Module):
    """Single-gimbal control moment gyros, to give to a `Spacecraft`.

    At the gimbal angle d, a gyro with the gimbal axis g and the spin axis s holds
    `momentum * (s cos d + g x s sin d)`. The body feels the opposite of its rate of change.
    Gimbals have no inertia and no stops. The last three arguments are one number for all,
    or one for each gyro.

    Args:
        gimbal_axes: The n gimbal axes in body axes, one to a row. They may have any length,
            and are kept as unit vectors. Shape (n, 3).
        spin_axes: The rotors' axes at a gimbal angle of zero, likewise. Each is normal to
            its gimbal axis.
        momentum: Each rotor's constant momentum, in N m s.
        max_gimbal_rate: The limit on each gimbal's rate, in rad/s.
        angles: The initial gimbal angles, in radians. Zero by default.

    Raises:
        ValueError: If a shape is wrong, an axis is zero, a spin axis is over a milliradian
            from normal to its gimbal, the momentum or the limit is not positive, or a
            number is not finite. Traced values are not checked here; a slew planner reports
            them in its `result`.

    Example:
        >>> import jaxatt as ja
        >>> gyros = ja.CMGs.pyramid(0.955, momentum=5, max_gimbal_rate=1)
        >>> print(gyros.gimbal_axes[0].round(3))
        [0.816 0.    0.578]
        >>> spacecraft = ja.Spacecraft([120, 150, 90], cmgs=gyros)
    """

    gimbal_axes: Float[Array, "n 3"]
    spin_axes: Float[Array, "n 3"]
    momentum: Float[Array, " n"]
    max_gimbal_rate: Float[Array, " n"]
    angles: Float[Array, " n"]

    def __init__(
        self,
        gimbal_axes: FloatLike,
        spin_axes: FloatLike,
        momentum: FloatLike,
        max_gimbal_rate: FloatLike,
        angles: FloatLike = 0,
    ):
        gimbal_axes = as_direction(gimbal_axes, "gimbal_axes")
        dtype = gimbal_axes.dtype
        spin_axes = as_direction(spin_axes, "spin_axes", dtype)
        if (
            gimbal_axes.ndim != 2
            or not gimbal_axes.size
            or spin_axes.shape != gimbal_axes.shape
        ):
            raise ValueError(
                "gimbal_axes and spin_axes must both have shape (n, 3), not "
                f"{gimbal_axes.shape} and {spin_axes.shape}"
            )
        count = len(gimbal_axes)
        # Constants stay concrete under jit, so that they can be checked.
        with jax.ensure_compile_time_eval():
            self.gimbal_axes = unit(gimbal_axes)
            self.spin_axes = unit(spin_axes)
            cosines = jnp.sum(self.gimbal_axes * self.spin_axes, axis=-1)
        refuse_known(
            cosines, _is_oblique, "each spin axis must be normal to its gimbal axis"
        )
        self.momentum = refuse_known(
            as_each(momentum, "the gyros' momentum", count, dtype),
            not_positive,
            "the gyros' momentum must be positive and finite",
        )
        self.max_gimbal_rate = refuse_known(
            as_each(max_gimbal_rate, "max_gimbal_rate", count, dtype),
            not_positive,
            "max_gimbal_rate must be positive and finite",
        )
        self.angles = refuse_known(
            as_each(angles, "the gimbal angles", count, dtype),
            not_finite,
            "the gimbal angles must be finite",
        )

    @classmethod
    def pyramid(
        cls,
        skew: FloatLike,
        momentum: FloatLike,
        max_gimbal_rate: FloatLike,
        angles: FloatLike = 0,
        count: IntLike = 4,
    ) -> Self:
        """Gyros whose gimbals are evenly spaced round the body's z axis.

        The first gimbal leans towards x, and at a zero angle its rotor spins about y. At
        zero angles the rotors cancel.

        Args:
            skew: The angle of every gimbal axis from z, in radians. At 54.74 degrees the
                gyros hold about as much in every direction.
            momentum: Each rotor's, in N m s: one number for all, or one for each.
            max_gimbal_rate: The limit in rad/s, likewise.
            angles: The initial gimbal angles in radians, likewise. Zero by default.
            count: The number of gyros, three or more.

        Returns:
            The gyros, in right-handed order about z.

        Raises:
            ValueError: If there are fewer than three, or the constructor refuses a value.
        """
        count = as_count(count, "count", 3, None)
        skew = refuse_known(as_shaped(skew, "skew", ()), not_finite, "skew must be finite")
        outward = ring_about_z(count, skew.dtype)
        z_axis = np.array([0, 0, 1], skew.dtype)
        with jax.ensure_compile_time_eval():
            gimbal_axes = jnp.sin(skew) * outward + jnp.cos(skew) * z_axis
        return cls(
            gimbal_axes, np.cross(z_axis, outward), momentum, max_gimbal_rate, angles
        )


def _is_oblique(cosines: Float[AnyArray, " n"]) -> Bool[AnyArray, " n"]:
    return ~(abs(cosines) <= _NORMAL_TOLERANCE)


def are_bad_cmgs(cmgs: CMGs) -> Bool[Array, ""]:
    """Whether traced values are such as the constructor refuses."""
    cosines = jnp.sum(cmgs.gimbal_axes * cmgs.spin_axes, axis=-1)
    is_zero = jnp.all(cmgs.gimbal_axes == 0, axis=-1) | jnp.all(
        cmgs.spin_axes == 0, axis=-1
    )
    is_bad = _is_oblique(cosines) | is_zero | not_positive(cmgs.max_gimbal_rate)
    return jnp.any(is_bad | not_positive(cmgs.momentum) | not_finite(cmgs.angles))


@final
class CMGsPart(AbstractPart):
    """The states are the gimbal angles, and the commands their rates."""

    at_zero: Float[Array, "*batch 3 n"]
    """Each rotor's momentum at a zero gimbal angle."""
    at_right_angle: Float[Array, "*batch 3 n"]
    max_gimbal_rate: Float[Array, "*batch n"]
    initial_state: Float[Array, "*batch n"]
    name: ClassVar[str | None] = "cmgs"
    torque_order: ClassVar[Order] = Order.any

    def __init__(self, cmgs: CMGs):
        at_zero = cmgs.momentum[..., None] * cmgs.spin_axes
        self.at_zero = at_zero.mT
        self.at_right_angle = jnp.cross(cmgs.gimbal_axes, at_zero).mT
        self.max_gimbal_rate = cmgs.max_gimbal_rate
        self.initial_state = cmgs.angles

    @property
    def command_count(self) -> int:
        return self.initial_state.shape[-1]

    @property
    def rotor_momentum(self) -> Float[Array, " n"]:
        return jnp.sqrt(jnp.sum(self.at_zero**2, axis=0))

    def torque(self, hub: Hub, own: PartVariables) -> Components:
        cosines, sines = _cosines_and_sines(own.state)
        return subtract(
            transform(self.at_zero, _products(sines, own.command)),
            transform(self.at_right_angle, _products(cosines, own.command)),
        )

    def momentum(self, state: Components) -> Components:
        cosines, sines = _cosines_and_sines(state)
        both = jnp.concatenate([self.at_zero, self.at_right_angle], axis=-1)
        return transform(both, cosines + sines)

    def state_rate(
        self, hub: Hub, own: PartVariables, acceleration: Components
    ) -> Components:
        return own.command

    @property
    def limits(self) -> dict[str, Limit]:
        return {"max_gimbal_rate": Limit(self.max_gimbal_rate, Order.control)}

    def limited(self, own: PartVariables) -> dict[str, Components]:
        return {"max_gimbal_rate": own.command}

    def units(self, scales: Scales) -> PartVariables:
        leverage = _MEAN_LEVERAGE * jnp.sum(self.rotor_momentum)
        angle = jnp.minimum(scales.momentum / leverage, _LARGEST_ANGLE_UNIT)
        rate = jnp.minimum(scales.torque / leverage, self.max_gimbal_rate)
        return PartVariables((angle,) * self.command_count, split(rate))

    def driven_frequency(self, command: Components) -> Float[Array, "..."]:
        return _FREQUENCY_SHARE * jnp.max(jnp.abs(jnp.stack(command)), axis=0)

    def sharing_cost(self, own: PartVariables, torque: Components) -> Float[Array, "..."]:
        each = _products(split(self.rotor_momentum), own.command)
        return _GIMBAL_COST * dot(each, each)

    def capacity(self, direction: Float[Array, "3"]) -> Float[Array, ""]:
        """The most momentum that the gyros can hold along a unit vector."""
        along_zero = jnp.sum(self.at_zero * direction[:, None], axis=0)
        along_right_angle = jnp.sum(self.at_right_angle * direction[:, None], axis=0)
        return jnp.sum(safe_sqrt(along_zero**2 + along_right_angle**2))


def _cosines_and_sines(angles: Components) -> tuple[Components, Components]:
    cosines, sines = zip(*map(stored_cos_sin, angles), strict=True)
    return cosines, sines


def _products(a: Components, b: Components) -> Components:
    return tuple(x * y for x, y in zip(a, b, strict=True))
