"""Every example of Rigger, Numerical optimal control for satellite attitude profiles."""

import common
import matplotlib.pyplot as plt
import numpy as np

import jaxatt as ja

# The solar arrays turn about body y, which must stay perpendicular to the Sun.
ARRAY_AXIS = np.array([0, 1.0, 0])
# The quasi-periodic motion makes hundreds of turns.
MAX_STEPS = 2**15


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def draw_parts(axes, times, values, label, names="xyz"):
    axes.plot(times, values, label=list(names), linewidth=1)
    axes.set(xlabel="time, s", ylabel=label)
    axes.margins(y=0.2)  # room for the legend
    axes.legend(loc="upper center", ncols=len(names), fontsize="small")


def example_2_4(case, samples, out):
    start, end = (
        ja.Quaternion.from_wxyz(case[f"{side}_wxyz"], normalize=True)
        for side in ("start", "end")
    )
    duration = case["duration"]
    slew = ja.optimal_slew(start, end, duration)
    common.header("Example 2.4", "cost", "12 angle^2 / T^3")
    common.row("rest to rest", slew.cost, 12 * start.angle_to(end) ** 2 / duration**3)

    times = np.linspace(0, duration, samples)
    states = slew.profile(times)
    figure, axes = plt.subplots(1, 3, figsize=(12, 3.6))
    draw_parts(axes[0], times, states.attitude.xyzw, "quaternion", "xyzw")
    draw_parts(axes[1], times, states.inertial_rate, "inertial rate, rad/s")
    acceleration = states.attitude.apply(states.acceleration)
    draw_parts(axes[2], times, acceleration, "inertial acceleration, rad/s²")
    figure.suptitle("Example 2.4: least acceleration, rest to rest")
    common.save(figure, out / "example_2_4.png")


def on_constraint(wxyz, sun):
    """The nearest attitude that keeps the constraint, which six printed digits miss."""
    attitude = ja.Quaternion.from_wxyz(wxyz, normalize=True)
    axis = np.asarray(attitude.apply(ARRAY_AXIS))
    normal = np.cross(sun, axis)
    tilt = ja.RotationVector(np.arcsin(axis @ sun) * normal / length(normal))
    return tilt.to(ja.Quaternion) @ attitude


def example_2_9(case, samples, out):
    sun, duration = np.array(case["sun"]) / length(case["sun"]), float(case["duration"])
    start, end = (
        ja.State(on_constraint(case[f"{side}_wxyz"], sun), case[f"{side}_rate"])
        for side in ("start", "end")
    )

    def error(_, state):
        return state.attitude.apply(ARRAY_AXIS) @ sun

    problem = start, end, duration
    slews = {
        "free": ja.optimal_slew(*problem),
        "constrained": ja.optimal_slew(
            *problem, constraints=[ja.Perpendicular(ARRAY_AXIS, sun)]
        ),
        "Euler-angle": ja.euler_angle_slew(*problem, sun),
    }
    for strength in case["penalty_strengths"]:
        weight = strength / duration**6
        slews[f"penalty {strength:g}"] = ja.penalty_slew(*problem, error, weight)

    times = np.linspace(0, duration, samples)
    motions = {name: slew.profile(times) for name, slew in slews.items()}
    common.header(
        "Example 2.9", "cost, with any penalty", "largest sun.y", "peak rate", "peak accel."
    )
    figure, axes = plt.subplots(1, 3, figsize=(13, 4))
    for name, states in motions.items():
        curves = error(times, states), length(states.rate), length(states.acceleration)
        common.row(name, slews[name].cost, *(f"{np.abs(c).max():.3g}" for c in curves))
        for one, curve in zip(axes, curves, strict=True):
            one.plot(times, curve, "--" if "penalty" in name else "-", label=name)
    labels = "sun · body y", "|rate|, rad/s", "|acceleration|, rad/s²"
    for one, label in zip(axes, labels, strict=True):
        one.set(xlabel="time, s", ylabel=label)
    figure.legend(handles=axes[0].lines, loc="outside lower center", ncols=len(slews))
    figure.suptitle("Example 2.9: ways to keep body y perpendicular to the Sun")
    common.save(figure, out / "example_2_9.png")

    figure, axes = plt.subplots(2, 3, figsize=(13, 6.5), sharey="col")
    for line, name in zip(axes, ("constrained", "Euler-angle"), strict=True):
        states = motions[name]
        draw_parts(line[0], times, states.attitude.xyzw, "quaternion", "xyzw")
        draw_parts(line[1], times, states.rate, "body rate, rad/s")
        draw_parts(line[2], times, states.acceleration, "body acceleration, rad/s²")
        line[1].set_title(f"Example 2.9: {name} slew")
    common.save(figure, out / "example_2_9_components.png")


def third_order_motion(name, case, samples, out):
    rate, acceleration, jerk = (
        np.array(case[key], float) for key in ("rate", "acceleration", "jerk")
    )
    duration = float(case["duration"])
    start = ja.State(ja.Quaternion.identity(), rate, acceleration, frame="inertial")
    profile = ja.extremal_motion(start, jerk, duration, "inertial", max_steps=MAX_STEPS)
    times = np.linspace(0, duration, samples)
    states, constants = profile(times), ja.rigger_invariants(profile, times)
    rates, constant = np.asarray(states.inertial_rate), np.asarray(constants.inertial)
    common.row(
        f"{name}, {case['title']}",
        "({:g}, {:g}, {:g})".format(*constant[0].round(4) + 0.0),
        f"{length(constant - constant[0]).max():.1e}",
        length(rates[-1]),
        length(rates).max(),
    )

    figure = plt.figure(figsize=(13, 4))
    draw_parts(figure.add_subplot(131), times, rates, "inertial rate W, rad/s")
    sizes = length(np.stack([rates, states.acceleration, constants.body], axis=1))
    draw_parts(figure.add_subplot(132), times, sizes, "length", ("|W|", "|W'|", "|W''|"))
    path = figure.add_subplot(133, projection="3d")
    path.plot(*rates.T, linewidth=0.8)
    path.set(xlabel="Wx", ylabel="Wy", zlabel="Wz")
    # Equal scales keep a constant component from showing its rounding errors.
    middle, reach = (rates.max(0) + rates.min(0)) / 2, 0.55 * np.ptp(rates, axis=0).max()
    path.auto_scale_xyz(*(middle[:, None] + [-reach, reach]))
    path.set_box_aspect(None, zoom=0.85)
    path.locator_params(nbins=4)
    figure.suptitle(f"Example {name}: {case['title']} solution")
    common.save(figure, out / f"example_{name.replace('.', '_')}.png")


def main():
    settings, out = common.start("rigger")
    example_2_4(settings["example_2_4"], settings["samples"], out)
    example_2_9(settings["example_2_9"], settings["samples"], out)
    common.header("Example", "K = W'' - W x W'", "drift of K", "last rate", "peak rate")
    for name, case in settings["motions"].items():
        third_order_motion(name, case, settings["samples"], out)


if __name__ == "__main__":
    main()
