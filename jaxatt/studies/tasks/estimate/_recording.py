"""Readings from a recorded table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxatt.estimation import wahba
from jaxatt.io.formats import (
    RATES,
    Naming,
    find_columns,
    frame_labels,
    open_table,
    read_samples,
    table_options,
    timed_layout,
    vector_naming,
)
from jaxatt.io.segments import unrotate_vectors
from jaxatt.io.text import Table, file_error, listing

from ._config import EstimateConfig, RecordingSection, VectorSection
from ._readings import MAX_STEPS, Readings


def read_recording(
    section: RecordingSection, config: EstimateConfig, config_path: Path
) -> Readings:
    """Read the columns of the config's sensors, and settle the filter's first guess."""
    sensors = [_naming(vector.name.lower()) for vector in config.vectors]
    references = [_naming(f"{vector.name.lower()}_ref") for vector in config.vectors]
    layout = timed_layout([RATES, *sensors, *references])
    with (
        table_options(section.options, section.table) as options,
        open_table(section.table, layout, options) as table,
    ):
        samples = read_samples(table, "rates", rates_may_be_blank=True)
        table.check_rising(samples.seconds)
        if not 2 <= len(table) <= MAX_STEPS:
            raise table.error(None, f"a recording needs from 2 to {MAX_STEPS:,} rows")
        rates = _read_rates(table, samples.rate_columns, samples.xyzw)
        if config.method == "mekf" and (rates is None or np.isnan(rates).any(-1).all()):
            problem = "the filter needs readings under gyro_x, gyro_y and gyro_z"
            raise table.error(None, problem)
        body = np.stack([_read_directions(table, x, required=True) for x in sensors], 1)
        directions = [
            _read_directions(table, naming, required=vector.direction is None)
            for naming, vector in zip(references, config.vectors, strict=True)
        ]
        frame = None
        if section.start is not None:
            frame = frame_labels(table, samples.attitude_column)[0]
    reference = np.stack(directions, 1)

    guess_xyzw = None
    if section.start is not None:
        guess_xyzw = section.start.state(frame).xyzw
    elif config.method == "mekf":
        guess_xyzw = _first_fix(body, reference, config.vectors)
        if np.isnan(guess_xyzw).any():
            raise file_error(
                config_path,
                "key recording.start",
                "this key is required, as the vectors do not fix an attitude",
            )
    times = samples.seconds - samples.seconds[0]
    return Readings(times, rates, samples.xyzw, body, reference, guess_xyzw)


def _naming(name: str) -> Naming:
    return vector_naming(f"the vector {name}", name)


def _read_rates(
    table: Table, columns: Sequence[str], true_xyzw: Float[np.ndarray, "n 4"] | None
) -> Float[np.ndarray, "n 3"] | None:
    """The body rates, with NaN for blank cells."""
    if not columns:
        return None
    rates = table.vectors(columns, "rad/s", blank=np.nan)
    if table.options.use("rate_frame") == "body":
        return rates
    if true_xyzw is None:
        problem = "a gyro reads body rates, and the table has no attitudes to give them"
        raise file_error(table.path, "option rate_frame", problem)
    return unrotate_vectors(true_xyzw, rates)


def _read_directions(
    table: Table, naming: Naming, required: bool
) -> Float[np.ndarray, "n 3"]:
    """A sensor's unit vectors, with NaN for blank cells or no columns."""
    columns = find_columns(table, [naming], rare_too=False)
    if columns is None:
        if required:
            raise table.error(None, f"the columns {listing(naming.own_names)} are missing")
        return np.full((len(table), 3), np.nan)
    names = columns.in_order()
    # Only the direction counts, so whichever unit the table uses will do.
    vectors = table.vectors(names, table.columns[names[0]].unit, blank=np.nan)
    is_zero = np.abs(vectors).sum(-1) == 0
    table.refuse(is_zero, f"{naming.subject} is zero; leave a missing reading blank")
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _first_fix(
    body: Float[np.ndarray, "n m 3"],
    reference: Float[np.ndarray, "n m 3"],
    sensors: Sequence[VectorSection],
) -> Float[np.ndarray, "4"]:
    """The attitude from each sensor's first reading, or NaN if they fix none."""
    if len(sensors) < 2:
        return np.full(4, np.nan)
    configured = [sensor.direction_or_nan() for sensor in sensors]
    reference = np.where(np.isnan(reference), configured, reference)
    present = np.isfinite(body + reference).all(-1)
    rows = np.argmax(present, 0)
    columns = np.arange(len(sensors))
    attitude = wahba(body[rows, columns], reference[rows, columns], throw=False)
    return np.asarray(attitude.xyzw)
