"""Gyro tables: reading one, integrating it, and its error against true attitudes."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from jaxatt.io import Epoch, Segment, to_frame
from jaxatt.io.formats import (
    TABLE,
    frame_labels,
    open_table,
    read_beside,
    read_samples,
    table_options,
    timed_layout,
)
from jaxatt.io.segments import check_one_structure, find_gaps
from jaxatt.io.text import about_file, file_error, notes_about, warn
from jaxatt.propagation import integrate_gyro
from jaxatt.rotations import Quaternion, unchecked_quaternion

from ._config import MotionSection, PropagateConfig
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
    is_inertial: bool
    """Whether the readings are in reference axes, and not the body's."""
    truth: _Truth | None
    frame: str
    """That of the truth."""


def read_gyro_recording(
    section: MotionSection, frame: str, config_path: Path, key: str
) -> GyroRecording:
    """Read the files of a gyro motion, which is at `key` in its config."""
    assert section.table is not None
    # The options of other formats can only be meant for the truth.
    given = dict(section.options or {})
    has_truth_file = section.truth is not None
    foreign = [name for name in given if has_truth_file and name not in TABLE.options]
    for_truth = {name: given.pop(name) for name in foreign}

    with table_options(given, section.table, is_shared=has_truth_file) as options:
        with open_table(
            section.table, timed_layout(attitudes=not has_truth_file), options
        ) as table:
            samples = read_samples(table, "rates")
            if not samples.rate_columns or len(table) < 2:
                need = "two rows, and columns such as gyro_x, gyro_y and gyro_z"
                raise table.error(None, f"a gyro table needs {need}")
            table.check_rising(samples.seconds)
            readings = table.vectors(
                samples.rate_columns, "rad" if section.increments else "rad/s"
            )
            _warn_of_gaps(samples.seconds)
            segments = ()
            if samples.xyzw is not None:
                label = frame_labels(table, samples.attitude_column)[0]
                segments = [
                    Segment(samples.seconds, samples.xyzw, None, samples.epoch, label)
                ]
        is_inertial = options.use("rate_frame") == "inertial"
        if section.truth is not None:
            segments = read_beside(section.truth, options, for_truth)

    truth = None
    if segments:
        source = section.truth or section.table
        with about_file(source), notes_about(source):
            # Inertial readings are in the truth's own axes, which must then stay.
            if not is_inertial:
                segments = to_frame(segments, frame)
            truth = _within_span(segments, samples.epoch, samples.seconds)
        frame = segments[0].reference_frame or frame
    elif section.start is None:
        problem = "this key is required where there are no true attitudes"
        raise file_error(config_path, f"key {key}.start", problem)
    # An increment is stamped at the end of its step, so the first has none.
    readings = readings[1:] if section.increments else readings
    return GyroRecording(samples.seconds, readings, is_inertial, truth, frame)


def _warn_of_gaps(times: Float[np.ndarray, " n"]) -> None:
    steps = np.diff(times)
    gaps = steps[find_gaps(times)]
    if gaps.size:
        warn(f"it has gaps of up to {gaps.max():g} s, which were integrated across")


def _within_span(
    segments: Sequence[Segment],
    gyro_epoch: Epoch | None,
    gyro_times: Float[np.ndarray, " n"],
) -> _Truth:
    check_one_structure(segments)
    segment_times = []
    for segment in segments:
        if segment.epoch is None and gyro_epoch is None:
            offset = 0
        elif segment.epoch is not None and gyro_epoch is not None:
            offset = segment.epoch - gyro_epoch
        else:
            raise ValueError(
                "give it the same kind of time as the gyro table, dates or numbers"
            )
        segment_times.append(segment.times + offset)

    times = np.concatenate(segment_times)
    xyzw = np.concatenate([segment.xyzw for segment in segments])
    inside = (times >= gyro_times[0]) & (times <= gyro_times[-1])
    if not inside.any():
        raise ValueError("none of its times is within the gyro table's span")
    return _Truth(times[inside], xyzw[inside])


def sample_recording(
    recording: GyroRecording, section: MotionSection, config: PropagateConfig
) -> MotionHistory:
    """Integrate a recording. Its largest and RMS errors are over the truth's own times."""
    # Minus the inertial rate is the body rate of the attitude's inverse.
    sign = -1 if recording.is_inertial else 1
    # From the identity, since the start may have to be worked out from the truth.
    profile = integrate_gyro(
        recording.times,
        sign * _remove_bias(recording, section),
        Quaternion.identity(),
        method=section.method or "magnus4",
        increments=bool(section.increments),
    )

    def after(start: Quaternion, turns: Quaternion) -> Quaternion:
        return turns.inverse() @ start if recording.is_inertial else start @ turns

    start = unchecked_quaternion(
        jnp.asarray(section.start_state(config.reference_frame).xyzw)
    )
    times = np.linspace(recording.times[0], recording.times[-1], config.output.samples)
    truth = recording.truth
    if truth is None:
        errors = np.full(len(times), np.nan)
        errors_at_truth = errors
    else:
        true_attitudes = Quaternion.from_xyzw(truth.xyzw)
        turns = profile(truth.times).attitude
        if section.start is None:
            start = after(true_attitudes[0], turns[0].inverse())
        errors_at_truth = np.asarray(after(start, turns).angle_to(true_attitudes))
        errors = np.interp(times, truth.times, errors_at_truth)

    state = profile(times)
    attitudes = after(start, state.attitude)
    return MotionHistory(
        times=times - times[0],
        xyzw=attitudes.xyzw,
        rates=attitudes.inverse().apply(-state.rate)
        if recording.is_inertial
        else state.rate,
        errors=errors,
        max_error=np.asarray(errors_at_truth.max()),
        rms_error=np.asarray(np.sqrt(np.mean(errors_at_truth**2))),
        parts={},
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
