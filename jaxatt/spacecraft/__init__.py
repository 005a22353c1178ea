"""The rigid body, and one file for each part."""

from ._body import Spacecraft, euler_torque
from ._inertia import as_inertia, is_bad_inertia
from ._wheels import Wheels, allocation, are_coplanar

__all__ = [
    "Spacecraft",
    "Wheels",
    "allocation",
    "are_coplanar",
    "as_inertia",
    "euler_torque",
    "is_bad_inertia",
]
