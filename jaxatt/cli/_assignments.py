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
    except tomllib.TOMLDecodeError:
        value = value_text.strip()
    return Assignment(key.strip(), value, value_text)


def parse_reader_options(texts: Sequence[str]) -> ReaderOptions:
    """The values of `--option`."""
    options = {}
    for text in texts:
        assignment = parse_assignment(text, "--option", "order=wxyz")
        keyword = assignment.key.lower().replace("-", "_")
        if isinstance(assignment.value, str | int | float | list):
            options[keyword] = assignment.value
        else:
            # The readers parse a date themselves, and take no tables.
            options[keyword] = assignment.value_text
    return options
