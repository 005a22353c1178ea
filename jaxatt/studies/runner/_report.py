"""What a run says of itself, in summary.json and to the console."""

import collections
import dataclasses
import platform
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypedDict

import jax
import numpy as np

from jaxatt import __version__
from jaxatt.io.formats import RESULTS_FORMAT
from jaxatt.io.text import Columns

from ..config import RunConfig

# The first rows to show, and as many failures again: together they fit a terminal.
_PREVIEW_ROWS = 8

# The libraries whose versions can change a result.
_LIBRARIES = ("jax", "jaxlib", "optax", "equinox", "diffrax")

Row: TypeAlias = dict[str, str | bool | int | float]
"""One row of the results, by column."""


class Summary(TypedDict):
    """The contents of summary.json."""

    format: int
    task: str
    cases: int
    succeeded: int
    statuses: dict[str, int]
    precision: str
    seed: int
    device: str
    devices: int
    processes: int
    inputs: str
    versions: dict[str, str]
    timings: dict[str, float]
    notes: list[str]


@dataclasses.dataclass(frozen=True)
class Report:
    """What the console shows of a finished run."""

    folder: Path
    summary: Summary
    preview: list[Row]
    """The first few rows, and the first few that failed."""
    remarks: list[str]
    units: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """The SI unit of each column that has one."""


class Tally(NamedTuple):
    """What is kept in memory of a run's results."""

    statuses: collections.Counter[str]
    preview: list[Row]
    numeric_columns: dict[str, np.ndarray]
    """The columns that are not text, and a boolean `ok`."""


def tally_results(blocks: Iterable[Columns]) -> Tally:
    """Go through the results of every block, in order."""
    statuses: collections.Counter[str] = collections.Counter()
    first_rows: list[Row] = []
    failures: list[Row] = []
    pieces = collections.defaultdict(list)
    for columns in blocks:
        statuses.update(columns["status"].tolist())
        ok = columns["status"] == "ok"

        shown = min(len(ok), _PREVIEW_ROWS - len(first_rows))
        first_rows += [_take_row(columns, index) for index in range(shown)]
        failed = shown + np.flatnonzero(~ok[shown:])
        room = _PREVIEW_ROWS - len(failures)
        failures += [_take_row(columns, index) for index in failed[:room].tolist()]

        for name, column in {**columns, "ok": ok}.items():
            if column.dtype.kind in "fib":
                pieces[name].append(column)
    numeric_columns = {name: np.concatenate(parts) for name, parts in pieces.items()}
    return Tally(statuses, first_rows + failures, numeric_columns)


def _take_row(columns: Columns, index: int) -> Row:
    return {name: column[index].item() for name, column in columns.items()}


def summarise(
    config: RunConfig,
    cases: int,
    statuses: collections.Counter[str],
    processes: int,
    fingerprint: str,
    timings: Mapping[str, float],
    notes: Iterable[str],
) -> Summary:
    """The summary of a run, with its timings in seconds rounded to the millisecond."""
    versions = {"jaxatt": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    return Summary(
        format=RESULTS_FORMAT,
        task=config.task,
        cases=cases,
        succeeded=statuses["ok"],
        statuses=dict(statuses),
        precision=config.precision,
        seed=config.seed,
        device=jax.local_devices()[0].device_kind,
        devices=jax.local_device_count(),
        processes=processes,
        inputs=fingerprint,
        versions=versions,
        timings={name: round(seconds, 3) for name, seconds in timings.items()},
        notes=list(notes),
    )
