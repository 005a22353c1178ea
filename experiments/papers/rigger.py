"""Every example of Rigger, Numerical optimal control for satellite attitude profiles.

    python experiments/papers/rigger.py [CONFIG] [--out DIR] [--overwrite]

It prints three tables, and draws each example as example_N_N.png. As in the paper, W is
the rate in inertial axes, and K = W'' - W x W' is constant along an optimal motion.
"""

import matplotlib.pyplot as plt
import numpy as np
from common import length, print_header, print_row, save_figure, set_up

import jaxatt as ja

# The solar arrays turn about body y, which must stay perpendicular to the Sun.
ARRAY_AXIS = np.array([0, 1.0, 0])
# The quasi-periodic motion makes hundreds of turns.
MAX_STEPS = 2**15
# Half the side of the box about a path, over the path's extent: a half, and a margin.
BOX_REACH = 0.55


def draw_components(axes, times, values, label, names="xyz"):
    axes.plot(times, values, label=list(names), linewidth=1)
    axes.set(xlabel="time, s", ylabel=label)
    axes.margins(y=0.2)  # room for the legend
    axes.legend(loc="upper center", ncols=len(names), fontsize="small")


def run_example_2_4(case, samples, out):
    """Least acceleration from rest to rest, whose cost is known in closed form."""
    start = ja.Quaternion.from_wxyz(case["start_wxyz"], normalize=True)
    end = ja.Quaternion.from_wxyz(case["end_wxyz"], normalize=True)
    duration = case["duration"]
    slew = ja.optimal_slew(start, end, duration)
    print_header("Example 2.4", "cost", "12 angle^2 / T^3")
    print_row("rest to rest", slew.cost, 12 * start.angle_to(end) ** 2 / duration**3)

    times = np.linspace(0, duration, samples)
    states = slew.profile(times)
    inertial_acceleration = states.attitude.apply(states.acceleration)
    figure, panels = plt.subplots(1, 3, figsize=(12, 3.6))
    draw_components(panels[0], times, states.attitude.xyzw, "quaternion", "xyzw")
    draw_components(panels[1], times, states.inertial_rate, "inertial rate, rad/s")
    draw_components(
        panels[2], times, inertial_acceleration, "inertial acceleration, rad/s²"
    )
    figure.suptitle("Example 2.4: least acceleration, rest to rest")
    save_figure(figure, out / "example_2_4.png")


def project_onto_constraint(wxyz, sun):
    """The nearest attitude that keeps the constraint, which six printed digits miss."""
    attitude = ja.Quaternion.from_wxyz(wxyz, normalize=True)
    axis = np.asarray(attitude.apply(ARRAY_AXIS))
    normal = np.cross(sun, axis)
    tilt = ja.RotationVector(np.arcsin(axis @ sun) * normal / length(normal))
    return tilt.to(ja.Quaternion) @ attitude


def array_error(state, sun):
    """The cosine between the arrays' axis and the Sun, which should be zero."""
    return state.attitude.apply(ARRAY_AXIS) @ sun


def plan_sun_slews(case, sun, duration):
    """The free slew of Example 2.9 and each way to keep its constraint, by name."""
    start = ja.State(project_onto_constraint(case["start_wxyz"], sun), case["start_rate"])
    end = ja.State(project_onto_constraint(case["end_wxyz"], sun), case["end_rate"])
    constraint = ja.Perpendicular(ARRAY_AXIS, sun)
    slews = {
        "free": ja.optimal_slew(start, end, duration),
        "constrained": ja.optimal_slew(start, end, duration, constraints=[constraint]),
        "Euler-angle": ja.euler_angle_slew(start, end, duration, sun),
    }

    def error(time, state):
        return array_error(state, sun)

    for strength in case["penalty_strengths"]:
        weight = strength / duration**6
        slew = ja.penalty_slew(start, end, duration, error, weight)
        slews[f"penalty {strength:g}"] = slew
    return slews


def compare_sun_slews(slews, times, sun, path):
    """Tabulate and draw the error, the rate and the acceleration of each slew."""
    print_header(
        "Example 2.9", "cost, with any penalty", "largest sun.y", "peak rate", "peak accel."
    )
    figure, panels = plt.subplots(1, 3, figsize=(13, 4))
    for name, slew in slews.items():
        states = slew.profile(times)
        curves = [
            array_error(states, sun),
            length(states.rate),
            length(states.acceleration),
        ]
        peaks = [f"{np.abs(curve).max():.3g}" for curve in curves]
        print_row(name, slew.cost, *peaks)

        style = "--" if "penalty" in name else "-"
        for axes, curve in zip(panels, curves, strict=True):
            axes.plot(times, curve, style, label=name)

    labels = ["sun · body y", "|rate|, rad/s", "|acceleration|, rad/s²"]
    for axes, label in zip(panels, labels, strict=True):
        axes.set(xlabel="time, s", ylabel=label)
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=len(slews))
    figure.suptitle("Example 2.9: ways to keep body y perpendicular to the Sun")
    save_figure(figure, path)


def draw_exact_sun_slews(slews, times, path):
    """The components of the two slews that keep the constraint exactly."""
    figure, rows = plt.subplots(2, 3, figsize=(13, 6.5), sharey="col")
    for panels, name in zip(rows, ("constrained", "Euler-angle"), strict=True):
        states = slews[name].profile(times)
        draw_components(panels[0], times, states.attitude.xyzw, "quaternion", "xyzw")
        draw_components(panels[1], times, states.rate, "body rate, rad/s")
        draw_components(panels[2], times, states.acceleration, "body acceleration, rad/s²")
        panels[1].set_title(f"Example 2.9: {name} slew")
    save_figure(figure, path)


def run_example_2_9(case, samples, out):
    """A slew that keeps the solar arrays' axis perpendicular to the Sun."""
    sun = np.array(case["sun"]) / length(case["sun"])
    duration = float(case["duration"])
    slews = plan_sun_slews(case, sun, duration)
    times = np.linspace(0, duration, samples)
    compare_sun_slews(slews, times, sun, out / "example_2_9.png")
    draw_exact_sun_slews(slews, times, out / "example_2_9_components.png")


def draw_rate_path(axes, rates):
    """The curve that the inertial rate traces in space."""
    axes.plot(*rates.T, linewidth=0.8)
    axes.set(xlabel="Wx", ylabel="Wy", zlabel="Wz")
    # Equal scales keep a constant component from showing its rounding errors.
    centre = (rates.max(axis=0) + rates.min(axis=0)) / 2
    reach = BOX_REACH * np.ptp(rates, axis=0).max()
    limits = np.column_stack([centre - reach, centre + reach])
    axes.auto_scale_xyz(*limits)
    axes.set_box_aspect(None, zoom=0.85)
    axes.locator_params(nbins=4)


def run_third_order_motion(name, case, samples, out):
    """Follow the optimum's third-order equation from W and its first two derivatives."""
    rate = np.array(case["rate"], float)
    acceleration = np.array(case["acceleration"], float)
    jerk = np.array(case["jerk"], float)
    duration = float(case["duration"])
    start = ja.State(ja.Quaternion.identity(), rate, acceleration, frame="inertial")
    profile = ja.extremal_motion(start, jerk, duration, "inertial", max_steps=MAX_STEPS)

    times = np.linspace(0, duration, samples)
    states = profile(times)
    rates = np.asarray(states.inertial_rate)
    invariants = ja.rigger_invariants(profile, times)
    constant = np.asarray(invariants.inertial)
    drift = length(constant - constant[0]).max()
    # Adding zero turns -0 into 0.
    x, y, z = constant[0].round(4) + 0.0
    print_row(
        f"{name}, {case['title']}",
        f"({x:g}, {y:g}, {z:g})",
        f"{drift:.1e}",
        length(rates[-1]),
        length(rates).max(),
    )

    # A length is the same in any axes, and the body's invariant is W'' in its own.
    lengths = length(np.stack([rates, states.acceleration, invariants.body], axis=1))
    names = ["|W|", "|W'|", "|W''|"]
    figure = plt.figure(figsize=(13, 4))
    draw_components(figure.add_subplot(1, 3, 1), times, rates, "inertial rate W, rad/s")
    draw_components(figure.add_subplot(1, 3, 2), times, lengths, "length", names)
    draw_rate_path(figure.add_subplot(1, 3, 3, projection="3d"), rates)
    figure.suptitle(f"Example {name}: {case['title']} solution")
    save_figure(figure, out / f"example_{name.replace('.', '_')}.png")


def main():
    settings, out = set_up("rigger")
    run_example_2_4(settings["example_2_4"], settings["samples"], out)
    run_example_2_9(settings["example_2_9"], settings["samples"], out)
    print_header("Example", "K = W'' - W x W'", "drift of K", "last rate", "peak rate")
    for name, case in settings["motions"].items():
        run_third_order_motion(name, case, settings["samples"], out)


if __name__ == "__main__":
    main()
