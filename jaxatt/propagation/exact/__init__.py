"""Motions whose attitude is known in closed form."""

from ._coning import ConingProfile
from ._cylindrical import CylindricalProfile
from ._slewing import rotational_transformation, slewing_transformation
from ._torque_free import TorqueFree

__all__ = [
    "ConingProfile",
    "CylindricalProfile",
    "TorqueFree",
    "rotational_transformation",
    "slewing_transformation",
]
