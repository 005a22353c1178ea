"""The `key=value` arguments of `--set` and `--option`."""

import tomllib
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from jaxatt.io import InputError

ReaderOptions: TypeAlias = dict[str, Any]
"""Keywords for `jaxatt.io.read`, as raw TOML. The reader checks them."""


class Assignment(NamedTuple):
    key: str
    value: object
    """As TOML reads it, or else as text: the shell takes the quotes off a word."""
    value_text: str


def parse_assignment(text: str, flag: str, example: str) -> Assignment:
    """Split `key=value`. The flag and the example are for the error message."""
    key, equals, value_text = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} {text}: write it as key=value, such as {example}")
    try:
        value = tomllib.loads(f"value = {value_text}")["value"]
    except (ValueError, RecursionError):
        value = value_text.strip()
    return Assignment(key.strip(), value, value_text)


def parse_reader_options(texts: Sequence[str]) -> ReaderOptions:
    """The values of `--option`. A key may be dotted, as in columns.time=stamp."""
    options = {}
    for text in texts:
        assignment = parse_assignment(text, "--option", "order=wxyz")
        keyword, _, column = assignment.key.lower().replace("-", "_").partition(".")
        value = assignment.value
        if not isinstance(value, str | int | float | list | dict):
            value = assignment.value_text  # the readers parse a date themselves
        if column:
            earlier = options.get(keyword)
            value = {**(earlier if isinstance(earlier, dict) else {}), column: str(value)}
        options[keyword] = value
    return options
