"""One step of the Kalman filter, whose error state is three angles and three biases.

A step's time goes into launching kernels, not into arithmetic. So the algebra is written
as sums of broadcast products, of which XLA makes one small kernel each.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.numerics import inverse_3x3, multiply, normalise, split
from jaxatt.numerics.xla import interleave, materialise
from jaxatt.rotations import exp, matrix_entries

from ._gyro import Gyro


class Belief(NamedTuple):
    """The attitude, the gyro's bias in body axes, and the covariance of their errors."""

    xyzw: Float[Array, "*batch 4"]
    bias: Float[Array, "*batch 3"]
    covariance: Float[Array, "*batch 6 6"]


class Measurement(NamedTuple):
    """All the directions of one sample. Each has a weight w of one over its variance."""

    profile_matrix: Float[Array, "*batch 3 3"]
    """The sum of w r b', for the unit vectors r in reference and b in body axes."""
    information: Float[Array, "*batch 3 3"]
    """The sum of w (I - r r'): what they tell of the error angles, in reference axes."""


def predict(
    belief: Belief, step: Float[Array, ""], measured_turn: Float[Array, "3"], gyro: Gyro
) -> Belief:
    """Advance by `step` seconds, in which the gyro saw a turn by this rotation vector."""
    turn = materialise(interleave(exp(split(measured_turn - step * belief.bias))))
    transition = _error_transition(turn, step)
    process_noise = _process_noise(gyro, step, turn.dtype)
    xyzw = materialise(interleave(multiply(split(belief.xyzw), split(turn))))
    covariance = _matmul(_matmul(transition, belief.covariance), transition.T)
    return Belief(xyzw, belief.bias, covariance + process_noise)


def update(belief: Belief, measurement: Measurement) -> Belief:
    """Take in a sample's directions.

    In information form the one inverse is 3 x 3, however many directions there are. With
    the Kalman gain K, the measurement matrix H and its noise R, K = gain H' R^-1.
    """
    attitude = _rotation_matrix(belief.xyzw)
    covariance = belief.covariance
    identity = jnp.asarray(np.eye(6), attitude.dtype)

    # In body axes, these are H' R^-1 H, and H' R^-1 times the residuals.
    information = _matmul(attitude.T, _matmul(measurement.information, attitude))
    innovation = _axial_vector(_matmul(attitude.T, measurement.profile_matrix))

    inverse = inverse_3x3(identity[:3, :3] + _matmul(information, covariance[:3, :3]))
    gain = _matmul(covariance[:, :3], inverse)
    correction = jnp.sum(gain * innovation, 1)

    # Joseph's form, (I - K H) P (I - K H)' + K R K', keeps the covariance positive in
    # spite of rounding. H sees only the angles, so K H has three columns of zeros.
    reduction = _matmul(gain, information)
    remainder = identity - jnp.pad(reduction, ((0, 0), (0, 3)))
    covariance = _matmul(_matmul(remainder, covariance), remainder.T)
    covariance = covariance + _matmul(reduction, gain.T)

    prior = split(belief.xyzw)
    small_turn = (*split(correction[:3] / 2), jnp.ones_like(correction[0]))
    return Belief(
        xyzw=interleave(normalise(multiply(prior, small_turn))),
        bias=belief.bias + correction[3:],
        covariance=(covariance + covariance.T) / 2,
    )


def _error_transition(
    turn: Float[Array, "4"], step: Float[Array, ""]
) -> Float[Array, "6 6"]:
    """How the errors change over a step in which the body makes this turn."""
    identity = np.eye(6, dtype=turn.dtype)
    from_angles = _rotation_matrix(turn).T
    # The bias error is integrated in turning axes, by the trapezoidal rule.
    from_biases = -step / 2 * (identity[:3, :3] + from_angles)
    angle_rows = jnp.concatenate([from_angles, from_biases], 1)
    return jnp.concatenate([angle_rows, identity[3:]])


def _process_noise(
    gyro: Gyro, step: Float[Array, ""], dtype: np.dtype
) -> Float[Array, "6 6"]:
    """The covariance that the gyro's two random walks add over a step.

    With v for its noise, u for its drift and t for the step, each axis gains the variances
    v^2 t + u^2 t^3 / 3 in angle and u^2 t in bias, and -u^2 t^2 / 2 between them.
    """
    identity = np.eye(6, dtype=dtype)
    angle_block = identity * (np.arange(6) < 3)
    cross_blocks = np.roll(identity, 3, 0)
    bias_block = identity - angle_block
    bias_variance = gyro.drift**2 * step
    angle_variance = gyro.noise**2 * step + bias_variance * step**2 / 3
    return (
        angle_variance * angle_block
        - bias_variance * step / 2 * cross_blocks
        + bias_variance * bias_block
    )


def _axial_vector(matrix: Float[Array, "3 3"]) -> Float[Array, "3"]:
    """The vector whose cross product matrix is `matrix - matrix.T`."""
    x = matrix[2, 1] - matrix[1, 2]
    y = matrix[0, 2] - matrix[2, 0]
    z = matrix[1, 0] - matrix[0, 1]
    return interleave((x, y, z))


def _rotation_matrix(xyzw: Float[Array, "4"]) -> Float[Array, "3 3"]:
    return materialise(interleave(matrix_entries(split(xyzw)))).reshape(3, 3)


def _matmul(left: Float[Array, "m k"], right: Float[Array, "k n"]) -> Float[Array, "m n"]:
    return jnp.sum(left[:, :, None] * right[None], 1)
