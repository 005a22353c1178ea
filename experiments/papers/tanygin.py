"""Tanygin's slow and agile manoeuvres, beside the open-loop cubic and the true optimum."""

import common
import matplotlib.pyplot as plt
import numpy as np

import jaxatt as ja

LAW = "guidance law"


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def running_integral(values, times):
    """At every second time, by the midpoint rule."""
    return np.append(0, np.cumsum(np.diff(times[::2]) * values[1::2]))


def error_vectors(states, end):
    """The rotation vector from the target, kept continuous where it passes half a turn."""
    xyzw = np.array((end.attitude.inverse() @ states.attitude).xyzw)
    flips = np.sum(xyzw[1:] * xyzw[:-1], axis=-1) < 0
    xyzw[1:] *= np.cumprod(np.where(flips, -1, 1))[:, None]
    xyzw *= np.sign(xyzw[-1, 3])
    half = np.arctan2(length(xyzw[:, :3]), xyzw[:, 3])
    return 2 * xyzw[:, :3] / np.sinc(half / np.pi)[:, None]


def draw_paths(axes, states):
    """The body z axis and the direction of the rate, on the unit sphere."""
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 25), np.linspace(0, np.pi, 13))
    sphere = np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)
    axes.plot_wireframe(*sphere, color="0.85", linewidth=0.5, zorder=0)
    rate = np.asarray(states.inertial_rate)
    paths = {
        "body z axis": np.asarray(states.attitude.apply([0, 0, 1.0])),
        "direction of the rate": rate
        / np.where(length(rate), length(rate), np.nan)[:, None],
    }
    for (label, path), colour in zip(paths.items(), ("C3", "C4"), strict=True):
        axes.plot(*path.T, color=colour, label=label)
        axes.plot(*path[0], "o", color=colour)
        axes.plot(*path[-1], "s", color=colour)
    axes.set(xlabel="x", ylabel="y", zlabel="z", title=f"{LAW}, from circle to square")
    axes.set_box_aspect((1, 1, 1))
    axes.locator_params(nbins=3)
    axes.legend(loc="upper left", fontsize="small")


def manoeuvre(name, start, end, settings, out):
    problem = start, end, float(settings["duration"])
    profiles = {
        LAW: ja.guide(*problem, settings["way"]),
        "open-loop cubic": ja.cubic_slew(*problem).profile,
        "optimum": ja.optimal_slew(*problem).profile,
    }
    times = np.linspace(0, problem[2], 2 * settings["intervals"] + 1)
    motions = {label: profile(times) for label, profile in profiles.items()}

    figure = plt.figure(figsize=(11, 8.5))
    measure, angle, rates = (figure.add_subplot(2, 2, n) for n in (1, 2, 3))
    for label, states in motions.items():
        acceleration = length(states.acceleration)
        performance = running_integral(acceleration, times)
        errors = length(error_vectors(states, end))
        cost = running_integral(acceleration**2, times)[-1]
        misses = errors[-1], length(states.rate[-1] - end.rate)
        common.row(
            name,
            label,
            f"{cost:.5g}",
            f"{performance[-1]:.5g}",
            *map("{:.0e}".format, misses),
        )
        style = "-" if label == LAW else "--"
        measure.plot(times[::2], np.degrees(performance), style, label=label)
        angle.plot(times, np.degrees(errors), style, label=label)

    # The paper's error in the rotation vector's velocity is seen from the turning target.
    states = motions[LAW]
    relative = ja.RotationVector(error_vectors(states, end))
    velocity = relative.parameter_rates(states.rate - relative.inverse().apply(end.rate))
    rates.plot(times, np.degrees(length(states.rate - end.rate)), label="angular velocity")
    rates.plot(times, np.degrees(length(velocity)), "C5", label="rotation vector velocity")
    labels = (
        "performance measure Jr, deg/s",
        "error angle, deg",
        f"errors of the {LAW}, deg/s",
    )
    for axes, label in zip((measure, angle, rates), labels, strict=True):
        axes.set(xlabel="time, s", ylabel=label)
        axes.legend()
    draw_paths(figure.add_subplot(2, 2, 4, projection="3d", computed_zorder=False), states)
    figure.suptitle(f"Tanygin's {name} manoeuvre")
    common.save(figure, out / f"{name}.png")


def main():
    settings, out = common.start("tanygin")
    first, last = (
        ja.Quaternion.from_xyzw(settings[key]) for key in ("start_xyzw", "end_xyzw")
    )
    start = ja.State(first, np.radians(settings["start_rate_deg_s"]))
    common.header(
        "manoeuvre", "path", "J, rad^2/s^3", "Jr, rad/s", "miss, rad", "miss, rad/s"
    )
    for name, rate in settings["end_rates_deg_s"].items():
        manoeuvre(name, start, ja.State(last, np.radians(rate)), settings, out)


if __name__ == "__main__":
    main()
