"""Sweeps: grids and seeded random draws over a config's numbers."""

import copy
import math
import zlib
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jaxatt.io import InputError
from jaxatt.io.text import located, suggestion

from ._config import MAX_CASES, RunConfig, assign
from ._fields import numeric_leaves, with_values

_FORMS = (
    "a list of values, {start, stop, count}, {uniform = [low, high]} or "
    "{normal = [mean, deviation]}"
)


class Setting:
    """One of a config's numbers, or one element of an array of them, by its dotted key."""

    def __init__(self, key: str, config: RunConfig, path: Path, place: str):
        known = numeric_leaves(config)
        known = {
            name: value
            for name, value in known.items()
            if not name.startswith(("sweep", "design", "solver"))
        }
        self.key, self.path, self.place = key, path, place
        parts = key.split(".")
        self.leaf = next(
            (
                leaf
                for n in range(len(parts), 0, -1)
                if (leaf := ".".join(parts[:n])) in known
            ),
            "",
        )
        rest = parts[len(self.leaf.split(".")) :]
        if not self.leaf or not all(part.isascii() and part.isdigit() for part in rest):
            raise self.error(
                f"the config has no number {key!r}; give it a value there first, or "
                f"{suggestion(key, list(known)[:200] or ['none'])}"
            )
        self.base, self.element = known[self.leaf], tuple(map(int, rest))
        if len(self.element) > self.base.ndim or any(
            i >= n for i, n in zip(self.element, self.base.shape, strict=False)
        ):
            raise self.error(f"{self.leaf} has no such element; they count from 0")

    def error(self, problem: str) -> InputError:
        return located(self.path, f"key {self.place}", problem)

    def checked(
        self, value: Any, raw: dict[str, Any], validate: Callable[[dict], RunConfig]
    ) -> np.ndarray:
        """A value in SI, once the config has been found valid with it in place."""
        whole = np.array(self.base, object)
        trial = copy.deepcopy({key: item for key, item in raw.items() if key != "sweep"})
        try:
            if self.element:
                whole[self.element] = value
                if self._is_symmetric:
                    whole[self.element[::-1]] = value
            assign(trial, self.leaf, whole.tolist() if self.element else value)
            return numeric_leaves(validate(trial))[self.leaf][self.element]
        except (ValueError, LookupError) as error:
            raise self.error(
                f"the value {value!r} will not do: {str(error).rpartition(': ')[2]}"
            ) from None

    @property
    def mask(self) -> np.ndarray:
        """The elements that it sets. An inertia matrix stays symmetric."""
        mask = np.zeros(self.base.shape, bool)
        mask[self.element] = True
        return mask | mask.T if self._is_symmetric else mask

    @property
    def _is_symmetric(self) -> bool:
        return self.leaf.endswith("inertia") and len(self.element) == 2

    def placed(self, arrays: Any, values: Any) -> Any:
        """`arrays` of the whole number, with `values` put in, row by row."""
        if values.ndim == arrays.ndim - self.base.ndim:
            values = values.reshape(values.shape + (1,) * self.base.ndim)
        elif self.element:
            values = np.expand_dims(values, -self.base.ndim)
        return np.where(self.mask, values, arrays)


class Sweep:
    """The points of a sweep: every combination of its grids, for each random draw."""

    def __init__(
        self,
        config: RunConfig,
        raw: dict[str, Any],
        path: Path,
        validate: Callable[[dict], RunConfig],
    ):
        self._raw, self._validate = raw, validate
        specs = dict(_flattened(config.sweep or {}))
        draws = specs.pop("draws", None)
        self.grids: dict[Setting, np.ndarray] = {}
        self.draws: dict[Setting, np.ndarray] = {}
        random = [
            key
            for key, spec in specs.items()
            if isinstance(spec, dict) and set(spec) & {"uniform", "normal"}
        ]
        if bool(random) != (draws is not None) or (random and not _is_count(draws)):
            raise located(
                path, "key sweep.draws", "random keys need this count, and it needs them"
            )
        counts = [
            len(spec)
            if isinstance(spec, list)
            else spec.get("count", 1)
            if isinstance(spec, dict)
            else 1
            for spec in specs.values()
        ]
        self.count = math.prod(n if _is_count(n) else 1 for n in counts) * (draws or 1)
        if self.count > MAX_CASES:
            raise located(
                path,
                "key sweep",
                f"{self.count:,} points is over the limit of {MAX_CASES:,}; split them",
            )
        for key, spec in specs.items():
            setting = Setting(key, config, path, f"sweep.{key}")
            check = partial(self.checked, setting)
            if key in random:
                # Each key has its own stream, so adding one leaves the others' draws alone.
                generator = np.random.default_rng([config.seed, zlib.crc32(key.encode())])
                self.draws[setting] = _drawn(setting, spec, draws or 1, generator, check)
            else:
                self.grids[setting] = _grid(setting, spec, check)

    def checked(self, setting: Setting, value: Any) -> np.ndarray:
        return setting.checked(value, self._raw, self._validate)

    def allow_only(self, prefixes: Iterable[str]) -> None:
        for setting in (*self.grids, *self.draws):
            if not setting.leaf.startswith(tuple(prefixes)):
                raise setting.error(
                    "this number does not change the results, so it cannot be swept"
                )

    def _chosen(self, points: np.ndarray) -> dict[Setting, np.ndarray]:
        draws = len(next(iter(self.draws.values()), [0]))
        *places, draw = np.unravel_index(points, (*map(len, self.grids.values()), draws))
        chosen = {
            setting: values[place]
            for (setting, values), place in zip(self.grids.items(), places, strict=True)
        }
        return chosen | {setting: values[draw] for setting, values in self.draws.items()}

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The whole of each swept number at some points, by its key in the config."""
        arrays = {}
        for setting, values in self._chosen(points).items():
            base = arrays.get(
                setting.leaf,
                np.broadcast_to(setting.base, (len(points), *setting.base.shape)),
            )
            arrays[setting.leaf] = setting.placed(base, values)
        return arrays

    def at(self, config: Any, point: int) -> Any:
        return with_values(
            config,
            {
                key: _plain(value[0].tolist())
                for key, value in self.values(np.array([point])).items()
            },
        )

    def columns(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The swept values in SI, as columns of the results."""
        return {
            ".".join([setting.key, *map(str, element)]): values[(slice(None), *element)]
            for setting, values in self._chosen(points).items()
            for element in np.ndindex(values.shape[1:])
        }


def _plain(value: Any) -> Any:
    return tuple(map(_plain, value)) if isinstance(value, list) else value


def _is_count(value: Any) -> bool:
    return type(value) is int and value > 0


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    """Dotted keys mean the same whether or not they are quoted."""
    for key, value in table.items():
        spec = (
            not isinstance(value, dict)
            or not value
            or set(value) & {"stop", "count", "uniform", "normal"}
        )
        yield from [(prefix + key, value)] if spec else _flattened(value, f"{prefix}{key}.")


def _grid(setting: Setting, spec: Any, check: Callable[[Any], np.ndarray]) -> np.ndarray:
    if isinstance(spec, list) and len(spec) <= 10_000:
        values = [check(value) for value in spec]
        if not values or len({value.shape for value in values}) > 1:
            raise setting.error("the list is empty, or its values differ in shape")
        return np.array(values)
    if not (isinstance(spec, dict) and set(spec) - {"log"} == {"start", "stop", "count"}):
        raise setting.error(f"expected {_FORMS}; a list may have 10,000 values")
    start, stop = check(spec["start"]), check(spec["stop"])
    if not _is_count(spec["count"]) or (spec["count"] > 1 and np.array_equal(start, stop)):
        raise setting.error(
            "the range is empty: count must be at least 1, and start and stop must differ"
        )
    if spec.get("log") and not np.all(start * stop > 0):
        raise setting.error("a logarithmic range cannot reach zero")
    values = (np.geomspace if spec.get("log") else np.linspace)(start, stop, spec["count"])
    check(values[len(values) // 2].tolist())
    return values


def _drawn(
    setting: Setting,
    spec: dict,
    count: int,
    generator: np.random.Generator,
    check: Callable[[Any], np.ndarray],
) -> np.ndarray:
    (kind, pair), *others = spec.items()
    if others or not (isinstance(pair, list) and len(pair) == 2):
        raise setting.error(f"expected {_FORMS}")
    first, second = map(check, pair)
    shape = (count, *setting.base[setting.element].shape)
    if kind == "uniform" and not (np.all(first <= second) and np.any(first < second)):
        raise setting.error("the bounds are crossed or equal; put the lower one first")
    if kind == "normal" and np.any(second < 0):
        raise setting.error("the deviation must not be negative")
    values = getattr(generator, kind)(first, second, shape)
    for extreme in (values.min(axis=0), values.max(axis=0)):
        check(extreme.tolist())
    return values
