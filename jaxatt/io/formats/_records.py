"""Rows of numbers separated by spaces, as AEM and STK files hold them."""

import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..text import InputError, located, quoted
from ..time import DateError, Epoch, epoch_and_offsets

# Few enough rows that they are freed before the garbage collector has to visit them.
_BLOCK = 500


class Records(NamedTuple):
    path: Path
    lines: np.ndarray
    stamps: list[str]
    values: np.ndarray

    def error(self, row: int, problem: str) -> InputError:
        return located(self.path, int(self.lines[row]), problem)

    def dated(
        self, time_system: str, day_first: bool | None = None
    ) -> tuple[Epoch, np.ndarray]:
        try:
            return epoch_and_offsets(self.stamps, time_system, day_first)
        except DateError as error:
            raise self.error(error.row, str(error)) from None

    def check_rising(self, times: np.ndarray) -> None:
        stalled = np.flatnonzero(np.diff(times) <= 0)
        if stalled.size:
            raise self.error(
                stalled[0] + 1, "the time repeats or goes back; times must rise"
            )


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, stripped, without holding the text twice."""
    number, start = 0, 0
    while start < len(text):
        stop = text.find("\n", start + 2**22) + 1 or len(text)
        for line in text[start:stop].removesuffix("\n").split("\n"):
            number += 1
            if line := line.strip():
                yield number, line
        start = stop


def parse_records(
    path: Path,
    rows: Iterable[tuple[int, str]],
    count: int,
    kind: str,
    spaced_stamps: bool = False,
) -> Records:
    """Each row is a time and then `count` numbers. There may be no rows."""
    rows, lines, stamps, blocks = iter(rows), [], [], [np.empty((0, count))]
    while block := list(itertools.islice(rows, _BLOCK)):
        lines += [line for line, _ in block]
        plain = None if spaced_stamps else _plain_block([text for _, text in block], count)
        if plain is not None:
            stamps += plain["stamp"].tolist()
            blocks.append(plain["values"])
            continue
        cells = [text.rsplit(None, count if spaced_stamps else -1) for _, text in block]
        for (line, text), row in zip(block, cells, strict=True):
            if len(row) != count + 1:
                raise located(
                    path,
                    line,
                    f"{kind} needs a time and {count} numbers, "
                    f"but the line is {quoted(text)}",
                )
        stamps += [row[0] for row in cells]
        numbers = [cell for row in cells for cell in row[1:]]
        blocks.append(
            as_numbers(path, numbers, np.repeat(lines[-len(block) :], count)).reshape(
                -1, count
            )
        )
    return Records(path, np.array(lines), stamps, np.concatenate(blocks))


def _plain_block(texts: list[str], count: int) -> np.ndarray | None:
    """All the rows at once, or None if any needs a closer look."""
    layout = np.dtype([("stamp", object), ("values", float, (count,))])
    try:
        rows = np.loadtxt(texts, layout, comments=None, ndmin=1)
    except ValueError:
        return None
    return (
        rows if len(rows) == len(texts) and np.abs(rows["values"]).max() < 1e100 else None
    )


def as_numbers(path: Path, cells: list[str], lines: np.ndarray) -> np.ndarray:
    try:
        numbers = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        numbers = np.array([_fortran_number(cell) for cell in cells])
    bad = np.flatnonzero(~(np.abs(numbers) < 1e100))
    if bad.size:
        raise located(
            path, int(lines[bad[0]]), f"{quoted(cells[bad[0]])} is not a finite number"
        )
    return numbers


def _fortran_number(cell: str) -> float:
    try:
        return float(re.sub("[dD]", "e", cell))
    except ValueError:
        return np.nan


def one_line(text: str, length: int = 200) -> str:
    """A user's text as a single line of printable ASCII, which can break no structure."""
    return (
        " ".join(
            re.sub(r"[^ -~]", lambda m: " " if m[0].isspace() else "?", str(text)).split()
        )[:length]
        or "UNKNOWN"
    )


def number_rows(
    labels: Iterable[str], values: np.ndarray, template: str | None = None
) -> Iterator[str]:
    """Lines with every digit that a float64 has."""
    template, labels = (
        template or "{} " + " ".join(["{:.16e}"] * values.shape[1]) + "\n",
        iter(labels),
    )
    for first in range(0, len(values), _BLOCK):
        rows = values[first : first + _BLOCK].tolist()
        yield "".join(
            [template.format(label, *row) for row, label in zip(rows, labels, strict=False)]
        )
