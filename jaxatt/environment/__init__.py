"""Frames, orbits and the Earth."""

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
from ._kepler_orbit import KeplerOrbit
from ._orbit import AbstractOrbit
from ._tabulated_orbit import TabulatedOrbit

__all__ = [
    "FLATTENING",
    "ROTATION_RATE",
    "AbstractOrbit",
    "Earth",
    "KeplerOrbit",
    "TabulatedOrbit",
    "as_latitude",
    "earth_fixed_frame",
    "orbital_angles",
    "orbital_euler_rates",
    "orbital_frame",
    "perifocal_frame",
    "rsw_frame",
    "topocentric_frame",
    "turn_about_axis",
]
