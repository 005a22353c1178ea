"""The multiplicative extended Kalman filter, with gyro biases."""

from typing import NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Float

from jaxatt.numerics import (
    FloatLike,
    as_float,
    as_shaped,
    join,
    not_positive,
    refuse,
    refuse_known,
    split,
    unit,
)
from jaxatt.rotations import (
    AbstractRotation,
    Quaternion,
    as_single_rotation,
    is_zero,
    log,
    unchecked_quaternion,
)

from ._filter_step import Belief, Measurement, predict, update
from ._gyro import Gyro
from ._samples import as_steps, bridge_gaps


@final
class Estimate(eqx.Module):
    """The state of `mekf` after each of n samples. A batch of runs adds leading axes.

    Attributes:
        attitudes: The rotations from body to reference axes, with leading axes (..., n).
        biases: The gyro's biases, in rad/s and body axes. Shape (..., n, 3).
        covariances: Those of the three error angles, in radians, and then of the three
            biases, all in body axes. Shape (..., n, 6, 6).
    """

    attitudes: Quaternion
    biases: Float[Array, "*batch n 3"]
    covariances: Float[Array, "*batch n 6 6"]

    def error(self, truth: AbstractRotation) -> Float[Array, "*batch n 3"]:
        """The error angles: the rotation vector from the estimate to the truth.

        Args:
            truth: The true attitudes, whose leading axes broadcast against (..., n).

        Returns:
            The angles in radians and body axes. Shape (..., n, 3).
        """
        to_truth = self.attitudes.inverse() @ truth
        return join(log(split(to_truth.xyzw)))

    @property
    def sigmas(self) -> Float[Array, "*batch n 6"]:
        """The standard deviations of the error angles and the biases. Shape (..., n, 6)."""
        return jnp.sqrt(jnp.diagonal(self.covariances, axis1=-2, axis2=-1))


class _Problem(NamedTuple):
    """The arguments of `mekf`, checked."""

    steps: Float[Array, " n-1"]
    rates: Float[Array, "n 3"]
    body: Float[Array, "n m 3"]
    reference: Float[Array, "*#samples 3"]
    noise: Float[Array, "*#samples"]
    gyro: Gyro
    xyzw: Float[Array, "4"]
    attitude_sigma: Float[Array, "*#axes"]
    bias_sigma: Float[Array, "*#axes"]


class _Sample(NamedTuple):
    """The step that leads to a sample, the gyro's turn over it, and what is then seen."""

    step: Float[Array, "*batch"]
    turn: Float[Array, "*batch 3"]
    measurement: Measurement


def mekf(
    times: FloatLike,
    rates: FloatLike,
    body: FloatLike,
    reference: FloatLike,
    noise: FloatLike,
    gyro: Gyro,
    attitude: AbstractRotation,
    *,
    attitude_sigma: FloatLike = 0.1,
    bias_sigma: FloatLike = 1e-3,
) -> Estimate:
    """Estimate the attitude and the gyro's biases by a multiplicative Kalman filter.

    It takes n samples of a gyro and of m direction sensors, all on one list of times. For
    a star tracker, pass two or three of its axes as directions. Use `batch` or `jax.vmap`
    for many runs.

    Args:
        times: Two or more rising times, in seconds from any origin. Shape (n,).
        rates: Gyro readings in rad/s, in the gyro's own axes; their dtype is the result's.
            A row with a NaN is bridged along a straight line, with no added uncertainty,
            so split a recording at a long outage. Shape (n, 3).
        body: The measured directions in body axes, of any length, with NaN wherever a
            sensor has no reading. Shape (n, m, 3).
        reference: The same directions in reference axes, of any length. One with a NaN is
            skipped. Shape (m, 3) or (n, m, 3).
        noise: Each direction's standard deviation about either axis, in radians. One
            number, or shape (m,) or (n, m).
        gyro: Gives the process noise, the mounting and the first guess of the bias.
        attitude: The first guess of the rotation from body to reference axes, at the
            first time. It must be within some tens of degrees.
        attitude_sigma: That guess's standard deviation about each body axis, in radians.
            One number, or shape (3,).
        bias_sigma: The standard deviation of the first guess of the bias, in rad/s and
            body axes. One number, or shape (3,).

    Returns:
        An `Estimate`, with the attitude, the biases and their covariance after each
        sample.

    Raises:
        ValueError: If a shape or a type is wrong, the times are not finite and rising,
            every gyro reading is missing, or a direction is zero; under `jit` the last
            three come when the program runs. Also if a standard deviation that is not
            traced is not positive.

    Example:
        A body at rest sees two stars, and its gyro has a bias about x.

        >>> import numpy as np
        >>> import jaxatt as ja
        >>> times = np.arange(50.0)
        >>> rates = np.tile([0.002, 0, 0], (50, 1))
        >>> stars = [[1, 0, 0], [0, 1, 0]]
        >>> body = np.tile(stars, (50, 1, 1))
        >>> guess = ja.Quaternion.identity()
        >>> estimate = ja.mekf(times, rates, body, stars, 1e-3, ja.Gyro(1e-5), guess)
        >>> print(f"{estimate.biases[-1, 0]:.4f} rad/s")
        0.0020 rad/s
    """
    rates = as_float(rates, "rates", (3,))
    dtype = rates.dtype
    steps = as_steps(times, dtype)
    count = len(steps) + 1
    rates = bridge_gaps(steps, as_shaped(rates, "rates", (count, 3)))

    body = as_float(body, "body", (3,), dtype)
    if body.ndim != 3 or len(body) != count:
        raise ValueError(f"body must have shape ({count}, m, 3), not {body.shape}")
    if not isinstance(gyro, Gyro):
        raise ValueError(f"gyro must be a jaxatt.Gyro, not {type(gyro).__name__}")
    reference = _as_trailing(reference, "reference", body.shape, dtype)
    body = refuse(body, (is_zero, "body holds a zero vector; mark a missing one with NaN"))
    reference = refuse(reference, (is_zero, "reference must not hold a zero vector"))

    noise = _as_sigmas(noise, "noise", body.shape[:2], dtype)
    attitude_sigma = _as_sigmas(attitude_sigma, "attitude_sigma", (3,), dtype)
    bias_sigma = _as_sigmas(bias_sigma, "bias_sigma", (3,), dtype)
    xyzw = as_single_rotation(attitude, "attitude").xyzw
    problem = _Problem(
        steps, rates, body, reference, noise, gyro, xyzw, attitude_sigma, bias_sigma
    )
    return _filter(jax.tree.map(lambda leaf: leaf.astype(dtype), problem))


def _as_trailing(
    value: FloatLike, name: str, shape: tuple[int, ...], dtype: DTypeLike
) -> Float[Array, "..."]:
    """An array of this shape, or of this shape without its first one or two axes."""
    array = as_float(value, name, like=dtype)
    if array.shape not in (shape, shape[1:], shape[2:]):
        raise ValueError(f"{name} must have shape {shape} or its end, not {array.shape}")
    return array


def _as_sigmas(
    value: FloatLike, name: str, shape: tuple[int, ...], dtype: DTypeLike
) -> Float[Array, "..."]:
    sigmas = _as_trailing(value, name, shape, dtype)
    return refuse_known(sigmas, not_positive, f"{name} must be positive")


@jax.jit
def _filter(problem: _Problem) -> Estimate:
    gyro = problem.gyro

    def advance(belief: Belief, sample: _Sample) -> tuple[Belief, Belief]:
        belief = predict(belief, sample.step, sample.turn, gyro)
        belief = update(belief, sample.measurement)
        return belief, belief

    measurements = _combine_directions(problem.body, problem.reference, problem.noise)
    rates = gyro.mounting.apply(problem.rates)
    # A first step of no length leaves the first sample to be used like any other.
    steps = jnp.pad(problem.steps, (1, 0))
    samples = _Sample(steps, _gyro_turns(steps, rates), measurements)
    _, beliefs = lax.scan(advance, _first_belief(problem), samples)
    return Estimate(unchecked_quaternion(beliefs.xyzw), beliefs.bias, beliefs.covariance)


def _combine_directions(
    body: Float[Array, "n m 3"],
    reference: Float[Array, "... 3"],
    noise: Float[Array, "..."],
) -> Measurement:
    """Sum each sample's directions into 3 x 3 matrices, however many there are."""
    present = (jnp.isfinite(body) & jnp.isfinite(reference)).all(-1, keepdims=True)
    # A missing direction has no weight, but must be finite or it would spoil the sums.
    body = unit(jnp.where(present, body, 1))
    reference = unit(jnp.where(present, reference, 1))
    weights = jnp.where(present[..., 0], noise**-2, 0)

    weighted = weights[..., None, None] * reference[..., :, None]
    profile_matrices = jnp.sum(weighted * body[..., None, :], 1)
    # A direction tells nothing of a turn about itself.
    along_directions = jnp.sum(weighted * reference[..., None, :], 1)
    about_all_axes = weights.sum(1)[:, None, None] * np.eye(3, dtype=body.dtype)
    return Measurement(profile_matrices, about_all_axes - along_directions)


def _gyro_turns(
    steps: Float[Array, " n"], rates: Float[Array, "n 3"]
) -> Float[Array, "n 3"]:
    """The rotation vector of the step that leads to each sample.

    For a rate that goes linearly from a to b in the time t, the first two terms of the
    Magnus series are t (a + b) / 2 + t^2 (a x b) / 12.
    """
    earlier = jnp.concatenate([rates[:1], rates[:-1]])
    durations = steps[:, None]
    mean_rates = (earlier + rates) / 2
    coning_rates = steps[:, None] / 12 * jnp.cross(earlier, rates)
    return durations * (mean_rates + coning_rates)


def _first_belief(problem: _Problem) -> Belief:
    attitude_sigmas = jnp.broadcast_to(problem.attitude_sigma, 3)
    bias_sigmas = jnp.broadcast_to(problem.bias_sigma, 3)
    sigmas = jnp.concatenate([attitude_sigmas, bias_sigmas])
    bias = problem.gyro.mounting.apply(problem.gyro.bias)
    return Belief(problem.xyzw, bias, jnp.diag(sigmas**2))
