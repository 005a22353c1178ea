"""The torque of the Earth's gravity on a body that is not a sphere."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import (
    AnyArray,
    Components,
    FloatLike,
    as_float,
    conjugate,
    cross,
    dot,
    join,
    rotate,
    scale,
    split,
    transform,
)
from jaxatt.rotations import AbstractRotation, Quaternion

from ._earth import GRAVITATIONAL_PARAMETER
from ._orbit import AbstractOrbit


@final
class GravityGradient(eqx.Module):
    """The gravity gradient along an orbit, as the `disturbance` of a slew or a simulation.

    With the inertia J, the distance r and the unit vector c from the Earth's centre in body
    axes, the torque is `3 GM / r^3 c x J c`. The Earth counts as a point mass.

    Args:
        orbit: Where the spacecraft is. Its inertial axes are the attitudes' reference axes,
            and its time zero is the start of the slew or simulation.

    Raises:
        ValueError: If `orbit` is not an orbit.

    Example:
        >>> import jaxatt as ja
        >>> gravity = ja.GravityGradient(ja.KeplerOrbit(7000e3))
        >>> tilted = ja.RotationVector([0, 0, 0.5])
        >>> print(f"{gravity.torque(0, tilted, [100, 400, 400])[2]:.2e} N m")
        -4.40e-04 N m
    """

    orbit: AbstractOrbit

    def __check_init__(self):
        if not isinstance(self.orbit, AbstractOrbit):
            raise ValueError(
                "orbit must be a KeplerOrbit, a TabulatedOrbit or another AbstractOrbit, "
                f"not {type(self.orbit).__name__}"
            )

    def torque(
        self, time: FloatLike, attitude: State | AbstractRotation, inertia: FloatLike
    ) -> Float[Array, "*batch 3"]:
        """The torque on a body.

        Args:
            time: Seconds on the orbit's clock, of any shape.
            attitude: Rotations or states, whose leading axes broadcast against `time`.
            inertia: In kg m^2: three principal values, or a 3 x 3 matrix.

        Returns:
            The torque in body axes, in N m. Shape (..., 3).

        Raises:
            ValueError: If the inertia has another shape.
        """
        if isinstance(attitude, State):
            attitude = attitude.attitude
        xyzw = attitude.to(Quaternion).xyzw
        inertia = as_float(inertia, "inertia", like=xyzw.dtype)
        if inertia.shape not in ((3,), (3, 3)):
            raise ValueError(f"inertia must have shape (3,) or (3, 3), not {inertia.shape}")
        matrix = jnp.diag(inertia) if inertia.ndim == 1 else inertia
        position = self.orbit.position(as_float(time, "time", like=xyzw.dtype))
        return join(gradient_torque(tidal_vector(split(position)), split(xyzw), matrix))


def tidal_vector(position: Components) -> Components:
    """The upward vector whose squared length is 3 GM / r^3."""
    inverse_distance = 1 / jnp.sqrt(dot(position, position))
    upward = scale(inverse_distance, position)
    circular_speed = jnp.sqrt(GRAVITATIONAL_PARAMETER * inverse_distance)
    return scale(3**0.5 * circular_speed * inverse_distance, upward)


def gradient_torque(
    tidal: Components, attitude: Components, inertia: Float[AnyArray, "*batch 3 3"]
) -> Components:
    """The torque in body axes, from the `tidal_vector` in reference axes."""
    in_body = rotate(conjugate(attitude), tidal)
    return cross(in_body, transform(inertia, in_body))
