"""What a slew must keep to on the way.

A new kind of constraint is a file here with a subclass of `AbstractConstraint`, or of
`AbstractPointing` if it bounds the angle between a body axis and a direction. `_base`
says what it must define. The solver needs no change.
"""

from ._base import (
    AbstractCondition,
    AbstractConstraint,
    PathVariables,
    is_equality,
    on_slew_clock,
    values_along,
)
from ._cones import KeepIn, KeepOut
from ._names import (
    LIMIT_NAMES,
    ConstraintsLike,
    named_constraints,
    with_names,
    without_names,
)
from ._path import PathConstraint, PathFunction
from ._perpendicular import Perpendicular

__all__ = [
    "LIMIT_NAMES",
    "AbstractCondition",
    "AbstractConstraint",
    "ConstraintsLike",
    "KeepIn",
    "KeepOut",
    "PathConstraint",
    "PathFunction",
    "PathVariables",
    "Perpendicular",
    "is_equality",
    "named_constraints",
    "on_slew_clock",
    "values_along",
    "with_names",
    "without_names",
]
