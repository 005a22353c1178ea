"""Whole-number options."""

import contextlib
import operator
from typing import SupportsIndex, TypeAlias

IntLike: TypeAlias = SupportsIndex
"""A Python or NumPy integer, which must not be traced."""


def as_count(value: IntLike, name: str, least: int = 1, most: int | None = None) -> int:
    """An option as a Python integer, so that equal values share their compiled code."""
    with contextlib.suppress(TypeError):
        count = operator.index(value)
        if least <= count and (most is None or count <= most):
            return int(count)
    wanted = f"an integer from {least} to {most}"
    if most is None:
        wanted = "a positive integer" if least == 1 else f"an integer of at least {least}"
    raise ValueError(f"{name} must be {wanted}, not {value!r}")
