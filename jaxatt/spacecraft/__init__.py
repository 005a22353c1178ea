"""The rigid body, and one file for each part."""

from ._body import Spacecraft, as_inertia, euler_torque, is_bad_inertia
from ._wheels import Wheels, allocation, are_flat

__all__ = [
    "Spacecraft",
    "Wheels",
    "allocation",
    "are_flat",
    "as_inertia",
    "euler_torque",
    "is_bad_inertia",
]
