"""The imaging task: one profile that tracks an ordered list of ground targets."""

from functools import partial
from pathlib import Path

import numpy as np

from jaxatt.io import Segment, earth_at, write
from jaxatt.io.segments import with_continuous_signs
from jaxatt.io.text import Columns, csv_header, csv_rows, written_whole

from ...config import Sweep, parse_date
from .._study import Block, Study
from .._trajectories import SUFFIXES, as_columns
from ._config import ImagingConfig, read_ephemeris
from ._plan import Motion, Planner, Scene, Visit, limits_of

_REASONS = {
    "not_in_view": "never above imaging.min_elevation for a whole dwell during the pass",
    "already_passed": "out of view by the time the target before it is done",
    "slew_infeasible": "no slew within the limits gets there while it is in view",
}


def _whole_profile(visits: list[Visit]) -> Motion | None:
    """The pieces end to end. `target` is the row being tracked, or zero during a slew."""
    pieces = []
    for row, (_, slew, track, _) in enumerate(visits, 1):
        if slew is not None and track is not None:
            # A track keeps the instants that it shares with the slews on either side.
            inner = slice(1 if pieces else 0, -1)
            own = {key: values[inner] for key, values in slew.items()}
            pieces.append(own | {"target": np.zeros(len(own["time"]), int)})
            pieces.append(track | {"target": np.full(len(track["time"]), row)})
    if not pieces:
        return None
    motion = {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}
    return motion | {"q": with_continuous_signs(motion["q"])}


class ImagingStudy(Study):
    Config = ImagingConfig

    def __init__(self, config: ImagingConfig, path: Path, sweep: Sweep):
        assert config.epoch is not None
        self.config, self.sweep, self.epoch = (
            config.with_sun(),
            sweep,
            parse_date(config.epoch),
        )
        table = config.orbit.table
        fixed = ["imaging.duration"] if table else []
        sweep.allow_only(
            {
                "sun",
                "spacecraft",
                "constraints",
                *(f"imaging.{key}" for key, _ in config.imaging),
                *([] if table else ["orbit"]),
            }
            - set(fixed)
        )
        self.ephemeris = table and read_ephemeris(
            table, self.epoch, config.imaging.duration
        )
        self.block_size = len(config.imaging.load_targets().names)
        self.count = self.block_size * sweep.count
        self.planner = Planner(self.config)
        self._first: tuple[ImagingConfig, Scene, list[Visit]] | None = None

    def _plan(self, point: int) -> tuple[ImagingConfig, Scene, list[Visit]]:
        if point == 0 and self._first is not None:
            return self._first
        config = self.sweep.at(self.config, point)
        earth = earth_at(self.epoch, config.imaging.ut1_minus_utc)
        scene = Scene.of(config, self.ephemeris or config.orbit.kepler(), earth)
        plan = (
            config,
            scene,
            list(self.planner.visits(config, scene, config.imaging.load_targets())),
        )
        self._first = plan if point == 0 else self._first
        return plan

    def solve(self, index: np.ndarray) -> Block:
        point = int(index[0]) // self.block_size
        config, _, visits = self._plan(point)
        figures = np.full((len(visits), 5), np.nan)
        for row, (_, slew, track, cost) in enumerate(visits):
            if slew is not None and track is not None:
                first, last = track["time"][[0, -1]]
                figures[row] = (
                    first - slew["time"][0],
                    cost,
                    first,
                    last,
                    track["elevation"].min(),
                )
        results = {
            "name": np.array(config.imaging.load_targets().names),
            "status": np.array([visit.status for visit in visits]),
        } | dict(
            zip(("duration", "cost", "start", "end", "elevation"), figures.T, strict=True)
        )
        block = Block(results | self.sweep.columns(index // self.block_size))
        motion = _whole_profile(visits)
        if motion is not None:
            stem = "profile" if self.sweep.count == 1 else f"profiles/{point + 1:06}"
            segment = Segment(motion["time"], motion["q"], motion["w"], self.epoch, "ICRF")
            form = config.output.format
            block.files[f"{stem}.{SUFFIXES[form]}"] = partial(
                write, segments=segment, format=form, overwrite=True
            )
            table: Columns = {key: motion.pop(key) for key in ("time", "target")}
            table |= as_columns(motion)
            block.files[f"{stem}.csv"] = partial(_write_table, table=table)
        return block

    def remarks(self, folder: Path, results: Columns) -> list[str]:
        statuses = {visit.status for visit in self._first[2]} if self._first else ()
        return [
            f"{status}: {reason}."
            for status, reason in _REASONS.items()
            if status in statuses
        ]

    def plot(self, folder: Path, results: Columns) -> None:
        from ._plots import draw_history, draw_map

        config, scene, visits = self._plan(0)
        targets, motion = config.imaging.load_targets(), _whole_profile(visits)
        draw_map(folder / "map.png", scene, config.imaging.duration, targets, visits)
        if motion is not None and config.spacecraft is not None:
            draw_history(
                folder / "profile.png",
                motion,
                targets.names,
                limits_of(config.spacecraft.build()),
            )


def _write_table(path: Path, table: Columns) -> None:
    with written_whole(path) as file:
        file.write(csv_header(table) + csv_rows(table))
