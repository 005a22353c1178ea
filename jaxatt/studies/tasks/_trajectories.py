"""Sampled motions, as rows of one table or as a file each."""

from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from jaxatt.io import Segment, write
from jaxatt.io.segments import axes_of, with_continuous_signs
from jaxatt.io.text import Columns, file_error
from jaxatt.io.time import parse_date

from ..config import TrajectoryOutput, component_names
from ._study import Block

# Far above real use. They refuse a mistyped count before it fills the disk.
MAX_SAMPLES = 200_000_000
MAX_FILES = 100_000

SUFFIXES = {
    "aem": "aem",
    "aem-1": "aem",
    "aem-gmat": "aem",
    "aem-xml": "xml",
    "ck": "bc",
    "stk": "a",
}
ANY_SUFFIX = r"\.(aem|xml|a|bc|tsc|csv)"
TRAJECTORY_FILES = (r"trajectories\.csv", rf"trajectories/\d{{6,}}{ANY_SUFFIX}")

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
    check_format(output.format, output.reference_frame, epoch, path)


def check_format(file_format: str, frame: str, epoch: str | None, path: Path) -> None:
    """Refuse a format that could not be written, before any case is solved."""
    if file_format not in ("csv", "stk") and epoch is None:
        kind = "a C-kernel" if file_format == "ck" else "an AEM"
        raise file_error(
            path, "key epoch", f"{kind} needs the date of time zero; add this key"
        )
    if file_format in ("aem-gmat", "ck") and axes_of(frame) is None:
        problem = f"{file_format} needs a frame that can be converted, and not {frame!r}"
        raise file_error(path, "key output.format", problem)
    if file_format == "ck" and not find_spec("spiceypy"):
        problem = "this needs SpiceyPy; install jaxatt's spice extra"
        raise file_error(path, "key output.format", problem)


def select_rows(series: TimeSeries, rows: int | slice | np.ndarray) -> TimeSeries:
    """Index the first axis of every array."""
    return {key: values[rows] for key, values in series.items()}


def vector_columns(series: TimeSeries) -> Columns:
    """A column for each component of each vector, with the attitude and the rate first."""
    columns = {}
    for key in ["q", "w", *sorted(series.keys() - {"time", "q", "w"})]:
        size = series[key].shape[-1]
        components = series[key].reshape(-1, size).T
        for name, component in zip(component_names(key, size), components, strict=True):
            columns[f"{key}_{name}" if name else key] = component
    return columns


def add_trajectories(
    block: Block,
    index: np.ndarray,
    motion: TimeSeries,
    output: TrajectoryOutput,
    epoch: str | None,
    frames: Sequence[str],
) -> None:
    """Add the motions of the cases that succeeded. Files are named by row, not by name.

    `frames` has the reference frame of each case.
    """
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
        segment = _as_segment(series, str(names[case]), frames[case], epoch)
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
