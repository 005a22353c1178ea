"""The slew task."""

from collections import OrderedDict
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.io.text import Columns, file_error
from jaxatt.numerics import AnyArray, norm, result_names
from jaxatt.numerics.xla import batch_on_host
from jaxatt.rotations import unchecked_quaternion
from jaxatt.slews import Slew

from ...config import Sweep, with_values
from .._study import Block, Study
from .._trajectories import TimeSeries, add_trajectories, check_size, select_rows
from ._cases import Ends, load_cases
from ._config import SlewConfig, SlewMethod
from ._rows import END_KEYS, SlewRows, build_rows
from ._solve import plan_slew, sample_slew, slew_settings

# The rows that a device solves at once. A chunk waits for its slowest row and is padded
# to its full size, so the longer and less even the solves, the smaller it is.
_FAST_SEARCH_CHUNK = 512
_CLOSED_FORM_CHUNK = 256
_GUIDANCE_CHUNK = 8
_COMPARISON_CHUNK = 8
_GENERAL_SEARCH_CHUNK = 4
# These rows share the solver's lanes, so none waits for another.
_CONSTRAINED_CHUNK = 64
# A row may have a million samples, so few rows are sampled at once.
_SAMPLING_CHUNK = 16

# For a last try at rows that the planners' default resolutions leave unresolved.
_FINE_FREE_RESOLUTION = 96
_FINE_CONSTRAINED_RESOLUTION = 128

# A block is held in memory whole, and is the work that an interrupted run loses.
_CHUNKS_PER_BLOCK = 16
_SAMPLES_PER_BLOCK = 2**17

# Peaks are read from even samples. A constrained slew has corners, and needs more.
_PEAK_SAMPLES = 33
_CONSTRAINED_PEAK_SAMPLES = 8 * _PEAK_SAMPLES

# Plotted slews are solved again, so there are few: enough samples for a smooth curve,
# as many paths as a sky map can show, and the histories drawn if the config names none.
_PLOT_SAMPLES = 401
_SKY_PATHS = 30
_DEFAULT_HISTORIES = 2


class _Stage(NamedTuple):
    """A way to solve rows. A later stage is compiled only if some row needs it."""

    chunk_size: int
    resolution: int | None = None
    thorough: bool = True


class _Solution(NamedTuple):
    """The result columns of some rows, and their samples, which may be empty."""

    columns: dict[str, np.ndarray]
    series: TimeSeries


def _choose_stages(config: SlewConfig, count: int) -> list[_Stage]:
    """The stages in order. Each takes the rows that the one before left unresolved."""
    if config.slews.method == "guidance":
        return [_Stage(_GUIDANCE_CHUNK)]
    if not config.slews.is_optimised:
        return [_Stage(_CLOSED_FORM_CHUNK)]

    stages = []
    resolution = config.solver.resolution
    if config.is_constrained:
        power_of_two = 1 << (count - 1).bit_length()
        stages.append(_Stage(min(_CONSTRAINED_CHUNK, power_of_two), resolution))
        fine_resolution = _FINE_CONSTRAINED_RESOLUTION
    else:
        # The fast search cannot choose a roll.
        if config.slews.free_roll is None:
            stages.append(_Stage(_FAST_SEARCH_CHUNK, thorough=False))
        stages.append(_Stage(_GENERAL_SEARCH_CHUNK, resolution))
        fine_resolution = _FINE_FREE_RESOLUTION
    if resolution is None:
        stages.append(_Stage(1, fine_resolution))
    return stages


class SlewStudy(Study):
    """Plans every slew at every point of the sweep. Slews vary fastest along the rows."""

    Config = SlewConfig

    def __init__(self, config: SlewConfig, path: Path, sweep: Sweep):
        self.config = config.with_sun()
        self.sweep = sweep
        self.cases = load_cases(config.slews, timed=config.slews.method != "fastest")
        self.count = self.cases.count * sweep.count
        self.settings = slew_settings(self.config)
        sweep.allow_only((*self.settings, "slews.duration", *END_KEYS))
        check_size(config.output, config.epoch, self.count, path)

        self.stages = _choose_stages(self.config, self.count)
        samples = config.output.samples if config.output.trajectories else 1
        most_rows = _CHUNKS_PER_BLOCK * self.stages[0].chunk_size
        self.block_size = max(1, min(most_rows, _SAMPLES_PER_BLOCK // samples))
        self.history_rows = self._find_history_rows(path)

    def solve(self, index: np.ndarray) -> Block:
        output = self.config.output
        rows = self._build_rows(index)
        solution = self._solve_in_stages(rows, output.samples if output.trajectories else 0)
        columns = self._blank_failures(solution.columns)
        points, case_numbers = np.divmod(index, self.cases.count)
        results = {
            "name": np.array(self.cases.names(case_numbers)),
            **columns,
            **self._compare_methods(rows, columns),
            **self.sweep.columns(points),
        }
        block = Block(results)
        if output.trajectories:
            add_trajectories(block, index, solution.series, output, self.config.epoch)
        return block

    def plot(self, folder: Path, results: Columns) -> None:
        from ._plots import draw_overview, draw_slew
        from ._sky_plot import draw_sky

        draw_overview(folder / "overview.png", results, self.config)
        sky_rows = range(min(self.cases.count, _SKY_PATHS))
        index = np.unique([*self.history_rows, *sky_rows])
        index = index[results["ok"][index]]
        if not index.size:
            return

        series = self._solve_in_stages(self._build_rows(index), _PLOT_SAMPLES).series
        first_config = self.sweep.at(self.config, 0)
        draw_sky(folder / "sky.png", series["q"], first_config, self.cases.landmarks())
        names = self.cases.names(index % self.cases.count)
        for position, row in enumerate(index.tolist()):
            if row in self.history_rows:
                draw_slew(
                    folder / f"slew-{row + 1}.png",
                    names[position],
                    select_rows(series, position),
                    self.sweep.at(self.config, row // self.cases.count),
                )

    def _find_history_rows(self, path: Path) -> list[int]:
        """The rows that get a plot of their own."""
        wanted = self.config.output.plot_slews
        if wanted is None:
            return list(range(min(self.count, _DEFAULT_HISTORIES)))
        names = self.cases.names(np.arange(self.cases.count))
        for name in wanted:
            if name not in names:
                problem = f"no slew is named {name!r}; the first is {names[0]!r}"
                raise file_error(path, "key output.plot_slews", problem)
        return [names.index(name) for name in wanted]

    def _build_rows(self, index: np.ndarray) -> SlewRows:
        return build_rows(self.config, self.cases, self.sweep, self.settings, index)

    def _solve_in_stages(self, rows: SlewRows, samples: int) -> _Solution:
        """Solve some rows, and sample each unless `samples` is zero."""
        solution = self._solve_stage(rows, self.stages[0], samples)
        for stage in self.stages[1:]:
            pending = np.flatnonzero(solution.columns["status"] == "unresolved")
            if not pending.size:
                break
            pending_rows = jax.tree.map(lambda column, at=pending: column[at], rows)
            retry = self._solve_stage(pending_rows, stage, samples)
            for name, column in retry.columns.items():
                solution.columns[name][pending] = column
            for key, values in retry.series.items():
                solution.series[key][pending] = values
        return solution

    def _solve_stage(self, rows: SlewRows, stage: _Stage, samples: int) -> _Solution:
        slews, columns = batch_on_host(
            self._solve_row,
            rows.ends,
            rows.swept,
            chunk_size=stage.chunk_size,
            shared={"settings": self.settings, "stage": stage},
        )
        series = {}
        if samples:
            chunk_size = min(stage.chunk_size, _SAMPLING_CHUNK)
            shared = {"count": samples}
            series = batch_on_host(sample_slew, slews, chunk_size=chunk_size, shared=shared)
        columns = {"status": result_names(slews.result), **_as_host_arrays(columns)}
        return _Solution(columns, _as_host_arrays(series))

    def _blank_failures(self, columns: Columns) -> dict[str, np.ndarray]:
        """Put NaN in place of the numbers that a failed slew does not have."""
        prefixes = ("cost", "peak", "slope")
        if self.config.slews.method == "fastest":
            prefixes += ("duration",)
        ok = columns["status"] == "ok"
        return {
            name: np.where(ok, column, np.nan) if name.startswith(prefixes) else column
            for name, column in columns.items()
        }

    def _compare_methods(self, rows: SlewRows, columns: Columns) -> dict[str, np.ndarray]:
        """The cost of each method in `slews.compare`, given the same time."""
        comparisons = {}
        for method in self.config.slews.compare:
            costs = batch_on_host(
                self._cost_of_row,
                rows.ends._replace(duration=columns["duration"]),
                rows.swept,
                chunk_size=_COMPARISON_CHUNK,
                shared={"settings": self.settings, "method": method},
            )
            comparisons[f"cost_{method}"] = costs
            with np.errstate(all="ignore"):
                comparisons[f"ratio_{method}"] = costs / columns["cost"]
        return comparisons

    def _cost_of_row(
        self,
        ends: Ends,
        swept: dict[str, Array],
        settings: dict[str, Array],
        method: SlewMethod,
    ) -> Float[Array, ""]:
        config = with_values(self.config, settings | swept)
        slew = plan_slew(config, ends, method, config.solver.resolution)
        return jnp.where(slew.success, slew.cost, jnp.nan)

    def _solve_row(
        self, ends: Ends, swept: dict[str, Array], settings: dict[str, Array], stage: _Stage
    ) -> tuple[Slew, OrderedDict[str, Array]]:
        """One slew and its result columns, whose order JAX would lose in a plain dict."""
        config = with_values(self.config, settings | swept)
        method = config.slews.method
        slew = plan_slew(config, ends, method, stage.resolution, stage.thorough)
        samples = _CONSTRAINED_PEAK_SAMPLES if config.is_constrained else _PEAK_SAMPLES
        series = sample_slew(slew, samples)

        columns = OrderedDict(duration=slew.duration, cost=slew.cost)
        columns["angle"] = unchecked_quaternion(ends.q0).angle_to(
            unchecked_quaternion(ends.q1)
        )
        columns["peak_rate"] = jnp.max(norm(series["w"]))
        columns[f"peak_{config.effort}"] = jnp.max(norm(series[config.effort]))
        columns["steps"] = slew.steps
        if config.has_limits:
            columns["eigenaxis_duration"] = slew.eigenaxis_duration
        for name, margin in slew.margins.items():
            columns[f"margin_{name}"] = jnp.min(margin)
        for name, slope in slew.sensitivities.items():
            columns[f"slope_{name}"] = jnp.sum(slope)
        return slew, columns


def _as_host_arrays(arrays: Mapping[str, AnyArray]) -> dict[str, np.ndarray]:
    return {name: np.asarray(array) for name, array in arrays.items()}
