"""The base class of every table of a config."""

import typing
from collections.abc import Iterator
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

from jaxatt.io.text import suggestion

REPEATED_KEY = "the key appears twice; remove one"


class PlacedError(ValueError):
    """A validator's complaint about one key of its section.

    A plain `ValueError` is reported against the section as a whole.

    Args:
        key: The key at fault, dotted and relative to the section.
        problem: What is wrong, and the cure.
    """

    def __init__(self, key: str, problem: str):
        super().__init__(problem)
        self.key = key


class Section(BaseModel):
    """A table of a config. Keys and named choices may be in any letter case."""

    # Building a validator is put off to its first use, since a run needs few of them.
    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _normalise_keys(cls, table: object) -> object:
        """Put keys and choices in lower case, and refuse a key that is unknown."""
        if isinstance(table, cls):
            return table
        if not isinstance(table, dict):
            known = ", ".join(cls.model_fields)
            raise ValueError(f"expected a table with keys from {known}")
        normalised = {}
        for written_key, value in table.items():
            key = written_key.strip().lower()
            if key not in cls.model_fields:
                hint = suggestion(key, cls.model_fields)
                raise PlacedError(written_key, f"unknown key; {hint}")
            if key in normalised:
                raise PlacedError(written_key, REPEATED_KEY)
            if isinstance(value, str) and _is_choice(cls.model_fields[key].annotation):
                value = value.strip().lower()
            normalised[key] = value
        return normalised

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        """Each key that is set to no effect, and why, as in "without a table"."""
        return iter(())

    def changed_keys(self, *keys: str) -> list[str]:
        """Those of some keys that differ from their defaults. A saved config has all."""
        fields = type(self).model_fields
        return [key for key in keys if getattr(self, key) != fields[key].default]

    def exactly_one_of(self, *keys: str) -> Self:
        """Return this section, or raise unless exactly one of the keys is given."""
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")
        return self


def _is_choice(annotation: object) -> bool:
    """Whether a field is a `Literal`, alone or in a union."""
    alternatives = (annotation, *typing.get_args(annotation))
    return any(typing.get_origin(member) is Literal for member in alternatives)
