"""The rigid body, and one file for each part."""

from ._body import Spacecraft, euler_torque
from ._equations import EquationsOfMotion, Response
from ._inertia import as_inertia, is_bad_inertia
from ._part import AbstractPart, Hub, Limit, PartVariables
from ._sharing import (
    Facets,
    facets_towards,
    momentum_margin,
)
from ._wheels import Wheels, are_coplanar, least_squares_sharing

__all__ = [
    "AbstractPart",
    "EquationsOfMotion",
    "Facets",
    "Hub",
    "Limit",
    "PartVariables",
    "Response",
    "Spacecraft",
    "Wheels",
    "are_coplanar",
    "as_inertia",
    "euler_torque",
    "facets_towards",
    "is_bad_inertia",
    "least_squares_sharing",
    "momentum_margin",
]
