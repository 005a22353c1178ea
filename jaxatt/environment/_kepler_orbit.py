"""An ellipse whose elements drift under the Earth's oblateness."""

from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import (
    AnyArray,
    FloatLike,
    as_float,
    as_shaped,
    join,
    not_positive,
    refuse,
    refuse_known,
)
from jaxatt.numerics.xla import materialise

from ._earth import EQUATORIAL_RADIUS, GRAVITATIONAL_PARAMETER, J2
from ._frames import perifocal_frame
from ._orbit import AbstractOrbit

# Kepler's equation is solved by a fixed number of Newton steps, which is enough for every
# eccentricity up to the limit. Nearer to one, it needs more of them close to perigee.
_NEWTON_STEPS = 12
_MAX_ECCENTRICITY = 0.99

# Danby's first guess lies this many eccentricities from the mean anomaly, towards apogee.
_DANBY_FACTOR = 0.85


@final
class KeplerOrbit(AbstractOrbit):
    """An orbit about the Earth, from its mean elements at time zero.

    The node, the perigee and the mean anomaly drift under J2, about inertial z. There are
    no short-period terms, which reach kilometres in low orbit; `TabulatedOrbit` takes a
    real ephemeris. Each element is a single number.

    Args:
        semi_major_axis: In metres, from the Earth's centre.
        eccentricity: From 0 to 0.99.
        inclination: In radians.
        raan: The right ascension of the ascending node, in radians.
        argument_of_perigee: In radians.
        mean_anomaly: In radians.
        j2: Whether the elements drift. If not, the ellipse is fixed.

    Raises:
        ValueError: If an element is not one finite number, the eccentricity is out of
            range, or the perigee is inside the Earth. Traced values are not checked.

    Example:
        >>> import numpy as np
        >>> import jaxatt as ja
        >>> orbit = ja.KeplerOrbit(7000e3, eccentricity=0.01, inclination=np.radians(98))
        >>> print(f"{orbit.position(0)[0] / 1000:.0f} km")  # At perigee.
        6930 km
    """

    semi_major_axis: Float[Array, ""]
    eccentricity: Float[Array, ""]
    inclination: Float[Array, ""]
    raan: Float[Array, ""]
    argument_of_perigee: Float[Array, ""]
    mean_anomaly: Float[Array, ""]
    j2: bool = eqx.field(static=True)

    def __init__(
        self,
        semi_major_axis: FloatLike,
        eccentricity: FloatLike = 0.0,
        inclination: FloatLike = 0.0,
        raan: FloatLike = 0.0,
        argument_of_perigee: FloatLike = 0.0,
        mean_anomaly: FloatLike = 0.0,
        *,
        j2: bool = True,
    ):
        self.semi_major_axis = as_shaped(semi_major_axis, "semi_major_axis", ())
        dtype = self.semi_major_axis.dtype
        self.eccentricity = refuse_known(
            _as_element(eccentricity, "eccentricity", dtype),
            _is_bad_eccentricity,
            f"eccentricity must be from 0 to {_MAX_ECCENTRICITY}",
        )
        perigee_height = self.semi_major_axis * (1 - self.eccentricity) - EQUATORIAL_RADIUS
        refuse_known(
            perigee_height,
            not_positive,
            "the perigee is inside the Earth; semi_major_axis is in metres from its centre",
        )
        self.inclination = _as_element(inclination, "inclination", dtype)
        self.raan = _as_element(raan, "raan", dtype)
        self.argument_of_perigee = _as_element(
            argument_of_perigee, "argument_of_perigee", dtype
        )
        self.mean_anomaly = _as_element(mean_anomaly, "mean_anomaly", dtype)
        self.j2 = j2

    def position(self, time: FloatLike) -> Float[Array, "*batch 3"]:
        """Where the spacecraft is.

        Args:
            time: Seconds from the time of the elements, of any shape.

        Returns:
            Metres from the Earth's centre, in inertial axes. Shape (..., 3).
        """
        a = self.semi_major_axis
        e = self.eccentricity
        time = as_float(time, "time", like=a.dtype)
        # n t, with the mean motion n = sqrt(GM / a^3).
        mean_angle = time * jnp.sqrt(GRAVITATIONAL_PARAMETER / a) / a
        axis_ratio = jnp.sqrt(1 - e**2)
        cos_inclination = jnp.cos(self.inclination)

        # To first order in J2, each angle drifts by a multiple of 3/4 J2 (R / p)^2 n t,
        # where p is the semi-latus rectum.
        radius_ratio = EQUATORIAL_RADIUS / (a * axis_ratio**2)
        drift = self.j2 * 0.75 * J2 * radius_ratio**2 * mean_angle
        mean_anomaly = self.mean_anomaly + mean_angle
        mean_anomaly = mean_anomaly + drift * axis_ratio * (3 * cos_inclination**2 - 1)
        anomaly = _eccentric_anomaly(mean_anomaly, e)
        raan = self.raan - 2 * drift * cos_inclination
        perigee = self.argument_of_perigee + drift * (5 * cos_inclination**2 - 1)

        plane = perifocal_frame(raan, self.inclination, perigee)
        in_plane = join((jnp.cos(anomaly) - e, axis_ratio * jnp.sin(anomaly), 0 * e))
        # Stored, or XLA would copy their derivatives into every kernel that follows.
        plane, in_plane = materialise((plane, in_plane))
        return materialise(a * plane.apply(in_plane))


def _as_element(value: FloatLike, name: str, dtype: DTypeLike) -> Float[Array, ""]:
    return refuse(as_shaped(value, name, (), dtype), finite=name)


def _is_bad_eccentricity(eccentricity: Float[AnyArray, ""]) -> Bool[AnyArray, ""]:
    return (eccentricity < 0) | (eccentricity > _MAX_ECCENTRICITY)


@jax.custom_jvp
def _eccentric_anomaly(
    mean_anomaly: Float[Array, "*#batch"], eccentricity: Float[Array, "*#batch"]
) -> Float[Array, "*batch"]:
    """The root E of Kepler's equation E - e sin E = M."""

    def newton_step(_: Int[Array, ""] | int, anomaly: Array) -> Array:
        residual = anomaly - eccentricity * jnp.sin(anomaly) - mean_anomaly
        slope = 1 - eccentricity * jnp.cos(anomaly)
        return anomaly - residual / slope

    guess = mean_anomaly + _DANBY_FACTOR * eccentricity * jnp.sign(jnp.sin(mean_anomaly))
    return lax.fori_loop(0, _NEWTON_STEPS, newton_step, guess)


@_eccentric_anomaly.defjvp
def _eccentric_anomaly_jvp(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Differentiate the equation, and not the steps that solve it."""
    mean_anomaly, eccentricity = primals
    mean_anomaly_tangent, eccentricity_tangent = tangents
    anomaly = _eccentric_anomaly(mean_anomaly, eccentricity)
    change = mean_anomaly_tangent + eccentricity_tangent * jnp.sin(anomaly)
    slope = 1 - eccentricity * jnp.cos(anomaly)
    return anomaly, change / slope
