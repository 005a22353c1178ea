"""A config as a tree, whose values have dotted keys such as `motions.0.duration`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from ._fields import Quantity, quantity_of
from ._section import Section

_Node = TypeVar("_Node")


def _child_key(key: str, name: str | int) -> str:
    return f"{key}.{name}" if key else str(name)


def _leaves(node: object, key: str) -> Iterator[tuple[str, object]]:
    """Every value below a node, with its key. A tuple of numbers is one value."""
    if isinstance(node, Section):
        for name, child in node:
            yield from _leaves(child, _child_key(key, name))
    elif isinstance(node, list):
        for index, child in enumerate(node):
            yield from _leaves(child, _child_key(key, index))
    else:
        yield key, node


def numeric_leaves(node: object, key: str = "") -> dict[str, np.ndarray]:
    """The real-valued settings, which a solver takes as arguments and not constants.

    `node` is a config or any part of one, and `key` is the dotted key of that part.
    """
    arrays = {
        name: np.array(value)
        for name, value in _leaves(node, key)
        if isinstance(value, float | tuple)
    }
    return {name: array for name, array in arrays.items() if array.dtype.kind == "f"}


def quantity_at(config: Section, key: str) -> Quantity:
    """What the number at a dotted key holds."""
    *parents, name = key.split(".")
    node: Any = config
    for part in parents:
        node = node[int(part)] if isinstance(node, list) else getattr(node, part)
    return quantity_of(type(node), name) or Quantity("")


def input_files(config: Section) -> dict[str, Path]:
    """The files that a config names, by their keys."""
    return {key: value for key, value in _leaves(config, "") if isinstance(value, Path)}


def with_values(node: _Node, values: Mapping[str, object], key: str = "") -> _Node:
    """A copy with the values at some dotted keys replaced.

    Nothing is validated, so the values may be traced arrays. `key` is that of `node`.
    """
    if key in values:
        return cast(_Node, values[key])
    prefix = _child_key(key, "")
    if not any(name.startswith(prefix) for name in values):
        return node
    if isinstance(node, list):
        items = [
            with_values(child, values, _child_key(key, index))
            for index, child in enumerate(node)
        ]
        return cast(_Node, items)
    section = cast(Section, node)
    fields = {
        name: with_values(child, values, _child_key(key, name)) for name, child in section
    }
    return cast(_Node, section.model_copy(update=fields))
