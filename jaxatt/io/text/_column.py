"""One column of a table, and its cells as numbers."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Bool, Float

from ._angles import AngleKind, parse_angle
from ._header import BLANK_CELLS
from ._numbers import DecimalMark, parse_cell, parse_elapsed
from ._units import conversion_factor

CellBlock: TypeAlias = Float[np.ndarray, " _rows"] | tuple[str, ...]
"""Some consecutive cells of a column: as numbers if all are plain, and else as text."""


class Notation(NamedTuple):
    """How to read a column's cells."""

    si: str
    decimal: DecimalMark | None
    angle: AngleKind | None
    in_hours: bool
    """Whether 06:45 counts hours."""


class CellValues(NamedTuple):
    values: Float[np.ndarray, " rows"]
    """In SI if the cell has a unit, and otherwise as written. NaN for a blank cell."""
    is_bare: Bool[np.ndarray, " rows"]
    """Whether the cell is a number with no unit."""


@dataclasses.dataclass
class Column:
    """A column's heading, and its cells if a reader has a use for them."""

    label: str
    """The file's name for it, for messages."""
    heading: str
    """As it was written."""
    position: int
    unit: str
    """That which the header gives, or ""."""
    blocks: list[CellBlock] = dataclasses.field(default_factory=list)

    def is_blank(self) -> Bool[np.ndarray, " rows"]:
        parts = [
            np.isnan(block)
            if isinstance(block, np.ndarray)
            else np.array([cell.strip().lower() in BLANK_CELLS for cell in block])
            for block in self.blocks
        ]
        return np.concatenate(parts)

    def parse(
        self, notation: Notation, error_at: Callable[[int, str], Exception]
    ) -> CellValues:
        """The cells as numbers. `error_at` makes an error from a row and its problem."""
        values = []
        is_bare = []
        first_row = 0
        for block in self.blocks:
            if notation.decimal == "." and isinstance(block, tuple):
                block = floats_if_plain(block)
            if isinstance(block, np.ndarray):
                values.append(block)
                is_bare.append(~np.isnan(block))
            else:
                parsed = []
                for row, cell in enumerate(block, first_row):
                    try:
                        parsed.append(_parse_cell(cell, notation))
                    except ValueError as error:
                        raise error_at(row, f"column {self.label}: {error}") from None
                values.append(np.array([value for value, _ in parsed]))
                is_bare.append(np.array([bare for _, bare in parsed]))
            first_row += len(block)
        return CellValues(np.concatenate(values), np.concatenate(is_bare))


def _parse_cell(cell: str, notation: Notation) -> tuple[float, bool]:
    if cell.strip().lower() in BLANK_CELLS:
        return np.nan, False
    if notation.si == "rad":
        angle = parse_angle(cell, notation.angle, notation.in_hours)
        if angle is not None:
            return angle, False
    seconds = parse_elapsed(cell) if notation.si == "s" else None
    if seconds is not None:
        return seconds, False
    value, unit = parse_cell(cell, notation.decimal)
    if unit:
        return value * conversion_factor(unit, notation.si), False
    return value, True


def floats_if_plain(cells: tuple[str, ...]) -> CellBlock:
    """The cells as numbers if `float` reads them all, which is the fast path."""
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return cells
