"""Reading a table of slews, or one of targets on the sky."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxatt.io.formats import (
    NAME,
    ListColumn,
    only_frame,
    open_list,
    read_names,
    read_places,
    read_quaternions,
)
from jaxatt.io.segments import (
    FIXED_AXES,
    are_same_frame,
    axes_of,
    frame_change,
    multiply_quaternions,
    unrotate_vectors,
)
from jaxatt.io.text import Table, file_error, quote, warn

from ._slews_section import MAX_DECLINATION, PAST_POLE

_END_WORDS = {"0": ("start", "initial", "from"), "1": ("end", "final", "to", "target")}


def _end_columns(letter: str, words: tuple[str, ...], axes: str) -> dict[str, ListColumn]:
    """Such as q0_x, which may also be start_q_x, q_start_x or q_x_start."""
    columns = {}
    for end, labels in _END_WORDS.items():
        for axis in axes:
            spellings = [
                spelling
                for word in (letter, *words)
                for label in (end, *labels)
                for spelling in (
                    f"{word}_{label}_{axis}",
                    f"{label}_{word}_{axis}",
                    f"{word}_{axis}_{label}",
                )
            ]
            columns[f"{letter}{end}_{axis}"] = ListColumn(tuple(spellings), letter == "q")
    return columns


_SLEW_COLUMNS = {
    "name": NAME._replace(other_names=("slew", "case", "label", "id")),
    "duration": ListColumn(("slew_time", "slew_duration")),
    **_end_columns("q", ("quat", "quaternion"), "xyzw"),
    **_end_columns("w", ("omega", "rate"), "xyz"),
}
_TARGET_COLUMNS = {
    "name": NAME,
    "ra": ListColumn(
        (
            *("right_ascension", "ra_icrs", "ra_j2000", "ra_2000", "ra_targ", "targ_ra"),
            *("target_ra", "s_ra", "alpha", "alpha_j2000"),
        ),
        is_required=True,
    ),
    "dec": ListColumn(
        (
            *("declination", "de", "decl", "de_icrs", "dec_icrs", "de_j2000", "dec_j2000"),
            *("de_2000", "dec_2000", "dec_targ", "targ_dec", "target_dec", "s_dec"),
            *("delta", "delta_j2000"),
        ),
        is_required=True,
    ),
    "roll": ListColumn(("roll_angle",)),
}


class Ends(NamedTuple):
    """The quaternions and body rates that slews start (0) and end (1) with.

    Compiled code gets one slew's, as JAX arrays.
    """

    q0: Float[np.ndarray, "*slew 4"]
    w0: Float[np.ndarray, "*slew 3"]
    q1: Float[np.ndarray, "*slew 4"]
    w1: Float[np.ndarray, "*slew 3"]
    duration: Float[np.ndarray, "*slew"]
    """NaN stands for the config's `slews.duration`."""


def read_slews(
    path: Path, options: Mapping[str, object], needs_durations: bool, frame: str
) -> tuple[list[str], Ends, str]:
    """The slews' names, which may be blank; their ends; and `frame`, or else their own."""
    with open_list(path, _SLEW_COLUMNS, options) as table:
        q0 = read_quaternions(table, [f"q0_{axis}" for axis in "xyzw"])
        q1 = read_quaternions(table, [f"q1_{axis}" for axis in "xyzw"])
        ends = Ends(
            q0=q0,
            w0=_read_rates(table, "w0", q0),
            q1=q1,
            w1=_read_rates(table, "w1", q1),
            duration=_read_durations(table, needs_durations),
        )
        label = only_frame(table) or frame
        if not are_same_frame(label, frame):
            # The table has no dates, so only frames that do not turn can be converted.
            change = frame_change(label, frame, None, np.zeros(1), None)
            if change is None:
                return read_names(table), ends, label
            ends = ends._replace(
                q0=multiply_quaternions(change.xyzw, q0),
                q1=multiply_quaternions(change.xyzw, q1),
            )
        return read_names(table), ends, frame


def _read_rates(
    table: Table, end: str, xyzw: Float[np.ndarray, "slew 4"]
) -> Float[np.ndarray, "slew 3"]:
    """The body rates, which are zero if the table has none of their columns."""
    names = [f"{end}_{axis}" for axis in "xyz"]
    if not any(name in table for name in names):
        return np.broadcast_to(0.0, (len(table), 3))
    rates = table.vectors(names, "rad/s")
    is_inertial = table.options.use("rate_frame") == "inertial"
    return unrotate_vectors(xyzw, rates) if is_inertial else rates


def _read_durations(table: Table, required: bool) -> Float[np.ndarray, " slew"]:
    if "duration" not in table and not required:
        return np.full(len(table), np.nan)
    durations = table.numbers("duration", "s", blank=None if required else np.nan)
    table.refuse(durations <= 0, "the duration must be positive")
    return durations


def warn_of_sky_frame(label: str | None, frame: str) -> None:
    """Places on the sky are never converted. Catalogues do not tell J2000 from the ICRF."""
    own_axes = axes_of(label or "ICRF")
    if {own_axes, axes_of(frame)} <= set(FIXED_AXES) or are_same_frame(label or "", frame):
        return
    if label or axes_of(frame):
        warn(
            f"ra and dec were not converted from {label or 'the ICRF'}, but read as {frame}"
        )


def read_targets(
    path: Path, options: Mapping[str, object], frame: str = "ICRF"
) -> tuple[list[str], Float[np.ndarray, "target 3"]]:
    """The targets' names, and their right ascension, declination and roll in `frame`."""
    with open_list(path, _TARGET_COLUMNS, options) as table:
        ra_dec = read_places(table, {"ra": "right ascension", "dec": "latitude"})
        table.refuse(
            np.abs(ra_dec[:, 1]) > MAX_DECLINATION,
            f"{PAST_POLE}, or set the option angle_unit",
        )
        warn_of_sky_frame(only_frame(table, "ra"), frame)
        roll = table.numbers("roll", "rad") if "roll" in table else np.zeros(len(table))
        names = read_names(table)
        if "name" not in table:
            names = [f"target {row + 1}" for row in range(len(table))]
        seen = set()
        for row, name in enumerate(names):
            if name in seen or not name:
                problem = f"the name {quote(name)} is blank or repeated; rename it"
                raise table.error(row, problem)
            seen.add(name)
        if len(names) < 2:
            raise file_error(path, None, "give at least two targets")
        return names, np.column_stack([ra_dec, roll])
