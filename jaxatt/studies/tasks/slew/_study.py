"""The slew task."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from jaxatt.io.text import Columns, file_error

from ...config import Sweep
from .._study import Block, Study, check_count
from .._trajectories import (
    TRAJECTORY_FILES,
    TimeSeries,
    add_trajectories,
    check_size,
    select_rows,
)
from ._cases import load_cases
from ._config import COST_UNITS, SlewConfig
from ._rows import END_KEYS, SlewRows, build_rows
from ._stages import Solved, StagedSolver

# A block is held in memory whole, and is the work that an interrupted run loses.
_CHUNKS_PER_BLOCK = 16
_SAMPLES_PER_BLOCK = 2**17

# Enough samples for a smooth curve, as many paths as a sky map can show, and the
# histories drawn if the config names none.
_PLOT_SAMPLES = 401
_SKY_PATHS = 30
_DEFAULT_HISTORIES = 2


class SlewStudy(Study):
    """Plans every slew at every point of the sweep. Slews vary fastest along the rows."""

    Config = SlewConfig
    outputs = (r"(overview|sky|slew-\d+)\.png", *TRAJECTORY_FILES)

    def __init__(self, config: SlewConfig, path: Path, sweep: Sweep):
        self.config = config.with_sun()
        self.sweep = sweep
        self.cases = load_cases(config)
        self.count = self.cases.count * sweep.count
        check_count(self.count, path)
        self.solver = StagedSolver(self.config, self.count)
        sweep.allow_only((*self.solver.settings, "slews.duration", *END_KEYS))
        check_size(config.output, config.epoch, self.count, path)

        samples = config.output.samples if config.output.trajectories else 1
        most_rows = _CHUNKS_PER_BLOCK * self.solver.stages[0].chunk_size
        self.block_size = max(1, min(most_rows, _SAMPLES_PER_BLOCK // samples))
        self.units = {
            "cost": COST_UNITS[config.effort],
            "angle": "rad",
            "peak_rate": "rad/s",
        }

        self.history_rows = self._find_history_rows(path)
        sky_rows = range(min(self.cases.count, _SKY_PATHS))
        self._plot_rows = np.unique([*self.history_rows, *sky_rows])
        self._kept_for_plots: list[Solved] = []

    def solve(self, index: np.ndarray) -> Block:
        output = self.config.output
        rows = self._build_rows(index)
        columns, found = self._solve_rows(rows, index, self.count_solved)
        columns = self._blank_failures(columns)
        points, case_numbers = np.divmod(index, self.cases.count)
        results = {
            "name": np.array(self.cases.names(case_numbers)),
            **columns,
            **self._compare_methods(rows, columns),
            **self.sweep.columns(points),
        }
        block = Block(results)
        if output.trajectories:
            series = self.solver.sample(found, index, output.samples)
            frames = self.cases.frames(case_numbers, output.reference_frame)
            add_trajectories(block, index, series, output, self.config.epoch, frames)
        return block

    def plot(self, folder: Path, results: Columns) -> None:
        from ._plots import draw_overview, draw_slew
        from ._sky_plot import draw_sky

        draw_overview(folder / "overview.png", results, self.config)
        index = self._plot_rows[results["ok"][self._plot_rows]]
        if not index.size:
            return

        series = self._sample_for_plots(index)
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
        rows = []
        for name in wanted:
            row = self.cases.find(name)
            if row is None:
                (first,) = self.cases.names(np.zeros(1, int))
                problem = f"no slew is named {name!r}; the first is {first!r}"
                raise file_error(path, "key output.plot_slews", problem)
            rows.append(row)
        return rows

    def _build_rows(self, index: np.ndarray) -> SlewRows:
        return build_rows(self.config, self.cases, self.sweep, self.solver.settings, index)

    def _solve_rows(
        self, rows: SlewRows, index: np.ndarray, count_solved: Callable[[int], None]
    ) -> tuple[Columns, list[Solved]]:
        """The columns and the slews of the rows at `index`. Those to be drawn are kept."""
        columns, found = self.solver.solve(rows, count_solved)
        found = [solved._replace(rows=index[solved.rows]) for solved in found]
        if np.isin(self._plot_rows, index).any():
            self._kept_for_plots += [solved.only(self._plot_rows) for solved in found]
        return columns, found

    def _sample_for_plots(self, index: np.ndarray) -> TimeSeries:
        # Another process may have solved some, or this one before it was interrupted.
        kept = [row for solved in self._kept_for_plots for row in solved.rows]
        missing = np.setdiff1d(index, kept)
        if missing.size:
            self._solve_rows(self._build_rows(missing), missing, lambda _: None)
        return self.solver.sample(self._kept_for_plots, index, _PLOT_SAMPLES)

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
        rows = rows._replace(ends=rows.ends._replace(duration=columns["duration"]))
        comparisons = {}
        for method in self.config.slews.compare:
            costs = self.solver.costs_by(method, rows)
            comparisons[f"cost_{method}"] = costs
            with np.errstate(all="ignore"):
                comparisons[f"ratio_{method}"] = costs / columns["cost"]
        return comparisons
