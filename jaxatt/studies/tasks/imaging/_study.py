"""The imaging task: one profile that tracks an ordered list of ground targets."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import equinox as eqx
import numpy as np
from jaxtyping import Array

from jaxatt.environment import AbstractOrbit, Earth
from jaxatt.io import Segment, earth_at, write
from jaxatt.io.text import Columns, atomic_write, csv_header, csv_rows, file_error
from jaxatt.io.time import parse_date
from jaxatt.planning import ImagingVisit, plan_imaging
from jaxatt.slews import AbstractConstraint
from jaxatt.spacecraft import Spacecraft

from ...config import Sweep, numeric_leaves, with_values
from .._study import Block, Study
from .._trajectories import ANY_SUFFIX, SUFFIXES, check_format, vector_columns
from ..slew import COST_UNITS
from ._config import ImagingConfig
from ._inputs import Targets, load_targets, read_ephemeris
from ._samples import PlannedPass, SampledVisit, join_visits, sample_visits

_REASONS = {
    "not_in_view": "never above imaging.min_elevation for a whole dwell during the pass",
    "already_passed": "out of view by the time the target before it is done",
    "slew_infeasible": "no slew within the limits gets there while it is in view",
}
_SPACECRAFT_KEYS = ("sun", "spacecraft", "constraints")


def _list_sweepable_keys(config: ImagingConfig) -> set[str]:
    keys = {*_SPACECRAFT_KEYS, *(f"imaging.{key}" for key, _ in config.imaging)}
    if config.orbit.table is None:
        return keys | {"orbit"}
    # The ephemeris is checked against one duration.
    return keys - {"imaging.duration"}


class ImagingStudy(Study):
    """Plans one pass at each point of the sweep. A block is a pass, and a row a target."""

    Config = ImagingConfig
    outputs = (r"(map|profile)\.png", rf"(profile|profiles/\d{{6,}}){ANY_SUFFIX}")

    def __init__(self, config: ImagingConfig, path: Path, sweep: Sweep):
        assert config.epoch is not None
        self.config = config.with_sun()
        self.path = path
        self.sweep = sweep
        self.units = {
            "cost": COST_UNITS["torque"],
            "start": "s",
            "end": "s",
            "elevation": "rad",
        }
        self.epoch = parse_date(config.epoch)
        sweep.allow_only(_list_sweepable_keys(config))
        self.ephemeris = None
        self.frame = "ICRF"
        if config.orbit.table is not None:
            self.ephemeris, self.frame = read_ephemeris(
                config.orbit.table, config, self.epoch
            )
        check_format(config.output.format, self.frame, config.epoch, path)
        self.block_size = len(load_targets(config.imaging).names)
        self.count = self.block_size * sweep.count
        # Crossed sweeps may make a spacecraft invalid. Built from traced numbers, it then
        # fails its own slews, where otherwise it would raise and end the run.
        self._build_compiled = eqx.filter_jit(self._build_spacecraft_and_constraints)
        # The plots and the remarks are of the sweep's first point.
        self._first_plan: PlannedPass | None = None

    def solve(self, index: np.ndarray) -> Block:
        point = int(index[0]) // self.block_size
        plan = self._plan(point)
        sampled = sample_visits(plan, self.config.output.samples)
        swept = self.sweep.columns(index // self.block_size)
        block = Block({**_tabulate_visits(plan, sampled), **swept})
        if sampled:
            stem = "profile" if self.sweep.count == 1 else f"profiles/{point + 1:06}"
            block.files.update(self._prepare_files(stem, sampled))
        return block

    def remarks(self, folder: Path, results: Columns) -> list[str]:
        if self._first_plan is None:
            return []
        statuses = {visit.status for visit in self._first_plan.visits}
        return [
            f"{status}: {reason}."
            for status, reason in _REASONS.items()
            if status in statuses
        ]

    def plot(self, folder: Path, results: Columns) -> None:
        from ._plots import draw_map, draw_profile

        plan = self._plan(0)
        draw_map(folder / "map.png", plan)
        sampled = sample_visits(plan, self.config.output.samples)
        if sampled:
            limits = self.sweep.at(self.config, 0).limits()
            draw_profile(folder / "profile.png", sampled, plan.targets.names, limits)

    def _plan(self, point: int) -> PlannedPass:
        if point == 0 and self._first_plan is not None:
            return self._first_plan
        config = self.sweep.at(self.config, point)
        orbit = config.orbit.build() if self.ephemeris is None else self.ephemeris
        earth = earth_at(self.epoch, config.imaging.ut1_minus_utc)
        targets = load_targets(config.imaging)
        try:
            visits = self._visit_targets(config, orbit, earth, targets)
        except ValueError as error:
            # Each swept value is checked alone, so a crossed pair can still be refused.
            raise file_error(self.path, f"sweep point {point + 1}", str(error)) from error
        plan = PlannedPass(orbit, earth, config.imaging.duration, targets, visits)
        if point == 0:
            self._first_plan = plan
        return plan

    def _visit_targets(
        self, config: ImagingConfig, orbit: AbstractOrbit, earth: Earth, targets: Targets
    ) -> list[ImagingVisit]:
        imaging = config.imaging
        if imaging.has_parallel_axes:
            # Crossed sweeps may line the axes up, which must not end the run.
            return [ImagingVisit("slew_invalid_input")] * len(targets.names)
        settings = {
            key: value
            for key, value in numeric_leaves(config).items()
            if key.startswith(_SPACECRAFT_KEYS)
        }
        spacecraft, constraints = self._build_compiled(settings)
        solver = self.config.solver
        return plan_imaging(
            spacecraft,
            orbit,
            earth,
            targets.places,
            targets.dwells,
            imaging.duration,
            constraints=constraints,
            min_elevation=imaging.min_elevation,
            step=imaging.step,
            boresight=imaging.boresight,
            second_axis=imaging.second_axis,
            toward=config.sun if imaging.toward == "sun" else imaging.toward,
            optimizer=solver.transformation,
            resolution=solver.resolution,
            starts=solver.starts,
            max_steps=solver.max_steps,
        )

    def _build_spacecraft_and_constraints(
        self, settings: Mapping[str, Array | np.ndarray]
    ) -> tuple[Spacecraft, list[AbstractConstraint]]:
        config = with_values(self.config, settings)
        assert config.spacecraft is not None
        return config.spacecraft.build(), config.build_constraints()

    def _prepare_files(
        self, stem: str, sampled: Sequence[SampledVisit]
    ) -> dict[str, Callable[[Path], object]]:
        """The writers of a profile, as an attitude file and as a table."""
        series, tracked = join_visits(sampled)
        segment = Segment(series["time"], series["q"], series["w"], self.epoch, self.frame)
        table = {"time": series["time"], "target": tracked, **vector_columns(series)}
        file_format = self.config.output.format
        write_segment = partial(write, segments=segment, format=file_format, overwrite=True)
        return {
            f"{stem}.{SUFFIXES[file_format]}": write_segment,
            f"{stem}.csv": partial(_write_table, table=table),
        }


def _tabulate_visits(plan: PlannedPass, sampled: Sequence[SampledVisit]) -> Columns:
    """A row for each target. One that was skipped has NaN for its numbers."""
    names = ("duration", "cost", "start", "end", "elevation")
    numbers = {name: np.full(len(plan.visits), np.nan) for name in names}
    for visit in sampled:
        track_times = visit.track["time"]
        numbers["duration"][visit.row] = track_times[0] - visit.slew["time"][0]
        numbers["cost"][visit.row] = visit.cost
        numbers["start"][visit.row] = track_times[0]
        numbers["end"][visit.row] = track_times[-1]
        numbers["elevation"][visit.row] = visit.least_elevation
    return {
        "name": np.array(plan.targets.names),
        "status": np.array([visit.status for visit in plan.visits]),
        **numbers,
    }


def _write_table(path: Path, table: Columns) -> None:
    with atomic_write(path) as file:
        file.write(csv_header(table) + csv_rows(table))
