"""What the runner needs from a task."""

import abc
import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from jaxatt.io.text import Columns

from ..config import RunConfig, Sweep


@dataclasses.dataclass
class Block:
    """The output of some consecutive cases."""

    results: Columns
    """One row for each case, starting with name, status, duration and cost."""
    tables: dict[str, Columns] = dataclasses.field(default_factory=dict)
    """Rows to add to other CSV files, by file name."""
    files: dict[str, Callable[[Path], Any]] = dataclasses.field(default_factory=dict)
    """Writers of whole files, by their path in the result folder."""


class Study(abc.ABC):
    """A config's independent cases. Building one reads and checks all of its input."""

    Config: ClassVar[type[RunConfig]]
    count: int
    block_size: int

    @abc.abstractmethod
    def __init__(self, config: Any, path: Path, sweep: Sweep): ...

    @abc.abstractmethod
    def solve(self, index: np.ndarray) -> Block: ...

    @abc.abstractmethod
    def plot(self, folder: Path, results: Columns) -> None:
        """Draw the run. `results` holds its numeric columns and a boolean `ok`."""

    def remarks(self, folder: Path, results: Columns) -> list[str]:
        """Lines to print below the table."""
        return []
