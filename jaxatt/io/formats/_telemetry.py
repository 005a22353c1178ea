"""Attitude and rates in tables, under the names that telemetry usually has."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxatt.rotations import as_sequence

from ..segments import Segment, host, unit_quaternions
from ..text import InputError, Table, csv_header, csv_rows, located, read_table
from ..time import TIME_SYSTEMS, DateError, Epoch, epoch_and_offsets

_UNIT_SUFFIXES = {
    "deg_s": "deg/s", "deg_per_s": "deg/s", "deg/s": "deg/s", "degs": "deg/s",
    "rad_s": "rad/s", "rad_per_s": "rad/s", "rad/s": "rad/s", "rads": "rad/s",
    "dps": "deg/s", "rps": "rad/s", "rpm": "rpm", "deg": "deg", "rad": "rad",
}  # fmt: skip
_SYSTEM = "|".join(TIME_SYSTEMS).lower()
_TIME = re.compile(
    rf"(?:({_SYSTEM})_?)?(?:(t|time|times|timestamp|date|date_?time|epoch|elapsed|seconds|met|unix|posix|jd|mjd)(?:_?time)?)?(?:_?({_SYSTEM}))?(?:_(s|sec|ms|us|ns|min))?"
)
_PREFIX = r"(?:\w+_)?"
_QUATERNION = re.compile(rf"{_PREFIX}(?:q|quat|quaternion)_?([xyzwijkcsr0-4]|scalar|real)")
_BARE_QUATERNION = re.compile("([xyzw])")
_ANGLE = re.compile(rf"{_PREFIX}(?:(roll|pitch|yaw)(?:_angle)?|(?:angle|euler)_?([123]))")
RATE_NAMES = "w|omega|rate|rates|gyr|gyro|angvel|ang_vel|angular_velocity|angular_rate|av"
_COMPONENT = {"x": "x", "i": "x", "y": "y", "j": "y", "z": "z", "k": "z"}


class _Column(NamedTuple):
    name: str
    unit: str
    """The unit that the name itself ends in, as in roll_deg."""


class UnsettledOrder(InputError):
    """The quaternion's columns are numbered, and no order was given."""


@dataclasses.dataclass(frozen=True)
class TableOptions:
    """How to read a table: see docs/files.md."""

    order: str | None = None
    direction: str = "body to reference"
    sequence: str | None = None
    angle_unit: str | None = None
    rate_unit: str | None = None
    rate_frame: str = "body"
    rates: str | Path | None = None
    scale: float | None = None
    normalize: bool = False
    time_system: str | None = None
    day_first: bool | None = None
    decimal: Any = None
    sort: bool = False

    def check(self, path: Path) -> None:
        allowed = {
            "order": (None, "xyzw", "wxyz"),
            "direction": ("body to reference", "reference to body"),
            "rate_frame": ("body", "inertial"),
            "decimal": (None, ".", ","),
            "day_first": (None, True, False),
            "normalize": (True, False),
            "sort": (True, False),
        }
        for name, values in allowed.items():
            if getattr(self, name) not in values:
                raise located(
                    path,
                    f"option {name}",
                    f"use {' or '.join(repr(v) for v in values if v is not None)}",
                )
        if self.scale is not None and not (
            isinstance(self.scale, int | float) and 0 < self.scale < np.inf
        ):
            raise located(path, "option scale", "use a positive number")


def _stem(name: str) -> _Column:
    for suffix, unit in _UNIT_SUFFIXES.items():
        if name.endswith("_" + suffix):
            return _Column(name.removesuffix("_" + suffix), unit)
    return _Column(name, "")


def _vector_pattern(names: str) -> re.Pattern[str]:
    return re.compile(rf"{_PREFIX}(?:{names})_?([xyz123])")


def matching(table: Table, pattern: re.Pattern[str]) -> dict[str, _Column]:
    """The columns that fit a pattern, by the component that it captures."""
    found = {}
    for name in table.columns:
        stem, unit = _stem(name)
        if match := pattern.fullmatch(stem):
            component = next(filter(None, match.groups()))
            if component in found:
                raise table.error(
                    None,
                    f"both {found[component].name} and {name} could be the same value; "
                    "remove or rename one",
                )
            found[component] = _Column(name, unit)
    return found


def _is_time(name: str) -> bool:
    return bool(name and _TIME.fullmatch(name))


def open_timed_table(path: Path, options: TableOptions, names: str = RATE_NAMES) -> Table:
    patterns = _QUATERNION, _BARE_QUATERNION, _ANGLE, _vector_pattern(names)
    is_known = lambda name: (
        _is_time(name) or any(p.fullmatch(_stem(name).name) for p in patterns)
    )
    is_text = lambda name: not any(p.fullmatch(_stem(name).name) for p in patterns)
    return read_table(path, is_known, is_text, options.decimal)


def table_times(table: Table, options: TableOptions) -> tuple[Epoch | None, np.ndarray]:
    names = [name for name in table.columns if _is_time(name)]
    if not names:
        raise table.error(None, "there is no time column; name it time or utc")
    name, texts = names[0], table.text(names[0])
    if {"date", "time"} <= set(names) and ":" not in table.text("date")[0]:
        name, texts = (
            "time",
            [
                f"{a} {b}"
                for a, b in zip(table.text("date"), table.text("time"), strict=True)
            ],
        )
    match, unit = _TIME.fullmatch(name), table.columns[name].unit.upper()
    assert match is not None
    system = (
        options.time_system
        or match[1]
        or match[3]
        or (unit if unit in TIME_SYSTEMS else "UTC")
    )
    if re.search(
        r"\d\s*[:/]\s*\d|\d-\d+-\d|\d\.\d+\.\d{4}|\dT\d"
        r"|\d[ -][A-Za-z]{3,}[ -]\d|^[A-Za-z]{3,} \d",
        texts[0],
    ):
        try:
            return epoch_and_offsets(texts, system, options.day_first)
        except DateError as error:
            raise table.error(error.row, str(error)) from None
    if unit in TIME_SYSTEMS:
        table.columns[name].unit = ""
    if match[2] not in ("unix", "posix", "jd", "mjd"):
        seconds = table.numbers(name, "s", unit=match[4] or "")
        names_a_date = match[1] or match[3] or re.match("date|timestamp|epoch", name)
        # Steps this short are minutes if they count days.
        crowded = 0 < np.ptp(seconds) < 0.003 * (len(seconds) - 1)
        if (names_a_date or crowded) and not (match[4] or table.has_unit(name)):
            table.refuse(
                np.all((seconds > 20_000) & (seconds < 70_000), keepdims=True),
                f"column {name} could count seconds or a spreadsheet's days; save it as "
                f"dates, or head it {name} [s] or mjd",
            )
        return None, seconds
    if match[2].endswith("jd"):
        day, fraction = np.divmod(
            table.numbers(name) - (2400000.5 if match[2] == "jd" else 0), 1
        )
        seconds = 86400 * fraction
    else:
        day, seconds = np.divmod(table.numbers(name, "s", unit=match[4] or ""), 86400)
        day += 40587
    table.refuse(
        np.abs(day - 50_000) > 500_000,
        f"column {name} is not a date in any likely century; check its unit",
    )
    epoch = Epoch(int(day[0]), float(seconds[0]), system.upper())
    return epoch, epoch.offsets(day, seconds)


def table_vectors(
    table: Table, names: str, si: str, unit: str | None = None, blank: float | None = None
) -> np.ndarray | None:
    """Three columns such as gyr_x, gyr_y and gyr_z, or None if there are none."""
    found = matching(table, _vector_pattern(names))
    axes = next((axes for axes in ("xyz", "123") if set(axes) == set(found)), None)
    if found and axes is None:
        raise table.error(
            None,
            f"found {', '.join(c.name for c in found.values())}, "
            "but not one column for each of x, y and z",
        )
    if axes is None:
        return None
    return np.column_stack(
        [
            table.numbers(found[a].name, si, unit=found[a].unit or unit or "", blank=blank)
            for a in axes
        ]
    )


def table_attitudes(
    table: Table, options: TableOptions
) -> tuple[np.ndarray, tuple[str, ...]] | None:
    """The quaternions and any assumption made, or None if the table has no attitude."""
    parts, angles, notes = matching(table, _QUATERNION), matching(table, _ANGLE), ()
    # Bare x, y and z are more often a position, so they are the last resort.
    if not parts and len(bare := matching(table, _BARE_QUATERNION)) == 4:
        parts = bare
    if len(parts) >= 4 or (parts and not angles):
        xyzw = table.vectors(_quaternion_columns(table, parts, options.order)) * (
            options.scale or 1
        )
        if options.normalize:
            size = np.abs(xyzw).max(axis=-1, keepdims=True)
            table.refuse(size[:, 0] == 0, "the quaternion is zero")
            xyzw /= size
            xyzw /= np.linalg.norm(xyzw, axis=-1, keepdims=True)
        xyzw = unit_quaternions(
            xyzw, table.error, "for raw counts give the option scale, or normalize=true"
        )
    elif angles:
        xyzw, notes = _from_angles(table, angles, options)
    else:
        return None
    return host.inverse(xyzw) if options.direction == "reference to body" else xyzw, notes


def _quaternion_columns(
    table: Table, parts: dict[str, _Column], order: str | None
) -> list[str]:
    numbered = sorted(key for key in parts if key.isdigit())
    named = {
        _COMPONENT.get(key, "w"): column.name
        for key, column in parts.items()
        if not key.isdigit()
    }
    names = [parts[key].name for key in numbered]
    if len(parts) == 4 and len(named) == 4:
        return [named[axis] for axis in "xyzw"]
    if len(parts) == 4 and len(numbered) == 3 and "w" in named:
        return [*names, named["w"]]
    if len(parts) == 4 and numbered in (["0"], ["4"]) and set(named) == set("xyz"):
        return [*(named[axis] for axis in "xyz"), *names]
    if len(parts) != 4 or len(numbered) != 4:
        raise table.error(
            None,
            f"found {', '.join(c.name for c in parts.values())}, "
            "but not the four parts of one quaternion",
        )
    if order is None:
        problem = (
            f"the names {', '.join(names)} do not say which is the scalar; "
            "set the option order to xyzw or wxyz"
        )
        raise UnsettledOrder(str(table.error(None, problem)))
    return names if order == "xyzw" else [*names[1:], names[0]]


def _from_angles(
    table: Table, angles: dict[str, _Column], options: TableOptions
) -> tuple[np.ndarray, tuple[str, ...]]:
    by_axis = set(angles) == {"roll", "pitch", "yaw"}
    if not (by_axis or set(angles) == set("123")):
        raise table.error(
            None, "Euler angles need the columns roll, pitch and yaw, or angle_1 to angle_3"
        )
    if not (by_axis or options.sequence):
        raise table.error(None, "numbered angles need the option sequence, such as 313")
    try:
        sequence = as_sequence(options.sequence or "321")
    except ValueError as error:
        raise located(table.path, "option sequence", str(error)) from None
    if by_axis and sequence[0] == sequence[2]:
        raise located(
            table.path, "option sequence", "roll, pitch and yaw need three different axes"
        )
    columns = [
        angles[("roll", "pitch", "yaw")[int(axis) - 1] if by_axis else str(i)]
        for i, axis in enumerate(sequence, 1)
    ]
    for name, unit in columns:
        if not (unit or options.angle_unit or table.has_unit(name)):
            raise table.error(
                None,
                f"column {name} has no unit; "
                f"head it {name} [deg], or set the option angle_unit",
            )
    values = np.column_stack(
        [
            table.numbers(name, "rad", unit=unit or options.angle_unit or "")
            for name, unit in columns
        ]
    )
    note = (
        "the angles were read as yaw, then pitch, then roll; "
        "the option sequence changes that"
    )
    return host.from_euler(sequence, values)[0], () if options.sequence else (note,)


def read_telemetry(path: Path, options: TableOptions) -> tuple[Segment, ...]:
    table = open_timed_table(path, options)
    (epoch, times), attitudes = table_times(table, options), table_attitudes(table, options)
    if attitudes is None:
        raise table.error(
            None,
            "there is no attitude; "
            "name its columns q_x, q_y, q_z and q_w, or roll, pitch and yaw",
        )
    (xyzw, notes), rates = (
        attitudes,
        table_vectors(
            table,
            RATE_NAMES,
            "rad/s",
            options.rate_unit,
            np.nan if "segment" in table else None,
        ),
    )
    if options.rates is not None:
        rates, note = _rates_from_file(Path(options.rates), options, epoch, times)
        notes += note
    if rates is not None and options.rate_frame == "inertial":
        rates = host.turned(host.inverse(xyzw), rates)

    labels = {
        key: np.array(table.text(key))
        for key in ("segment", "row", "reference_frame", "body_frame")
        if key in table
    }
    breaks = next(
        (
            np.flatnonzero(labels[key][1:] != labels[key][:-1]) + 1
            for key in ("segment", "row")
            if key in labels
        ),
        [],
    )
    segments = []
    for rows in np.split(np.arange(len(times)), breaks):
        rows = rows[np.unique(times[rows], return_index=True)[1]] if options.sort else rows
        own = None if rates is None or np.isnan(rates[rows]).all() else rates[rows]
        if own is not None and np.isnan(own).any():
            raise table.error(
                rows[np.isnan(own).any(axis=1).argmax()],
                "a rate is blank or NaN; give a number",
            )
        reference, body = (
            str(labels[key][rows[0]]) or None if key in labels else None
            for key in ("reference_frame", "body_frame")
        )
        segments.append(
            Segment(times[rows], xyzw[rows], own, epoch, reference, body, notes=notes)
        )
    return tuple(segments)


def _rates_from_file(
    path: Path, options: TableOptions, epoch: Epoch | None, times: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...]]:
    table = open_timed_table(path, options)
    (own_epoch, own_times), rates = (
        table_times(table, options),
        table_vectors(table, RATE_NAMES + "|", "rad/s", options.rate_unit),
    )
    if rates is None:
        raise table.error(None, "there are no rates; name their columns w_x, w_y and w_z")
    if (epoch is None) != (own_epoch is None):
        raise table.error(
            None,
            "one file has dates and the other numbers; give both the same kind of time",
        )
    own_times = own_times + (own_epoch - epoch if own_epoch and epoch else 0)
    if own_times.shape == times.shape and np.abs(own_times - times).max() < 1e-6:
        return rates, ()
    table.check_rising(own_times)
    reach = float(np.median(np.diff(own_times))) if len(own_times) > 1 else 0
    nearest = np.abs(
        own_times[
            np.rint(np.interp(times, own_times, np.arange(len(own_times)))).astype(int)
        ]
        - times
    )
    if nearest.max() > 2 * reach + 1e-6:
        raise table.error(
            None,
            f"there is no rate within {nearest.max():.6g} s of "
            f"attitude record {nearest.argmax() + 1}; trim the files to one span",
        )
    interpolated = np.column_stack(
        [np.interp(times, own_times, column) for column in rates.T]
    )
    return interpolated, ("the rates were interpolated linearly to the attitudes' times",)


def csv_text(segments: Sequence[Segment]) -> Iterator[str]:
    first, any_rates = (
        segments[0].epoch,
        any(segment.rates is not None for segment in segments),
    )
    if first is not None and first.time_system not in TIME_SYSTEMS:
        raise InputError(
            f"a table cannot record the time system {first.time_system}; write an AEM"
        )
    for number, segment in enumerate(segments, 1):
        count, columns = len(segment.times), {"time": segment.times}
        if first is not None and segment.epoch is not None:
            epoch, times = segment.epoch.converted(segment.times, first.time_system)
            columns = {first.time_system.lower(): np.array(epoch.stamps(times))}
        columns |= {
            f"q_{axis}": values for axis, values in zip("xyzw", segment.xyzw.T, strict=True)
        }
        if any_rates:
            rates = np.full((count, 3), np.nan) if segment.rates is None else segment.rates
            columns |= {
                f"w_{axis} [rad/s]": values
                for axis, values in zip("xyz", rates.T, strict=True)
            }
        if len(segments) > 1:
            columns["segment"] = np.full(count, number)
        for key in ("reference_frame", "body_frame"):
            if any(getattr(each, key) for each in segments):
                columns[key] = np.full(count, getattr(segment, key) or "")
        yield csv_header(columns) * (number == 1) + csv_rows(columns)
