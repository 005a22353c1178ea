"""Orbits: where the spacecraft is, in inertial axes."""

import abc
from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxatt.motion import inside_span
from jaxatt.numerics import (
    as_float,
    as_shaped,
    float_dtype,
    horner,
    join,
    norm,
    not_positive,
    refuse,
    refuse_known,
)

from ._earth import GRAVITY, J2, RADIUS
from ._frames import perifocal_frame


class AbstractOrbit(eqx.Module):
    """A subclass gives `position`, with three derivatives that JAX can take."""

    @abc.abstractmethod
    def position(self, time: Any) -> Float[Array, "*batch 3"]:
        """In metres."""

    def velocity(self, time: Any) -> Float[Array, "*batch 3"]:
        time = as_float(time, "time", like=float_dtype(self))
        return jax.jvp(self.position, (time,), (jnp.ones_like(time),))[1]


@final
class KeplerOrbit(AbstractOrbit):
    """Mean elements at time zero, which drift under J2 unless `j2` is false."""

    semi_major_axis: Float[Array, ""]
    eccentricity: Float[Array, ""]
    inclination: Float[Array, ""]
    raan: Float[Array, ""]
    argument_of_perigee: Float[Array, ""]
    mean_anomaly: Float[Array, ""]
    j2: bool = eqx.field(static=True)

    def __init__(
        self,
        semi_major_axis: Any,
        eccentricity: Any = 0.0,
        inclination: Any = 0.0,
        raan: Any = 0.0,
        argument_of_perigee: Any = 0.0,
        mean_anomaly: Any = 0.0,
        *,
        j2: bool = True,
    ):
        size = as_shaped(semi_major_axis, "semi_major_axis", ())
        element = lambda value, name: refuse(
            as_shaped(value, name, (), size.dtype), finite=name
        )
        self.eccentricity = refuse_known(
            element(eccentricity, "eccentricity"),
            lambda e: (e < 0) | (e > 0.99),
            "eccentricity must be from 0 to 0.99",
        )
        self.semi_major_axis = size
        refuse_known(
            size * (1 - self.eccentricity) - RADIUS,
            not_positive,
            "the perigee is inside the Earth; semi_major_axis is in metres from its centre",
        )
        self.inclination = element(inclination, "inclination")
        self.raan = element(raan, "raan")
        self.argument_of_perigee = element(argument_of_perigee, "argument_of_perigee")
        self.mean_anomaly = element(mean_anomaly, "mean_anomaly")
        self.j2 = j2

    def position(self, time: Any) -> Float[Array, "*batch 3"]:
        size, e = self.semi_major_axis, self.eccentricity
        swept = as_float(time, "time", like=size.dtype) * jnp.sqrt(GRAVITY / size) / size
        squash, cos = jnp.sqrt(1 - e**2), jnp.cos(self.inclination)
        drift = self.j2 * 0.75 * J2 * (RADIUS / (size * squash**2)) ** 2 * swept
        anomaly = _eccentric_anomaly(
            self.mean_anomaly + swept + drift * squash * (3 * cos**2 - 1), e
        )
        plane = perifocal_frame(
            self.raan - 2 * drift * cos,
            self.inclination,
            self.argument_of_perigee + drift * (5 * cos**2 - 1),
        )
        return size * plane.apply(
            join((jnp.cos(anomaly) - e, squash * jnp.sin(anomaly), 0 * e))
        )


@jax.custom_jvp
def _eccentric_anomaly(mean: Float[Array, "*batch"], e: Float[Array, ""]) -> Array:
    def newton(_: int, anomaly: Array) -> Array:
        return anomaly - (anomaly - e * jnp.sin(anomaly) - mean) / (
            1 - e * jnp.cos(anomaly)
        )

    # From Danby's guess this converges for every eccentricity allowed.
    return lax.fori_loop(0, 12, newton, mean + 0.85 * e * jnp.sign(jnp.sin(mean)))


@_eccentric_anomaly.defjvp
def _kepler_slope(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple:
    anomaly = _eccentric_anomaly(*primals)
    change = tangents[0] + tangents[1] * jnp.sin(anomaly)
    return anomaly, change / (1 - primals[1] * jnp.cos(anomaly))


@final
class TabulatedOrbit(AbstractOrbit):
    """An ephemeris, joined by quintics.

    They also match the Earth's gravity at each row, so pointing rates are continuous.
    """

    times: Float[Array, " n"]
    positions: Float[Array, "n 3"]
    velocities: Float[Array, "n 3"]

    def __init__(self, times: Any, positions: Any, velocities: Any):
        times = refuse(as_float(times, "times"), finite="times")
        if times.ndim != 1 or len(times) < 2:
            raise ValueError(
                f"times must hold two or more numbers, not shape {times.shape}"
            )
        refuse_known(jnp.diff(times), not_positive, "times must rise at every step")
        rows = lambda value, name: refuse(
            as_shaped(value, name, (len(times), 3), times.dtype), finite=name
        )
        self.times = times
        self.positions = rows(positions, "positions")
        self.velocities = rows(velocities, "velocities")
        refuse_known(
            norm(self.positions) - 0.99 * RADIUS,
            not_positive,
            "a position is inside the Earth; positions are in metres",
        )

    def position(self, time: Any) -> Float[Array, "*batch 3"]:
        time = as_float(time, "time", like=self.times.dtype)
        time = inside_span(time, jnp.maximum(self.times[0] - time, time - self.times[-1]))
        row = jnp.clip(jnp.searchsorted(self.times, time) - 1, 0, len(self.times) - 2)
        width = (self.times[row + 1] - self.times[row])[..., None]
        r0, r1 = self.positions[row], self.positions[row + 1]
        v0, v1 = self.velocities[row] * width, self.velocities[row + 1] * width
        a0, a1 = _gravity(r0) * width**2, _gravity(r1) * width**2
        # What the first row's parabola leaves of the next row's three values.
        r, v, a = r1 - r0 - v0 - a0 / 2, v1 - v0 - a0, a1 - a0
        terms = (
            r0,
            v0,
            a0 / 2,
            10 * r - 4 * v + a / 2,
            7 * v - 15 * r - a,
            6 * r - 3 * v + a / 2,
        )
        share = (time - self.times[row])[..., None] / width
        return horner(terms, share)


def _gravity(position: Float[Array, "*batch 3"]) -> Float[Array, "*batch 3"]:
    distance = norm(position)[..., None]
    direction = position / distance
    oblate = jnp.array([1, 1, 3], position.dtype) - 5 * direction[..., 2:] ** 2
    return (
        -GRAVITY
        / distance**2
        * direction
        * (1 + 1.5 * J2 * (RADIUS / distance) ** 2 * oblate)
    )
