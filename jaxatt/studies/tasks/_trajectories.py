"""Sampled motions, as rows of one table or as a file each."""

from functools import partial
from pathlib import Path

import numpy as np

from jaxatt.io import Segment, write
from jaxatt.io.segments import with_continuous_signs
from jaxatt.io.text import Columns, file_error

from ..config import TrajectoryOutput, parse_date
from ._study import Block

# Far above real use. They refuse a mistyped count before it fills the disk.
MAX_SAMPLES = 200_000_000
MAX_FILES = 100_000

SUFFIXES = {"aem": "aem", "aem-1": "aem", "aem-xml": "xml", "stk": "a"}

# Times that agree to this many decimals are one record of an attitude file.
_TIME_DECIMALS = 8

TimeSeries = dict[str, np.ndarray]
"""A sampled motion in SI, or one for each case along a first axis.

It has `time`, the quaternion `q` with its scalar last, and the body rate `w`. Any other
vectors go by the names of their columns, such as `torque` and `wheel_momentum`.
"""


def check_size(output: TrajectoryOutput, epoch: str | None, count: int, path: Path) -> None:
    """Refuse the trajectories of `count` cases if they cannot be written."""
    if not output.trajectories:
        return
    if count * output.samples > MAX_SAMPLES:
        problem = f"over the limit of {MAX_SAMPLES:,} samples in all"
        raise file_error(path, "key output.samples", problem)
    if output.format != "csv" and count > MAX_FILES:
        problem = f"over the limit of {MAX_FILES:,} files; use csv"
        raise file_error(path, "key output.format", problem)
    if output.format.startswith("aem") and epoch is None:
        raise file_error(
            path, "key epoch", "an AEM needs the date of time zero; add this key"
        )


def select_rows(series: TimeSeries, rows: int | slice | np.ndarray) -> TimeSeries:
    """Index the first axis of every array."""
    return {key: values[rows] for key, values in series.items()}


def vector_columns(series: TimeSeries) -> Columns:
    """A column for each component of each vector, with the attitude and the rate first."""
    columns = {}
    for key in ["q", "w", *sorted(series.keys() - {"time", "q", "w"})]:
        size = series[key].shape[-1]
        components = series[key].reshape(-1, size).T
        names = range(1, size + 1) if key.startswith("wheel") else "xyzw"[:size]
        for name, component in zip(names, components, strict=True):
            columns[f"{key}_{name}"] = component
    return columns


def add_trajectories(
    block: Block,
    index: np.ndarray,
    motion: TimeSeries,
    output: TrajectoryOutput,
    epoch: str | None,
) -> None:
    """Add the motions of the cases that succeeded. Files are named by row, not by name."""
    succeeded = np.flatnonzero(block.results["status"] == "ok")
    names = block.results["name"]
    if output.format == "csv":
        samples = motion["time"].shape[1]
        kept = select_rows(motion, succeeded)
        block.tables["trajectories.csv"] = {
            "row": np.repeat(index[succeeded] + 1, samples),
            "name": np.repeat(names[succeeded], samples),
            "time": kept["time"].ravel(),
            **vector_columns(kept),
        }
        return
    for case in succeeded.tolist():
        series = select_rows(motion, case)
        segment = _as_segment(series, str(names[case]), output.reference_frame, epoch)
        file_name = f"trajectories/{index[case] + 1:06}.{SUFFIXES[output.format]}"
        block.files[file_name] = partial(
            write, segments=segment, format=output.format, overwrite=True
        )


def _as_segment(series: TimeSeries, name: str, frame: str, epoch: str | None) -> Segment:
    # A slew that takes no time has nothing to tell its samples apart.
    _, distinct = np.unique(np.round(series["time"], _TIME_DECIMALS), return_index=True)
    return Segment(
        series["time"][distinct],
        with_continuous_signs(series["q"][distinct]),
        series["w"][distinct],
        parse_date(epoch) if epoch else None,
        frame,
        metadata={"object_name": name},
    )
