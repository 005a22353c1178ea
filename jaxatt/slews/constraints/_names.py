"""The names under which a slew reports its margins and sensitivities."""

from collections.abc import Sequence
from typing import TypeAlias, TypeVar, cast

from jaxatt.numerics import replace_unchecked

from ._base import AbstractConstraint
from ._path import PathConstraint, PathFunction

_Value = TypeVar("_Value")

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


def without_names(
    constraints: dict[str, AbstractConstraint],
) -> tuple[dict[str, AbstractConstraint], dict[str, str]]:
    """The constraints under keys that do not depend on their names, and each key's name.

    A compiled solver that is given these serves any names.
    """
    unnamed = {}
    names = {}
    by_kind = sorted(constraints.items(), key=lambda item: item[1]._kind)
    for index, (name, constraint) in enumerate(by_kind):
        key = f"constraint_{index:03}"
        unnamed[key] = replace_unchecked(constraint, name=None)
        names[key] = name
    return unnamed, names


def with_names(values: dict[str, _Value], names: dict[str, str]) -> dict[str, _Value]:
    """Undo `without_names` for some results, which are sorted as JAX would leave them."""
    renamed = {names.get(key, key): value for key, value in values.items()}
    return {name: renamed[name] for name in sorted(renamed)}
