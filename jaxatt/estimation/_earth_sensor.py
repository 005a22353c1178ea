"""The scanning Earth sensor."""

from typing import Any, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxatt.numerics import (
    as_float,
    as_shaped,
    fault_code,
    join,
    not_positive,
    refuse_known,
    reported,
    safe_sqrt,
    split,
)
from jaxatt.rotations import AbstractRotation, Quaternion, as_direction

from ._sensors import as_angle, as_bias, as_deviation, as_mounting, in_sensor_axes, noisy


@final
class EarthSensor(eqx.Module):
    """A beam at `cone_angle` from sensor x, which turns about it at the rate `spin`.

    At time zero the beam leans towards sensor z. `noise` and `bias` are in the scan angle
    of each crossing. `earth_angle` is the Earth's angular radius, asin(R / r).
    """

    cone_angle: Float[Array, ""]
    spin: Float[Array, ""]
    noise: Float[Array, ""]
    mounting: Quaternion
    bias: Float[Array, "2"]

    def __init__(
        self,
        cone_angle: Any,
        spin: Any,
        noise: Any = 0.0,
        *,
        mounting: AbstractRotation | None = None,
        bias: Any = 0.0,
    ):
        self.cone_angle = as_angle(cone_angle, "cone_angle", None)
        dtype = self.cone_angle.dtype
        self.spin = refuse_known(
            as_shaped(spin, "spin", (), dtype), not_positive, "spin must be positive"
        )
        self.noise = as_deviation(noise, "noise", dtype)
        self.mounting = as_mounting(mounting, dtype)
        self.bias = as_bias(bias, 2, dtype)

    def measure(
        self, attitude: AbstractRotation, earth_angle: Any, key: PRNGKeyArray | None = None
    ) -> Float[Array, "*batch 2"]:
        """When the beam meets the Earth and leaves it, for an attitude in orbital axes."""
        x, y, z = split(in_sensor_axes(self.mounting, attitude, (0, 0, 1)))
        earth_angle = as_float(earth_angle, "earth_angle", like=x.dtype)
        needed = jnp.cos(earth_angle) - jnp.cos(self.cone_angle) * x
        reach = jnp.sin(self.cone_angle) * safe_sqrt(y**2 + z**2)
        crosses = jnp.abs(needed) < reach
        half = jnp.arccos(jnp.where(crosses, needed, 0) / jnp.where(crosses, reach, 1))
        middle = jnp.arctan2(-y, jnp.where(crosses, z, 1))
        angles = noisy(join((middle - half, middle + half)) + self.bias, self.noise, key)
        return jnp.where(crosses[..., None], angles / self.spin, jnp.nan)

    def nadir(
        self,
        crossings: Any,
        earth_angle: Any,
        prior: Any = (0, 0, 1),
        *,
        throw: bool = True,
    ) -> Float[Array, "*batch 3"]:
        """Nadir in body axes; of the two that may fit, the one nearer to `prior`."""
        crossings = as_float(crossings, "crossings", (2,))
        earth_angle = as_float(earth_angle, "earth_angle", like=crossings.dtype)
        prior = as_direction(prior, "prior", crossings.dtype)
        missing = jnp.isnan(crossings).any(-1)
        first, last = split(jnp.where(missing[..., None], 0, crossings) * self.spin)
        middle, half = (first + last) / 2, (last - first) / 2
        a, b = jnp.cos(self.cone_angle), jnp.sin(self.cone_angle) * jnp.cos(half)
        ratio = jnp.cos(earth_angle) / jnp.hypot(a, b)
        possible = (jnp.abs(ratio) <= 1) & (half > 0) & (half < jnp.pi)
        centre, spread = jnp.arctan2(b, a), jnp.arccos(jnp.where(possible, ratio, 0))

        def candidate(angle: Array) -> tuple[Array, Array]:
            sine = jnp.sin(angle)
            seen = join((jnp.cos(angle), -sine * jnp.sin(middle), sine * jnp.cos(middle)))
            nadir = self.mounting.apply(seen)
            return nadir, jnp.where(
                possible & (sine >= 0), jnp.sum(nadir * prior, -1), -jnp.inf
            )

        (one, one_fit), (other, other_fit) = map(
            candidate, (centre + spread, centre - spread)
        )
        unsolved = jnp.isinf(jnp.maximum(one_fit, other_fit))
        nadir = jnp.where((one_fit >= other_fit)[..., None], one, other)
        return reported(
            jnp.where(unsolved[..., None], jnp.nan, nadir),
            fault_code(unsolved & ~missing),
            throw,
            "no nadir gives these crossings: they are out of order, or the chord is too "
            "long for this Earth angle",
        )

    def roll_pitch(
        self,
        crossings: Any,
        earth_angle: Any,
        prior: Any = (0, 0, 1),
        *,
        throw: bool = True,
    ) -> Float[Array, "*batch 2"]:
        """Roll and pitch of the 3-2-1 sequence from the orbital frame. See `nadir`."""
        x, y, z = split(self.nadir(crossings, earth_angle, prior, throw=throw))
        return join((jnp.arctan2(y, z), jnp.arctan2(-x, jnp.hypot(y, z))))
