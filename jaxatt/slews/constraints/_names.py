"""The names under which a slew reports its margins and sensitivities."""

from collections.abc import Sequence
from typing import TypeAlias, cast

from ._base import AbstractConstraint
from ._path import PathConstraint, PathFunction

ConstraintsLike: TypeAlias = (
    Sequence[AbstractConstraint | PathFunction] | AbstractConstraint | PathFunction
)
"""Constraints or one alone, where a bare function stands for its `PathConstraint`."""

LIMIT_NAMES = ("max_torque", "max_rate", "wheel_max_torque", "wheel_max_momentum")
"""The names of a spacecraft's own limits, which no constraint may take."""


def named_constraints(constraints: ConstraintsLike) -> dict[str, AbstractConstraint]:
    """The constraints by name. One with no name is called by its kind and its index."""
    # A string is refused as one bad constraint, even an empty one.
    if isinstance(constraints, str) or not isinstance(constraints, Sequence):
        constraints = [cast(AbstractConstraint | PathFunction, constraints)]
    named = {}
    for index, constraint in enumerate(constraints):
        if not isinstance(constraint, AbstractConstraint):
            constraint = PathConstraint(constraint)
        name = constraint.name or f"{constraint._kind}_{index}"
        if name in named or name in LIMIT_NAMES:
            raise ValueError(f"the constraint name {name!r} is taken; choose another")
        named[name] = constraint
    return named
