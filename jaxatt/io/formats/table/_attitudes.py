"""A table's attitudes, from quaternions or from Euler angles."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxatt.rotations import as_sequence

from ...segments import euler_to_quaternions, invert_quaternions, normalise_quaternions
from ...text import InputError, Table, file_error
from ._columns import ANGLE, BARE_QUATERNION, QUATERNION, MatchedColumn, match_columns
from ._options import TableOptions

# The names of a quaternion's vector parts. Any other name is its scalar's.
_VECTOR_PARTS = {"x": "x", "i": "x", "y": "y", "j": "y", "z": "z", "k": "z"}
_ANGLE_ABOUT_AXIS = {"1": "roll", "2": "pitch", "3": "yaw"}
_DEFAULT_SEQUENCE_NOTE = (
    "the angles were read as yaw, then pitch, then roll; the option sequence changes that"
)


class UnsettledOrder(InputError):
    """The quaternion's columns are numbered, and no order was given."""


class TableAttitudes(NamedTuple):
    xyzw: Float[np.ndarray, "rows 4"]
    """Body to reference."""
    notes: tuple[str, ...]
    """What had to be assumed."""


def table_attitudes(table: Table, options: TableOptions) -> TableAttitudes | None:
    """A table's attitudes, or None if it has none."""
    parts = match_columns(table, QUATERNION)
    angles = match_columns(table, ANGLE)
    if not parts:
        # Bare x, y and z are more often a position, so they are the last resort.
        bare_parts = match_columns(table, BARE_QUATERNION)
        if len(bare_parts) == 4:
            parts = bare_parts

    notes = ()
    if len(parts) >= 4 or (parts and not angles):
        xyzw = _read_quaternions(table, parts, options)
    elif angles:
        xyzw = _read_euler_angles(table, angles, options)
        if not options.sequence:
            notes = (_DEFAULT_SEQUENCE_NOTE,)
    else:
        return None
    if options.direction == "reference to body":
        xyzw = invert_quaternions(xyzw)
    return TableAttitudes(xyzw, notes)


def _read_quaternions(
    table: Table, parts: Mapping[str, MatchedColumn], options: TableOptions
) -> Float[np.ndarray, "rows 4"]:
    names = _quaternion_columns(table, parts, options.order)
    xyzw = table.vectors(names) * (options.scale or 1)
    if options.normalize:
        # Divide by the largest part first, so that the squares cannot overflow.
        largest = np.abs(xyzw).max(axis=-1, keepdims=True)
        table.refuse(largest[:, 0] == 0, "the quaternion is zero")
        xyzw /= largest
        xyzw /= np.linalg.norm(xyzw, axis=-1, keepdims=True)
    cure = "for raw counts give the option scale, or normalize=true"
    return normalise_quaternions(xyzw, table.error, cure)


def _quaternion_columns(
    table: Table, parts: Mapping[str, MatchedColumn], order: str | None
) -> list[str]:
    """The names of the columns that hold x, y, z and the scalar, in that order."""
    digits = sorted(part for part in parts if part.isdigit())
    numbered = [parts[digit].name for digit in digits]
    lettered = {
        _VECTOR_PARTS.get(part, "w"): column.name
        for part, column in parts.items()
        if not part.isdigit()
    }
    if len(parts) == 4:
        if len(lettered) == 4:
            return [lettered[axis] for axis in "xyzw"]
        if len(numbered) == 3 and "w" in lettered:
            return [*numbered, lettered["w"]]
        if digits in (["0"], ["4"]) and set(lettered) == set("xyz"):
            return [lettered[axis] for axis in "xyz"] + numbered
        if len(numbered) == 4:
            return _put_scalar_last(table, numbered, order)
    listed = ", ".join(column.name for column in parts.values())
    raise table.error(None, f"found {listed}, but not the four parts of one quaternion")


def _put_scalar_last(table: Table, names: list[str], order: str | None) -> list[str]:
    if order is None:
        problem = (
            f"the names {', '.join(names)} do not say which is the scalar; "
            "set the option order to xyzw or wxyz"
        )
        raise UnsettledOrder(str(table.error(None, problem)))
    if order == "xyzw":
        return names
    scalar, *vector = names
    return [*vector, scalar]


def _read_euler_angles(
    table: Table, angles: Mapping[str, MatchedColumn], options: TableOptions
) -> Float[np.ndarray, "rows 4"]:
    sequence, columns = _euler_columns(table, angles, options.sequence)
    units = {column.name: column.unit or options.angle_unit or "" for column in columns}
    for name, unit in units.items():
        if not (unit or table.has_unit(name)):
            cure = f"head it {name} [deg], or set the option angle_unit"
            raise table.error(None, f"column {name} has no unit; {cure}")
    values = [table.numbers(name, "rad", unit=unit) for name, unit in units.items()]
    return euler_to_quaternions(sequence, np.column_stack(values))


def _euler_columns(
    table: Table, angles: Mapping[str, MatchedColumn], given_sequence: str | None
) -> tuple[str, list[MatchedColumn]]:
    """The sequence as digits, and the columns in the order of their turns."""
    is_numbered = set(angles) == set("123")
    if not is_numbered and set(angles) != {"roll", "pitch", "yaw"}:
        problem = "Euler angles need the columns roll, pitch and yaw, or angle_1 to angle_3"
        raise table.error(None, problem)
    if is_numbered and not given_sequence:
        raise table.error(None, "numbered angles need the option sequence, such as 313")
    try:
        sequence = as_sequence(given_sequence or "321")
    except ValueError as error:
        raise file_error(table.path, "option sequence", str(error)) from None

    if is_numbered:
        return sequence, [angles[number] for number in "123"]
    if sequence[0] == sequence[2]:
        problem = "roll, pitch and yaw need three different axes"
        raise file_error(table.path, "option sequence", problem)
    return sequence, [angles[_ANGLE_ABOUT_AXIS[axis]] for axis in sequence]
