"""Sampled motions, as rows of one table or as a file each."""

from functools import partial
from pathlib import Path

import numpy as np

from jaxatt.io import Segment, write
from jaxatt.io.segments import with_continuous_signs
from jaxatt.io.text import Columns, located

from ..config import TrajectoryOutput, parse_date
from ._study import Block

MAX_SAMPLES = 200_000_000
MAX_FILES = 100_000
SUFFIXES = {"aem": "aem", "aem-1": "aem", "aem-xml": "xml", "stk": "a"}

Motion = dict[str, np.ndarray]
"""Arrays over cases and times: time, q, w, and any other vectors."""


def check_size(output: TrajectoryOutput, epoch: str | None, count: int, path: Path) -> None:
    if not output.trajectories:
        return
    if count * output.samples > MAX_SAMPLES:
        raise located(
            path, "key output.samples", f"over the limit of {MAX_SAMPLES:,} samples in all"
        )
    if output.format != "csv" and count > MAX_FILES:
        raise located(
            path, "key output.format", f"over the limit of {MAX_FILES:,} files; use csv"
        )
    if output.format.startswith("aem") and epoch is None:
        raise located(path, "key epoch", "an AEM needs the date of time zero; add this key")


def as_columns(vectors: Motion) -> Columns:
    """A column for each component, with the attitude and the rate first."""
    table = {}
    for label in ["q", "w", *sorted(vectors.keys() - {"q", "w"})]:
        values = vectors[label].reshape(-1, vectors[label].shape[-1])
        parts = range(1, values.shape[1] + 1) if label.startswith("wheel") else "xyzw"
        table |= {f"{label}_{part}": x for part, x in zip(parts, values.T, strict=False)}
    return table


def add_trajectories(
    block: Block,
    index: np.ndarray,
    motion: Motion,
    output: TrajectoryOutput,
    epoch: str | None,
) -> None:
    """Add the motions of the cases that succeeded. Files are named by row, not by name."""
    kept = np.flatnonzero(block.results["status"] == "ok")
    names, samples = block.results["name"], motion["time"].shape[1]
    if output.format == "csv":
        table = {
            "row": np.repeat(index[kept] + 1, samples),
            "name": np.repeat(names[kept], samples),
            "time": motion["time"][kept].ravel(),
        }
        table |= as_columns({k: v[kept] for k, v in motion.items() if k != "time"})
        block.tables["trajectories.csv"] = table
        return
    for i in kept:
        # A slew that takes no time has nothing to tell its samples apart.
        rows = np.unique(np.round(motion["time"][i], 8), return_index=True)[1]
        segment = Segment(
            motion["time"][i, rows],
            with_continuous_signs(motion["q"][i, rows]),
            motion["w"][i, rows],
            parse_date(epoch) if epoch else None,
            output.reference_frame,
            metadata={"object_name": str(names[i])},
        )
        name = f"trajectories/{index[i] + 1:06}.{SUFFIXES[output.format]}"
        block.files[name] = partial(
            write, segments=segment, format=output.format, overwrite=True
        )
