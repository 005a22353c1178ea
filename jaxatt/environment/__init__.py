"""Frames, orbits, the Earth and its gravity."""

from ._earth import FLATTENING, ROTATION_RATE, Earth, as_latitude
from ._frames import (
    earth_fixed_frame,
    orbital_angles,
    orbital_euler_rates,
    orbital_frame,
    perifocal_frame,
    rsw_frame,
    topocentric_frame,
    turn_about_axis,
)
from ._gravity import GravityGradient, gradient_torque, tidal_vector
from ._kepler_orbit import KeplerOrbit
from ._orbit import AbstractOrbit
from ._tabulated_orbit import TabulatedOrbit

__all__ = [
    "FLATTENING",
    "ROTATION_RATE",
    "AbstractOrbit",
    "Earth",
    "GravityGradient",
    "KeplerOrbit",
    "TabulatedOrbit",
    "as_latitude",
    "earth_fixed_frame",
    "gradient_torque",
    "orbital_angles",
    "orbital_euler_rates",
    "orbital_frame",
    "perifocal_frame",
    "rsw_frame",
    "tidal_vector",
    "topocentric_frame",
    "turn_about_axis",
]
