"""Reading rows of numbers separated by spaces, as AEM and STK files hold them."""

import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float, Real

from ...text import MAX_MAGNITUDE, InputError, file_error, first_out_of_order, quote
from ...time import DateError, Epoch, epoch_and_offsets

NumberedLine: TypeAlias = tuple[int, str]
"""A line's number and its text, as a plain tuple because there may be millions."""

# Few enough rows that they are freed before the garbage collector has to visit them.
BLOCK_ROWS = 500
# Text is split into lines this many characters at a time, so as not to be held twice.
_CHUNK_LENGTH = 2**22


class Records(NamedTuple):
    """Rows of a time and some numbers, with the line that each came from."""

    path: Path
    lines: Real[np.ndarray, " n"]
    stamps: list[str]
    values: Float[np.ndarray, "n columns"]

    def error(self, row: int, problem: str) -> InputError:
        return file_error(self.path, int(self.lines[row]), problem)

    def parse_dates(self, time_system: str) -> tuple[Epoch, Float[np.ndarray, " n"]]:
        """The first stamp as an epoch, and the seconds from it to each."""
        try:
            return epoch_and_offsets(self.stamps, time_system)
        except DateError as error:
            raise self.error(error.row, str(error)) from None

    def check_rising(self, times: Float[np.ndarray, " n"]) -> None:
        row = first_out_of_order(times)
        if row is not None:
            raise self.error(row, "the time repeats or goes back; times must rise")


def numbered_lines(text: str) -> Iterator[NumberedLine]:
    """The lines that are not blank, stripped."""
    number = 0
    start = 0
    while start < len(text):
        line_end = text.find("\n", start + _CHUNK_LENGTH)
        stop = len(text) if line_end == -1 else line_end + 1
        for line in text[start:stop].removesuffix("\n").split("\n"):
            number += 1
            line = line.strip()
            if line:
                yield number, line
        start = stop


def parse_records(
    path: Path,
    rows: Iterable[NumberedLine],
    count: int,
    subject: str,
    spaced_stamps: bool = False,
) -> Records:
    """Parse rows that each hold a time and then `count` numbers. There may be none.

    `subject` says in a message what needs that count. With `spaced_stamps`, a time may
    contain spaces, as in "1 Jul 1999 00:00:00".
    """
    rows = iter(rows)
    lines = []
    stamps = []
    values = [np.empty((0, count))]
    while True:
        block = list(itertools.islice(rows, BLOCK_ROWS))
        if not block:
            return Records(path, np.array(lines), stamps, np.concatenate(values))
        parsed = None if spaced_stamps else _parse_plain_block(block, count)
        if parsed is None:
            parsed = _parse_block(path, block, count, subject, spaced_stamps)
        lines += [line for line, _ in block]
        stamps += parsed.stamps
        values.append(parsed.values)


class _Block(NamedTuple):
    stamps: list[str]
    values: Float[np.ndarray, "rows columns"]


def _parse_plain_block(block: list[NumberedLine], count: int) -> _Block | None:
    """The fast path: all the rows at once, or None if any needs a closer look."""
    texts = [text for _, text in block]
    layout = np.dtype([("stamp", object), ("values", float, (count,))])
    try:
        rows = np.loadtxt(texts, layout, comments=None, ndmin=1)
    except ValueError:
        return None
    if len(rows) == len(texts) and np.abs(rows["values"]).max() < MAX_MAGNITUDE:
        return _Block(rows["stamp"].tolist(), rows["values"])
    return None


def _parse_block(
    path: Path, block: list[NumberedLine], count: int, subject: str, spaced_stamps: bool
) -> _Block:
    """Row by row, which reads more spellings and names the line of any fault."""
    max_splits = count if spaced_stamps else -1
    rows = [text.rsplit(None, max_splits) for _, text in block]
    for (line, text), row in zip(block, rows, strict=True):
        if len(row) != count + 1:
            need = f"{subject} needs a time and {count} numbers"
            raise file_error(path, line, f"{need}, but the line is {quote(text)}")
    stamps = [row[0] for row in rows]
    cells = [cell for row in rows for cell in row[1:]]
    cell_lines = np.repeat([line for line, _ in block], count)
    numbers = parse_numbers(path, cells, cell_lines)
    return _Block(stamps, numbers.reshape(-1, count))


def parse_numbers(
    path: Path, cells: list[str], lines: Real[np.ndarray, " n"]
) -> Float[np.ndarray, " n"]:
    """Finite numbers from text. `lines` holds the line of each cell."""
    try:
        numbers = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        numbers = np.array([_parse_fortran_number(cell) for cell in cells])
    is_finite = np.abs(numbers) < MAX_MAGNITUDE
    if not is_finite.all():
        bad = int(np.argmin(is_finite))
        problem = f"{quote(cells[bad])} is not a finite number"
        raise file_error(path, int(lines[bad]), problem)
    return numbers


def _parse_fortran_number(cell: str) -> float:
    """A number whose exponent may be marked by D, or NaN if it is none."""
    try:
        return float(re.sub("[dD]", "e", cell))
    except ValueError:
        return np.nan
