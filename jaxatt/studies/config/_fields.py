"""The building blocks of config models: sections, and numbers with units."""

import math
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from jaxatt.io.text import quantity, suggestion


class PlacedError(ValueError):
    """A validator's complaint about one key of its section."""

    def __init__(self, key: str, problem: str):
        super().__init__(problem)
        self.key = key


class Section(BaseModel):
    """A table of a config. Keys and named choices may be in any letter case."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            if isinstance(data, cls):
                return data
            raise ValueError(
                f"expected a table with keys from {', '.join(cls.model_fields)}"
            )
        tidy = {}
        for given, value in data.items():
            key = given.strip().lower()
            if key not in cls.model_fields:
                raise PlacedError(
                    given, f"unknown key; {suggestion(key, cls.model_fields)}"
                )
            if key in tidy:
                raise PlacedError(given, "the key appears twice; remove one")
            kind = cls.model_fields[key].annotation
            chosen = any(
                typing.get_origin(k) is Literal for k in (kind, *typing.get_args(kind))
            )
            tidy[key] = (
                value.strip().lower() if chosen and isinstance(value, str) else value
            )
        return tidy

    def exactly_one_of(self, *keys: str) -> Self:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")
        return self


def in_si(value: Any, si: str) -> Any:
    """A number, a string with a unit, or nested lists of them, as floats in SI."""
    if isinstance(value, list | tuple):
        return tuple(in_si(item, si) for item in value)
    if isinstance(value, str):
        value = quantity(value, si)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"expected a number, not {value!r}")
    if not (abs(value) < 1e300 and math.isfinite(value)):
        raise ValueError("must be finite")
    return float(value)


def measured(si: str, *shapes: tuple[int, ...], positive: bool = False) -> BeforeValidator:
    """Accept numbers in any unit of `si`, in one of `shapes`; -1 is any length."""
    shapes = shapes or ((),)

    def convert(value: Any) -> Any:
        value = in_si(value, si)
        shape = np.shape(np.array(value, dtype=object))
        ragged = any(isinstance(x, tuple) for x in np.array(value, dtype=object).flat)
        if ragged or not any(_fits(shape, allowed) for allowed in shapes):
            raise ValueError(f"expected {' or '.join(map(_describe, shapes))}")
        if positive and not np.all(np.array(value) > 0):
            raise ValueError("must be positive")
        return value

    return BeforeValidator(convert)


def _fits(shape: tuple[int, ...], allowed: tuple[int, ...]) -> bool:
    return len(shape) == len(allowed) and all(
        n == wanted or (wanted == -1 and n > 0)
        for n, wanted in zip(shape, allowed, strict=True)
    )


def _describe(shape: tuple[int, ...]) -> str:
    counts = ["" if n == -1 else f"{n} " for n in shape]
    return ("a list of " + "lists of ".join(counts) + "numbers") if shape else "one number"


def _not_zero(vector: tuple[float, ...]) -> tuple[float, ...]:
    if not any(vector):
        raise ValueError("a direction must not be zero")
    return vector


def _beside_config(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path):
        raise ValueError("expected a file name in quotes")
    folder = info.context["folder"] if info.context else Path()
    return folder / Path(str(value).strip().replace("\\", "/"))


Numbers = Any
"""A float or nested tuples of floats; inside a solver, an array."""

Duration = Annotated[float, measured("s", positive=True)]
Time = Annotated[float, measured("s")]
Angle = Annotated[float, measured("rad")]
Positive = Annotated[float, measured("", positive=True)]
Rate = Annotated[Numbers, measured("rad/s", (3,))]
Direction = Annotated[Numbers, measured("", (3,)), AfterValidator(_not_zero)]
File = Annotated[Path, BeforeValidator(_beside_config)]
Count = Annotated[int, Field(strict=True, ge=1)]


def leaves(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Every value below a section, with its dotted key. An array is one value."""
    if isinstance(node, Section):
        children = dict(node)
    elif isinstance(node, list):
        children = dict(enumerate(node))
    else:
        yield key, node
        return
    for name, child in children.items():
        yield from leaves(child, f"{key}.{name}" if key else str(name))


def numeric_leaves(node: Any, key: str = "") -> dict[str, np.ndarray]:
    """The real-valued settings, which a solver takes as arguments and not constants."""
    return {
        name: np.array(value)
        for name, value in leaves(node, key)
        if isinstance(value, float | tuple) and np.array(value).dtype.kind == "f"
    }


def with_values(node: Any, values: Mapping[str, Any], key: str = "") -> Any:
    """A copy with the values at some dotted keys replaced, unchecked."""
    if key in values:
        return values[key]
    prefix = f"{key}." if key else ""
    if not any(name.startswith(prefix) for name in values):
        return node
    if isinstance(node, list):
        return [with_values(child, values, f"{prefix}{i}") for i, child in enumerate(node)]
    changed = {name: with_values(child, values, prefix + name) for name, child in node}
    return node.model_copy(update=changed)
