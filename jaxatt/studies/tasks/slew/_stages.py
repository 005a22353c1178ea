"""Solve many rows in stages, the quickest first, and sample the slews that were found."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Int, PyTree

from jaxatt.io.text import Columns
from jaxatt.numerics import result_names
from jaxatt.numerics.xla import batch_on_host, join_on_host, map_chunks
from jaxatt.slews import Slew, with_names

from .._trajectories import TimeSeries
from ._config import SlewConfig
from ._recipe import Recipe, Stage, cost_of_row, solve_row
from ._rows import SlewRows
from ._samples import sample_slew
from ._slews_section import SlewMethod
from ._solve import slew_settings

# The rows that a device solves at once. A chunk waits for its slowest row and is padded
# to its full size, so the longer and less even the solves, the smaller it is.
_FAST_SEARCH_CHUNK = 512
_CLOSED_FORM_CHUNK = 256
_GUIDANCE_CHUNK = 8
_COMPARISON_CHUNK = 8
_GENERAL_SEARCH_CHUNK = 4
# These rows share the solver's lanes, so none waits for another. A few rows are solved
# one at a time, which compiles sooner.
_CONSTRAINED_CHUNK = 64
_FEW_CONSTRAINED_ROWS = 16
# A row may have a million samples, so few rows are sampled at once.
_SAMPLING_CHUNK = 16
_SAMPLES_PER_CHUNK = 2**17

# For a last try at rows that the planners' default resolutions leave unresolved.
_FINE_FREE_RESOLUTION = 96
_FINE_CONSTRAINED_RESOLUTION = 128

# Up to this many rows take longer to compile than to solve, so quick compiling pays.
_QUICK_FREE_ROWS = 100_000
_QUICK_CONSTRAINED_ROWS = 2000


class Solved(NamedTuple):
    """The slews that one stage found, and which of the rows they are."""

    rows: Int[np.ndarray, " row"]
    slews: Slew

    def only(self, wanted: Int[np.ndarray, " n"]) -> "Solved":
        return take_rows(self, np.flatnonzero(np.isin(self.rows, wanted)))


def take_rows(tree: PyTree, rows: Int[np.ndarray, " row"] | int) -> PyTree:
    return jax.tree.map(lambda column: column[rows], tree)


def _choose_stages(config: SlewConfig, count: int) -> list[Stage]:
    """The stages in order. Each takes the rows that the one before left unresolved."""
    if config.slews.method == "guidance":
        return [Stage(_GUIDANCE_CHUNK)]
    if not config.slews.is_optimised:
        return [Stage(_CLOSED_FORM_CHUNK)]

    stages = []
    resolution = config.solver.resolution
    if config.is_constrained:
        chunk_size = 1 if count <= _FEW_CONSTRAINED_ROWS else _CONSTRAINED_CHUNK
        stages.append(Stage(chunk_size, resolution))
        fine_resolution = _FINE_CONSTRAINED_RESOLUTION
    else:
        # The fast search cannot choose a roll.
        if config.slews.free_roll is None:
            stages.append(Stage(_FAST_SEARCH_CHUNK, thorough=False))
        stages.append(Stage(_GENERAL_SEARCH_CHUNK, resolution))
        fine_resolution = _FINE_FREE_RESOLUTION
    if resolution is None:
        stages.append(Stage(1, fine_resolution))
    return stages


class StagedSolver:
    """Solves and samples the rows of a config that has `count` in all."""

    def __init__(self, config: SlewConfig, count: int):
        self.stages = _choose_stages(config, count)
        self.settings = slew_settings(config)
        self._recipe = Recipe.of(config)
        self._is_disturbed = config.is_disturbed
        self._names = dict(
            zip(self._recipe.constraint_names(), config.constraint_names(), strict=True)
        )
        most = _QUICK_CONSTRAINED_ROWS if config.is_constrained else _QUICK_FREE_ROWS
        self._quick = count <= most

    def solve(
        self, rows: SlewRows, count_solved: Callable[[int], None]
    ) -> tuple[Columns, list[Solved]]:
        """The result columns and the slews. `count_solved` is told how many are done."""
        rows = rows.only_settings(self.settings)
        first_stage, *later_stages = self.stages
        slews, columns = self._solve_stage(rows, first_stage, count_solved)
        found = [Solved(np.arange(len(columns["status"])), slews)]
        for stage in later_stages:
            pending = np.flatnonzero(columns["status"] == "unresolved")
            if not pending.size:
                break
            slews, retried = self._solve_stage(
                take_rows(rows, pending), stage, lambda _: None
            )
            for name, column in retried.items():
                columns[name][pending] = column
            found.append(Solved(pending, slews))
        return columns, found

    def sample(
        self, found: Sequence[Solved], rows: Int[np.ndarray, " row"], count: int
    ) -> TimeSeries:
        """`count` samples of each of some sorted rows, from the last stage that has it."""
        series = {}
        for solved in found:
            solved = solved.only(rows)
            if not solved.rows.size:
                continue
            samples = batch_on_host(
                sample_slew,
                solved.slews,
                chunk_size=min(_SAMPLING_CHUNK, _SAMPLES_PER_CHUNK // count or 1),
                shared={"count": count, "is_disturbed": self._is_disturbed},
                quick=self._quick,
            )
            for key, values in samples.items():
                shape = (len(rows), *values.shape[1:])
                series.setdefault(key, np.empty(shape, values.dtype))
                series[key][np.searchsorted(rows, solved.rows)] = values
        return series

    def costs_by(self, method: SlewMethod, rows: SlewRows) -> np.ndarray:
        """What each row costs by another method."""
        costs = batch_on_host(
            cost_of_row,
            *rows.only_settings(self.settings),
            chunk_size=_COMPARISON_CHUNK,
            shared={"recipe": self._recipe, "settings": self.settings, "method": method},
            quick=self._quick,
        )
        return np.asarray(costs)

    def _solve_stage(
        self, rows: SlewRows, stage: Stage, count_solved: Callable[[int], None]
    ) -> tuple[Slew, dict[str, np.ndarray]]:
        shared = {"recipe": self._recipe, "settings": self.settings, "stage": stage}
        chunks = []
        done = 0
        for chunk in map_chunks(
            solve_row, *rows, chunk_size=stage.chunk_size, shared=shared, quick=self._quick
        ):
            chunks.append(chunk)
            done += len(chunk[0].cost)
            count_solved(done)
        slews, numbers = join_on_host(chunks)

        columns = {"status": result_names(slews.result)}
        columns |= {name: np.asarray(column) for name, column in numbers.items()}
        for name, margin in with_names(slews.margins, self._names).items():
            columns[f"margin_{name}"] = np.reshape(margin, (done, -1)).min(axis=1)
        for name, slope in with_names(slews.sensitivities, self._names).items():
            columns[f"slope_{name}"] = np.reshape(slope, (done, -1)).sum(axis=1)
        return slews, columns
