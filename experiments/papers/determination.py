"""Attitude determination: TRIAD, the sensors, Sun capture, and a compass tuned by optax.

    python experiments/papers/determination.py [CONFIG] [--out DIR] [--overwrite]

It prints a table for each of the four, and draws capture.png and compass.png.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax
from common import print_header, print_row, save_figure, set_up

import jaxatt as ja

# A capture is drawn a little past its end, to show that the Sun then stays put.
CAPTURE_OVERRUN = 1.1
CAPTURE_SAMPLES = 300  # enough for smooth curves
# The error without noise is smooth, so every tenth time is enough to draw it.
NOISELESS_STRIDE = 10


def compare_vector_methods(settings):
    """The attitude from two measured directions, by TRIAD and by least squares."""
    print_header("method", "yaw [deg]", "pitch [deg]", "roll [deg]")
    for method in (ja.triad, ja.wahba):
        attitude = method(settings["body"], settings["reference"])
        angles = attitude.to(ja.EulerAngles, sequence="321").angles
        print_row(method.__name__, *np.degrees(angles))


def recover_from_sensors(settings):
    """Roll and pitch from a scan of the Earth, and then yaw from the Sun."""
    truth = ja.EulerAngles(settings["yaw_pitch_roll"], "321")
    sun = settings["sun"]
    earth_angle = np.arcsin(settings["earth_radius"] / settings["orbit_radius"])

    earth_sensor = ja.EarthSensor(settings["cone_angle"], settings["spin"])
    earth_reading = earth_sensor.measure(truth, earth_angle)
    roll, pitch = earth_sensor.roll_pitch(earth_reading, earth_angle)

    sun_sensor = ja.SunSensor()
    sun_reading = sun_sensor.measure(truth, sun)
    yaw = sun_sensor.yaw(sun_reading, sun, pitch, roll, prior=0.0)

    print_header("attitude", "yaw [rad]", "pitch [rad]", "roll [rad]")
    print_row("true", *truth.angles)
    print_row("from the Earth and Sun sensors", yaw, pitch, roll)


def run_sun_captures(settings, out):
    """Turn to the Sun on coarse sensors alone, from each of its first directions."""
    detectors = ja.CoarseSunSensors(settings["half_width"])
    suns = settings["suns"]
    figure, panels = plt.subplots(1, len(suns), figsize=(4 * len(suns), 3.4), squeeze=False)
    print_header("Sun at the start", "captured after [s]")
    for sun, axes in zip(suns, panels[0], strict=True):
        motion = ja.capture_sun(ja.Quaternion.identity(), sun, detectors, settings["rate"])
        print_row(sun, motion.duration)

        times = np.linspace(0, CAPTURE_OVERRUN * motion.duration, CAPTURE_SAMPLES)
        direction = sun / np.linalg.norm(sun)
        sun_in_body = motion(times).attitude.inverse().apply(direction)
        axes.plot(times, sun_in_body, label=list("xyz"))
        axes.set(xlabel="time [s]", ylabel="Sun in body axes")
        axes.legend()
    save_figure(figure, out / "capture.png")


class Readings(NamedTuple):
    """What the compass is given at each time."""

    rates: jax.Array
    horizon: jax.Array  # roll and pitch


class CompassTrial:
    """A spacecraft that holds the orbital frame, so that any estimate is an error."""

    def __init__(self, settings):
        self.settings = settings
        self.times = np.arange(0, settings["duration"], settings["step"])

    def simulate_readings(self, key):
        settings = self.settings
        count = len(self.times)
        gyro_key, horizon_key = jax.random.split(key)

        gyro = ja.Gyro(settings["gyro_noise"], bias=settings["gyro_drift"])
        true_rates = np.tile([0, -settings["orbit_rate"], 0], (count, 1))
        rates, _ = gyro.measure(self.times, true_rates, gyro_key)

        noise = settings["horizon_noise"] * jax.random.normal(horizon_key, (count, 2))
        return Readings(rates, np.array(settings["horizon_bias"]) + noise)

    def errors(self, gains, runs):
        """Roll, pitch and yaw at each time, for each run of a batch of readings."""
        compass = ja.OrbitalCompass(self.settings["orbit_rate"], gains)
        start = self.settings["start_error"]

        def estimate(run):
            return compass.estimate(self.times, run.rates, run.horizon, start)

        return jax.vmap(estimate)(runs)

    def rms_error(self, gains, runs):
        """The RMS length of the error over the second half, once it has settled."""
        second_half = self.errors(gains, runs)[:, len(self.times) // 2 :]
        return jnp.sqrt(3 * jnp.mean(second_half**2))

    def noiseless_errors(self, gains, times):
        settings = self.settings
        compass = ja.OrbitalCompass(settings["orbit_rate"], gains)
        return compass.error(
            times, settings["start_error"], settings["gyro_drift"], settings["horizon_bias"]
        )


def tune_gains(trial, first_gains, runs):
    """The gains that Adam reaches, and the RMS error before each of its steps."""
    optimizer = optax.adam(trial.settings["learning_rate"])

    # Logarithms keep the gains positive, and make each step a relative change.
    def log_error(log_gains):
        return jnp.log(trial.rms_error(jnp.exp(log_gains), runs))

    def step(carry, _):
        log_gains, state = carry
        loss, gradient = jax.value_and_grad(log_error)(log_gains)
        update, state = optimizer.update(gradient, state)
        return (log_gains + update, state), jnp.exp(loss)

    start = (jnp.log(first_gains), optimizer.init(first_gains))
    steps = trial.settings["tuning_steps"]
    (log_gains, _), history = jax.lax.scan(step, start, length=steps)
    return jnp.exp(log_gains), history


def draw_compass_errors(axes, trial, name, gains, runs):
    """The errors of the first run, over those that no noise would give."""
    errors = trial.errors(gains, runs)[0]
    axes.plot(trial.times, np.degrees(errors), label=["roll", "pitch", "yaw"])

    times = trial.times[::NOISELESS_STRIDE]
    axes.plot(times, np.degrees(trial.noiseless_errors(gains, times)), "k--", linewidth=0.8)
    axes.set(
        xlabel="time [s]",
        ylabel="error [deg]",
        ylim=(-1, 1),
        title=f"{name} gains; dashed without noise",
    )
    axes.legend()


def run_compass(settings, seed, out):
    """Tune the compass on some noisy runs, and judge it on others."""
    trial = CompassTrial(settings)
    tuning_keys, test_keys = jax.random.split(jax.random.key(seed), (2, settings["runs"]))
    tuning_runs = jax.vmap(trial.simulate_readings)(tuning_keys)
    test_runs = jax.vmap(trial.simulate_readings)(test_keys)

    first_gains = jnp.array(settings["gains"])
    tuned_gains, history = tune_gains(trial, first_gains, tuning_runs)

    figure, (first_axes, tuned_axes, history_axes) = plt.subplots(1, 3, figsize=(13, 3.8))
    print_header("gains", "roll", "pitch", "yaw", "RMS error on other runs [deg]")
    for name, gains, axes in (
        ("first", first_gains, first_axes),
        ("tuned", tuned_gains, tuned_axes),
    ):
        print_row(name, *gains, np.degrees(trial.rms_error(gains, test_runs)))
        draw_compass_errors(axes, trial, name, gains, test_runs)
    history_axes.plot(np.degrees(history))
    history_axes.set(xlabel="Adam step", ylabel="settled RMS error [deg]")
    save_figure(figure, out / "compass.png")


def main():
    settings, out = set_up("determination")
    compare_vector_methods(settings["triad"])
    recover_from_sensors(settings["sensors"])
    run_sun_captures(settings["capture"], out)
    run_compass(settings["compass"], settings["seed"], out)


if __name__ == "__main__":
    main()
