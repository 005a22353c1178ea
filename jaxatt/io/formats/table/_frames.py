"""The reference frame that a table names: above its header, in it, or in a column."""

import re

import numpy as np

from ...segments import axes_of, ccsds_name, note_relabelling
from ...text import Table, quote, warn

DOUBTFUL_FRAME_COLUMNS = ("frame", "ref_frame", "coordinate_system", "coordinate_frame")
"""These may as well count a camera's frames, so they are never followed unasked."""

_FRAME_LINES = (
    re.compile(
        r"\W*(?:frame|(?:ref|reference|coord|coordinate)[ _]?(?:frame(?:_a)?|system|axes))"
        r"\s*[:=,;\t]\s*(?P<frame>\w.*?)[\s,;]*",
        re.IGNORECASE,
    ),
    # The title of a report from STK.
    re.compile(r".*:\s+(?P<frame>\w+) Position (?:& )?Velocity[\s,;]*"),
)
_MAX_LINE_LENGTH = 200
_OLD_EQUINOX = re.compile(r"B?1950|FK4")


def frame_labels(table: Table, column: str | None = None) -> list[str | None]:
    """Each row's frame, from an option, its cell, a line above, or a column's heading."""
    given = table.options.use("reference_frame")
    default = _frame_above(table) or (column and _frame_in_heading(table, column)) or None
    has_cells = "reference_frame" in table
    cells = table.text("reference_frame") if has_cells else [""] * len(table)
    note_relabelling(cells[0] or default, given)
    if not (given or has_cells or default):
        _warn_of_frame_column(table)
    return [given or cell or default for cell in cells]


def only_frame(table: Table, column: str | None = None) -> str | None:
    """The frame of a table that must have no more than one."""
    first, *others = frame_labels(table, column)
    is_other = np.array([False, *(label != first for label in others)])
    table.refuse(is_other, "the reference frame changes; this table needs one throughout")
    return first


def _frame_above(table: Table) -> str | None:
    for line in table.preamble:
        for pattern in _FRAME_LINES:
            match = pattern.fullmatch(line) if len(line) < _MAX_LINE_LENGTH else None
            if match:
                return _first_label(match["frame"])
    return None


def _first_label(text: str) -> str | None:
    """From such as "True of Date" or "ITRF (Earth fixed)"."""
    name = re.split(r"\s*[(\[,;]", text)[0]
    if " " not in name:
        return ccsds_name(name, None)
    for label in (name, name.split()[0]):
        if axes_of(label):
            return ccsds_name(label, None)
    warn(f"{quote(text)} names no frame that is known; see the option reference_frame")
    return None


def _frame_in_heading(table: Table, column: str) -> str | None:
    """As in x_ecef or RA (B1950). Two frames, as in q_eci_to_ecef, settle nothing."""
    words = re.findall(r"[A-Z\d]+", table.columns[column].heading.upper())
    frames = [word for word in words if axes_of(word) or _OLD_EQUINOX.fullmatch(word)]
    is_pair = "TO" in words or len(set(map(axes_of, frames))) > 1
    return frames[0] if frames and not is_pair else None


def _warn_of_frame_column(table: Table) -> None:
    for name in DOUBTFUL_FRAME_COLUMNS:
        if name in table and axes_of(table.first_cell(name)):
            warn(
                f"the column {name} says {table.first_cell(name)}, but was left out; to "
                f'follow it, give the option columns {{reference_frame = "{name}"}}'
            )
