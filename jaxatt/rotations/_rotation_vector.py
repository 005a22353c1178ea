"""The rotation vector: the axis times the angle."""

from functools import partial
from typing import Any, Self, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import Components, as_float, interleave, join, split, unchecked
from jaxatt.numerics.xla import typed_jit

from ._base import AbstractRotation, Frame, as_parameters, check_frame
from ._exponential import body_motion, exp, inverse_jacobian_times, jacobian_times, log


@final
class RotationVector(AbstractRotation):
    """The axis times the angle. Any length is accepted; conversions give at most pi."""

    vector: Float[Array, "*batch 3"]

    def __init__(self, vector: Any):
        self.vector = as_parameters(vector, "a rotation vector", (3,))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.vector.shape[:-1]

    @typed_jit
    def inverse(self) -> Self:
        """The opposite vector."""
        return unchecked(type(self), vector=-self.vector)

    def jacobian(self, frame: Frame = "body") -> Float[Array, "*batch 3 3"]:
        """The Jacobian of Exp, which takes the vector's rate to angular velocity."""
        return _as_matrix(jacobian_times, self._signed(frame))

    def inverse_jacobian(self, frame: Frame = "body") -> Float[Array, "*batch 3 3"]:
        """The inverse of `jacobian`. Singular at one or more whole turns."""
        return _as_matrix(inverse_jacobian_times, self._signed(frame))

    def angular_acceleration(
        self, parameter_rates: Any, parameter_accelerations: Any, frame: Frame = "body"
    ) -> Float[Array, "*batch 3"]:
        """The angular acceleration, from the vector's first two time derivatives."""
        sign = _frame_sign(frame)
        velocity = as_float(parameter_rates, "parameter_rates", (3,), self.dtype)
        second = as_float(
            parameter_accelerations, "parameter_accelerations", (3,), self.dtype
        )
        return sign * _body_acceleration(
            self._signed(frame), sign * velocity, sign * second
        )

    def parameter_accelerations(
        self, rate: Any, acceleration: Any, frame: Frame = "body"
    ) -> Float[Array, "*batch 3"]:
        """The vector's second time derivative, from angular velocity and acceleration."""
        acceleration = as_float(acceleration, "acceleration", (3,), self.dtype)
        velocity = self.parameter_rates(rate, frame)
        coasting = self.angular_acceleration(velocity, jnp.zeros_like(velocity), frame)
        return self.parameter_rates(acceleration - coasting, frame)

    def _signed(self, frame: Frame) -> Float[Array, "*batch 3"]:
        return _frame_sign(frame) * self.vector

    def _quaternion(self) -> Components:
        return exp(split(self.vector))

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Any) -> Self:
        return unchecked(cls, vector=interleave(log(q)))

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 3"]:
        return join(inverse_jacobian_times(split(self.vector), rate))

    def _body_rate(self, parameter_rates: Float[Array, "*batch 3"]) -> Components:
        return jacobian_times(split(self.vector), split(parameter_rates))


def _frame_sign(frame: Frame) -> int:
    """The inertial rate of a rotation is minus the body rate of its inverse."""
    check_frame(frame)
    return 1 if frame == "body" else -1


@partial(jax.jit, static_argnums=0)
def _as_matrix(times: Any, vector: Float[Array, "*batch 3"]) -> Float[Array, "*batch 3 3"]:
    axes = split(jnp.eye(3, dtype=vector.dtype))
    return jnp.stack(times(split(vector[..., None, :]), axes), axis=-2)


@jax.jit
def _body_acceleration(vector: Array, velocity: Array, acceleration: Array) -> Array:
    return join(body_motion(split(vector), split(velocity), split(acceleration))[1])
