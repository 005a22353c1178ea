"""A number of a config that a sweep or a design varies."""

from collections.abc import Container
from pathlib import Path

import numpy as np
from jaxtyping import Bool

from jaxatt.io import InputError
from jaxatt.io.text import file_error, suggestion

from ._doubts import warn_of_bare_values
from ._leaves import numeric_leaves, quantity_at
from ._run_config import RunConfig

# These tables say how to run a study, and their numbers are no part of its problem.
_FIXED_TABLES = ("sweep", "design", "solver")

# An error may list the keys that it knows, and long lists of slews have thousands.
_MAX_SUGGESTED_KEYS = 200


class Setting:
    """One of a config's numbers, or one element of an array of them.

    Args:
        key: A dotted key, which may end with indices, as `spacecraft.inertia.0.1` does.
        config: The config that has the number.
        path: The config's file, for errors.
        place: The key of the config that names this setting, for errors.

    Attributes:
        leaf: The key of the whole array, such as `spacecraft.inertia`.
        element: The indices into it, such as (0, 1). Empty for the whole array.
        base: The whole array as the config gives it, in SI.
        quantity: Its unit, and what else its field says.

    Raises:
        InputError: If the config has no such number.
    """

    def __init__(self, key: str, config: RunConfig, path: Path, place: str):
        self.key = key
        self.path = path
        self.place = place
        leaves = {
            name: value
            for name, value in numeric_leaves(config).items()
            if not name.startswith(_FIXED_TABLES)
        }
        leaf, indices = _split_key(key, leaves)
        if not leaf or not all(index.isascii() and index.isdigit() for index in indices):
            hint = suggestion(key, list(leaves)[:_MAX_SUGGESTED_KEYS] or ["none"])
            raise self.error(
                f"the config has no number {key!r}; give it a value there first, or {hint}"
            )
        self.leaf = leaf
        self.base = leaves[leaf]
        self.quantity = quantity_at(config, leaf)
        self.element = tuple(int(index) for index in indices)
        if not _has_element(self.base.shape, self.element):
            raise self.error(f"{leaf} has no such element; they count from 0")

    def error(self, problem: str) -> InputError:
        """An error at the key that names this setting."""
        return file_error(self.path, f"key {self.place}", problem)

    def warn_of_bare(self, values: list) -> None:
        """Warn if some raw values of this setting seem to lack a unit."""
        warn_of_bare_values(self.path, self.place, values, self.quantity)

    @property
    def _is_symmetric(self) -> bool:
        """Whether this is an entry of an inertia matrix, which moves its mirror too."""
        return self.leaf.endswith("inertia") and len(self.element) == 2

    @property
    def mask(self) -> Bool[np.ndarray, "..."]:
        """The elements of `base` that it sets."""
        mask = np.zeros(self.base.shape, bool)
        mask[self.element] = True
        if self._is_symmetric:
            mask[self.element[::-1]] = True
        return mask

    def raw_leaf(self, value: object) -> object:
        """The whole leaf as a config would write it, with a raw `value` in place."""
        if not self.element:
            return value
        whole = np.array(self.base, object)
        whole[self.element] = value
        if self._is_symmetric:
            whole[self.element[::-1]] = value
        return whole.tolist()

    def placed(self, arrays: np.ndarray, values: np.ndarray | np.floating) -> np.ndarray:
        """Put values of this setting into copies of the whole leaf.

        Args:
            arrays: The leaves, of shape (*rows, *base.shape).
            values: For each row, one number or an array shaped like `base[element]`.
        """
        row_axes = arrays.ndim - self.base.ndim
        if values.ndim == row_axes:
            values = np.reshape(values, values.shape + (1,) * self.base.ndim)
        elif self.element:
            # Each value is one row of a matrix.
            values = np.expand_dims(values, -self.base.ndim)
        return np.where(self.mask, values, arrays)


def _split_key(key: str, leaves: Container[str]) -> tuple[str, list[str]]:
    """The longest start of a dotted key that is a leaf, or "", and the parts after it."""
    parts = key.split(".")
    for length in range(len(parts), 0, -1):
        leaf = ".".join(parts[:length])
        if leaf in leaves:
            return leaf, parts[length:]
    return "", parts


def _has_element(shape: tuple[int, ...], element: tuple[int, ...]) -> bool:
    if len(element) > len(shape):
        return False
    return all(index < length for index, length in zip(element, shape, strict=False))
