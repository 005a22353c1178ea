"""What a slew must keep to on the way."""

from ._base import (
    LIMIT_NAMES,
    AbstractConstraint,
    KeepIn,
    KeepOut,
    Motion,
    PathConstraint,
    Perpendicular,
    named_constraints,
)

__all__ = [
    "LIMIT_NAMES",
    "AbstractConstraint",
    "KeepIn",
    "KeepOut",
    "Motion",
    "PathConstraint",
    "Perpendicular",
    "named_constraints",
]
