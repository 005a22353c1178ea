"""Patera's Tables 1 and 2: how the standard method drifts from his closed forms."""

import common
import equinox as eqx
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
from jax import lax

import jaxatt as ja

# The paper holds the rate over a step without saying where it is sampled, so we try both.
METHODS = {"hold": "start", "constant": "middle"}
# Steps are taken in blocks of one size, so that one compiled program serves every run.
BLOCK = 2048
Z = np.array([0, 0, 1.0])


class Swept(eqx.Module):
    """The integral of w0 + w1 t + w2 sin(w3 t), which is eq. 80."""

    w: jax.Array

    def __call__(self, time):
        w0, w1, w2, w3 = self.w
        wobble = w2 * (1 - jnp.cos(w3 * time)) / jnp.where(w3 == 0, 1, w3)
        return w0 * time + w1 * time**2 / 2 + wobble


def tilted(case):
    theta = np.radians(case["theta_deg"])
    return np.array([np.sin(theta), 0, np.cos(theta)])


def slewing_cases(table):
    """Motions with the rate of eq. 72, and the ends that eq. 77 gives them."""
    for case in table["cases"]:
        axis, duration = tilted(case), float(case["duration"])
        swept = Swept(jnp.array(np.radians([case["w0_deg_s"], case["w1_deg_s2"], 0, 0])))
        # The paper's matrices are passive: its product inverts ours, and negates the rate.
        motion = ja.ConingProfile(ja.Quaternion.identity(), axis[2] * axis - Z, Z, swept)
        end = ja.slewing_transformation(axis, swept(duration) * Z).inverse()
        yield motion, duration, end


def axisymmetric_cases(table):
    duration = float(table["duration"])
    for case in table["cases"]:
        swept = Swept(jnp.array(case["w"], float))
        motion = ja.ConingProfile.axisymmetric(
            ja.Quaternion.identity(), tilted(case), *case["inertia"], swept
        )
        yield motion, duration, motion(duration).attitude


@eqx.filter_jit
def stepped(motion, duration, count, method):
    """The product of `count` turns at a constant rate: eqs 76 and 82."""
    step = duration / count

    def block(number, attitude):
        k = number * BLOCK + jnp.arange(BLOCK)
        samples = motion((k[:, None] + jnp.array([0, 0.5, 1])) * step).rate
        turns = ja.gyro_step(samples, jnp.where(k < count, step, 0), method)
        return lax.scan(lambda total, turn: (total @ turn, None), attitude, turns)[0]

    return lax.fori_loop(0, -(-count // BLOCK), block, ja.Quaternion.identity())


def drifts(title, cases, step_rates, path):
    common.header(f"{title}: drift, rad/s", "sample", *(f"{hz:g} Hz" for hz in step_rates))
    figure, panels = plt.subplots(1, len(METHODS), figsize=(10, 4.2), sharey=True)
    for axes, (method, where) in zip(panels, METHODS.items(), strict=True):
        for number, (motion, duration, end) in enumerate(cases, 1):
            counts = [jnp.array(max(1, round(hz * duration))) for hz in step_rates]
            ends = [stepped(motion, jnp.array(duration), n, method) for n in counts]
            drift = [float(end.angle_to(reached)) / duration for reached in ends]
            common.row(f"case {number}", where, *(f"{value:.2e}" for value in drift))
            axes.loglog(step_rates, drift, "o-", label=f"case {number}")
        axes.set(xlabel="step rate, Hz", title=f"rate sampled at the {where} of each step")
    panels[0].set_ylabel("final error / duration, rad/s")
    panels[0].legend()
    figure.suptitle(f"Patera's {title}: drift of the standard method")
    common.save(figure, path)


def main():
    settings, out = common.start("patera")
    for number, build in ((1, slewing_cases), (2, axisymmetric_cases)):
        cases = list(build(settings[f"table_{number}"]))
        path = out / f"table_{number}.png"
        drifts(f"Table {number}", cases, settings["step_rates_hz"], path)


if __name__ == "__main__":
    main()
