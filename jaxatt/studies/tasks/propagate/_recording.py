"""Gyro tables: reading one, integrating it, and its error against true attitudes."""

from pathlib import Path
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from jaxatt.io import Epoch, read
from jaxatt.io.formats import (
    RATE_NAMES,
    TableOptions,
    open_timed_table,
    table_attitudes,
    table_options,
    table_times,
    table_vectors,
)
from jaxatt.io.text import Table, about_file, file_error
from jaxatt.propagation import integrate_gyro
from jaxatt.rotations import Quaternion, unchecked_quaternion

from ._config import MotionSection
from ._history import MotionHistory


class _Truth(NamedTuple):
    """True attitudes, at times on the gyro table's clock and within its span."""

    times: Float[np.ndarray, " m"]
    xyzw: Float[np.ndarray, "m 4"]


class GyroRecording(NamedTuple):
    """A gyro table, and the true attitudes that go with it if there are any."""

    times: Float[np.ndarray, " n"]
    readings: Float[np.ndarray, "rows 3"]
    """A rate for each time, or an increment for each step between them."""
    truth: _Truth | None


def read_gyro_recording(
    section: MotionSection, config_path: Path, key: str
) -> GyroRecording:
    """Read the files of a gyro motion, which is at `key` in its config."""
    assert section.table is not None
    options = table_options(section.options or {}, section.table)
    table = open_timed_table(section.table, options)
    epoch, times = table_times(table, options)
    table.check_rising(times)
    readings = _gyro_readings(table, options, bool(section.increments))

    attitudes = table_attitudes(table, options)
    if section.truth is not None:
        truth = _read_truth(section.truth, epoch, times)
    elif attitudes is not None:
        xyzw, _ = attitudes
        truth = _Truth(times, xyzw)
    else:
        truth = None
    if section.start is None and truth is None:
        raise file_error(
            config_path,
            f"key {key}.start",
            "this key is required where there are no true attitudes",
        )
    return GyroRecording(times, readings, truth)


def _gyro_readings(
    table: Table, options: TableOptions, increments: bool
) -> Float[np.ndarray, "rows 3"]:
    if increments:
        readings = table_vectors(table, RATE_NAMES, "rad", options.angle_unit)
    else:
        readings = table_vectors(table, RATE_NAMES, "rad/s", options.rate_unit)
    if readings is None or len(table) < 2:
        raise table.error(
            None,
            "a gyro table needs two rows, and columns such as gyro_x, gyro_y and gyro_z",
        )
    # An increment is stamped at the end of its step, so the first has none.
    return readings[1:] if increments else readings


def _read_truth(
    path: Path, gyro_epoch: Epoch | None, gyro_times: Float[np.ndarray, " n"]
) -> _Truth:
    with about_file(path):
        segments = read(path)
        segment_times = []
        for segment in segments:
            if segment.epoch is None and gyro_epoch is None:
                offset = 0
            elif segment.epoch is not None and gyro_epoch is not None:
                offset = segment.epoch - gyro_epoch
            else:
                raise file_error(
                    path,
                    None,
                    "give it the same kind of time as the gyro table, dates or numbers",
                )
            segment_times.append(segment.times + offset)

    times = np.concatenate(segment_times)
    xyzw = np.concatenate([segment.xyzw for segment in segments])
    inside = (times >= gyro_times[0]) & (times <= gyro_times[-1])
    if not inside.any():
        raise file_error(path, None, "none of its times is within the gyro table's span")
    return _Truth(times[inside], xyzw[inside])


def sample_recording(
    recording: GyroRecording, section: MotionSection, samples: int
) -> MotionHistory:
    """Integrate a recording. Its largest and RMS errors are over the truth's own times."""
    # From the identity, since the start may have to be worked out from the truth.
    profile = integrate_gyro(
        recording.times,
        _remove_bias(recording, section),
        Quaternion.identity(),
        method=section.method or "magnus4",
        increments=bool(section.increments),
    )
    start_xyzw, _ = section.start_arrays()
    start = unchecked_quaternion(jnp.asarray(start_xyzw))
    times = np.linspace(recording.times[0], recording.times[-1], samples)
    state = profile(times)

    truth = recording.truth
    if truth is None:
        errors = np.full(samples, np.nan)
        errors_at_truth = errors
    else:
        true_attitudes = Quaternion.from_xyzw(truth.xyzw)
        turns = profile(truth.times).attitude
        if section.start is None:
            start = true_attitudes[0] @ turns[0].inverse()
        errors_at_truth = np.asarray((start @ turns).angle_to(true_attitudes))
        errors = np.interp(times, truth.times, errors_at_truth)
    return MotionHistory(
        times=times - times[0],
        xyzw=(start @ state.attitude).xyzw,
        rates=state.rate,
        errors=errors,
        max_error=np.asarray(errors_at_truth.max()),
        rms_error=np.asarray(np.sqrt(np.mean(errors_at_truth**2))),
    )


def _remove_bias(
    recording: GyroRecording, section: MotionSection
) -> Float[np.ndarray, "rows 3"]:
    """The readings, less the bias that the config gives or that a time at rest shows."""
    times = recording.times
    readings = recording.readings
    # A bias adds itself to a rate, and itself times the step to an increment.
    factors = np.diff(times)[:, None] if section.increments else np.ones((len(times), 1))
    if section.rest is not None:
        resting = times[: len(readings)] <= times[0] + section.rest
        bias = readings[resting].sum(0) / factors[resting].sum()
    elif section.bias is not None:
        bias = np.array(section.bias)
    else:
        bias = np.zeros(3)
    return readings - bias * factors
