"""The design task: optimise a spacecraft, or a schedule, through its optimal slews."""

from functools import partial
from pathlib import Path

import numpy as np

from jaxatt.io.text import Columns, file_error

from ...config import Sweep, with_values
from .._study import Block, Study
from ..slew import (
    COST_UNITS,
    Ends,
    VibrationGauge,
    explain_end_momentum,
    load_cases,
    slew_settings,
)
from ._config import DesignConfig
from ._objective import Design, DesignObjective, Inputs
from ._search import Search, find_minimum
from ._variables import build_region, list_variables

# Far above real use. Every trial solves all the slews, and keeps their results.
_MAX_SLEWS = 100_000
# The variables that are printed. A tour may have a thousand, and results.csv has them all.
_PRINTED_VARIABLES = 8


class DesignStudy(Study):
    """Searches for one optimum at each point of the sweep."""

    Config = DesignConfig
    outputs = (r"(history|slews|sensitivities)\.csv", r"design\.png")

    def __init__(self, config: DesignConfig, path: Path, sweep: Sweep):
        self.config = config.with_sun().with_ephemeris()
        self.path = path
        self.sweep = sweep
        self.units = {"cost": COST_UNITS[config.effort]}
        self.count = sweep.count
        self.block_size = 1

        cases = load_cases(config)
        if cases.count > _MAX_SLEWS:
            problem = f"over a design's limit of {_MAX_SLEWS:,} slews"
            raise file_error(path, "key slews", problem)
        settings = slew_settings(self.config.as_planned())
        gauge = VibrationGauge.of(config)
        gauged = () if gauge is None else gauge.settings
        sweep.allow_only((*settings, *gauged, "slews.duration"))
        variables = list_variables(self.config, path, sweep, settings, cases.count)
        self.variable_names = [variable.name for variable in variables]
        self.region = build_region(variables, config.design.total_duration, path)

        index = np.arange(cases.count)
        self.objective = DesignObjective(
            self.config, variables, cases.names(index), cases.ends(index)
        )
        # The plot and the remarks are of the sweep's first point.
        self._first_search: Search[Design] | None = None

    def solve(self, index: np.ndarray) -> Block:
        search = self._search(int(index[0]))
        best = search.best
        row = {
            "name": "optimum",
            "status": search.status,
            "duration": best.slews["duration"].sum(),
            "cost": best.slews["cost"].sum(),
            "objective": best.value,
            **dict(zip(self.variable_names, best.variables, strict=True)),
            "trials": len(search.trials),
        }
        results = {name: np.array([value]) for name, value in row.items()}
        for name, column in self.sweep.columns(index).items():
            # Sweeping a variable moves the start of the search, and not its result.
            results[f"swept {name}" if name in row else name] = column

        tables = {
            "history.csv": self._tabulate_history(search),
            "slews.csv": best.slews,
            "sensitivities.csv": _tabulate_sensitivities(best),
        }
        block = Block(results)
        for name, table in tables.items():
            length = len(next(iter(table.values())))
            block.tables[name] = {"row": np.repeat(index + 1, length), **table}
        return block

    def remarks(self, folder: Path, results: Columns) -> list[str]:
        search = self._first_search
        if self.count > 1 or search is None:
            return []
        if np.isnan(search.best.value):
            return [
                *self._explain_bad_end(search.best),
                "Start from a design whose slews all succeed; slews.csv says which fail.",
            ]
        names = self.variable_names[:_PRINTED_VARIABLES]
        lines = [
            f"{name} = {value:.6g} (SI)"
            for name, value in zip(names, search.best.variables, strict=False)
        ]
        failed = sum(trial.failed_slews > 0 for trial in search.trials)
        if failed:
            count = len(search.trials)
            lines.append(f"{failed} of {count} trials were rejected for a failed slew.")
        return lines

    def plot(self, folder: Path, results: Columns) -> None:
        from ._plots import draw_design

        search = self._search(0)
        if np.isfinite(search.best.value):
            objective = self.config.design.objective
            draw_design(folder / "design.png", search, objective, self.variable_names)

    def _explain_bad_end(self, design: Design) -> list[str]:
        bad_ends = np.flatnonzero(design.slews["status"] == "end_violates_constraint")
        if not bad_ends.size:
            return []
        row = bad_ends[0]
        config = with_values(self.config.as_planned(), design.inputs.settings)
        ends = self.objective.ends._replace(duration=design.inputs.durations)
        ends = Ends._make(np.asarray(column[row]) for column in ends)
        return explain_end_momentum(config, ends, self.path, str(self.objective.names[row]))

    def _search(self, sweep_point: int) -> Search[Design]:
        if sweep_point == 0 and self._first_search is not None:
            return self._first_search
        config = self.sweep.at(self.config, sweep_point)
        own_durations = self.objective.ends.duration
        # Only fastest slews can lack a duration, and they do not read it.
        default_duration = config.slews.duration or 1.0
        durations = np.where(np.isnan(own_durations), default_duration, own_durations)
        inputs = Inputs(
            slew_settings(config.as_planned()), durations, VibrationGauge.of(config)
        )
        search = find_minimum(
            partial(self.objective.evaluate, base=inputs),
            self.objective.locate(inputs),
            self.region,
            config.design.max_steps,
            config.design.tolerance,
        )
        if sweep_point == 0:
            self._first_search = search
        return search

    def _tabulate_history(self, search: Search[Design]) -> Columns:
        trials = search.trials
        values = np.array([trial.variables for trial in trials])
        return {
            "trial": np.arange(len(trials)) + 1,
            "objective": np.array([trial.value for trial in trials]),
            "accepted": np.array(search.accepted, int),
            "failed_slews": np.array([trial.failed_slews for trial in trials]),
            **dict(zip(self.variable_names, values.T, strict=True)),
        }


def _tabulate_sensitivities(design: Design) -> Columns:
    entries = design.sensitivities.values()
    return {
        "key": np.array(list(design.sensitivities)),
        "value": np.array([entry.value for entry in entries]),
        "derivative": np.array([entry.derivative for entry in entries]),
        "elasticity": np.array(list(design.elasticities().values())),
    }
