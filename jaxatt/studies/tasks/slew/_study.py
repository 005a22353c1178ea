"""The slew task."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxatt.io.text import Columns, file_error, note, suggestion
from jaxatt.slews import Vibration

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
from ._momentum import explain_end_momentum, refuse_overloaded_gyros
from ._rows import END_KEYS, SlewRows, build_rows
from ._stages import Solved, StagedSolver, take_rows
from ._tables import Ends
from ._vibration import (
    VibrationGauge,
    describe_vibration,
    tabulate_vibration,
    worst_vibration,
)
from ._vibration_section import Plan

# A block is held in memory whole, and is the work that an interrupted run loses.
_CHUNKS_PER_BLOCK = 16
_SAMPLES_PER_BLOCK = 2**17

# Enough samples for a smooth curve, as many paths as a sky map can show, and the
# histories drawn if the config names none.
_PLOT_SAMPLES = 401
_SKY_PATHS = 30
_DEFAULT_HISTORIES = 2


class _Outcome(NamedTuple):
    """All that is found for some rows."""

    columns: Columns
    found: list[Solved]
    """The slews of the main plan."""
    vibrations: dict[Plan, Vibration]
    """Empty unless the config asks for them."""


class SlewStudy(Study):
    """Plans every slew at every point of the sweep. Slews vary fastest along the rows."""

    Config = SlewConfig
    outputs = (
        r"(overview|sky|(slew|vibration)-\d+)\.png",
        r"vibration\.csv",
        *TRAJECTORY_FILES,
    )

    def __init__(self, config: SlewConfig, path: Path, sweep: Sweep):
        self.config = config.with_sun().with_ephemeris()
        self.path = path
        self.sweep = sweep
        self.cases = load_cases(config)
        self.count = self.cases.count * sweep.count
        check_count(self.count, path)
        (plan, planned), *compared = self.config.plans().items()
        self.plan: Plan = plan
        self.solver = StagedSolver(planned, self.count)
        self.rigid_solver = StagedSolver(compared[0][1], self.count) if compared else None
        self.gauge = VibrationGauge.of(config)
        gauged = () if self.gauge is None else self.gauge.settings
        sweep.allow_only((*self.solver.settings, *gauged, "slews.duration", *END_KEYS))
        refuse_overloaded_gyros(config, self.cases, path)
        self._note_ignored_by_comparisons()
        check_size(config.output, config.epoch, self.count, path)

        samples = config.output.samples if config.output.trajectories else 1
        most_rows = _CHUNKS_PER_BLOCK * self.solver.stages[0].chunk_size
        self.block_size = max(1, min(most_rows, _SAMPLES_PER_BLOCK // samples))
        self.units = {
            "cost": COST_UNITS[config.effort],
            "angle": "rad",
            "peak_rate": "rad/s",
        }
        self.abscissa = self._find_abscissa()

        self.history_rows = self._find_history_rows(path)
        sky_rows = range(min(self.cases.count, _SKY_PATHS))
        self._plot_rows = np.unique([*self.history_rows, *sky_rows])
        self._kept_for_plots: list[Solved] = []
        self._kept_vibrations: dict[int, dict[Plan, Vibration]] = {}
        # The first row with each kind of failure in this process, for the remarks.
        self._first_failures: dict[str, int] = {}

    def solve(self, index: np.ndarray) -> Block:
        output = self.config.output
        rows = self._build_rows(index)
        columns, found, vibrations = self._solve_rows(rows, index, self.count_solved)
        for position in np.flatnonzero(columns["status"] != "ok").tolist():
            self._first_failures.setdefault(
                columns["status"][position], int(index[position])
            )
        points, case_numbers = np.divmod(index, self.cases.count)
        swept = self.sweep.columns(points)
        names = np.array(self.cases.names(case_numbers))
        results = {"name": names, "status": columns["status"]}
        if self.abscissa in swept:
            # It comes early, so that the preview shows it.
            results[self.abscissa] = swept[self.abscissa]
        block = Block(
            {**results, **columns, **self._compare_methods(rows, columns), **swept}
        )
        if self.gauge is not None:
            numbers = self.gauge.settings | rows.swept
            block.tables["vibration.csv"] = tabulate_vibration(
                vibrations, index, names, numbers
            )
        if output.trajectories:
            series = self.solver.sample(found, index, output.samples)
            frames = self.cases.frames(case_numbers, output.reference_frame)
            add_trajectories(block, index, series, output, self.config.epoch, frames)
        return block

    def plot(self, folder: Path, results: Columns) -> None:
        from ._plots import draw_overview, draw_slew, draw_vibration
        from ._sky_plot import draw_sky

        draw_overview(
            folder / "overview.png",
            results,
            self.config,
            self.abscissa,
            self.units[self.abscissa],
        )
        index = self._plot_rows[results["ok"][self._plot_rows]]
        if not index.size:
            return

        series = self._sample_for_plots(index)
        first_config = self.sweep.at(self.config, 0)
        draw_sky(folder / "sky.png", series["q"], first_config, self.cases.landmarks())
        names = self.cases.names(index % self.cases.count)
        for position, row in enumerate(index.tolist()):
            if row not in self.history_rows:
                continue
            config = self.sweep.at(self.config, row // self.cases.count)
            history = select_rows(series, position)
            title = names[position]
            if self.abscissa != "angle":
                value = results[self.abscissa][row]
                title += f", {self.abscissa} = {value:.4g} {self.units[self.abscissa]}"
            draw_slew(folder / f"slew-{row + 1}.png", title, history, config)
            if config.vibration is not None:
                draw_vibration(
                    folder / f"vibration-{row + 1}.png",
                    title,
                    np.atleast_1d(config.vibration.frequency_error),
                    self._kept_vibrations[row],
                )

    def remarks(self, folder: Path, results: Columns) -> list[str]:
        remarks = []
        if self.config.vibration is not None:
            remarks += describe_vibration(self.config.vibration, results)
        if "end_violates_constraint" in self._first_failures:
            remarks += self._explain_bad_end(
                self._first_failures["end_violates_constraint"]
            )
        craft = self.config.as_planned().spacecraft
        if "unresolved" in self._first_failures and craft and craft.modes:
            remarks.append(
                "unresolved: a mode may be too fast for the mesh. Raise solver.resolution, "
                'or leave that mode to vibration.plan = "rigid".'
            )
        return remarks

    def _explain_bad_end(self, row: int) -> list[str]:
        index = np.array([row])
        point, case = np.divmod(index, self.cases.count)
        config = self.sweep.at(self.config, point[0]).as_planned()
        ends = Ends._make(np.asarray(column[0]) for column in self._build_rows(index).ends)
        return explain_end_momentum(config, ends, self.path, *self.cases.names(case))

    def _find_abscissa(self) -> str:
        """The column against which the overview is drawn. Its unit goes in `units`."""
        wanted = self.config.output.plot_against
        if wanted is None:
            return "angle"
        wanted = wanted.strip().lower()
        swept = self.sweep.column_units()
        if wanted not in swept:
            hint = suggestion(wanted, swept) if swept else "add a sweep"
            problem = f"{wanted!r} is not a swept number; {hint}"
            raise file_error(self.path, "key output.plot_against", problem)
        self.units = {**self.units, wanted: swept[wanted]}
        return wanted

    def _note_ignored_by_comparisons(self) -> None:
        craft = self.config.as_planned().spacecraft
        keys = [] if craft is None else craft.advanced_keys()
        methods = [method for method in self.config.slews.compare if method != "optimal"]
        if keys and methods:
            ignored = ", ".join(f"spacecraft.{key}" for key in keys)
            note(f"the cost of {', '.join(methods)} is that of a body without {ignored}")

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
        return build_rows(self.config, self.cases, self.sweep, index)

    def _solve_rows(
        self, rows: SlewRows, index: np.ndarray, count_solved: Callable[[int], None]
    ) -> _Outcome:
        """Solve the rows at `index`, and keep what is to be drawn."""
        columns, found = self.solver.solve(rows, count_solved)
        columns = self._blank_failures(columns)
        vibrations: dict[Plan, Vibration] = {}
        if self.gauge is not None:
            vibrations[self.plan] = self.gauge.measure_stages(found, rows.swept)
            columns |= worst_vibration(vibrations[self.plan])
        if self.rigid_solver is not None:
            compared, vibrations["rigid"] = self._compare_rigid(rows)
            columns |= compared
        for position in np.flatnonzero(np.isin(index, self.history_rows)).tolist():
            self._kept_vibrations[int(index[position])] = take_rows(vibrations, position)
        found = [solved._replace(rows=index[solved.rows]) for solved in found]
        if np.isin(self._plot_rows, index).any():
            self._kept_for_plots += [solved.only(self._plot_rows) for solved in found]
        return _Outcome(columns, found, vibrations)

    def _compare_rigid(self, rows: SlewRows) -> tuple[Columns, Vibration]:
        """The columns and the vibration of the same slews, planned without the modes."""
        assert self.rigid_solver is not None
        assert self.gauge is not None
        columns, found = self.rigid_solver.solve(rows, lambda _: None)
        columns = self._blank_failures(columns)
        vibration = self.gauge.measure_stages(found, rows.swept)
        kept = {name: columns[name] for name in ("duration", "cost")}
        kept |= worst_vibration(vibration)
        return {f"{name}_rigid": column for name, column in kept.items()}, vibration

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
