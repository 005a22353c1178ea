"""An attitude with its first two time derivatives."""

from typing import Self, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.typing import DTypeLike
from jaxtyping import Array, Float

from jaxatt.numerics import (
    AnyArray,
    FloatLike,
    as_float,
    build_unchecked,
    check_leading_axes,
)
from jaxatt.rotations import (
    AbstractRotation,
    Frame,
    Index,
    Quaternion,
    check_frame,
    check_rotation,
    index_leading_axes,
    unchecked_quaternion,
)


@final
class State(eqx.Module):
    """An attitude, with the body rate and body acceleration, or an array of them.

    The three fields are broadcast to the same leading axes and dtype. The rate and
    acceleration are kept in body axes, whichever axes they are given in.

    Args:
        attitude: The rotation from body to reference axes, of any class. It is kept as a
            `Quaternion`.
        rate: The angular velocity, in rad/s. Shape (..., 3). Zero by default.
        acceleration: The angular acceleration, in rad/s^2. Shape (..., 3). Zero by
            default.
        frame: The axes in which those two are given: "body", or "inertial" for the
            reference axes.

    Raises:
        ValueError: If `attitude` is no rotation, `frame` is unknown, or the shapes are
            wrong or do not broadcast.

    Example:
        >>> import jaxatt as ja
        >>> attitude = ja.Quaternion.from_xyzw([0, 0, 0.6, 0.8])
        >>> state = ja.State(attitude, rate=[0.1, 0, 0])
        >>> print(state.inertial_rate.round(3))
        [0.028 0.096 0.   ]
    """

    attitude: Quaternion
    rate: Float[Array, "*batch 3"]
    acceleration: Float[Array, "*batch 3"]

    def __init__(
        self,
        attitude: AbstractRotation,
        rate: FloatLike | None = None,
        acceleration: FloatLike | None = None,
        *,
        frame: Frame = "body",
    ):
        check_rotation(attitude, "attitude")
        check_frame(frame)
        rate = _as_vector_or_zero(rate, "rate", attitude.dtype)
        acceleration = _as_vector_or_zero(acceleration, "acceleration", attitude.dtype)
        check_leading_axes(
            attitude=attitude.shape,
            rate=rate.shape[:-1],
            acceleration=acceleration.shape[:-1],
        )
        if frame == "inertial":
            to_body = attitude.to(Quaternion).inverse()
            rate = to_body.apply(rate)
            acceleration = to_body.apply(acceleration)
        xyzw, self.rate, self.acceleration = _broadcast(attitude.xyzw, rate, acceleration)
        self.attitude = unchecked_quaternion(xyzw)

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single state."""
        return self.attitude.shape

    @property
    def inertial_rate(self) -> Float[Array, "*batch 3"]:
        """The angular velocity in reference axes, in rad/s. Shape (..., 3)."""
        return self.attitude.apply(self.rate)

    def __getitem__(self, index: Index) -> Self:
        """Pick from an array of states.

        Args:
            index: Any NumPy index of the leading axes.

        Returns:
            The states at that index.

        Raises:
            IndexError: If the index is out of range. A traced one is clamped instead.
        """
        return index_leading_axes(self, self.shape, index)


def _as_vector_or_zero(
    value: FloatLike | None, name: str, dtype: DTypeLike
) -> Float[Array, "*batch 3"]:
    return as_float((0, 0, 0) if value is None else value, name, (3,), dtype)


@jax.jit
def _broadcast(*arrays: Float[Array, "..."]) -> tuple[Float[Array, "..."], ...]:
    """Give arrays the same leading axes and dtype. Each keeps its last axis."""
    shape = jnp.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    dtype = jnp.result_type(*arrays)
    return tuple(
        jnp.broadcast_to(array, (*shape, array.shape[-1])).astype(dtype) for array in arrays
    )


def unchecked_state(
    xyzw: Float[AnyArray, "*#batch 4"],
    rate: Float[AnyArray, "*#batch 3"],
    acceleration: Float[AnyArray, "*#batch 3"],
) -> State:
    """Wrap arrays that are known to be valid and to share their leading axes."""
    attitude = unchecked_quaternion(xyzw)
    return build_unchecked(State, attitude=attitude, rate=rate, acceleration=acceleration)


def as_single_state(value: State | AbstractRotation, name: str) -> State:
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
