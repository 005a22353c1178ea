"""An attitude with its first two time derivatives."""

from typing import Any, Self, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import as_float, check_leading_axes, unchecked
from jaxatt.rotations import (
    AbstractRotation,
    Frame,
    Quaternion,
    check_frame,
    check_rotation,
    index_leading_axes,
    quaternion,
)


@final
class State(eqx.Module):
    """An attitude, with the body rate and body acceleration, or an array of them.

    The rate and acceleration default to zero, and are given in the axes of `frame`.
    The three fields are broadcast to the same leading axes.
    """

    attitude: Quaternion
    rate: Float[Array, "*batch 3"]
    acceleration: Float[Array, "*batch 3"]

    def __init__(
        self,
        attitude: AbstractRotation,
        rate: Any = None,
        acceleration: Any = None,
        *,
        frame: Frame = "body",
    ):
        check_rotation(attitude, "attitude")
        check_frame(frame)
        vectors = [
            as_float((0, 0, 0) if value is None else value, name, (3,), attitude.dtype)
            for name, value in (("rate", rate), ("acceleration", acceleration))
        ]
        rate_shape, acceleration_shape = (vector.shape[:-1] for vector in vectors)
        check_leading_axes(
            attitude=attitude.shape, rate=rate_shape, acceleration=acceleration_shape
        )
        if frame == "inertial":
            inverse = attitude.to(Quaternion).inverse()
            vectors = [inverse.apply(vector) for vector in vectors]
        xyzw, self.rate, self.acceleration = _broadcast(attitude.xyzw, *vectors)
        self.attitude = quaternion(xyzw)

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single state."""
        return self.attitude.shape

    @property
    def inertial_rate(self) -> Float[Array, "*batch 3"]:
        """The angular velocity in reference axes."""
        return self.attitude.apply(self.rate)

    def __getitem__(self, index: Any) -> Self:
        return index_leading_axes(self, self.shape, index)


def state_of(xyzw: Array, rate: Array, acceleration: Array) -> State:
    """Wrap arrays that are known to be valid and to share their leading axes."""
    return unchecked(State, attitude=quaternion(xyzw), rate=rate, acceleration=acceleration)


def as_single_state(value: Any, name: str) -> State:
    """One state; a bare rotation stands for that attitude at rest."""
    if isinstance(value, AbstractRotation):
        value = State(value)
    if not isinstance(value, State):
        raise ValueError(f"{name} must be a jaxatt.State, not {type(value).__name__}")
    if value.shape:
        raise ValueError(
            f"{name} must be a single state, but has leading axes {value.shape}; "
            "use jaxatt.batch or jax.vmap for many problems"
        )
    return value


@jax.jit
def _broadcast(*arrays: Array) -> tuple[Array, ...]:
    shape = jnp.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    dtype = jnp.result_type(*arrays)
    return tuple(jnp.broadcast_to(a, (*shape, a.shape[-1])).astype(dtype) for a in arrays)
