"""One step of the Kalman filter.

A step's time goes into launching kernels, not into arithmetic. So the algebra is written
as sums of broadcast products, of which XLA makes one small kernel each.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.numerics import interleave, inverse_3x3, multiply, normalise, split
from jaxatt.numerics.xla import stored
from jaxatt.rotations import entries_of, exp

from ._sensors import Gyro


class Belief(NamedTuple):
    xyzw: Float[Array, "4"]
    bias: Float[Array, "3"]
    covariance: Float[Array, "6 6"]


def _times(a: Float[Array, "m k"], b: Float[Array, "k n"]) -> Float[Array, "m n"]:
    return jnp.sum(a[:, :, None] * b[None], 1)


def _matrix(xyzw: Float[Array, "4"]) -> Float[Array, "3 3"]:
    return stored(interleave(entries_of(split(xyzw)))).reshape(3, 3)


def predicted(
    belief: Belief, step: Float[Array, ""], measured_turn: Float[Array, "3"], gyro: Gyro
) -> Belief:
    turn = stored(interleave(exp(split(measured_turn - step * belief.bias))))
    back, identity = _matrix(turn).T, np.eye(6, dtype=turn.dtype)
    transition = jnp.concatenate(
        [jnp.concatenate([back, -step / 2 * (identity[:3, :3] + back)], 1), identity[3:]]
    )
    walk = gyro.drift**2 * step
    of_angles = identity * (np.arange(6) < 3)
    added = (
        (gyro.noise**2 * step + walk * step**2 / 3) * of_angles
        - walk * step / 2 * np.roll(identity, 3, 0)
        + walk * (identity - of_angles)
    )
    return Belief(
        stored(interleave(multiply(split(belief.xyzw), split(turn)))),
        belief.bias,
        _times(_times(transition, belief.covariance), transition.T) + added,
    )


def updated(
    belief: Belief, profile: Float[Array, "3 3"], information: Float[Array, "3 3"]
) -> Belief:
    """Take in vectors whose weighted sum of reference times body is `profile`.

    `information` is what they tell of the error angles, in reference axes.
    """
    attitude, covariance = _matrix(belief.xyzw), belief.covariance
    identity = jnp.asarray(np.eye(6), attitude.dtype)
    information = _times(attitude.T, _times(information, attitude))
    seen = _times(attitude.T, profile)
    pull = interleave(tuple(seen[j, i] - seen[i, j] for i, j in ((1, 2), (2, 0), (0, 1))))
    inverse = inverse_3x3(identity[:3, :3] + _times(information, covariance[:3, :3]))
    gain = _times(covariance[:, :3], inverse)
    change, taken = jnp.sum(gain * pull, 1), _times(gain, information)
    # Joseph's form, which keeps the covariance positive in spite of rounding.
    kept = identity - jnp.pad(taken, ((0, 0), (0, 3)))
    covariance = _times(_times(kept, covariance), kept.T) + _times(taken, gain.T)
    turned = multiply(
        split(belief.xyzw), (*split(change[:3] / 2), jnp.ones_like(change[0]))
    )
    return Belief(
        interleave(normalise(turned)),
        belief.bias + change[3:],
        (covariance + covariance.T) / 2,
    )
