"""One run of the config's estimator on some readings."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxatt.estimation import mekf, triad, triad_covariance, wahba, wahba_covariance
from jaxatt.numerics import inverse_3x3, unit
from jaxatt.rotations import Quaternion, RotationVector, unchecked_quaternion

from ._config import EstimateConfig, VectorSection
from ._readings import Readings

# A span that ends before it starts holds no time.
_NO_OUTAGES = ((1, 0),)


class EstimateHistory(NamedTuple):
    """An estimate at each sample, in body axes. Whatever is not known is NaN."""

    xyzw: Float[np.ndarray | Array, "*runs n 4"]
    sigmas: Float[np.ndarray | Array, "*runs n 3"]
    """The standard deviations that the estimator gives for its error angles."""
    errors: Float[np.ndarray | Array, "*runs n 3"]
    """The rotation vectors from the estimate to the truth."""
    biases: Float[np.ndarray | Array, "*runs n 3"]
    nees: Float[np.ndarray | Array, "*runs n"]
    """The normalised estimation error squared, whose mean is 3 if the sigmas are right."""


class _Directions(NamedTuple):
    """The directions that the estimator may use, and each sensor's noise."""

    body: Float[Array, "n m 3"]
    reference: Float[Array, "n m 3"]
    noise: Float[Array, " m"]


class _Solution(NamedTuple):
    attitudes: Quaternion
    covariances: Float[Array, "n 3 3"]
    biases: Float[Array, "n 3"] | None = None


def run_estimator(config: EstimateConfig, readings: Readings) -> EstimateHistory:
    """Estimate the attitude at each sample, and compare it with any truth."""
    directions = _usable_directions(config, readings)
    unknown = jnp.full((len(readings.times), 3), jnp.nan)
    solution = _solve(config, readings, directions)

    if readings.true_xyzw is None:
        errors = unknown
    else:
        truth = unchecked_quaternion(jnp.asarray(readings.true_xyzw))
        errors = (solution.attitudes.inverse() @ truth).to(RotationVector).vector
    sigmas = jnp.sqrt(jnp.diagonal(solution.covariances, axis1=1, axis2=2))
    information = inverse_3x3(solution.covariances)
    return EstimateHistory(
        xyzw=solution.attitudes.xyzw,
        sigmas=sigmas,
        errors=errors,
        biases=unknown if solution.biases is None else solution.biases,
        nees=jnp.einsum("ti,tij,tj->t", errors, information, errors),
    )


def _usable_directions(config: EstimateConfig, readings: Readings) -> _Directions:
    """Blank the readings that the config leaves out, and fill in its own directions."""
    times = jnp.asarray(readings.times)
    in_use = jnp.stack([_is_in_use(sensor, times) for sensor in config.vectors], 1)
    body = jnp.where(in_use[..., None], jnp.asarray(readings.body), jnp.nan)

    configured = jnp.array([sensor.direction_or_nan() for sensor in config.vectors])
    recorded = jnp.broadcast_to(jnp.asarray(readings.reference), body.shape)
    reference = jnp.where(jnp.isnan(recorded), unit(configured), recorded)
    noise = jnp.array([sensor.noise for sensor in config.vectors])
    return _Directions(body, reference, noise)


def _is_in_use(sensor: VectorSection, times: Float[Array, " n"]) -> Bool[Array, " n"]:
    """Which samples are the sensor's own, and outside its outages."""
    outages = _NO_OUTAGES if sensor.outages is None else sensor.outages
    starts, ends = jnp.asarray(outages).T
    in_outage = (times[:, None] >= starts) & (times[:, None] <= ends)
    is_sampled = np.arange(len(times)) % sensor.every == 0
    return ~in_outage.any(1) & is_sampled


def _solve(
    config: EstimateConfig, readings: Readings, directions: _Directions
) -> _Solution:
    body = directions.body
    reference = directions.reference
    noise = directions.noise
    if config.method == "triad":
        attitudes = triad(body, reference, throw=False)
        return _Solution(attitudes, triad_covariance(body, noise, throw=False))

    if config.method == "wahba":
        attitudes = wahba(body, reference, noise**-2, throw=False)
        # A reading whose reference is missing was skipped, so it must be NaN here too.
        used = body + 0 * reference
        return _Solution(attitudes, wahba_covariance(used, noise**-2, throw=False))

    assert config.gyro is not None
    assert readings.rates is not None
    assert readings.guess_xyzw is not None
    estimate = mekf(
        readings.times,
        readings.rates,
        body,
        reference,
        noise,
        config.gyro.build(),
        unchecked_quaternion(jnp.asarray(readings.guess_xyzw)),
        attitude_sigma=config.attitude_sigma,
        bias_sigma=config.gyro.bias_sigma,
    )
    return _Solution(estimate.attitudes, estimate.covariances[:, :3, :3], estimate.biases)
