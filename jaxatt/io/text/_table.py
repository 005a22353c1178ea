"""A table in memory: named columns that give text, or numbers in SI units."""

import collections
import dataclasses
import math
import re
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
from jaxtyping import Bool, Float, Int

from ._angles import AngleKind
from ._column import CellValues, Column, Notation
from ._errors import InputError, file_error, quote
from ._header import BLANK_CELLS, has_remark
from ._notes import listing, note, warn
from ._numbers import MAX_MAGNITUDE, DecimalMark
from ._read_text import UNKNOWN_ENCODING, UNREADABLE
from ._table_options import TableOptions
from ._time_order import first_out_of_order
from ._units import WHOLE_TURN, heading_factor, is_hours, unit_in_name

# The option that gives the unit of bare numbers, by their SI unit.
_UNIT_OPTIONS = {"rad": "angle_unit", "rad/s": "rate_unit", "s": "time_unit"}
_SPEAKS_OF_UNITS = re.compile(r"units?\s*[:=]", re.IGNORECASE)


@dataclasses.dataclass
class Table:
    """Named columns, with the line of the file that each row came from.

    It keeps account of the columns that are read and the units that are assumed, which
    `report` then tells.
    """

    path: Path
    options: TableOptions
    header_line: int
    preamble: list[str]
    """The lines above the header."""
    lines: Int[np.ndarray, " rows"]
    """Of all the rows, whichever are kept."""
    columns: dict[str, Column]
    chosen: set[str]
    """The names that the option `columns` settles."""
    decimal: DecimalMark | None
    """None if the table does not settle it. A doubtful number is then refused."""

    def __post_init__(self) -> None:
        self._kept = np.arange(len(self.lines))
        self._read: set[str] = set()
        # By SI unit: the columns taken to be in it, and those known to be in another.
        self._assumed: dict[str, list[str]] = collections.defaultdict(list)
        self._converted: dict[str, list[str]] = collections.defaultdict(list)
        self._not_all_zero: set[str] = set()

    def __len__(self) -> int:
        return len(self._kept)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def labels(self, names: Iterable[str]) -> str:
        """The file's names for some columns, as a list for a message."""
        return listing(self.columns[name].label for name in names)

    def error(self, row: int | None, problem: str) -> InputError:
        """An error at a row, or with None at the header."""
        line = self.header_line if row is None else int(self.lines[self._kept[row]])
        return file_error(self.path, line, problem)

    def refuse(self, bad: Bool[np.ndarray, " rows"], problem: str) -> None:
        """Raise an error at the first bad row, if there is one."""
        if bad.any():
            raise self.error(int(np.argmax(bad)), problem)

    def check_rising(self, times: Float[np.ndarray, " rows"]) -> None:
        row = first_out_of_order(times)
        if row is not None:
            raise self.error(row, "the time repeats or goes back; see the option sort")

    def keep(self, rows: Int[np.ndarray, " rows"], reason: str) -> None:
        """Go on with only these rows, in this order. A note gives the others' `reason`."""
        dropped = self.lines[np.delete(self._kept, rows)]
        if dropped.size:
            note(f"left out for {reason}: line {listing(dropped.tolist())}")
        self._kept = self._kept[rows]

    def drop_blank(self, names: Collection[str]) -> None:
        """If the option asks, leave out each row that is blank in any of these columns."""
        if not self.options.use("drop_blank"):
            return
        is_blank = np.any([self._column(name).is_blank() for name in names], axis=0)
        rows = np.flatnonzero(~is_blank[self._kept])
        if not rows.size:
            raise self.error(None, f"every row has a blank among {self.labels(names)}")
        self.keep(rows, "a blank cell")

    def rename(self, old: str, new: str) -> None:
        self.columns = {
            new if x == old else x: column for x, column in self.columns.items()
        }

    def set_numbers(self, name: str, values: Float[np.ndarray, " rows"], unit: str) -> None:
        """Put numbers in place of a column's cells, while every row is still kept."""
        self.columns[name].blocks = [values]
        self.columns[name].unit = unit

    def first_cell(self, name: str) -> str:
        """A column's first cell that is not blank, to show what kind of cells it has."""
        cells = (str(cell).strip() for block in self._column(name).blocks for cell in block)
        return next((cell for cell in cells if cell.lower() not in BLANK_CELLS), "")

    def text(self, name: str) -> list[str]:
        """A column of text or of times."""
        self._read.add(name)
        every_cell = [cell for block in self._column(name).blocks for cell in block]
        cells = [str(every_cell[row]).strip() for row in self._kept.tolist()]
        is_unreadable = np.array([UNREADABLE in cell for cell in cells])
        self.refuse(is_unreadable, f"{UNKNOWN_ENCODING}, or set the option encoding")
        return cells

    def unit_of(self, name: str) -> str:
        """The unit that the header gives in brackets or at the end of a name, or ""."""
        column = self._column(name)
        return column.unit or unit_in_name(column.label)

    def says_degrees(self, name: str) -> bool:
        return self.unit_of(name).lower().startswith(("d", "°", "º"))

    def bare_numbers(
        self, name: str, si: str, angle: AngleKind | None = None
    ) -> np.ndarray:
        """The numbers of a column to which neither the file nor an option gives a unit."""
        option = _UNIT_OPTIONS.get(si)
        if self.unit_of(name) or (option and getattr(self.options, option)):
            return np.zeros(0)
        values, is_bare = self._parse(name, si, angle)
        return values[is_bare]

    def numbers(
        self,
        name: str,
        si: str = "",
        *,
        blank: float | None = None,
        angle: AngleKind | None = None,
    ) -> Float[np.ndarray, " rows"]:
        """A column in the unit `si`.

        Blank and NaN cells take the value `blank`, and are errors without one.
        """
        self._read.add(name)
        label = self._column(name).label
        values, is_bare = self._parse(name, si, angle)
        with np.errstate(over="ignore"):
            if is_bare.any():
                values[is_bare] *= self._bare_scale(name, si, values[is_bare])
        if (~is_bare & ~np.isnan(values)).any():
            self._converted[si].append(name)

        if blank is None:
            cure = "give a number, or set the option drop_blank=true"
            self.refuse(np.isnan(values), f"column {label} is blank or NaN; {cure}")
        is_infinite = np.abs(values) >= MAX_MAGNITUDE
        self.refuse(is_infinite, f"column {label} is infinite; give a finite number")
        if blank is None:
            return values
        return np.where(np.isnan(values), blank, values)

    def vectors(
        self, names: Collection[str], si: str = "", *, blank: float | None = None
    ) -> Float[np.ndarray, "rows columns"]:
        """The `numbers` of several columns, side by side."""
        heading = self._column(next(iter(names))).heading
        if si == "rad/s" and self.options.rate_frame == "body" and has_remark(heading):
            warn(f"{quote(heading)} was read in body axes; see the option rate_frame")
        return np.stack([self.numbers(name, si, blank=blank) for name in names], axis=-1)

    def report(self) -> None:
        """Note the units that were assumed, and the columns that were not read."""
        for si, names in self._assumed.items():
            if si not in self._not_all_zero:
                continue  # zero is zero in any unit
            cure = f"put a unit in the header, as in {self.columns[names[0]].label} [{si}]"
            if si in _UNIT_OPTIONS:
                cure += f", or set the option {_UNIT_OPTIONS[si]}"
            assumption = f"with no unit given, read {self.labels(names)} in {si}"
            others = [name for name in self._converted[si] if name not in names]
            if self._converted[si]:
                unlike = self.labels(others) if others else "the cells that have one"
                warn(f"{assumption}, unlike {unlike}; {cure}")
            elif any(_SPEAKS_OF_UNITS.search(line) for line in self.preamble):
                warn(f"{assumption}, whatever the lines above the header say; {cure}")
            else:
                note(f"{assumption}; {cure}")
        unread = [name for name in self.columns if name not in {*self._read, "notes"}]
        if unread:
            note(f"columns left out: {self.labels(unread)}")

    def _column(self, name: str) -> Column:
        if name not in self.columns:
            problem = (
                f"the column {name} is missing; the option columns can name one of "
                f"{self.labels(self.columns)} for it"
            )
            raise self.error(None, problem)
        return self.columns[name]

    def _parse(self, name: str, si: str, angle: AngleKind | None) -> CellValues:
        is_right_ascension = angle == "right ascension" and not self.says_degrees(name)
        in_hours = is_right_ascension or is_hours(self.unit_of(name))
        values, is_bare = self.columns[name].parse(
            Notation(si, self.decimal, angle, in_hours),
            lambda row, problem: file_error(self.path, int(self.lines[row]), problem),
        )
        return CellValues(values[self._kept], is_bare[self._kept])

    def _bare_scale(self, name: str, si: str, bare: Float[np.ndarray, " bare"]) -> float:
        """The factor to SI of the cells that have no unit of their own."""
        column = self.columns[name]
        # The s of the quaternion's q_s is no unit.
        unit = self.unit_of(name) if si else column.unit
        option = _UNIT_OPTIONS.get(si)
        is_ambiguous = si == "rad/s" and unit.lower() == "rps"
        if option and (is_ambiguous or not unit):
            unit = self.options.use(option) or ""
        if is_ambiguous and not unit:
            problem = "rps may be radians or revolutions; set rate_unit to rad/s or rev/s"
            raise self.error(None, f"column {column.label}: {problem}")

        if not unit:
            largest = np.abs(bare).max()
            if si == "rad" and largest > WHOLE_TURN:
                warn(
                    f"{column.label} has no unit, so {largest:g} was read in radians, "
                    f"which is over a turn; head it {column.label} [deg], or set the "
                    "option angle_unit"
                )
            elif si:
                self._assumed[si].append(name)
                if largest > 0:
                    self._not_all_zero.add(si)
            return 1.0
        try:
            scale = heading_factor(unit, si)
        except ValueError as error:
            raise self.error(None, f"column {column.label}: {error}") from None
        if not math.isclose(scale, 1):
            self._converted[si].append(name)
        return scale
