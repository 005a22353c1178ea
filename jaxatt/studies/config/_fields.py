"""The types of a config's values: numbers with units, dates and file names."""

import dataclasses
import datetime
import functools
import math
import re
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, Field

from jaxatt.io.formats import MAX_NAME_LENGTH
from jaxatt.io.text import WHOLE_TURN, AngleKind, quantity, quote
from jaxatt.io.time import parse_date

# The bound also refuses an integer that is too large to become a float.
_LARGEST_NUMBER = 1e300

# In a shape, a length of one or more.
_ANY_LENGTH = -1

# Pydantic must leave these alone, and `with_values` puts traced arrays in their place.
Numbers: TypeAlias = Any
"""A float or nested tuples of floats; inside a solver, an array. None if left out."""


def in_si(value: object, si: str, angle: AngleKind | None = None) -> Numbers:
    """A number, a string with a unit, or nested lists of them, as floats in `si`."""
    if isinstance(value, list | tuple):
        return tuple(in_si(item, si, angle) for item in value)
    if isinstance(value, str):
        value = quantity(value, si, angle)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"expected a number, not {value!r}")
    if not (abs(value) < _LARGEST_NUMBER and math.isfinite(value)):
        raise ValueError("must be finite")
    return float(value)


@dataclasses.dataclass(frozen=True)
class Quantity:
    """What a numeric field holds. `quantity_in` explains each part."""

    si: str
    shapes: tuple[tuple[int, ...], ...] = ((),)
    positive: bool = False
    angle: AngleKind | None = None
    largest_angle: float = WHOLE_TURN

    def __call__(self, value: object) -> Numbers:
        numbers = in_si(value, self.si, self.angle)
        array = np.array(numbers, dtype=object)
        is_ragged = any(isinstance(item, tuple) for item in array.flat)
        if is_ragged or not any(_shape_fits(array.shape, shape) for shape in self.shapes):
            raise ValueError(f"expected {' or '.join(map(_describe_shape, self.shapes))}")
        if self.positive and not np.all(np.array(numbers) > 0):
            raise ValueError("must be positive")
        return numbers


def quantity_in(
    si: str,
    *shapes: tuple[int, ...],
    positive: bool = False,
    angle: AngleKind | None = None,
    largest_angle: float = WHOLE_TURN,
) -> BeforeValidator:
    """A field's validator, as in `Annotated[Numbers, quantity_in("rad/s", (3,))]`.

    Args:
        si: The SI unit that the field holds, or "" for a pure number. A config may give
            any unit of the same kind.
        *shapes: The shapes to accept, in which -1 is any length. By default one number.
        positive: Whether every number must be above zero.
        angle: For an angle that may be in hours, or have a point of the compass.
        largest_angle: A larger bare number is likely to be in degrees, and gets a warning.
    """
    return BeforeValidator(Quantity(si, shapes or ((),), positive, angle, largest_angle))


@functools.cache
def quantity_of(model: type[BaseModel], name: str) -> Quantity | None:
    """What a section's field holds, if it is numeric."""
    field = model.model_fields[name]
    marks = list(field.metadata)
    # An optional field keeps its marks inside its union.
    for alternative in typing.get_args(field.annotation):
        marks += getattr(alternative, "__metadata__", ())
    validators = (mark.func for mark in marks if isinstance(mark, BeforeValidator))
    return next((check for check in validators if isinstance(check, Quantity)), None)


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
    if re.search(r"[\0-\x1f]", str(value).strip(" ")):
        raise ValueError(
            f"{quote(str(value))} has a control character, since a backslash in double "
            "quotes starts an escape; use forward slashes"
        )
    folder = info.context["folder"] if info.context else Path()
    return folder / str(value).strip().replace("\\", "/")


def _check_name(name: str) -> str:
    if len(name) > MAX_NAME_LENGTH or "\0" in name:
        raise ValueError(f"a name has at most {MAX_NAME_LENGTH} characters, and no NUL")
    return name


def text_like(pattern: str, cure: str) -> AfterValidator:
    """The validator of text that must fit a pattern, which `cure` puts in words."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{quote(text)} will not do; {cure}")
        return text

    return AfterValidator(check)


def _as_options(value: object) -> object:
    """A TOML date becomes text, and the readers check the rest."""
    if not isinstance(value, dict):
        return value
    return {
        name: item.isoformat() if isinstance(item, datetime.date) else item
        for name, item in value.items()
    }


Angle = Annotated[float, quantity_in("rad")]
Count = Annotated[int, Field(strict=True, ge=1)]
Date = Annotated[str, BeforeValidator(as_date_text)]
Direction = Annotated[Numbers, quantity_in("", (3,)), AfterValidator(_check_not_zero)]
Duration = Annotated[float, quantity_in("s", positive=True)]
File = Annotated[Path, BeforeValidator(_resolve_beside_config)]
Latitude = Annotated[float, quantity_in("rad", angle="latitude")]
Name = Annotated[str, AfterValidator(_check_name)]
Positive = Annotated[float, quantity_in("", positive=True)]
Rate = Annotated[Numbers, quantity_in("rad/s", (3,))]

ReadOptions = Annotated[dict[str, Any], BeforeValidator(_as_options)]
"""Keywords for `jaxatt.io.read`."""
