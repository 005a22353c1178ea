"""The slew planners, their result and their constraints."""

from ._optimal import MIN_FREE_RESOLUTION, MIN_PIECES, fastest_slew, optimal_slew
from ._options import Options, checked_options
from ._penalty_slew import penalty_slew
from ._request import Request, checked_request, refuse_limits, replace_if_invalid
from ._slew import Slew, check_slew
from ._turns import signed_target, turn_to_go
from ._vibration import Vibration, residual_vibration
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
    slew_along,
)
from .constraints import (
    LIMIT_NAMES,
    AbstractConstraint,
    ConstraintsLike,
    KeepIn,
    KeepOut,
    PathConstraint,
    Perpendicular,
    is_equality,
    named_constraints,
    on_slew_clock,
    with_names,
)

__all__ = [
    "LIMIT_NAMES",
    "MIN_FREE_RESOLUTION",
    "MIN_PIECES",
    "AbstractConstraint",
    "ConstraintsLike",
    "CubicProfile",
    "KeepIn",
    "KeepOut",
    "Options",
    "PathConstraint",
    "Perpendicular",
    "Request",
    "RiggerInvariants",
    "Slew",
    "Vibration",
    "check_slew",
    "checked_options",
    "checked_request",
    "clock_angle",
    "cubic_slew",
    "cubic_terms",
    "eigenaxis_slew",
    "euler_angle_slew",
    "extremal_motion",
    "fastest_slew",
    "is_equality",
    "named_constraints",
    "on_slew_clock",
    "optimal_slew",
    "penalty_slew",
    "periodic_motion",
    "quadratic_motion",
    "refuse_limits",
    "replace_if_invalid",
    "residual_vibration",
    "rigger_invariants",
    "signed_target",
    "slew_along",
    "turn_to_go",
    "with_names",
]
