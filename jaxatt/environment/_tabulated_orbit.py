"""An orbit through the rows of an ephemeris."""

from typing import final

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxatt.motion import refuse_outside_span
from jaxatt.numerics import (
    FloatLike,
    as_float,
    as_shaped,
    horner,
    norm,
    not_positive,
    refuse,
    refuse_known,
)

from ._earth import EQUATORIAL_RADIUS, GRAVITATIONAL_PARAMETER, J2
from ._orbit import AbstractOrbit

# A position nearer to the centre is refused, which catches kilometres given for metres.
# It is below the polar radius, so that no point above the ground is.
_LEAST_RADIUS = 0.99 * EQUATORIAL_RADIUS


@final
class TabulatedOrbit(AbstractOrbit):
    """An ephemeris, joined by quintics.

    They match each row's position and velocity, and also the Earth's gravity there, with
    J2 about inertial z. So pointing rates are continuous.

    Args:
        times: Two or more rising times, in seconds. Shape (n,).
        positions: Metres from the Earth's centre, in inertial axes. Shape (n, 3).
        velocities: In m/s and inertial axes. Shape (n, 3).

    Raises:
        ValueError: If a shape is wrong, a value is not finite, the times do not rise, or
            a position is inside the Earth. Traced values are not checked.
    """

    times: Float[Array, " n"]
    positions: Float[Array, "n 3"]
    velocities: Float[Array, "n 3"]

    def __init__(self, times: FloatLike, positions: FloatLike, velocities: FloatLike):
        times = refuse(as_float(times, "times"), finite="times")
        if times.ndim != 1 or len(times) < 2:
            raise ValueError(
                f"times must hold two or more numbers, not shape {times.shape}"
            )
        refuse_known(jnp.diff(times), not_positive, "times must rise at every step")
        self.times = times
        self.positions = _as_rows(positions, "positions", times)
        self.velocities = _as_rows(velocities, "velocities", times)
        refuse_known(
            norm(self.positions) - _LEAST_RADIUS,
            not_positive,
            "a position is inside the Earth; positions are in metres",
        )

    def position(self, time: FloatLike) -> Float[Array, "*batch 3"]:
        """Where the spacecraft is.

        Args:
            time: Seconds on the clock of `times`, of any shape.

        Returns:
            Metres from the Earth's centre, in inertial axes. Shape (..., 3).

        Raises:
            ValueError: If a time is outside the table or not finite. A traced time
                outside raises when the computation runs.
        """
        time = as_float(time, "time", like=self.times.dtype)
        overrun = jnp.maximum(self.times[0] - time, time - self.times[-1])
        time = refuse_outside_span(time, overrun)
        row = jnp.clip(jnp.searchsorted(self.times, time) - 1, 0, len(self.times) - 2)
        step = (self.times[row + 1] - self.times[row])[..., None]
        coefficients = self._quintic(row, step)
        fraction = (time - self.times[row])[..., None] / step
        return horner(coefficients, fraction)

    @property
    def _span(self) -> Float[Array, "2"]:
        return jnp.stack([self.times[0], self.times[-1]])

    def _quintic(
        self, row: Int[Array, "*batch"], step: Float[Array, "*batch 1"]
    ) -> list[Float[Array, "*batch 3"]]:
        """Hermite's quintic from a row to the next, with the lowest power first."""
        # Position r, velocity v and acceleration a at each end, with the step as the unit
        # of time.
        r0 = self.positions[row]
        r1 = self.positions[row + 1]
        v0 = self.velocities[row] * step
        v1 = self.velocities[row + 1] * step
        a0 = _gravity(r0) * step**2
        a1 = _gravity(r1) * step**2
        # What the first row's parabola leaves of the next row's three values. The three
        # highest powers make that up.
        r = r1 - r0 - v0 - a0 / 2
        v = v1 - v0 - a0
        a = a1 - a0
        quadratic = a0 / 2
        cubic = 10 * r - 4 * v + a / 2
        quartic = 7 * v - 15 * r - a
        quintic = 6 * r - 3 * v + a / 2
        return [r0, v0, quadratic, cubic, quartic, quintic]


def _as_rows(value: FloatLike, name: str, times: Float[Array, " n"]) -> Float[Array, "n 3"]:
    return refuse(as_shaped(value, name, (len(times), 3), times.dtype), finite=name)


def _gravity(position: Float[Array, "*batch 3"]) -> Float[Array, "*batch 3"]:
    """The acceleration of a point mass and of J2, in m/s^2."""
    distance = norm(position)[..., None]
    direction = position / distance
    sin_latitude = direction[..., 2:]
    # The gradient of the J2 potential, as a share of each component of the central term.
    zonal = jnp.array([1, 1, 3], position.dtype) - 5 * sin_latitude**2
    central = -GRAVITATIONAL_PARAMETER / distance**2 * direction
    return central * (1 + 1.5 * J2 * (EQUATORIAL_RADIUS / distance) ** 2 * zonal)
