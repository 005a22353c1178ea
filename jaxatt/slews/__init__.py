"""The slew planners, their result and their constraints."""

from ._constraints import (
    LIMIT_NAMES,
    AbstractConstraint,
    KeepIn,
    KeepOut,
    PathConstraint,
    Perpendicular,
    named_constraints,
)
from ._optimal import fastest_slew, optimal_slew, penalty_slew, with_roll
from ._slew import Options, Request, Slew, checked_request, flown, is_limited, made_safe
from .analytic import (
    CubicProfile,
    RiggerInvariants,
    clock_angle,
    cubic_slew,
    cubic_terms,
    eigenaxis_slew,
    euler_angle_slew,
    extremal_motion,
    periodic_motion,
    quadratic_motion,
    rigger_invariants,
    signed_for_way,
    turn_to_go,
)
from .free import free_slew
from .limited import constrained_slew

__all__ = [
    "LIMIT_NAMES",
    "AbstractConstraint",
    "CubicProfile",
    "KeepIn",
    "KeepOut",
    "Options",
    "PathConstraint",
    "Perpendicular",
    "Request",
    "RiggerInvariants",
    "Slew",
    "checked_request",
    "clock_angle",
    "constrained_slew",
    "cubic_slew",
    "cubic_terms",
    "eigenaxis_slew",
    "euler_angle_slew",
    "extremal_motion",
    "fastest_slew",
    "flown",
    "free_slew",
    "is_limited",
    "made_safe",
    "named_constraints",
    "optimal_slew",
    "penalty_slew",
    "periodic_motion",
    "quadratic_motion",
    "rigger_invariants",
    "signed_for_way",
    "turn_to_go",
    "with_roll",
]
