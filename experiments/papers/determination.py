"""Attitude determination: TRIAD, the sensors, Sun capture, and a compass tuned by optax."""

import common
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax

import jaxatt as ja


def vector_methods(settings):
    common.header("method", "yaw [deg]", "pitch [deg]", "roll [deg]")
    for method in (ja.triad, ja.wahba):
        attitude = method(settings["body"], settings["reference"])
        common.row(
            method.__name__, *np.degrees(attitude.to(ja.EulerAngles, sequence="321").angles)
        )


def sensors(settings):
    truth, sun = ja.EulerAngles(settings["yaw_pitch_roll"], "321"), settings["sun"]
    earth_angle = np.arcsin(settings["earth_radius"] / settings["orbit_radius"])
    scanner, sun_sensor = (
        ja.EarthSensor(settings["cone_angle"], settings["spin"]),
        ja.SunSensor(),
    )
    roll, pitch = scanner.roll_pitch(scanner.measure(truth, earth_angle), earth_angle)
    yaw = sun_sensor.yaw(sun_sensor.measure(truth, sun), sun, pitch, roll, prior=0.0)
    common.header("attitude", "yaw [rad]", "pitch [rad]", "roll [rad]")
    common.row("true", *truth.angles)
    common.row("from the Earth and Sun sensors", yaw, pitch, roll)


def capture(settings, out):
    detectors, suns = ja.CoarseSunSensors(settings["half_width"]), settings["suns"]
    figure, axes = plt.subplots(1, len(suns), figsize=(4 * len(suns), 3.4), squeeze=False)
    common.header("Sun at the start", "captured after [s]")
    for sun, plot in zip(suns, axes[0], strict=True):
        motion = ja.capture_sun(ja.Quaternion.identity(), sun, detectors, settings["rate"])
        common.row(sun, motion.duration)
        times = np.linspace(0, 1.1 * motion.duration, 300)
        plot.plot(
            times,
            motion(times).attitude.inverse().apply(sun / np.linalg.norm(sun)),
            label=list("xyz"),
        )
        plot.set(xlabel="time [s]", ylabel="Sun in body axes")
        plot.legend()
    common.save(figure, out / "capture.png")


def compass(settings, seed, out):
    n, times = settings["orbit_rate"], np.arange(0, settings["duration"], settings["step"])
    drift, bias = settings["gyro_drift"], np.array(settings["horizon_bias"])

    def readings(key):
        """The spacecraft holds the orbital frame, so any estimate is an error."""
        first, second = jax.random.split(key)
        rates = np.tile([0, -n, 0], (len(times), 1))
        noise = settings["horizon_noise"] * jax.random.normal(second, (len(times), 2))
        return ja.Gyro(settings["gyro_noise"], bias=drift).measure(times, rates, first)[
            0
        ], bias + noise

    def errors(gains, runs):
        estimator = ja.OrbitalCompass(n, gains)
        return jax.vmap(
            lambda *data: estimator.estimate(times, *data, settings["start_error"])
        )(*runs)

    def settled(gains, runs):
        return jnp.sqrt(3 * jnp.mean(errors(gains, runs)[:, len(times) // 2 :] ** 2))

    keys = jax.random.split(jax.random.key(seed), (2, settings["runs"]))
    tuning, unseen = (jax.vmap(readings)(own) for own in keys)
    optimizer, first = optax.adam(settings["learning_rate"]), jnp.array(settings["gains"])

    def step(carry, _):
        logs, state = carry
        loss, slope = jax.value_and_grad(lambda x: jnp.log(settled(jnp.exp(x), tuning)))(
            logs
        )
        change, state = optimizer.update(slope, state)
        return (logs + change, state), jnp.exp(loss)

    start = jnp.log(first), optimizer.init(first)
    (logs, _), history = jax.lax.scan(step, start, length=settings["tuning_steps"])

    figure, axes = plt.subplots(1, 3, figsize=(13, 3.8))
    common.header("gains", "roll", "pitch", "yaw", "RMS error on other runs [deg]")
    for name, gains, plot in zip(
        ("first", "tuned"), (first, jnp.exp(logs)), axes, strict=False
    ):
        common.row(name, *gains, np.degrees(settled(gains, unseen)))
        plot.plot(
            times, np.degrees(errors(gains, unseen)[0]), label=["roll", "pitch", "yaw"]
        )
        exact = ja.OrbitalCompass(n, gains).error(
            times[::10], settings["start_error"], drift, bias
        )
        plot.plot(times[::10], np.degrees(exact), "k--", linewidth=0.8)
        plot.set(
            xlabel="time [s]",
            ylabel="error [deg]",
            ylim=(-1, 1),
            title=f"{name} gains; dashed without noise",
        )
        plot.legend()
    axes[2].plot(np.degrees(history))
    axes[2].set(xlabel="Adam step", ylabel="settled RMS error [deg]")
    common.save(figure, out / "compass.png")


if __name__ == "__main__":
    settings, out = common.start("determination")
    vector_methods(settings["triad"])
    sensors(settings["sensors"])
    capture(settings["capture"], out)
    compass(settings["compass"], settings["seed"], out)
