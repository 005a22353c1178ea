"""A table in memory: named columns that give text, or numbers in SI units."""

import dataclasses
import re
from collections.abc import Collection
from pathlib import Path
from typing import TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int

from ._errors import InputError, file_error, quote, suggestion
from ._numbers import DecimalMark, parse_cell
from ._read_text import UNKNOWN_ENCODING, UNREADABLE
from ._time_order import first_out_of_order
from ._units import conversion_factor

CellBlock: TypeAlias = Float[np.ndarray, " _rows"] | tuple[str, ...]
"""Some consecutive cells of a column: as numbers if all are plain, and else as text."""

BLANK_CELLS = ("", "nan", "na", "n/a", "#n/a", "null")

# Telemetry can have hundreds of columns, which would bury the message that lists them.
_MAX_NAMES_LISTED = 20
_ENDS_IN_UNIT = re.compile(r"[^\d\s.,]\s*$")


@dataclasses.dataclass
class Column:
    """A column's cells, and the unit that the header gives it, or ""."""

    unit: str
    blocks: list[CellBlock] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class Table:
    """Named columns, with the line of the file that each row came from."""

    path: Path
    header_line: int
    lines: Int[np.ndarray, " rows"]
    columns: dict[str, Column]
    decimal: DecimalMark | None
    """None if the table does not settle it. A doubtful number is then refused."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def error(self, row: int | None, problem: str) -> InputError:
        """An error at a row, or with None at the header."""
        line = self.header_line if row is None else int(self.lines[row])
        return file_error(self.path, line, problem)

    def refuse(self, bad: Bool[np.ndarray, " rows"], problem: str) -> None:
        """Raise an error at the first bad row, if there is one."""
        if bad.any():
            raise self.error(int(np.argmax(bad)), problem)

    def check_rising(self, times: Float[np.ndarray, " rows"]) -> None:
        row = first_out_of_order(times)
        if row is not None:
            raise self.error(row, "the time repeats or goes back")

    def allow_only(self, known: Collection[str]) -> None:
        """Refuse any column with another name."""
        for name in self.columns:
            if name not in known:
                problem = f"unknown column {quote(name)}; {suggestion(name, known)}"
                raise self.error(None, problem)

    def text(self, name: str) -> list[str]:
        """The cells of a column that `read_table` was told is text."""
        blocks = self._column(name).blocks
        cells = [str(cell).strip() for block in blocks for cell in block]
        unreadable = np.array([UNREADABLE in cell for cell in cells])
        self.refuse(unreadable, UNKNOWN_ENCODING)
        return cells

    def has_unit(self, name: str) -> bool:
        """Whether a column has a unit in its header or in its first cell."""
        column = self._column(name)
        if column.unit:
            return True
        first_block = column.blocks[0]
        if isinstance(first_block, np.ndarray):
            return False
        return bool(_ENDS_IN_UNIT.search(first_block[0]))

    def numbers(
        self, name: str, si: str = "", *, unit: str = "", blank: float | None = None
    ) -> Float[np.ndarray, " rows"]:
        """A column in the unit `si`. `unit` serves where the file gives none.

        Blank and NaN cells take the value `blank`, and are errors without one.
        """
        column = self._column(name)
        unit = column.unit or unit
        try:
            scale = conversion_factor(unit, si) if unit else 1.0
        except ValueError as error:
            raise self.error(None, f"column {name}: {error}") from None

        parts = []
        first_row = 0
        for block in column.blocks:
            parts.append(self._convert_block(block, first_row, name, si, scale))
            first_row += len(block)
        values = np.concatenate(parts)

        if blank is None:
            self.refuse(np.isnan(values), f"column {name} is blank or NaN; give a number")
        self.refuse(np.isinf(values), f"column {name} is infinite; give a finite number")
        if blank is None:
            return values
        return np.where(np.isnan(values), blank, values)

    def vectors(
        self,
        names: Collection[str],
        si: str = "",
        *,
        unit: str = "",
        blank: float | None = None,
    ) -> Float[np.ndarray, "rows columns"]:
        """The `numbers` of several columns, side by side."""
        columns = [self.numbers(name, si, unit=unit, blank=blank) for name in names]
        return np.stack(columns, axis=-1)

    def _column(self, name: str) -> Column:
        if name not in self.columns:
            found = ", ".join(list(self.columns)[:_MAX_NAMES_LISTED])
            raise self.error(None, f"the column {name} is missing; the header has {found}")
        return self.columns[name]

    def _convert_block(
        self, block: CellBlock, first_row: int, name: str, si: str, scale: float
    ) -> Float[np.ndarray, " rows"]:
        """A block in the unit `si`. `scale` converts the cells that have no unit."""
        if self.decimal == "." and isinstance(block, tuple):
            block = floats_if_plain(block)
        if isinstance(block, np.ndarray):
            return block * scale
        cells = enumerate(block, first_row)
        return np.array(
            [self._convert_cell(cell, row, name, si, scale) for row, cell in cells]
        )

    def _convert_cell(self, cell: str, row: int, name: str, si: str, scale: float) -> float:
        if cell.strip().lower() in BLANK_CELLS:
            return np.nan
        try:
            value, unit = parse_cell(cell, self.decimal)
            return value * (conversion_factor(unit, si) if unit else scale)
        except ValueError as error:
            raise self.error(row, f"column {name}: {error}") from None


def floats_if_plain(cells: tuple[str, ...]) -> CellBlock:
    """The cells as numbers if `float` reads them all, which is the fast path."""
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return cells
