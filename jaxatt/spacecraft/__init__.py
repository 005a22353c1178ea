"""The rigid body, and one file for each part."""

from ._body import Spacecraft, euler_torque
from ._inertia import as_inertia, is_bad_inertia
from ._sharing import (
    Facets,
    facets_towards,
    largest_multiple,
    momentum_margin,
    needed_share,
)
from ._wheels import Wheels, allocation, are_coplanar

__all__ = [
    "Facets",
    "Spacecraft",
    "Wheels",
    "allocation",
    "are_coplanar",
    "as_inertia",
    "euler_torque",
    "facets_towards",
    "is_bad_inertia",
    "largest_multiple",
    "momentum_margin",
    "needed_share",
]
