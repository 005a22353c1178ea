"""Zentgraf's example, and the time and accuracy of his closed form against Diffrax."""

import timeit

import common
import diffrax
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxatt as ja


def connect(rates, duration):
    origin = ja.Quaternion.identity()
    return ja.CylindricalProfile.connect(origin, *rates, duration, "inertial")


def example(rates, settings, out):
    duration = float(settings["duration"])
    profile, times = connect(rates, duration), np.linspace(0, duration, settings["samples"])
    states = profile(times)
    rate = lambda time: profile.evaluate(time).inertial_rate
    integrated = ja.integrate(rate, states.attitude[0], duration, "inertial")
    errors = states.attitude.angle_to(integrated(times).attitude)
    common.header("root x_s, rad/s", "axis", "a(0), rad/s", "largest gap to Diffrax, rad")
    common.row(
        f"{profile.axial_rate(0.0):.15f}",
        "({:.4f}, {:.4f}, {:.4f})".format(*profile.axis),
        rates[0] @ profile.radial,
        f"{errors.max():.1e}",
    )

    figure, axes = plt.subplots(2, 2, figsize=(10, 7))
    inertial, axis = np.degrees(states.inertial_rate), np.asarray(profile.axis)
    parts = np.stack(
        [inertial @ axis, np.linalg.norm(np.cross(inertial, axis), axis=-1)], 1
    )
    angles = states.attitude.to(ja.EulerAngles, sequence="123").angles
    panels = (
        (inertial, "inertial rate, deg/s", ["x", "y", "z"]),
        (parts, "cylindrical parts of the rate, deg/s", ["axial", "radial"]),
        (np.degrees(np.unwrap(angles, axis=0)), "1-2-3 Euler angles, deg", ["1", "2", "3"]),
        (errors, "angle, rad", "Diffrax against the closed form"),
    )
    for one, (values, label, names) in zip(axes.flat, panels, strict=True):
        one.plot(times, values, label=names)
        one.set(xlabel="time, s", ylabel=label)
        one.legend()
    figure.suptitle("Zentgraf's example")
    common.save(figure, out / "example.png")


def by_diffrax(profile, rates, duration, solver, tolerance):
    """The last attitude. Eq. 23 is written out, so that the solver pays for no more."""
    axis, radial = profile.axis, profile.radial
    sideways, axial, first = jnp.cross(axis, radial), rates[0] @ axis, rates[0] @ radial
    gamma = axial * duration / 2
    last = rates[1] @ (jnp.cos(gamma) * radial + jnp.sin(gamma) * sideways)

    def derivative(time, q, _):
        s = time / duration
        turned = gamma * s * (2 - s)
        direction = jnp.cos(turned) * radial + jnp.sin(turned) * sideways
        w = axial * (1 - s) * axis + (first + (last - first) * s) * direction
        return 0.5 * jnp.append(q[3] * w + jnp.cross(w, q[:3]), -w @ q[:3])

    return diffrax.diffeqsolve(
        diffrax.ODETerm(derivative),
        solver,
        0.0,
        duration,
        None,
        jnp.array([0, 0, 0, 1.0]),
        stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
    ).ys[0]


def comparison(rates, settings, out):
    runs = {
        "closed form": lambda profile, _, time: profile(time).attitude.xyzw,
        "with the root solve": lambda _, rates, time: (
            connect(rates, time)(time).attitude.xyzw
        ),
    }
    solvers = settings["solvers"]
    for name in solvers:
        solver = getattr(diffrax, name)()
        runs[name] = lambda *slew, s=solver: by_diffrax(*slew, s, settings["tolerance"])
    runs = {name: jax.jit(jax.vmap(run)) for name, run in runs.items()}

    count, durations = settings["batch"], settings["durations"]
    times, errors, build = [], [], ja.batch(connect)
    common.header(
        "slew, s", *(f"{name}, us" for name in runs), *(f"{name}, rad" for name in solvers)
    )
    for duration in durations:
        given = jnp.tile(rates, (count, 1, 1)), jnp.full(count, duration, float)
        slews = build(*given), *given
        ends = {
            name: ja.Quaternion.from_xyzw(run(*slews)[0], normalize=True)
            for name, run in runs.items()
        }
        times.append([1e6 * seconds(run, slews) / count for run in runs.values()])
        errors.append([float(ends["closed form"].angle_to(ends[name])) for name in solvers])
        common.row(duration, *(f"{value:.3g}" for value in times[-1] + errors[-1]))

    figure, (cost, accuracy) = plt.subplots(1, 2, figsize=(10, 4.2))
    cost.loglog(durations, times, "o-", label=list(runs))
    for name, error in zip(solvers, np.transpose(errors), strict=True):
        accuracy.loglog(durations, error, "o-", color=f"C{list(runs).index(name)}")
    cost.set(xlabel="duration of the slew, s", ylabel="time for one last attitude, µs")
    accuracy.set(xlabel="duration of the slew, s", ylabel="error of the solver, rad")
    figure.legend(loc="outside lower center", ncols=len(runs))
    figure.suptitle(
        f"The closed form, and Diffrax at a tolerance of {settings['tolerance']:g}"
    )
    common.save(figure, out / "comparison.png")


def seconds(run, arguments):
    return min(
        timeit.repeat(lambda: jax.block_until_ready(run(*arguments)), number=1, repeat=3)
    )


def main():
    settings, out = common.start("zentgraf")
    rates = np.radians([settings["start_rate_deg_s"], settings["end_rate_deg_s"]])
    example(rates, settings, out)
    comparison(rates, settings["comparison"], out)


if __name__ == "__main__":
    main()
