"""Sweeps: grids and seeded random draws over a config's numbers."""

import math
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from jaxtyping import Integer

from jaxatt.io.text import file_error

from ._config_file import ConfigFile, TomlTable
from ._fields import Numbers, in_si
from ._leaves import numeric_leaves, with_values
from ._run_config import MAX_CASES, RunConfig
from ._setting import Setting

# The whole config is validated again for each value of a list; a range has no such cost.
_MAX_LIST_LENGTH = 10_000

_DISTRIBUTIONS = {"uniform", "normal"}
_RANGE_KEYS = {"start", "stop", "count"}
# A table with any of these gives a key's values. `start` is not among them, because it is
# also a part of keys such as `slews.inline.0.start.rate`.
_SPEC_KEYS = {"stop", "count", *_DISTRIBUTIONS}

_FORMS = (
    "a list of values, {start, stop, count}, {uniform = [low, high]} or "
    "{normal = [mean, deviation]}"
)

_Config = TypeVar("_Config", bound=RunConfig)
_Points = Integer[np.ndarray, " points"]


class Sweep:
    """The points of a sweep: every combination of its grids, for each random draw.

    Points count from 0. The draw changes fastest, and then the last grid. A config with no
    `[sweep]` table has one point, at which nothing changes.

    Args:
        config: The run's config.
        source: The file that it came from.

    Attributes:
        count: The number of points.
        grids: The values of each setting that has a list or a range, in SI.
        draws: The values of each setting that is drawn at random, in SI.

    Raises:
        InputError: If the table is malformed or too large, or a value does not suit its
            key.
    """

    def __init__(self, config: RunConfig, source: ConfigFile):
        self._source = source
        self._model = type(config)
        specs = dict(_flatten(config.sweep or {}))
        self._draw_count = self._count_draws(specs.pop("draws", None), specs)
        self.count = self._draw_count * math.prod(map(_grid_length, specs.values()))
        if self.count > MAX_CASES:
            problem = f"{self.count:,} points is over the limit of {MAX_CASES:,}"
            raise file_error(source.path, "key sweep", f"{problem}; split them")

        self.grids: dict[Setting, np.ndarray] = {}
        self.draws: dict[Setting, np.ndarray] = {}
        for key, spec in specs.items():
            setting = Setting(key, config, source.path, f"sweep.{key}")
            if _is_random(spec):
                self.draws[setting] = self._draw(setting, spec, config.seed)
            else:
                self.grids[setting] = self._make_grid(setting, spec)

    def checked(self, setting: Setting, value: object) -> np.ndarray:
        """A raw value in SI, once the config has been found valid with it in place."""
        try:
            trial = self._source.at_point(setting.leaf, setting.raw_leaf(value))
            leaves = numeric_leaves(trial.validate(self._model))
            return np.asarray(leaves[setting.leaf][setting.element])
        except (ValueError, LookupError) as error:
            reason = str(error).rpartition(": ")[2]
            raise setting.error(f"the value {value!r} will not do: {reason}") from None

    def allow_only(self, prefixes: Iterable[str]) -> None:
        """Refuse to sweep any number whose key starts with none of `prefixes`."""
        allowed = tuple(prefixes)
        for setting in (*self.grids, *self.draws):
            if not setting.leaf.startswith(allowed):
                raise setting.error(
                    "this number does not change the results, so it cannot be swept"
                )

    def values(self, points: _Points) -> dict[str, np.ndarray]:
        """The whole of each swept leaf at some points, by its key in the config."""
        leaves = {}
        for setting, values in self._values_by_setting(points).items():
            # Several settings may be elements of one leaf.
            if setting.leaf not in leaves:
                shape = (len(points), *setting.base.shape)
                leaves[setting.leaf] = np.broadcast_to(setting.base, shape)
            leaves[setting.leaf] = setting.placed(leaves[setting.leaf], values)
        return leaves

    def at(self, config: _Config, point: int | np.integer) -> _Config:
        """A copy of the config with the values of one point."""
        leaves = self.values(np.array([point]))
        numbers = {key: _as_tuples(rows[0].tolist()) for key, rows in leaves.items()}
        return with_values(config, numbers)

    def columns(self, points: _Points) -> dict[str, np.ndarray]:
        """The swept values in SI, as columns of the results: one for each element."""
        columns = {}
        for setting, values in self._values_by_setting(points).items():
            for element in np.ndindex(values.shape[1:]):
                columns[_column_name(setting, element)] = values[:, *element]
        return columns

    def column_units(self) -> dict[str, str]:
        """The SI unit of each of the `columns`."""
        return {
            _column_name(setting, element): setting.quantity.si
            for setting, values in (self.grids | self.draws).items()
            for element in np.ndindex(values.shape[1:])
        }

    def _values_by_setting(self, points: _Points) -> dict[Setting, np.ndarray]:
        shape = (*map(len, self.grids.values()), self._draw_count)
        *grid_indices, draw_index = np.unravel_index(points, shape)
        values = {}
        for (setting, grid), index in zip(self.grids.items(), grid_indices, strict=True):
            values[setting] = grid[index]
        for setting, draws in self.draws.items():
            values[setting] = draws[draw_index]
        return values

    def _count_draws(self, draws: Any, specs: TomlTable) -> int:
        """The value of the key `draws`, or 1 for a sweep with nothing random."""
        has_random_keys = any(map(_is_random, specs.values()))
        if has_random_keys and _is_count(draws):
            return draws
        if not has_random_keys and draws is None:
            return 1
        problem = "random keys need this count, and it needs them"
        raise file_error(self._source.path, "key sweep.draws", problem)

    def _make_grid(self, setting: Setting, spec: object) -> np.ndarray:
        if isinstance(spec, list) and len(spec) <= _MAX_LIST_LENGTH:
            return self._make_list(setting, spec)
        if isinstance(spec, dict) and spec.keys() - {"log"} == _RANGE_KEYS:
            return self._make_range(setting, spec)
        limit = f"a list may have {_MAX_LIST_LENGTH:,} values"
        raise setting.error(f"expected {_FORMS}; {limit}")

    def _make_list(self, setting: Setting, spec: list[object]) -> np.ndarray:
        values = [self.checked(setting, value) for value in spec]
        setting.warn_of_bare(spec)
        shapes = {value.shape for value in values}
        if len(shapes) != 1:
            raise setting.error("the list is empty, or its values differ in shape")
        return np.array(values)

    def _make_range(self, setting: Setting, spec: TomlTable) -> np.ndarray:
        start = self.checked(setting, spec["start"])
        stop = self.checked(setting, spec["stop"])
        setting.warn_of_bare([spec["start"], spec["stop"]])
        count = spec["count"]
        if start.shape != stop.shape and start.ndim and stop.ndim:
            raise setting.error("start and stop differ in shape")
        if not _is_count(count) or (count > 1 and np.array_equal(start, stop)):
            raise setting.error(
                "the range is empty: count must be at least 1, "
                "and start and stop must differ"
            )
        if spec.get("log"):
            if not np.all(start * stop > 0):
                raise setting.error("a logarithmic range cannot reach zero")
            values = np.geomspace(start, stop, count)
        else:
            values = np.linspace(start, stop, count)
        # Valid ends may have invalid values between them, as two unit quaternions do.
        self.checked(setting, values[count // 2].tolist())
        return values

    def _draw(self, setting: Setting, spec: TomlTable, seed: int) -> np.ndarray:
        distribution, parameters = next(iter(spec.items()))
        is_pair = isinstance(parameters, list) and len(parameters) == 2
        if len(spec) > 1 or not is_pair:
            raise setting.error(f"expected {_FORMS}")
        centre = self.checked(setting, parameters[0])
        setting.warn_of_bare(parameters)

        # Each key has its own stream, so adding one leaves the others' draws alone.
        generator = np.random.default_rng([seed, zlib.crc32(setting.key.encode())])
        shape = (self._draw_count, *setting.base[setting.element].shape)
        if distribution == "uniform":
            low = centre
            high = self.checked(setting, parameters[1])
            _check_fits(setting, shape, low, high)
            if not (np.all(low <= high) and np.any(low < high)):
                raise setting.error(
                    "the bounds are crossed or equal; put the lower one first"
                )
            values = generator.uniform(low, high, shape)
        else:
            # A deviation has its key's unit, but need not be a valid value of it.
            try:
                deviation = np.array(in_si(parameters[1], setting.quantity.si))
            except ValueError as error:
                raise setting.error(f"the deviation will not do: {error}") from None
            _check_fits(setting, shape, centre, deviation)
            if np.any(deviation < 0):
                raise setting.error("the deviation must not be negative")
            values = generator.normal(centre, deviation, shape)
        # Checking every draw would take too long, so the extremes stand for them all.
        self.checked(setting, values.min(axis=0).tolist())
        self.checked(setting, values.max(axis=0).tolist())
        return values


def _column_name(setting: Setting, element: tuple[int, ...]) -> str:
    return ".".join([setting.key, *map(str, element)])


def _check_fits(setting: Setting, shape: tuple[int, ...], *parameters: np.ndarray) -> None:
    own = shape[1:]
    if any(parameter.shape not in ((), own, own[-1:]) for parameter in parameters):
        raise setting.error("give one number, or as many as the config has there")


def _flatten(table: TomlTable, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each swept key with its spec. Dotted keys mean the same, quoted or not."""
    for key, value in table.items():
        is_part_of_key = isinstance(value, dict) and value and _SPEC_KEYS.isdisjoint(value)
        if is_part_of_key:
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_random(spec: object) -> bool:
    return isinstance(spec, dict) and not _DISTRIBUTIONS.isdisjoint(spec)


def _is_count(value: object) -> bool:
    # Not `isinstance`, which would take `true` for 1.
    return type(value) is int and value > 0


def _grid_length(spec: object) -> int:
    """The length that a spec claims, so that a huge sweep is refused before it is built.

    It is 1 for a random spec, and for a malformed one, which is refused later.
    """
    if isinstance(spec, list) and spec:
        return len(spec)
    if isinstance(spec, dict) and _is_count(spec.get("count")):
        return spec["count"]
    return 1


def _as_tuples(value: object) -> Numbers:
    """Nested lists as the nested tuples that a config holds."""
    if isinstance(value, list):
        return tuple(_as_tuples(item) for item in value)
    return value
