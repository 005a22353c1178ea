"""Checking a reader's options, which may come from Python, a config or a command."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from ...text import MAX_MAGNITUDE, file_error, suggestion

OptionParser: TypeAlias = Callable[[object], object]
"""It returns the value to use, or raises a `ValueError` whose message is the cure."""

LABEL_OPTIONS = ("epoch", "reference_frame", "object_name", "object_id")
"""The options of every format, which `read` applies unless the format lists them."""


def parse_options(
    path: Path,
    options: Mapping[str, object],
    parsers: Mapping[str, OptionParser],
    also: Iterable[str] = (),
) -> dict[str, Any]:
    """The options that a user gave, ready to pass as keywords.

    `also` names those that the caller has taken out, for the message.
    """
    for name in options:
        if name not in parsers:
            cure = suggestion(name, dict.fromkeys([*parsers, *also]))
            problem = f"this format has no such option; {cure}"
            raise file_error(path, f"option {name}", problem)
    parsed = {}
    for name, value in options.items():
        try:
            parsed[name] = parsers[name](value)
        except ValueError as error:
            raise file_error(path, f"option {name}", str(error)) from None
    return parsed


def as_given(value: object) -> object:
    return value


def as_name(value: object) -> str | None:
    """A number typed for a name, such as the sequence 321, is that name."""
    return None if value is None else str(value)


def as_path(value: object) -> Path | None:
    if value is None:
        return None
    if isinstance(value, str | PathLike):
        return Path(value)
    raise ValueError("give the name of a file")


def as_paths(value: object) -> list[Path] | None:
    """One path, or any number of them."""
    if value is None:
        return None
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [path for path in map(as_path, items) if path is not None]


def as_number(value: object) -> float | None:
    if value is None or (isinstance(value, int | float) and abs(value) < MAX_MAGNITUDE):
        return value
    raise ValueError("use a number")


def as_positive_number(value: object) -> float | None:
    if value is None or (isinstance(value, int | float) and 0 < value < MAX_MAGNITUDE):
        return value
    raise ValueError("use a positive number")


def one_of(*choices: str | bool | None, cure: str | None = None) -> OptionParser:
    """The parser for an option with a few values. By default the cure lists them."""
    listed = " or ".join(repr(choice) for choice in choices if choice is not None)

    def parse(value: object) -> object:
        if value not in choices:
            raise ValueError(cure or f"use {listed}")
        # The choice itself, since 0 equals False and yet is not it.
        return choices[choices.index(value)]

    return parse
