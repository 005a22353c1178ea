"""Numerical integration by Diffrax, of a rate function or of Euler's equations."""

from ._integrate import integrate
from ._profile import IntegratedProfile
from ._simulate import simulate
from ._solve import Settings, as_settings, raise_if_incomplete, solve_system
from ._system import AbstractSystem, as_rotation_rate, unit_xyzw

__all__ = [
    "AbstractSystem",
    "IntegratedProfile",
    "Settings",
    "as_rotation_rate",
    "as_settings",
    "integrate",
    "raise_if_incomplete",
    "simulate",
    "solve_system",
    "unit_xyzw",
]
