"""The rotation vector: the axis times the angle."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Self, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import Components, FloatLike, as_float, build_unchecked, join, split
from jaxatt.numerics.xla import interleave, typed_jit

from ._base import AbstractRotation
from ._exponential import body_motion, exp, inverse_jacobian_times, jacobian_times, log
from ._inputs import Frame, as_parameters, check_frame


@final
class RotationVector(AbstractRotation):
    """The axis times the angle of a right-handed turn.

    Conversions give a length of at most pi, so they jump at a half turn. The parameter
    rates are singular at one or more whole turns.

    Args:
        vector: In radians, of any length. Shape (..., 3).

    Raises:
        ValueError: If the vector is not finite.
    """

    vector: Float[Array, "*batch 3"]

    def __init__(self, vector: FloatLike):
        self.vector = as_parameters(vector, "a rotation vector", (3,))

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""
        return self.vector.shape[:-1]

    @typed_jit
    def inverse(self) -> Self:
        """The rotation that undoes this one: the opposite vector."""
        return build_unchecked(type(self), vector=-self.vector)

    def jacobian(self, frame: Frame = "body") -> Float[Array, "*batch 3 3"]:
        """The Jacobian of Exp, which takes the vector's rate to angular velocity.

        Args:
            frame: The axes of the angular velocity. "body" gives the right Jacobian, and
                "inertial" the left one.

        Returns:
            Matrices of shape (..., 3, 3).

        Raises:
            ValueError: If `frame` is unknown.
        """
        return _as_matrix(jacobian_times, _frame_sign(frame) * self.vector)

    def inverse_jacobian(self, frame: Frame = "body") -> Float[Array, "*batch 3 3"]:
        """The inverse of `jacobian`, which takes angular velocity to the vector's rate.

        Args:
            frame: The axes of the angular velocity: "body" or "inertial".

        Returns:
            Matrices of shape (..., 3, 3), which are unbounded at one or more whole turns.

        Raises:
            ValueError: If `frame` is unknown.
        """
        return _as_matrix(inverse_jacobian_times, _frame_sign(frame) * self.vector)

    def angular_acceleration(
        self,
        parameter_rates: FloatLike,
        parameter_accelerations: FloatLike,
        frame: Frame = "body",
    ) -> Float[Array, "*batch 3"]:
        """The angular acceleration, from the vector's first two time derivatives.

        Args:
            parameter_rates: The first derivative, in rad/s. Shape (..., 3).
            parameter_accelerations: The second, in rad/s^2. Shape (..., 3).
            frame: The axes of the result: "body" or "inertial".

        Returns:
            The angular acceleration, in rad/s^2. Shape (..., 3).

        Raises:
            ValueError: If `frame` is unknown.
        """
        sign = _frame_sign(frame)
        velocity = as_float(parameter_rates, "parameter_rates", (3,), self.dtype)
        acceleration = as_float(
            parameter_accelerations, "parameter_accelerations", (3,), self.dtype
        )
        return sign * _body_acceleration(
            sign * self.vector, sign * velocity, sign * acceleration
        )

    def parameter_accelerations(
        self, rate: FloatLike, acceleration: FloatLike, frame: Frame = "body"
    ) -> Float[Array, "*batch 3"]:
        """The vector's second time derivative, from angular velocity and acceleration.

        Args:
            rate: The angular velocity, in rad/s. Shape (..., 3).
            acceleration: The angular acceleration, in rad/s^2. Shape (..., 3).
            frame: The axes of both: "body" or "inertial".

        Returns:
            The derivative, in rad/s^2, which is unbounded at one or more whole turns.
            Shape (..., 3).

        Raises:
            ValueError: If `frame` is unknown.
        """
        acceleration = as_float(acceleration, "acceleration", (3,), self.dtype)
        velocity = self.parameter_rates(rate, frame)
        # Even a constant velocity gives an angular acceleration. The rest is J phi''.
        from_velocity = self.angular_acceleration(velocity, jnp.zeros_like(velocity), frame)
        return self.parameter_rates(acceleration - from_velocity, frame)

    def _quaternion(self) -> Components:
        return exp(split(self.vector))

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Hashable) -> Self:
        return build_unchecked(cls, vector=interleave(log(q)))

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 3"]:
        return join(inverse_jacobian_times(split(self.vector), rate))

    def _body_rate(self, parameter_rates: Float[Array, "*batch 3"]) -> Components:
        return jacobian_times(split(self.vector), split(parameter_rates))


def _frame_sign(frame: Frame) -> int:
    """The inertial rate of a rotation is minus the body rate of its inverse."""
    check_frame(frame)
    return 1 if frame == "body" else -1


@partial(jax.jit, static_argnums=0)
def _as_matrix(
    linear_map: Callable[[Components, Components], Components],
    vector: Float[Array, "*batch 3"],
) -> Float[Array, "*batch 3 3"]:
    """The matrix of `linear_map(vector, u)`, from its values on the three axes."""
    axes = split(jnp.eye(3, dtype=vector.dtype))
    rows = linear_map(split(vector[..., None, :]), axes)
    return jnp.stack(rows, axis=-2)


@jax.jit
def _body_acceleration(
    vector: Float[Array, "*#batch 3"],
    velocity: Float[Array, "*#batch 3"],
    acceleration: Float[Array, "*#batch 3"],
) -> Float[Array, "*batch 3"]:
    _, body_acceleration = body_motion(split(vector), split(velocity), split(acceleration))
    return join(body_acceleration)
