"""The multiplicative extended Kalman filter, with gyro biases."""

from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxatt.numerics import (
    as_float,
    as_shaped,
    fault_code,
    join,
    not_positive,
    refuse,
    refuse_known,
    reported,
    split,
    unit,
)
from jaxatt.rotations import (
    AbstractRotation,
    Quaternion,
    as_single_rotation,
    is_zero,
    log,
    quaternion,
)

from ._filter_step import Belief, predicted, updated
from ._sensors import Gyro, as_steps


@final
class Estimate(eqx.Module):
    """The filter's state after each sample, in body axes.

    `covariances` are those of the three error angles and then the three biases.
    """

    attitudes: Quaternion
    biases: Float[Array, "*batch n 3"]
    covariances: Float[Array, "*batch n 6 6"]

    def error(self, truth: AbstractRotation) -> Float[Array, "*batch n 3"]:
        """The error angles: the rotation vector from the estimate to the truth."""
        return error_angles(self.attitudes, truth)

    @property
    def sigmas(self) -> Float[Array, "*batch n 6"]:
        return jnp.sqrt(jnp.diagonal(self.covariances, axis1=-2, axis2=-1))


def error_angles(estimate: Quaternion, truth: AbstractRotation) -> Float[Array, "*batch 3"]:
    return join(log(split((estimate.inverse() @ truth).xyzw)))


def mekf(
    times: Any,
    rates: Any,
    body: Any,
    reference: Any,
    noise: Any,
    gyro: Gyro,
    attitude: AbstractRotation,
    *,
    attitude_sigma: Any = 0.1,
    bias_sigma: Any = 1e-3,
) -> Estimate:
    """Filter gyro readings and m measured directions, from a first guess `attitude`.

    `rates` is (n, 3), in the gyro's axes. `body` is (n, m, 3), with NaN wherever a sensor
    has no reading. `reference` is (m, 3) or (n, m, 3). `noise` is each direction's
    standard deviation in radians, (m,) or (n, m). `gyro` gives the process noise, the
    mounting and the first guess of the bias.
    """
    rates = as_float(rates, "rates", (3,))
    dtype = rates.dtype
    steps = as_steps(times, dtype)
    rates = bridged_rates(steps, as_shaped(rates, "rates", (len(steps) + 1, 3)))
    body = as_float(body, "body", (3,), dtype)
    if body.ndim != 3 or len(body) != len(rates):
        raise ValueError(f"body must have shape ({len(rates)}, m, 3), not {body.shape}")
    if not isinstance(gyro, Gyro):
        raise ValueError(f"gyro must be a jaxatt.Gyro, not {type(gyro).__name__}")
    reference = _fitting(reference, "reference", body.shape, dtype)
    body = refuse(body, (is_zero, "body holds a zero vector; mark a missing one with NaN"))
    reference = refuse(reference, (is_zero, "reference must not hold a zero vector"))
    noise, attitude_sigma, bias_sigma = (
        refuse_known(
            _fitting(value, name, shape, dtype), not_positive, f"{name} must be positive"
        )
        for value, name, shape in (
            (noise, "noise", body.shape[:2]),
            (attitude_sigma, "attitude_sigma", (3,)),
            (bias_sigma, "bias_sigma", (3,)),
        )
    )
    xyzw = as_single_rotation(attitude, "attitude").xyzw
    arguments = steps, rates, body, reference, noise, gyro, xyzw, attitude_sigma, bias_sigma
    return _filter(*jax.tree.map(lambda leaf: leaf.astype(dtype), arguments))


def _fitting(value: Any, name: str, shape: tuple[int, ...], dtype: Any) -> Array:
    array = as_float(value, name, like=dtype)
    if array.shape != shape[len(shape) - array.ndim :] or array.ndim < len(shape) - 2:
        raise ValueError(f"{name} must have shape {shape} or its end, not {array.shape}")
    return array


def bridged_rates(
    steps: Float[Array, " steps"], rates: Float[Array, "n 3"]
) -> Float[Array, "n 3"]:
    """Gyro readings with the missing ones filled in along straight lines."""
    bridged, code = _bridged(steps, rates)
    return reported(bridged, code, True, "every gyro reading is missing")


@jax.jit
def _bridged(steps: Array, rates: Array) -> tuple[Array, Array]:
    present, count = jnp.isfinite(rates).all(-1), len(rates)

    def bridge() -> Array:
        rows, times = jnp.arange(count), jnp.pad(jnp.cumsum(steps), (1, 0))
        before = lax.cummax(jnp.where(present, rows, -1))
        after = lax.cummin(jnp.where(present, rows, count), reverse=True)
        before, after = (
            jnp.where(before < 0, after, before),
            jnp.where(after == count, before, after),
        )
        span = jnp.where(after == before, 1, times[after] - times[before])
        share = ((times - times[before]) / span)[:, None]
        return rates[before] + share * (rates[after] - rates[before])

    return lax.cond(present.all(), lambda: rates, bridge), fault_code(~present.any())


@jax.jit
def _filter(
    steps: Array,
    rates: Array,
    body: Array,
    reference: Array,
    noise: Array,
    gyro: Gyro,
    xyzw: Array,
    attitude_sigma: Array,
    bias_sigma: Array,
) -> Estimate:
    present = (jnp.isfinite(body) & jnp.isfinite(reference)).all(-1, keepdims=True)
    body, reference = (unit(jnp.where(present, v, 1)) for v in (body, reference))
    weights = jnp.where(present[..., 0], noise**-2, 0)
    # All of a sample's vectors act through one 3 x 3 matrix, however many there are.
    weighted = weights[..., None, None] * reference[..., :, None]
    profiles = jnp.sum(weighted * body[..., None, :], 1)
    spreads = jnp.sum(weighted * reference[..., None, :], 1)
    information = weights.sum(1)[:, None, None] * np.eye(3, dtype=body.dtype) - spreads

    # A first step of no length leaves the first sample to be used like any other.
    rates, steps = gyro.mounting.apply(rates), jnp.pad(steps, (1, 0))
    earlier = jnp.concatenate([rates[:1], rates[:-1]])
    turns = steps[:, None] * (
        (earlier + rates) / 2 + steps[:, None] / 12 * jnp.cross(earlier, rates)
    )

    def advance(belief: Belief, sample: tuple[Array, ...]) -> tuple[Belief, Belief]:
        step, turn, profile, information = sample
        belief = updated(predicted(belief, step, turn, gyro), profile, information)
        return belief, belief

    sigmas = jnp.concatenate([jnp.broadcast_to(s, 3) for s in (attitude_sigma, bias_sigma)])
    first = Belief(xyzw, gyro.mounting.apply(gyro.bias), jnp.diag(sigmas**2))
    beliefs = lax.scan(advance, first, (steps, turns, profiles, information))[1]
    return Estimate(quaternion(beliefs.xyzw), beliefs.bias, beliefs.covariance)
