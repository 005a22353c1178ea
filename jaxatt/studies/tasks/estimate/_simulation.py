"""Readings from simulated sensors, on a true motion that all runs share."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxatt.io.formats import read_file
from jaxatt.io.segments import check_one_structure, check_rising, states_between
from jaxatt.io.text import about_file, file_error
from jaxatt.motion import State
from jaxatt.rotations import RotationVector, unchecked_quaternion

from ...config import ReadOptions
from ..propagate import MotionSection, build_motion
from ._config import EstimateConfig, SimulationSection
from ._readings import MAX_STEPS, Readings

# A share of a step. Without it, a span of whole steps could lose its last to rounding.
_STEP_SLACK = 1e-9
# For a file that names no method. Either window gives a cubic; more points would
# amplify the noise in a recorded file.
_POINTS_WITH_RATES = 2
_POINTS_WITHOUT_RATES = 4


class TrueMotion(NamedTuple):
    """The truth at each step of a simulation."""

    times: Float[np.ndarray | Array, " n"]
    """Seconds from the first sample."""
    rates: Float[np.ndarray | Array, "n 3"]
    true_xyzw: Float[np.ndarray | Array, "n 4"]


class _Source(NamedTuple):
    """A motion, and the stretch of its time that is simulated."""

    profile: Callable[[np.ndarray], State]
    start: float
    duration: float


def sample_truth(section: SimulationSection, config_path: Path) -> TrueMotion:
    """Sample the config's motion or attitude file at every step."""
    if section.motion is not None:
        source = _source_from_formula(section.motion)
    else:
        assert section.file is not None
        source = _source_from_file(section.file, section.options or {})

    steps = source.duration / section.step
    if not 1 <= steps < MAX_STEPS:
        raise file_error(
            config_path,
            "key simulation.step",
            f"the motion's {source.duration:g} s must hold from 1 to {MAX_STEPS:,} steps",
        )
    count = int(steps + _STEP_SLACK) + 1
    times = np.minimum(np.arange(count) * section.step, source.duration)
    try:
        state = source.profile(source.start + times)
    except (ValueError, RuntimeError) as error:
        raise file_error(config_path, "key simulation", str(error)) from None

    xyzw = np.asarray(state.attitude.xyzw)
    if not np.isfinite(xyzw).all():
        raise file_error(
            config_path, "key simulation.motion", "it cannot be integrated; shorten it"
        )
    return TrueMotion(times, np.asarray(state.rate), xyzw)


def _source_from_formula(section: MotionSection) -> _Source:
    assert section.duration is not None
    xyzw, rate, _ = section.start_state(frame=None)
    start = State(unchecked_quaternion(jnp.asarray(xyzw)), rate)
    return _Source(build_motion(section, start), 0.0, section.duration)


def _source_from_file(path: Path, options: ReadOptions) -> _Source:
    segment, *others = read_file(path, options)
    with about_file(path):
        check_one_structure([segment, *others])
        if others or len(segment.split()) > 1:
            raise file_error(path, None, "the true motion must have no break or gap")
        check_rising(segment)
    points = _POINTS_WITHOUT_RATES if segment.rates is None else _POINTS_WITH_RATES
    profile = partial(states_between, segment, default_points=points)
    start, end = segment.span
    return _Source(profile, start, end - start)


def simulate_readings(
    config: EstimateConfig, motion: TrueMotion, key: PRNGKeyArray
) -> Readings:
    """Simulate the sensors for one run, and draw the errors of its first guess."""
    truth = unchecked_quaternion(jnp.asarray(motion.true_xyzw))
    guess_key, gyro_key, *sensor_keys = jax.random.split(key, 2 + len(config.vectors))
    attitude_draw, bias_draw = jax.random.normal(guess_key, (2, 3))

    rates = None
    if config.gyro is not None:
        gyro = config.gyro.build(bias_error=config.gyro.bias_sigma * bias_draw)
        rates, _ = gyro.measure(motion.times, motion.rates, gyro_key)

    directions = []
    for section, sensor_key in zip(config.vectors, sensor_keys, strict=True):
        sensor = section.build()
        reading = sensor.measure(truth, section.direction, sensor_key)
        directions.append(sensor.mounting.apply(reading))

    guess = truth[0] @ RotationVector(config.attitude_sigma * attitude_draw)
    reference = jnp.full((1, len(directions), 3), jnp.nan)
    body = jnp.stack(directions, 1)
    return Readings(motion.times, rates, motion.true_xyzw, body, reference, guess.xyzw)
