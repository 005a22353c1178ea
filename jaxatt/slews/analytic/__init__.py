"""Slews and motions in closed form."""

from ._clock_angle import clock_angle, guess_end_roll
from ._cost import slew_along
from ._cubic import CubicProfile, cubic_slew, cubic_terms
from ._eigenaxis import EigenaxisProfile, eigenaxis_slew
from ._euler_slew import euler_angle_slew
from ._extremals import (
    RiggerInvariants,
    extremal_motion,
    periodic_motion,
    quadratic_motion,
    rigger_invariants,
)

__all__ = [
    "CubicProfile",
    "EigenaxisProfile",
    "RiggerInvariants",
    "clock_angle",
    "cubic_slew",
    "cubic_terms",
    "eigenaxis_slew",
    "euler_angle_slew",
    "extremal_motion",
    "guess_end_roll",
    "periodic_motion",
    "quadratic_motion",
    "rigger_invariants",
    "slew_along",
]
