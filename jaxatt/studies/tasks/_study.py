"""What the runner needs from a task."""

import abc
import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import ClassVar

import numpy as np
from jaxtyping import Integer

from jaxatt.io.text import Columns, file_error

from ..config import MAX_CASES, RunConfig, Sweep


def check_count(count: int, path: Path) -> None:
    """Refuse a run of too many cases."""
    if count > MAX_CASES:
        problem = f"{count:,} cases is over the limit of {MAX_CASES:,}; split the run"
        raise file_error(path, None, problem)


@dataclasses.dataclass
class Block:
    """The output of some consecutive cases.

    Every block of a run must have the same columns and the same tables, since the headers
    are taken from the first. A column is a one-dimensional array of numbers or text.
    """

    results: Columns
    """One row for each case, starting with name and status.

    The status is "ok", or else says why the case failed. NaN is written as a blank cell.
    By convention duration and cost come next.
    """
    tables: dict[str, Columns] = dataclasses.field(default_factory=dict)
    """Rows to add to other CSV files, by file name."""
    files: dict[str, Callable[[Path], object]] = dataclasses.field(default_factory=dict)
    """Writers of whole files, by their path in the result folder, at most one folder deep.

    Each is called in another thread with the full path. It must overwrite, because a
    resumed run may solve a block again.
    """


class Study(abc.ABC):
    """A config's independent cases. Each task is a subclass of this.

    The runner validates the config as a `Config`, builds the study, and calls `solve` for
    each block of cases. It then calls `plot` and `remarks` once, in the first process. It
    sees to the result folder, to resuming and to sharing the blocks among processes.

    Attributes:
        Config: The model of the task's config.
        outputs: Patterns of the files that it may write, besides those of every run. Any
            other file in an earlier result folder is the user's, and is never removed.
        count: The number of cases, which is usually a multiple of `sweep.count`.
        block_size: The number of cases in each call of `solve`, and so the most work that
            an interruption loses. It must follow from the config alone, and not from the
            machine, or the run could not be resumed on another.
        units: The SI unit of each column that has one, for the preview. That of `duration`
            is known.
        listener: Set by the runner, to hear of `count_solved`.
    """

    Config: ClassVar[type[RunConfig]]
    outputs: ClassVar[tuple[str, ...]]
    count: int
    block_size: int
    units: Mapping[str, str] = {}
    listener: Callable[[int], None] | None = None

    def count_solved(self, count: int) -> None:
        """A slow `solve` says how many of its cases are done. The runner listens."""
        if self.listener is not None:
            self.listener(count)

    @abc.abstractmethod
    def __init__(self, config: RunConfig, path: Path, sweep: Sweep):
        """Read and check all of the input, and set `count` and `block_size`.

        Nothing has been written yet, so this is the place to raise `InputError`.

        Args:
            config: An instance of `Config`.
            path: The config's file, for errors.
            sweep: The points at which to repeat the cases. Say which numbers may vary with
                `sweep.allow_only`.
        """

    @abc.abstractmethod
    def solve(self, index: Integer[np.ndarray, " cases"]) -> Block:
        """Solve the cases with these consecutive numbers, which count from 0.

        The result must depend on `index` alone: other blocks may be solved by another
        process, or before an interruption. A case that fails gets a status, and does not
        raise. Take the swept numbers from `sweep.values` or `sweep.at`, and add
        `sweep.columns` to the results.
        """

    @abc.abstractmethod
    def plot(self, folder: Path, results: Columns) -> None:
        """Draw the run into `folder`. It is not called if the config turns plots off.

        `results` holds the numeric columns of all the cases, and a boolean `ok`. This
        process may have solved none of them, so solve again whatever else a plot needs.
        Import `jaxatt.studies.plotting` only here, since Matplotlib is slow to load.
        """

    def remarks(self, folder: Path, results: Columns) -> list[str]:
        """Lines to print below the table. The arguments are those of `plot`."""
        return []
