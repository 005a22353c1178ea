"""The rigid body, and one file for each part."""

from ._body import Spacecraft, euler_torque
from ._cmgs import CMGs, CMGsPart
from ._disturbance import (
    Disturbance,
    DisturbanceLike,
    GravityPart,
    as_disturbances,
    disturbance_parts,
)
from ._equations import HUB_STATES, EquationsOfMotion, Response
from ._gimbal_angles import angles_towards, nearest_angles
from ._inertia import as_inertia, is_bad_inertia
from ._modes import Modes, ModesPart
from ._part import AbstractPart, Hub, Limit, PartVariables, Scales, length_measure
from ._ramp import Ramp
from ._sharing import Facets, facets_towards, momentum_margin
from ._validity import is_plain, is_valid_spacecraft, limits_of
from ._wheels import Wheels, WheelsPart, least_squares_sharing

__all__ = [
    "HUB_STATES",
    "AbstractPart",
    "CMGs",
    "CMGsPart",
    "Disturbance",
    "DisturbanceLike",
    "EquationsOfMotion",
    "Facets",
    "GravityPart",
    "Hub",
    "Limit",
    "Modes",
    "ModesPart",
    "PartVariables",
    "Ramp",
    "Response",
    "Scales",
    "Spacecraft",
    "Wheels",
    "WheelsPart",
    "angles_towards",
    "as_disturbances",
    "as_inertia",
    "disturbance_parts",
    "euler_torque",
    "facets_towards",
    "is_bad_inertia",
    "is_plain",
    "is_valid_spacecraft",
    "least_squares_sharing",
    "length_measure",
    "limits_of",
    "momentum_margin",
    "nearest_angles",
]
