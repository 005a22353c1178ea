"""What an estimate runs on: a recorded table, or a true motion to simulate sensors on."""

from pathlib import Path
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxatt.estimation import wahba
from jaxatt.interpolation import interpolate
from jaxatt.io import read
from jaxatt.io.formats import (
    RATE_NAMES,
    open_timed_table,
    table_attitudes,
    table_options,
    table_times,
    table_vectors,
)
from jaxatt.io.text import about_file, located
from jaxatt.motion import State
from jaxatt.rotations import quaternion

from ._config import EstimateConfig, RecordingSection, SimulationSection

MAX_STEPS = 2_000_000

Values = np.ndarray | Array


class Samples(NamedTuple):
    """Arrays over times from zero. A simulation has true rates, and no readings yet."""

    times: np.ndarray
    rates: Values | None
    truth: Values | None
    body: Values | None = None
    reference: Values | None = None
    """NaN where the config's direction serves."""
    guess: Values | None = None


def recorded(section: RecordingSection, config: EstimateConfig, path: Path) -> Samples:
    names = [vector.name.lower() for vector in config.vectors]
    options = table_options(section.options or {}, section.table)
    known = "|".join([RATE_NAMES, *(f"{name}_ref|{name}" for name in names)])
    table = open_timed_table(section.table, options, known)
    times = table_times(table, options)[1]
    table.check_rising(times)
    if not 2 <= len(times) <= MAX_STEPS:
        raise table.error(None, f"a recording needs from 2 to {MAX_STEPS:,} rows")
    rates = table_vectors(table, RATE_NAMES, "rad/s", options.rate_unit, np.nan)
    if config.method == "mekf" and (rates is None or np.isnan(rates).any(-1).all()):
        raise table.error(None, "the filter needs readings under gyro_x, gyro_y and gyro_z")

    def directions(name: str, required: bool) -> np.ndarray:
        # Only the direction counts, so whichever unit the table uses will do.
        units = [c.unit for key, c in table.columns.items() if key[:-1].rstrip("_") == name]
        found = table_vectors(table, name, next(iter(units), ""), blank=np.nan)
        if found is None and required:
            raise table.error(
                None, f"the columns {name}_x, {name}_y and {name}_z are missing"
            )
        found = np.full((len(times), 3), np.nan) if found is None else found
        table.refuse(
            np.abs(found).sum(-1) == 0, f"{name} is zero; leave a missing reading blank"
        )
        return found / np.linalg.norm(found, axis=-1, keepdims=True)

    body = np.stack([directions(name, True) for name in names], 1)
    reference = np.stack(
        [
            directions(f"{name}_ref", vector.direction is None)
            for name, vector in zip(names, config.vectors, strict=True)
        ],
        1,
    )
    truth, guess = table_attitudes(table, options), None
    if section.start is not None:
        guess = section.start.arrays()[0]
    elif config.method == "mekf":
        fixed = [vector.direction or (np.nan,) * 3 for vector in config.vectors]
        guess = _first_fix(body, np.where(np.isnan(reference), fixed, reference))
        if np.isnan(guess).any():
            raise located(
                path,
                "key recording.start",
                "this key is required, as the vectors do not fix an attitude",
            )
    return Samples(times - times[0], rates, truth and truth[0], body, reference, guess)


def _first_fix(body: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The attitude from each sensor's first reading, or NaN."""
    if body.shape[1] < 2:
        return np.full(4, np.nan)
    first = np.argmax(np.isfinite(body + reference).all(-1), 0), np.arange(body.shape[1])
    return np.asarray(wahba(body[first], reference[first], throw=False).xyzw)


def simulated(section: SimulationSection, path: Path) -> Samples:
    if section.motion is not None:
        xyzw, rate = section.motion.start_arrays()
        profile = section.motion.build(State(quaternion(jnp.asarray(xyzw)), rate))
        first, span = 0.0, section.motion.duration or 0.0
    else:
        assert section.file is not None
        with about_file(section.file):
            segment, *others = read(section.file, **(section.options or {}))
            if others or len(segment.split()) > 1:
                raise located(
                    section.file, None, "the true motion must have no break or gap"
                )
            points = 2 if segment.rates is not None else min(4, len(segment.times))
            profile = interpolate(segment.times, segment.attitudes, segment.rates, points)
        first, span = segment.span[0], segment.span[1] - segment.span[0]
    if not 1 <= span / section.step < MAX_STEPS:
        raise located(
            path,
            "key simulation.step",
            f"the motion's {span:g} s must hold from 1 to {MAX_STEPS:,} steps",
        )
    times = np.minimum(np.arange(int(span / section.step + 1e-9) + 1) * section.step, span)
    try:
        state = profile(first + times)
    except (ValueError, RuntimeError) as error:
        raise located(path, "key simulation", str(error)) from None
    if not np.isfinite(state.attitude.xyzw).all():
        raise located(path, "key simulation.motion", "it cannot be integrated; shorten it")
    return Samples(times, np.asarray(state.rate), np.asarray(state.attitude.xyzw))
