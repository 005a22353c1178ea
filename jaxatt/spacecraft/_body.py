"""A rigid spacecraft and Euler's equations."""

from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import (
    Components,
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

from ._wheels import Wheels


@final
class Spacecraft(eqx.Module):
    """A rigid body, in SI units and body axes.

    `inertia` is three principal values or a full matrix. `max_torque` and `max_rate`
    limit each body axis; one number applies to all three. `momentum` is a constant
    internal angular momentum. With `wheels`, all torque comes from them.
    """

    inertia: Float[Array, "3 3"]
    max_torque: Float[Array, "3"] | None
    max_rate: Float[Array, "3"] | None
    momentum: Float[Array, "3"]
    wheels: Wheels | None

    def __init__(
        self,
        inertia: Any,
        max_torque: Any = None,
        max_rate: Any = None,
        momentum: Any = None,
        wheels: Wheels | None = None,
    ):
        if not (wheels is None or isinstance(wheels, Wheels)):
            raise ValueError(f"wheels must be a jaxatt.Wheels, not {type(wheels).__name__}")
        self.wheels = wheels
        self.inertia = as_inertia(inertia)
        dtype = self.inertia.dtype
        self.max_torque = as_limit(max_torque, "max_torque", 3, dtype)
        self.max_rate = as_limit(max_rate, "max_rate", 3, dtype)
        momentum = as_float(
            (0, 0, 0) if momentum is None else momentum, "momentum", (3,), dtype
        )
        self.momentum = refuse_known(momentum, not_finite, "momentum must be finite")

    @typed_jit
    def torque(self, state: State, wheel_momentum: Any = None) -> Float[Array, "*batch 3"]:
        """The body torque that gives `state` its acceleration.

        `wheel_momentum` is that of each wheel; by default, their initial momentum.
        """
        motion = split(state.rate), split(state.acceleration)
        return join(euler_torque(self.inertia, self._stored(wheel_momentum), *motion))

    @typed_jit
    def acceleration(
        self, rate: Any, torque: Any, wheel_momentum: Any = None
    ) -> Float[Array, "*batch 3"]:
        """The body acceleration under a body torque."""
        rate = as_float(rate, "rate", (3,), self.inertia.dtype)
        torque = as_float(torque, "torque", (3,), self.inertia.dtype)
        gyroscopic = gyroscopic_torque(
            self.inertia, self._stored(wheel_momentum), split(rate)
        )
        return join(transform(inverse_3x3(self.inertia), split(torque - join(gyroscopic))))

    def _stored(self, wheel_momentum: Any) -> Float[Array, "*batch 3"]:
        if self.wheels is None:
            if wheel_momentum is not None:
                raise ValueError(
                    "wheel_momentum was given, but the spacecraft has no wheels"
                )
            return self.momentum
        each = self.wheels.momentum if wheel_momentum is None else wheel_momentum
        each = as_float(
            each, "wheel_momentum", self.wheels.momentum.shape[-1:], self.inertia.dtype
        )
        return self.momentum + jnp.sum(each[..., None] * self.wheels.axes, axis=-2)


def gyroscopic_torque(inertia: Array, momentum: Array, rate: Components) -> Components:
    return cross(rate, add(transform(inertia, rate), split(momentum)))


def euler_torque(
    inertia: Array, momentum: Array, rate: Components, acceleration: Components
) -> Components:
    return add(transform(inertia, acceleration), gyroscopic_torque(inertia, momentum, rate))


def is_bad_inertia(inertia: Any) -> Any:
    """Whether a matrix fails to be symmetric positive definite, by Sylvester's test."""
    size = abs(inertia).max(axis=(-2, -1), keepdims=True)
    m = inertia / size
    # Loose enough for a matrix that was rounded for printing, or nudged entry by entry.
    symmetric = abs(m - m.mT).max(axis=(-2, -1)) <= 1e-3
    rows = [tuple(m[..., i, j] for j in range(3)) for i in range(3)]
    normal = cross(rows[0], rows[1])
    determinant = sum(n * r for n, r in zip(normal, rows[2], strict=True))
    return ~(symmetric & (rows[0][0] > 0) & (normal[2] > 0) & (determinant > 0))


def as_inertia(value: Any) -> Float[Array, "3 3"]:
    inertia = as_float(value, "inertia")
    if inertia.shape not in ((3,), (3, 3)):
        raise ValueError(
            "inertia must be three principal values or a 3 x 3 matrix, but has shape "
            f"{inertia.shape}; for many spacecraft, build each inside jaxatt.batch"
        )
    with jax.ensure_compile_time_eval():
        inertia = jnp.diag(inertia) if inertia.ndim == 1 else inertia
    return refuse_known(
        inertia, is_bad_inertia, "inertia must be finite, symmetric and positive definite"
    )
