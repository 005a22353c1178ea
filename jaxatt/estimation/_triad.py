"""TRIAD: the attitude from two directions, of which the first is trusted."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    FloatLike,
    as_float,
    fault_code,
    inverse_3x3,
    refuse_known,
    report_faults,
    unit,
)
from jaxatt.rotations import (
    Quaternion,
    are_parallel,
    frame_from_axes,
    is_zero,
    unchecked_quaternion,
)

from ._observations import BAD_VECTOR, NO_UNIQUE_ATTITUDE, as_observations, as_vectors


def triad(body: FloatLike, reference: FloatLike, *, throw: bool = True) -> Quaternion:
    """The attitude that matches one direction exactly, and a second as best it can.

    Args:
        body: The two measured directions in body axes, of any length, with the more
            accurate one first. Shape (..., 2, 3).
        reference: The same directions in reference axes. Shape (..., 2, 3).
        throw: Whether a problem that has no solution raises. If not, it gives NaN and
            leaves the others unharmed.

    Returns:
        The rotation from body to reference axes, with the broadcast leading axes.

    Raises:
        ValueError: If a shape is wrong. With `throw`, also if a vector is zero or not
            finite, or a pair is parallel; under `jit` those come when the program runs.

    Example:
        The reference frame's y is seen along body x, and its z nearly along body z.

        >>> import jaxatt as ja
        >>> attitude = ja.triad([[1, 0, 0], [0.1, 0, 1]], [[0, 1, 0], [0, 0, 1]])
        >>> print(abs(attitude.xyzw).round(3))
        [0.    0.    0.707 0.707]
    """
    body, reference = as_observations(body, reference, 2)
    xyzw, code = _triad(body, reference)
    return unchecked_quaternion(
        report_faults(xyzw, code, throw, BAD_VECTOR, NO_UNIQUE_ATTITUDE)
    )


def triad_covariance(
    body: FloatLike, noise: FloatLike, *, throw: bool = True
) -> Float[Array, "*batch 3 3"]:
    """The covariance of the error angles of `triad`.

    Args:
        body: The two measured directions in body axes, of any length. Shape (..., 2, 3).
        noise: Each direction's standard deviation about either axis, in radians. One
            number, or shape (..., 2).
        throw: Whether a problem that has no solution raises. If not, it gives NaN and
            leaves the others unharmed.

    Returns:
        The covariance in rad^2 and body axes. Shape (..., 3, 3).

    Raises:
        ValueError: If `body` has the wrong shape, or `noise` is not positive. With
            `throw`, also if a vector is zero or not finite, or the two are parallel;
            under `jit` those come when the program runs.
    """
    body = as_vectors(body, "body", 2)
    noise = as_float(noise, "noise", like=body.dtype) * jnp.ones(2, body.dtype)
    noise = refuse_known(noise, lambda sigma: ~(sigma > 0), "noise must be positive")
    first = unit(body[..., 0, :])
    second = unit(body[..., 1, :])

    # Only the second vector's error out of their plane reaches the attitude. That is a
    # turn about the axis in the plane that is normal to it.
    second_axis = jnp.cross(second, unit(jnp.cross(first, second)))
    weights = noise[..., None, None] ** -2
    from_first = weights[..., 0, :, :] * (jnp.eye(3, dtype=body.dtype) - _outer(first))
    from_second = weights[..., 1, :, :] * _outer(second_axis)
    covariance = inverse_3x3(from_first + from_second)

    _, code = _triad(body, body)
    covariance = jnp.where(code[..., None, None] > 0, jnp.nan, covariance)
    return report_faults(covariance, code, throw, BAD_VECTOR, NO_UNIQUE_ATTITUDE)


@jax.jit
def _triad(
    body: Float[Array, "*#batch 2 3"], reference: Float[Array, "*#batch 2 3"]
) -> tuple[Float[Array, "*batch 4"], Float[Array, "*batch"]]:
    """The quaternion, and a fault code."""
    bad_vector = _has_bad_vector(body) | _has_bad_vector(reference)
    parallel = are_parallel(body) | are_parallel(reference)
    code = fault_code(bad_vector, parallel)

    def frame(pair: Float[Array, "... 2 3"]) -> Quaternion:
        # A failed problem takes x and y, so that it puts no NaN in a shared derivative.
        pair = jnp.where(code[..., None, None] > 0, jnp.eye(2, 3, dtype=pair.dtype), pair)
        return unchecked_quaternion(frame_from_axes(pair[..., 0, :], pair[..., 1, :]))

    attitude = frame(reference) @ frame(body).inverse()
    return jnp.where(code[..., None] > 0, jnp.nan, attitude.xyzw), code


def _has_bad_vector(pair: Float[Array, "*batch 2 3"]) -> Bool[Array, "*batch"]:
    return jnp.any(is_zero(pair) | jnp.isinf(pair).any(-1), -1)


def _outer(vector: Float[Array, "*batch 3"]) -> Float[Array, "*batch 3 3"]:
    return vector[..., :, None] * vector[..., None, :]
