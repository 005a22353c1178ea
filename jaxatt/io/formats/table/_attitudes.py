"""A table's attitudes, from quaternions or from Euler angles."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float

from jaxatt.rotations import as_sequence

from ...segments import euler_to_quaternions, invert_quaternions, normalise_quaternions
from ...text import InputError, Table, file_error, note
from ._columns import ANGLES, ColumnSet

# The names of a quaternion's vector parts. Any other name is its scalar's.
_VECTOR_PARTS = {"x": "x", "i": "x", "y": "y", "j": "y", "z": "z", "k": "z"}
_ANGLE_ABOUT_AXIS = {"1": "roll", "2": "pitch", "3": "yaw"}


class UnsettledOrder(InputError):
    """The quaternion's columns are numbered, and no order was given."""


def read_attitudes(table: Table, columns: ColumnSet) -> Float[np.ndarray, "rows 4"]:
    """The attitudes from body to reference axes."""
    if columns.naming is ANGLES:
        return _as_directed(table, _read_euler_angles(table, columns.names))
    return read_quaternions(table, _scalar_last(table, columns.names))


def read_quaternions(table: Table, names: Sequence[str]) -> Float[np.ndarray, "rows 4"]:
    """The attitudes from the columns of x, y, z and the scalar."""
    xyzw = table.vectors(names) * (table.options.use("scale") or 1)
    if table.options.use("normalize"):
        # Divide by the largest part first, so that the squares cannot overflow.
        largest = np.abs(xyzw).max(axis=-1, keepdims=True)
        table.refuse(largest[:, 0] == 0, "the quaternion is zero")
        xyzw /= largest
        xyzw /= np.linalg.norm(xyzw, axis=-1, keepdims=True)
    cure = (
        f"check {table.labels(names)}, or for raw counts give the option scale, "
        "or normalize=true"
    )
    return _as_directed(table, normalise_quaternions(xyzw, table.error, cure))


def _as_directed(table: Table, xyzw: Float[np.ndarray, "n 4"]) -> Float[np.ndarray, "n 4"]:
    is_inverse = table.options.use("direction") == "reference to body"
    return invert_quaternions(xyzw) if is_inverse else xyzw


def _scalar_last(table: Table, parts: Mapping[str, str]) -> list[str]:
    """The columns that hold x, y, z and the scalar, in that order."""
    numbered = [parts[part] for part in sorted(parts) if part.isdigit()]
    lettered = {
        _VECTOR_PARTS.get(part, "w"): name
        for part, name in parts.items()
        if not part.isdigit()
    }
    if len(lettered) == 4:
        return [lettered[axis] for axis in "xyzw"]
    if len(numbered) == 3 and "w" in lettered:
        return [*numbered, lettered["w"]]
    if set(lettered) == set("xyz") and ("0" in parts or "4" in parts):
        return [lettered[axis] for axis in "xyz"] + numbered
    if len(numbered) < 4:
        listed = table.labels(parts.values())
        raise table.error(None, f"found {listed}, but not the four parts of one quaternion")

    order = table.options.use("order")
    if order is None:
        problem = (
            f"the names {table.labels(numbered)} do not say which is the scalar; "
            "set the option order to xyzw or wxyz"
        )
        raise UnsettledOrder(str(table.error(None, problem)))
    return numbered if order == "xyzw" else [*numbered[1:], numbered[0]]


def _read_euler_angles(
    table: Table, parts: Mapping[str, str]
) -> Float[np.ndarray, "rows 4"]:
    is_numbered = "1" in parts
    given_sequence = table.options.use("sequence")
    if not given_sequence:
        if is_numbered:
            raise table.error(None, "numbered angles need the option sequence, such as 313")
        note(
            "the angles were read as yaw, then pitch, then roll; the option sequence "
            "changes that"
        )
    try:
        sequence = as_sequence(given_sequence or "321")
    except ValueError as error:
        raise file_error(table.path, "option sequence", str(error)) from None
    if not is_numbered and sequence[0] == sequence[2]:
        problem = "roll, pitch and yaw need three different axes"
        raise file_error(table.path, "option sequence", problem)

    turns = "123" if is_numbered else [_ANGLE_ABOUT_AXIS[axis] for axis in sequence]
    names = [parts[turn] for turn in turns]
    for name in names:
        if len(table.bare_numbers(name, "rad")) == len(table):
            cure = f"head it {name} [deg], or set the option angle_unit"
            raise table.error(None, f"column {name} has no unit; {cure}")
    return euler_to_quaternions(sequence, table.vectors(names, "rad"))
