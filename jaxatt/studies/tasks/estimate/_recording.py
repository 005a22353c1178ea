"""Readings from a recorded table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxatt.estimation import wahba
from jaxatt.io.formats import (
    RATE_NAMES,
    open_timed_table,
    table_attitudes,
    table_options,
    table_times,
    table_vectors,
)
from jaxatt.io.text import Table, file_error

from ._config import EstimateConfig, RecordingSection, VectorSection
from ._readings import MAX_STEPS, Readings


def read_recording(
    section: RecordingSection, config: EstimateConfig, config_path: Path
) -> Readings:
    """Read the columns of the config's sensors, and settle the filter's first guess."""
    names = [vector.name.lower() for vector in config.vectors]
    options = table_options(section.options or {}, section.table)
    sensor_patterns = [f"{name}_ref|{name}" for name in names]
    vector_pattern = "|".join([RATE_NAMES, *sensor_patterns])
    table = open_timed_table(section.table, options, vector_pattern)

    _, times = table_times(table, options)
    table.check_rising(times)
    if not 2 <= len(times) <= MAX_STEPS:
        raise table.error(None, f"a recording needs from 2 to {MAX_STEPS:,} rows")

    rates = table_vectors(table, RATE_NAMES, "rad/s", options.rate_unit, blank=np.nan)
    has_rates = rates is not None and not np.isnan(rates).any(-1).all()
    if config.method == "mekf" and not has_rates:
        raise table.error(None, "the filter needs readings under gyro_x, gyro_y and gyro_z")

    body = np.stack([_read_directions(table, name, required=True) for name in names], 1)
    references = [
        _read_directions(table, f"{name}_ref", required=vector.direction is None)
        for name, vector in zip(names, config.vectors, strict=True)
    ]
    reference = np.stack(references, 1)

    true_xyzw = None
    attitudes = table_attitudes(table, options)
    if attitudes is not None:
        true_xyzw, _ = attitudes

    guess_xyzw = None
    if section.start is not None:
        guess_xyzw, _ = section.start.arrays()
    elif config.method == "mekf":
        guess_xyzw = _first_fix(body, reference, config.vectors)
        if np.isnan(guess_xyzw).any():
            raise file_error(
                config_path,
                "key recording.start",
                "this key is required, as the vectors do not fix an attitude",
            )
    return Readings(times - times[0], rates, true_xyzw, body, reference, guess_xyzw)


def _read_directions(table: Table, name: str, required: bool) -> Float[np.ndarray, "n 3"]:
    """The unit vectors under NAME_x to NAME_z, with NaN for blank cells or no columns."""
    # Only the direction counts, so whichever unit the table uses will do.
    vectors = table_vectors(table, name, _unit_of(table, name), blank=np.nan)
    if vectors is None:
        if required:
            raise table.error(
                None, f"the columns {name}_x, {name}_y and {name}_z are missing"
            )
        return np.full((len(table), 3), np.nan)
    is_zero = np.abs(vectors).sum(-1) == 0
    table.refuse(is_zero, f"{name} is zero; leave a missing reading blank")
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _unit_of(table: Table, name: str) -> str:
    """The unit that the header gives for a vector's first column, if any."""
    for key, column in table.columns.items():
        key_without_axis = key[:-1].rstrip("_")
        if key_without_axis == name:
            return column.unit
    return ""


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
