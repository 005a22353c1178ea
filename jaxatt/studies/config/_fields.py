"""The types of a config's values: numbers with units, dates and file names."""

import datetime
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from jaxatt.io import Epoch
from jaxatt.io.text import quantity
from jaxatt.io.time import TIME_SYSTEMS

# The bound also refuses an integer that is too large to become a float.
_LARGEST_NUMBER = 1e300

# In a shape, a length of one or more.
_ANY_LENGTH = -1

# Pydantic must leave these alone, and `with_values` puts traced arrays in their place.
Numbers: TypeAlias = Any
"""A float or nested tuples of floats; inside a solver, an array. None if left out."""


def in_si(value: object, si: str) -> Numbers:
    """A number, a string with a unit, or nested lists of them, as floats in `si`."""
    if isinstance(value, list | tuple):
        return tuple(in_si(item, si) for item in value)
    if isinstance(value, str):
        value = quantity(value, si)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"expected a number, not {value!r}")
    if not (abs(value) < _LARGEST_NUMBER and math.isfinite(value)):
        raise ValueError("must be finite")
    return float(value)


def quantity_in(
    si: str, *shapes: tuple[int, ...], positive: bool = False
) -> BeforeValidator:
    """A field's validator, as in `Annotated[Numbers, quantity_in("rad/s", (3,))]`.

    Args:
        si: The SI unit that the field holds, or "" for a pure number. A config may give
            any unit of the same kind.
        *shapes: The shapes to accept, in which -1 is any length. By default one number.
        positive: Whether every number must be above zero.
    """
    shapes = shapes or ((),)

    def convert(value: object) -> Numbers:
        numbers = in_si(value, si)
        array = np.array(numbers, dtype=object)
        is_ragged = any(isinstance(item, tuple) for item in array.flat)
        if is_ragged or not any(_shape_fits(array.shape, shape) for shape in shapes):
            raise ValueError(f"expected {' or '.join(map(_describe_shape, shapes))}")
        if positive and not np.all(np.array(numbers) > 0):
            raise ValueError("must be positive")
        return numbers

    return BeforeValidator(convert)


def _shape_fits(shape: tuple[int, ...], allowed: tuple[int, ...]) -> bool:
    if len(shape) != len(allowed):
        return False
    return all(
        length == wanted or (wanted == _ANY_LENGTH and length > 0)
        for length, wanted in zip(shape, allowed, strict=True)
    )


def _describe_shape(shape: tuple[int, ...]) -> str:
    if not shape:
        return "one number"
    counts = ["" if length == _ANY_LENGTH else f"{length} " for length in shape]
    return f"a list of {'lists of '.join(counts)}numbers"


def _check_not_zero(vector: tuple[float, ...]) -> tuple[float, ...]:
    if not any(vector):
        raise ValueError("a direction must not be zero")
    return vector


def parse_date(text: str) -> Epoch:
    """A date in UTC, unless it ends with the name of another time system."""
    date, _, time_system = text.strip().rpartition(" ")
    if time_system.upper() in TIME_SYSTEMS:
        return Epoch.parse(date, time_system)
    return Epoch.parse(text)


def as_date_text(value: object) -> str:
    """A TOML date, or a date in quotes, as text that `parse_date` accepts."""
    text = value.isoformat() if isinstance(value, datetime.date) else str(value)
    parse_date(text)
    return text


@runtime_checkable
class _ValidationInfo(Protocol):
    """What is used of Pydantic's `ValidationInfo`, which `isinstance` cannot test."""

    @property
    def context(self) -> Mapping[str, Path] | None: ...


def _resolve_beside_config(value: object, info: _ValidationInfo) -> Path:
    """A file's path, whose name is relative to the config and may have backslashes."""
    if not isinstance(value, str | Path):
        raise ValueError("expected a file name in quotes")
    folder = info.context["folder"] if info.context else Path()
    return folder / str(value).strip().replace("\\", "/")


Angle = Annotated[float, quantity_in("rad")]
Count = Annotated[int, Field(strict=True, ge=1)]
Date = Annotated[str, BeforeValidator(as_date_text)]
Direction = Annotated[Numbers, quantity_in("", (3,)), AfterValidator(_check_not_zero)]
Duration = Annotated[float, quantity_in("s", positive=True)]
File = Annotated[Path, BeforeValidator(_resolve_beside_config)]
Positive = Annotated[float, quantity_in("", positive=True)]
Rate = Annotated[Numbers, quantity_in("rad/s", (3,))]

ReadOptions = dict[str, str | bool | int | float]
"""Keywords for `jaxatt.io.read`."""
