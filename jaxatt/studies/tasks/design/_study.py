"""The design task: optimise a spacecraft, or a schedule, through its optimal slews."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from jaxatt.io.text import Columns, located
from jaxatt.numerics import result_names
from jaxatt.numerics.xla import gathered

from ...config import Setting, Sweep, in_si, with_values
from .._study import Block, Study
from ..slew import Ends, load_cases, slew_settings
from ._config import DURATIONS, DesignConfig, VariableSection
from ._search import Region, Trial, search

MAX_SLEWS = 100_000
MAX_DURATIONS = 1000
_SHOWN = 8


class _Variable(NamedTuple):
    name: str
    low: float
    high: float
    price: float
    place: Setting | int
    """A number of the config, or the slew whose duration this is."""


class _Details(NamedTuple):
    values: np.ndarray
    slopes: dict[str, tuple[float, float]]
    """Each variable's and setting's value, and the objective's derivative by it."""
    slews: Columns


class DesignStudy(Study):
    Config = DesignConfig

    def __init__(self, config: DesignConfig, path: Path, sweep: Sweep):
        self.config, self.sweep, self.path = config.with_sun(), sweep, path
        self.count, self.block_size = sweep.count, 1
        cases = load_cases(config.slews, timed=config.slews.method != "fastest")
        if cases.count > MAX_SLEWS:
            raise located(
                path, "key slews", f"over a design's limit of {MAX_SLEWS:,} slews"
            )
        self.names, self.ends = (
            cases.names(np.arange(cases.count)),
            cases.ends(np.arange(cases.count)),
        )
        self.settings = slew_settings(self.config)
        sweep.allow_only((*self.settings, "slews.duration"))
        self.variables = [
            variable
            for number, section in enumerate(config.design.variables)
            for variable in self._variables(section, f"design.variables.{number}")
        ]
        self.low, self.high, self.prices = np.array([v[1:4] for v in self.variables]).T
        self.region = self._region()
        self._first: tuple | None = None

    def _variables(self, section: VariableSection, place: str) -> Iterator[_Variable]:
        key, setting = section.key.strip().lower(), None
        error = lambda problem: located(self.path, f"key {place}", problem)
        if key == DURATIONS:
            try:
                low, high = in_si(section.bounds, "s")
            except ValueError as cause:
                raise error(str(cause)) from None
            if low <= 0 or len(self.names) > MAX_DURATIONS:
                raise error(
                    f"durations must be positive, and at most {MAX_DURATIONS:,} in number"
                )
        else:
            setting = Setting(key, self.config, self.path, place)
            if setting.leaf not in self.settings:
                raise error(
                    f'give a number of the spacecraft or a constraint, or "{DURATIONS}"'
                )
            low, high = (
                float(self.sweep.checked(setting, bound).mean()) for bound in section.bounds
            )
        if not low < high:
            raise error("the bounds are crossed or equal; put the lower one first")
        if setting is not None:
            yield _Variable(key, low, high, section.price, setting)
            return
        for row in range(len(self.names)):
            yield _Variable(f"duration_{row + 1}", low, high, section.price, row)

    def _region(self) -> Region:
        shared, total = (
            np.array([isinstance(v.place, int) for v in self.variables]),
            self.config.design.total_duration,
        )
        if total is None:
            return Region(shared, None)
        least, most = self.low[shared].sum(), self.high[shared].sum()
        if not least <= total <= most:
            problem = f"the durations' bounds allow only {least:g} to {most:g} s"
            raise located(self.path, "key design.total_duration", problem)
        return Region(shared, (total - least) / (most - least) * shared.sum())

    def _slew_row(self, ends: Ends, settings: dict[str, Array]) -> tuple:
        def objective(free: tuple[dict[str, Array], Any]) -> tuple[Array, tuple]:
            config = with_values(self.config, free[0])
            slew = config.plan(
                ends._replace(duration=free[1]),
                config.slews.method,
                config.solver.resolution,
            )
            value = slew.cost if config.design.objective.endswith("cost") else slew.duration
            return value, (slew.result, slew.duration, slew.cost)

        return jax.value_and_grad(objective, has_aux=True)((settings, ends.duration))

    def _evaluate(
        self, point: np.ndarray, settings: dict[str, np.ndarray], durations: np.ndarray
    ) -> Trial:
        values = self.low + point * (self.high - self.low)
        settings, durations = dict(settings), durations.copy()
        for (*_, place), value in zip(self.variables, values, strict=True):
            if isinstance(place, int):
                durations[place] = value
            else:
                settings[place.leaf] = np.asarray(place.placed(settings[place.leaf], value))
        (terms, (result, taken, cost)), (by_setting, by_duration) = gathered(
            self._slew_row,
            self.ends._replace(duration=durations),
            chunk_size=1 if self.config.is_constrained else 4,
            shared={"settings": settings},
        )
        status = result_names(result)
        ok = status == "ok"
        weight = 1 / len(ok) if self.config.design.objective.startswith("mean") else 1
        weight = weight if ok.all() else np.nan
        by_setting = {key: weight * slopes.sum(0) for key, slopes in by_setting.items()}
        gradient = self.prices + [
            weight * by_duration[place]
            if isinstance(place, int)
            else np.sum(by_setting[place.leaf] * place.mask)
            for *_, place in self.variables
        ]
        slopes = {
            v.name: pair for v, *pair in zip(self.variables, values, gradient, strict=True)
        }
        for key, whole in settings.items():
            for element in np.ndindex(whole.shape):
                name = ".".join([key, *map(str, element)])
                slopes.setdefault(name, [whole[element], by_setting[key][element]])
        slews = {
            "name": np.array(self.names),
            "status": status,
            "duration": taken,
            "cost": np.where(ok, cost, np.nan),
        }
        value = weight * terms.sum() + self.prices @ values
        details = _Details(values, {name: (a, b) for name, (a, b) in slopes.items()}, slews)
        return Trial(point, float(value), gradient * (self.high - self.low), details)

    def _search(self, point: int) -> tuple[str, Trial, list[tuple[Trial, bool]]]:
        if point == 0 and self._first is not None:
            return self._first
        config = self.sweep.at(self.config, point)
        settings, own = slew_settings(config), self.ends.duration
        durations = np.where(np.isnan(own), config.slews.duration or 1.0, own)
        start = [
            durations[place]
            if isinstance(place, int)
            else settings[place.leaf][place.element].mean()
            for *_, place in self.variables
        ]
        found = search(
            lambda at: self._evaluate(at, settings, durations),
            (start - self.low) / (self.high - self.low),
            self.region,
            config.design.max_steps,
            config.design.tolerance,
        )
        self._first = found if point == 0 else self._first
        return found

    def solve(self, index: np.ndarray) -> Block:
        status, best, history = self._search(int(index[0]))
        slews, names = best.details.slews, [variable.name for variable in self.variables]
        results = {
            "name": "optimum",
            "status": status,
            "duration": slews["duration"].sum(),
            "cost": slews["cost"].sum(),
            "objective": best.value,
        }
        results |= dict(zip(names, best.details.values, strict=True)) | {
            "trials": len(history)
        }
        value, derivative = np.array(list(best.details.slopes.values())).T
        tables = {
            "history.csv": self._history(history),
            "slews.csv": slews,
            "sensitivities.csv": {
                "key": np.array(list(best.details.slopes)),
                "value": value,
                "derivative": derivative,
                "elasticity": derivative * value / (best.value or np.nan),
            },
        }
        columns = {name: np.array([entry]) for name, entry in results.items()}
        swept = {
            f"swept {k}" if k in columns else k: v
            for k, v in self.sweep.columns(index).items()
        }
        return Block(
            columns | swept,
            {
                name: {"row": np.repeat(index + 1, len(next(iter(table.values()))))} | table
                for name, table in tables.items()
            },
        )

    def _history(self, history: list[tuple[Trial, bool]]) -> Columns:
        trials = [trial for trial, _ in history]
        values = np.array([trial.details.values for trial in trials])
        return {
            "trial": np.arange(len(trials)) + 1,
            "objective": np.array([trial.value for trial in trials]),
            "accepted": np.array([int(accepted) for _, accepted in history]),
            "failed_slews": np.array(
                [np.sum(t.details.slews["status"] != "ok") for t in trials]
            ),
        } | {v.name: column for v, column in zip(self.variables, values.T, strict=True)}

    def remarks(self, folder: Path, results: Columns) -> list[str]:
        if self.count > 1 or self._first is None:
            return []
        _, best, history = self._first
        failed = int(np.sum(self._history(history)["failed_slews"] > 0))
        lines = [
            f"{v.name} = {x:.6g} (SI)"
            for v, x in zip(self.variables[:_SHOWN], best.details.values, strict=False)
        ]
        if np.isnan(best.value):
            return [
                "Start from a design whose slews all succeed; slews.csv says which fail."
            ]
        return lines + [
            f"{failed} of {len(history)} trials were rejected for a failed slew."
        ] * bool(failed)

    def plot(self, folder: Path, results: Columns) -> None:
        from ._plots import draw_design

        _, best, history = self._search(0)
        if np.isfinite(best.value):
            shares = np.array([trial.point for trial, _ in history])
            elasticities = {
                key: x * slope / (best.value or np.nan)
                for key, (x, slope) in best.details.slopes.items()
            }
            names = [variable.name for variable in self.variables]
            draw_design(
                folder / "design.png",
                self.config.design.objective,
                self._history(history),
                dict(zip(names, shares.T, strict=True)),
                elasticities,
            )
