"""Zentgraf's example, and the time and accuracy of his closed form against Diffrax.

    python experiments/papers/zentgraf.py [CONFIG] [--out DIR] [--overwrite]

It prints a table for each, and draws example.png and comparison.png. Throughout, `rates`
holds the rate at the start and that at the end, in inertial axes.
"""

import functools
import timeit

import diffrax
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
from common import length, print_header, print_row, save_figure, set_up

import jaxatt as ja

# The best of a few calls leaves out the machine's worst interruptions.
REPEATS = 3


def connect(rates, duration):
    """Zentgraf's motion from the identity."""
    origin = ja.Quaternion.identity()
    return ja.CylindricalProfile.connect(origin, *rates, duration, "inertial")


def run_example(rates, settings, out):
    """The paper's slew, checked by integrating its rate."""
    duration = float(settings["duration"])
    profile = connect(rates, duration)
    times = np.linspace(0, duration, settings["samples"])
    states = profile(times)

    def inertial_rate(time):
        return profile.evaluate(time).inertial_rate

    integrated = ja.integrate(inertial_rate, states.attitude[0], duration, "inertial")
    errors = states.attitude.angle_to(integrated(times).attitude)

    x, y, z = profile.axis
    print_header("root x_s, rad/s", "axis", "a(0), rad/s", "largest gap to Diffrax, rad")
    print_row(
        f"{profile.axial_rate(0.0):.15f}",
        f"({x:.4f}, {y:.4f}, {z:.4f})",
        rates[0] @ profile.radial,
        f"{errors.max():.1e}",
    )
    draw_example(times, states, np.asarray(profile.axis), errors, out / "example.png")


def draw_example(times, states, axis, errors, path):
    rates = np.degrees(states.inertial_rate)
    cylindrical_parts = np.column_stack([rates @ axis, length(np.cross(rates, axis))])
    angles = states.attitude.to(ja.EulerAngles, sequence="123").angles
    continuous_angles = np.degrees(np.unwrap(angles, axis=0))
    curves = [
        (rates, "inertial rate, deg/s", ["x", "y", "z"]),
        (cylindrical_parts, "cylindrical parts of the rate, deg/s", ["axial", "radial"]),
        (continuous_angles, "1-2-3 Euler angles, deg", ["1", "2", "3"]),
        (errors, "angle, rad", "Diffrax against the closed form"),
    ]
    figure, panels = plt.subplots(2, 2, figsize=(10, 7))
    for axes, (values, quantity, names) in zip(panels.flat, curves, strict=True):
        axes.plot(times, values, label=names)
        axes.set(xlabel="time, s", ylabel=quantity)
        axes.legend()
    figure.suptitle("Zentgraf's example")
    save_figure(figure, path)


# The methods compared all take a slew's profile, rates and duration, use what they need
# of them, and return its last quaternion.


def end_by_closed_form(profile, rates, duration):
    return profile(duration).attitude.xyzw


def end_by_root_solve(profile, rates, duration):
    return connect(rates, duration)(duration).attitude.xyzw


def end_by_diffrax(profile, rates, duration, *, solver, tolerance):
    """Eq. 23 is written out, so that the solver pays for no more."""
    axis = profile.axis
    radial = profile.radial
    sideways = jnp.cross(axis, radial)

    def radial_direction(angle):
        return jnp.cos(angle) * radial + jnp.sin(angle) * sideways

    # The axial rate falls linearly to zero, and the radial direction turns with it.
    first_axial = rates[0] @ axis
    last_angle = first_axial * duration / 2
    first_radial = rates[0] @ radial
    last_radial = rates[1] @ radial_direction(last_angle)

    def derivative(time, xyzw, _):
        fraction = time / duration
        direction = radial_direction(last_angle * fraction * (2 - fraction))
        axial_rate = first_axial * (1 - fraction)
        radial_rate = first_radial + (last_radial - first_radial) * fraction
        rate = axial_rate * axis + radial_rate * direction
        # q' = (rate, 0) q / 2, for a rate in inertial axes.
        vector = xyzw[:3]
        scalar = xyzw[3]
        return 0.5 * jnp.append(scalar * rate + jnp.cross(rate, vector), -rate @ vector)

    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(derivative),
        solver,
        t0=0.0,
        t1=duration,
        dt0=None,
        y0=jnp.array([0, 0, 0, 1.0]),
        stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
    )
    return solution.ys[0]


def batched_methods(settings):
    """Each method by name, compiled for a batch of slews."""
    methods = {"closed form": end_by_closed_form, "with the root solve": end_by_root_solve}
    for name in settings["solvers"]:
        solver = getattr(diffrax, name)()
        methods[name] = functools.partial(
            end_by_diffrax, solver=solver, tolerance=settings["tolerance"]
        )
    return {name: jax.jit(jax.vmap(method)) for name, method in methods.items()}


def best_seconds(function, arguments):
    def call():
        jax.block_until_ready(function(*arguments))

    return min(timeit.repeat(call, number=1, repeat=REPEATS))


def run_comparison(rates, settings, out):
    """The time that each method takes, and each solver's error, for each duration."""
    methods = batched_methods(settings)
    solvers = settings["solvers"]
    count = settings["batch"]
    connect_all = ja.batch(connect)
    microseconds = {name: [] for name in methods}
    errors = {name: [] for name in solvers}

    time_titles = [f"{name}, us" for name in methods]
    error_titles = [f"{name}, rad" for name in solvers]
    print_header("slew, s", *time_titles, *error_titles)
    for duration in settings["durations"]:
        all_rates = jnp.tile(rates, (count, 1, 1))
        all_durations = jnp.full(count, duration, float)
        slews = (connect_all(all_rates, all_durations), all_rates, all_durations)

        ends = {}
        for name, method in methods.items():
            # This call compiles the method, so it comes before those that are timed.
            ends[name] = ja.Quaternion.from_xyzw(method(*slews)[0], normalize=True)
            microseconds[name].append(1e6 * best_seconds(method, slews) / count)
        for name in solvers:
            errors[name].append(float(ends["closed form"].angle_to(ends[name])))

        columns = [*microseconds.values(), *errors.values()]
        print_row(duration, *(f"{column[-1]:.3g}" for column in columns))
    draw_comparison(settings, microseconds, errors, out / "comparison.png")


def draw_comparison(settings, microseconds, errors, path):
    durations = settings["durations"]
    figure, (time_axes, error_axes) = plt.subplots(1, 2, figsize=(10, 4.2))
    for name, times in microseconds.items():
        (line,) = time_axes.loglog(durations, times, "o-", label=name)
        if name in errors:
            error_axes.loglog(durations, errors[name], "o-", color=line.get_color())
    time_axes.set(xlabel="duration of the slew, s", ylabel="time for one last attitude, µs")
    error_axes.set(xlabel="duration of the slew, s", ylabel="error of the solver, rad")
    figure.legend(loc="outside lower center", ncols=len(microseconds))
    tolerance = settings["tolerance"]
    figure.suptitle(f"The closed form, and Diffrax at a tolerance of {tolerance:g}")
    save_figure(figure, path)


def main():
    settings, out = set_up("zentgraf")
    rates = np.radians([settings["start_rate_deg_s"], settings["end_rate_deg_s"]])
    run_example(rates, settings, out)
    run_comparison(rates, settings["comparison"], out)


if __name__ == "__main__":
    main()
