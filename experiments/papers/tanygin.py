"""Tanygin's slow and agile manoeuvres, beside the open-loop cubic and the true optimum.

    python experiments/papers/tanygin.py [CONFIG] [--out DIR] [--overwrite]

It prints one table, and draws each manoeuvre as NAME.png. J is the integral of the squared
acceleration, and Jr, the paper's performance measure, that of the acceleration's length.
"""

import matplotlib.pyplot as plt
import numpy as np
from common import length, print_header, print_row, save_figure, set_up

import jaxatt as ja

LAW = "guidance law"
# The sphere has a line every 15 degrees.
LONGITUDES = np.linspace(0, 2 * np.pi, 25)
COLATITUDES = np.linspace(0, np.pi, 13)


def running_integral(values, times):
    """The integral up to every second time, by the midpoint rule."""
    areas = np.diff(times[::2]) * values[1::2]
    return np.append(0, np.cumsum(areas))


def error_vectors(states, end):
    """The rotation vector from the target, kept continuous where it passes half a turn.

    `.to(RotationVector)` would jump there, to the short way round. A profile's quaternion
    is continuous, so its logarithm is too, if the sign is chosen just once.
    """
    xyzw = np.asarray((end.attitude.inverse() @ states.attitude).xyzw)
    # This sign ends at an angle of zero, and the other at a full turn.
    xyzw = xyzw * np.sign(xyzw[-1, 3])
    half_angle = np.arctan2(length(xyzw[:, :3]), xyzw[:, 3])
    return 2 * xyzw[:, :3] / np.sinc(half_angle / np.pi)[:, None]


def print_costs(name, label, times, states, end):
    """Print the row of one path: its two costs, and how far it ends from the target."""
    acceleration = length(states.acceleration)
    cost = running_integral(acceleration**2, times)[-1]
    performance = running_integral(acceleration, times)[-1]
    angle_miss = length(error_vectors(states, end)[-1])
    rate_miss = length(states.rate[-1] - end.rate)
    print_row(
        name,
        label,
        f"{cost:.5g}",
        f"{performance:.5g}",
        f"{angle_miss:.0e}",
        f"{rate_miss:.0e}",
    )


def line_style(label):
    return "-" if label == LAW else "--"


def label_history(axes, quantity):
    axes.set(xlabel="time, s", ylabel=quantity)
    axes.legend()


def draw_performance(axes, times, paths):
    for label, states in paths.items():
        performance = running_integral(length(states.acceleration), times)
        axes.plot(times[::2], np.degrees(performance), line_style(label), label=label)
    label_history(axes, "performance measure Jr, deg/s")


def draw_error_angles(axes, times, paths, end):
    for label, states in paths.items():
        angles = length(error_vectors(states, end))
        axes.plot(times, np.degrees(angles), line_style(label), label=label)
    label_history(axes, "error angle, deg")


def draw_rate_errors(axes, times, states, end):
    rate_error = length(states.rate - end.rate)
    axes.plot(times, np.degrees(rate_error), label="angular velocity")

    # The paper's error in the rotation vector's velocity is seen from the turning target.
    error = ja.RotationVector(error_vectors(states, end))
    relative_rate = states.rate - error.inverse().apply(end.rate)
    velocity_error = length(error.parameter_rates(relative_rate))
    axes.plot(times, np.degrees(velocity_error), "C5", label="rotation vector velocity")
    label_history(axes, f"errors of the {LAW}, deg/s")


def draw_directions(axes, states):
    """The body z axis and the direction of the rate, on the unit sphere."""
    longitude, colatitude = np.meshgrid(LONGITUDES, COLATITUDES)
    x = np.sin(colatitude) * np.cos(longitude)
    y = np.sin(colatitude) * np.sin(longitude)
    z = np.cos(colatitude)
    axes.plot_wireframe(x, y, z, color="0.85", linewidth=0.5, zorder=0)

    body_z = np.asarray(states.attitude.apply([0, 0, 1.0]))
    rate = np.asarray(states.inertial_rate)
    speed = length(rate)
    # A rate of zero has no direction, and NaN leaves a gap in the curve.
    rate_direction = rate / np.where(speed > 0, speed, np.nan)[:, None]
    for label, points, colour in (
        ("body z axis", body_z, "C3"),
        ("direction of the rate", rate_direction, "C4"),
    ):
        axes.plot(*points.T, color=colour, label=label)
        axes.plot(*points[0], "o", color=colour)
        axes.plot(*points[-1], "s", color=colour)
    axes.set(xlabel="x", ylabel="y", zlabel="z", title=f"{LAW}, from circle to square")
    axes.set_box_aspect((1, 1, 1))
    axes.locator_params(nbins=3)
    axes.legend(loc="upper left", fontsize="small")


def run_manoeuvre(name, start, end, settings, out):
    duration = float(settings["duration"])
    profiles = {
        LAW: ja.guide(start, end, duration, settings["way"]),
        "open-loop cubic": ja.cubic_slew(start, end, duration).profile,
        "optimum": ja.optimal_slew(start, end, duration).profile,
    }
    # The ends and the middle of each interval, as `running_integral` needs.
    times = np.linspace(0, duration, 2 * settings["intervals"] + 1)
    paths = {label: profile(times) for label, profile in profiles.items()}
    for label, states in paths.items():
        print_costs(name, label, times, states, end)

    figure = plt.figure(figsize=(11, 8.5))
    draw_performance(figure.add_subplot(2, 2, 1), times, paths)
    draw_error_angles(figure.add_subplot(2, 2, 2), times, paths, end)
    draw_rate_errors(figure.add_subplot(2, 2, 3), times, paths[LAW], end)
    sphere = figure.add_subplot(2, 2, 4, projection="3d", computed_zorder=False)
    draw_directions(sphere, paths[LAW])
    figure.suptitle(f"Tanygin's {name} manoeuvre")
    save_figure(figure, out / f"{name}.png")


def main():
    settings, out = set_up("tanygin")
    start_attitude = ja.Quaternion.from_xyzw(settings["start_xyzw"])
    end_attitude = ja.Quaternion.from_xyzw(settings["end_xyzw"])
    start = ja.State(start_attitude, np.radians(settings["start_rate_deg_s"]))
    print_header(
        "manoeuvre", "path", "J, rad^2/s^3", "Jr, rad/s", "miss, rad", "miss, rad/s"
    )
    for name, end_rate in settings["end_rates_deg_s"].items():
        end = ja.State(end_attitude, np.radians(end_rate))
        run_manoeuvre(name, start, end, settings, out)


if __name__ == "__main__":
    main()
