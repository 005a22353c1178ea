"""The scanning Earth sensor.

At the scan angle s, the beam points along (cos c, -sin c sin s, sin c cos s) in sensor
axes, where c is the cone angle. It crosses the horizon where its angle from nadir is the
Earth's angular radius. The scan between the two crossings is the chord.
"""

from typing import final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxatt.numerics import (
    FloatLike,
    as_float,
    fault_code,
    join,
    report_faults,
    safe_sqrt,
    split,
)
from jaxatt.rotations import AbstractRotation, Quaternion, as_direction

from ._sensors import (
    add_noise,
    as_bias,
    as_deviation,
    as_half_angle,
    as_mounting,
    as_positive,
    in_sensor_axes,
)

# The orbital frame's z points at the Earth's centre.
_NADIR_IN_ORBITAL_AXES = (0, 0, 1)


@final
class EarthSensor(eqx.Module):
    """A beam that sweeps a cone about sensor x, and times its crossings of the horizon.

    At time zero the beam leans towards sensor z.

    Args:
        cone_angle: The angle from sensor x to the beam, in radians.
        spin: The rate at which the beam turns about sensor x, in rad/s.
        noise: The standard deviation of each crossing's scan angle, in radians.
        mounting: The rotation from sensor to body axes. By default they are the same.
        bias: What is added to each crossing's scan angle, in radians. One number, or
            shape (2,).

    Raises:
        ValueError: If a shape is wrong, `cone_angle` is outside (0, pi], `spin` is not
            positive, `noise` is negative, or a number is not finite. Traced numbers are
            not checked.
    """

    cone_angle: Float[Array, ""]
    spin: Float[Array, ""]
    noise: Float[Array, ""]
    mounting: Quaternion
    bias: Float[Array, "2"]

    def __init__(
        self,
        cone_angle: FloatLike,
        spin: FloatLike,
        noise: FloatLike = 0.0,
        *,
        mounting: AbstractRotation | None = None,
        bias: FloatLike = 0.0,
    ):
        self.cone_angle = as_half_angle(cone_angle, "cone_angle")
        dtype = self.cone_angle.dtype
        self.spin = as_positive(spin, "spin", dtype)
        self.noise = as_deviation(noise, "noise", dtype)
        self.mounting = as_mounting(mounting, dtype)
        self.bias = as_bias(bias, 2, dtype)

    def measure(
        self,
        attitude: AbstractRotation,
        earth_angle: FloatLike,
        key: PRNGKeyArray | None = None,
    ) -> Float[Array, "*batch 2"]:
        """Time the beam as it meets the Earth and leaves it.

        Args:
            attitude: The rotation from body to orbital axes, whose z is nadir. It may
                have any leading axes.
            earth_angle: The Earth's angular radius, asin(R / r), in radians. Shape (...).
            key: A JAX random key for the noise. Without one there is none.

        Returns:
            The two times in seconds, for the chord whose middle is nearest to time zero.
            Both are NaN where the beam never crosses the horizon. Shape (..., 2).

        Raises:
            ValueError: If `attitude` is not a rotation.
        """
        x, y, z = split(in_sensor_axes(self.mounting, attitude, _NADIR_IN_ORBITAL_AXES))
        earth_angle = as_float(earth_angle, "earth_angle", like=x.dtype)

        # At a crossing, amplitude * cos(scan angle - middle) = level.
        level = jnp.cos(earth_angle) - jnp.cos(self.cone_angle) * x
        amplitude = jnp.sin(self.cone_angle) * safe_sqrt(y**2 + z**2)
        crosses = jnp.abs(level) < amplitude
        cos_half_chord = jnp.where(crosses, level, 0) / jnp.where(crosses, amplitude, 1)
        half_chord = jnp.arccos(cos_half_chord)
        middle = jnp.arctan2(-y, jnp.where(crosses, z, 1))

        scan_angles = join((middle - half_chord, middle + half_chord))
        scan_angles = add_noise(scan_angles + self.bias, self.noise, key)
        return jnp.where(crosses[..., None], scan_angles / self.spin, jnp.nan)

    def nadir(
        self,
        crossings: FloatLike,
        earth_angle: FloatLike,
        prior: FloatLike = (0, 0, 1),
        *,
        throw: bool = True,
    ) -> Float[Array, "*batch 3"]:
        """Find nadir from the times of the two crossings.

        The times are taken as they are, so subtract a known bias first.

        Args:
            crossings: The times that `measure` gives, in seconds. Shape (..., 2).
            earth_angle: The Earth's angular radius, asin(R / r), in radians. Shape (...).
            prior: A guess of nadir in body axes. Two directions may fit, and the one
                nearer to this is returned. Shape (..., 3).
            throw: Whether crossings that no nadir gives raise. If not, they give NaN.

        Returns:
            The unit vector of nadir in body axes, or NaN where a crossing is NaN.
            Shape (..., 3).

        Raises:
            ValueError: If a shape is wrong, or `prior` is zero or not finite. With
                `throw`, also if the crossings are out of order, or too far apart for this
                Earth angle; under `jit` that error comes when the program runs.
        """
        crossings = as_float(crossings, "crossings", (2,))
        earth_angle = as_float(earth_angle, "earth_angle", like=crossings.dtype)
        prior = as_direction(prior, "prior", crossings.dtype)
        missing = jnp.isnan(crossings).any(-1)
        scan_in, scan_out = split(jnp.where(missing[..., None], 0, crossings) * self.spin)
        middle = (scan_in + scan_out) / 2
        half_chord = (scan_out - scan_in) / 2

        # Nadir's angle t from sensor x solves a cos(t) + b sin(t) = cos(earth_angle).
        a = jnp.cos(self.cone_angle)
        b = jnp.sin(self.cone_angle) * jnp.cos(half_chord)
        cos_spread = jnp.cos(earth_angle) / jnp.hypot(a, b)
        solvable = (jnp.abs(cos_spread) <= 1) & (half_chord > 0) & (half_chord < jnp.pi)
        centre = jnp.arctan2(b, a)
        spread = jnp.arccos(jnp.where(solvable, cos_spread, 0))
        wide_angle = centre + spread
        narrow_angle = centre - spread

        wide, wide_fit = self._candidate(wide_angle, middle, solvable, prior)
        narrow, narrow_fit = self._candidate(narrow_angle, middle, solvable, prior)
        unsolved = jnp.isinf(jnp.maximum(wide_fit, narrow_fit))
        nadir = jnp.where((wide_fit >= narrow_fit)[..., None], wide, narrow)
        return report_faults(
            jnp.where(unsolved[..., None], jnp.nan, nadir),
            fault_code(unsolved & ~missing),
            throw,
            "no nadir gives these crossings: they are out of order, or the chord is too "
            "long for this Earth angle",
        )

    def _candidate(
        self,
        angle_from_x: Float[Array, "*#batch"],
        scan_angle: Float[Array, "*#batch"],
        solvable: Bool[Array, "*#batch"],
        prior: Float[Array, "*#batch 3"],
    ) -> tuple[Float[Array, "*#batch 3"], Float[Array, "*#batch"]]:
        """A nadir in body axes, and how well it fits the prior: -inf if it is no root."""
        sine = jnp.sin(angle_from_x)
        x = jnp.cos(angle_from_x)
        y = -sine * jnp.sin(scan_angle)
        z = sine * jnp.cos(scan_angle)
        nadir = self.mounting.apply(join((x, y, z)))
        is_root = solvable & (sine >= 0)
        return nadir, jnp.where(is_root, jnp.sum(nadir * prior, -1), -jnp.inf)

    def roll_pitch(
        self,
        crossings: FloatLike,
        earth_angle: FloatLike,
        prior: FloatLike = (0, 0, 1),
        *,
        throw: bool = True,
    ) -> Float[Array, "*batch 2"]:
        """Find the roll and pitch of the 3-2-1 sequence from the orbital frame.

        Args:
            crossings: The times that `measure` gives, in seconds. Shape (..., 2).
            earth_angle: The Earth's angular radius, asin(R / r), in radians. Shape (...).
            prior: A guess of nadir in body axes, which chooses between the two that may
                fit. Shape (..., 3).
            throw: Whether crossings that no nadir gives raise. If not, they give NaN.

        Returns:
            Roll and pitch in radians, or NaN where a crossing is NaN. Shape (..., 2).

        Raises:
            ValueError: Where `nadir` does.
        """
        x, y, z = split(self.nadir(crossings, earth_angle, prior, throw=throw))
        roll = jnp.arctan2(y, z)
        pitch = jnp.arctan2(-x, jnp.hypot(y, z))
        return join((roll, pitch))
