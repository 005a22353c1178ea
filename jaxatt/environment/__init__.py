"""Frames, orbits and the Earth."""

from ._earth import FLATTENING, Earth, as_latitude
from ._frames import (
    about,
    earth_fixed_frame,
    orbital_angles,
    orbital_euler_rates,
    orbital_frame,
    perifocal_frame,
    rsw_frame,
    topocentric_frame,
)
from ._orbit import AbstractOrbit, KeplerOrbit, TabulatedOrbit

__all__ = [
    "FLATTENING",
    "AbstractOrbit",
    "Earth",
    "KeplerOrbit",
    "TabulatedOrbit",
    "about",
    "as_latitude",
    "earth_fixed_frame",
    "orbital_angles",
    "orbital_euler_rates",
    "orbital_frame",
    "perifocal_frame",
    "rsw_frame",
    "topocentric_frame",
]
