"""Patera's Tables 1 and 2: how the standard method drifts from his closed forms.

    python experiments/papers/patera.py [CONFIG] [--out DIR] [--overwrite]

It prints both tables, and draws them as table_1.png and table_2.png. The standard method
multiplies one turn at a constant rate for each step. Equation numbers are the paper's.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
from common import print_header, print_row, save_figure, set_up
from jax import lax

import jaxatt as ja

# Methods of `gyro_step`, and where in a step each samples the rate. The paper holds the
# rate over a step without saying where it is sampled, so we try both.
SAMPLE_POINTS = {"hold": "start", "constant": "middle"}
# Steps are taken in blocks of one size, so that one compiled program serves every run.
BLOCK_SIZE = 2048
Z_AXIS = np.array([0, 0, 1.0])  # of the slew in Table 1


class SweptAngle(eqx.Module):
    """The integral of w0 + w1 t + w2 sin(w3 t), which is eq. 80."""

    coefficients: jax.Array

    def __call__(self, time):
        w0, w1, w2, w3 = self.coefficients
        wobble = w2 * (1 - jnp.cos(w3 * time)) / jnp.where(w3 == 0, 1, w3)
        return w0 * time + w1 * time**2 / 2 + wobble


class Case(NamedTuple):
    """A row of a table: a motion from the identity, and its end in closed form."""

    motion: ja.ConingProfile
    duration: float
    end: ja.AbstractRotation


def tilted_axis(degrees):
    """The direction at an angle from z, towards x."""
    theta = np.radians(degrees)
    return np.array([np.sin(theta), 0, np.cos(theta)])


def slewing_cases(table):
    """Table 1: motions with the rate of eq. 72, and the ends that eq. 77 gives them."""
    for row in table["cases"]:
        axis = tilted_axis(row["theta_deg"])
        duration = float(row["duration"])
        coefficients = np.radians([row["w0_deg_s"], row["w1_deg_s2"], 0, 0])
        angle = SweptAngle(jnp.array(coefficients))
        # The paper's matrices are passive: its product inverts ours, and negates the rate.
        rate = axis[2] * axis - Z_AXIS
        motion = ja.ConingProfile(ja.Quaternion.identity(), rate, Z_AXIS, angle)
        end = ja.slewing_transformation(axis, angle(duration) * Z_AXIS).inverse()
        yield Case(motion, duration, end)


def axisymmetric_cases(table):
    """Table 2: axisymmetric bodies whose rate has a varying length."""
    duration = float(table["duration"])
    for row in table["cases"]:
        direction = tilted_axis(row["theta_deg"])
        angle = SweptAngle(jnp.array(row["w"], float))
        motion = ja.ConingProfile.axisymmetric(
            ja.Quaternion.identity(), direction, *row["inertia"], angle
        )
        yield Case(motion, duration, motion(duration).attitude)


@eqx.filter_jit
def multiply_steps(motion, duration, count, method):
    """The product of `count` turns at a constant rate: eqs 76 and 82."""
    step = duration / count

    def apply_turn(attitude, turn):
        return attitude @ turn, None

    def apply_block(block, attitude):
        indices = block * BLOCK_SIZE + jnp.arange(BLOCK_SIZE)
        # `gyro_step` takes the rate at the start, the middle and the end of each step.
        times = (indices[:, None] + jnp.array([0, 0.5, 1])) * step
        # Steps of no length fill the last block.
        lengths = jnp.where(indices < count, step, 0)
        turns = ja.gyro_step(motion(times).rate, lengths, method)
        attitude, _ = lax.scan(apply_turn, attitude, turns)
        return attitude

    blocks = (count + BLOCK_SIZE - 1) // BLOCK_SIZE
    return lax.fori_loop(0, blocks, apply_block, ja.Quaternion.identity())


def measure_drift(case, step_rate, method):
    """The standard method's last error over the duration, in rad/s."""
    count = max(1, round(step_rate * case.duration))
    # As Python numbers these would be static, and each value would compile anew.
    end = multiply_steps(case.motion, jnp.array(case.duration), jnp.array(count), method)
    return float(case.end.angle_to(end)) / case.duration


def report_drifts(title, cases, step_rates, path):
    columns = [f"{step_rate:g} Hz" for step_rate in step_rates]
    print_header(f"{title}: drift, rad/s", "sample", *columns)
    figure, panels = plt.subplots(1, len(SAMPLE_POINTS), figsize=(10, 4.2), sharey=True)
    for axes, (method, point) in zip(panels, SAMPLE_POINTS.items(), strict=True):
        for number, case in enumerate(cases, 1):
            drifts = [measure_drift(case, step_rate, method) for step_rate in step_rates]
            print_row(f"case {number}", point, *(f"{drift:.2e}" for drift in drifts))
            axes.loglog(step_rates, drifts, "o-", label=f"case {number}")
        axes.set(xlabel="step rate, Hz", title=f"rate sampled at the {point} of each step")
    panels[0].set_ylabel("final error / duration, rad/s")
    panels[0].legend()
    figure.suptitle(f"Patera's {title}: drift of the standard method")
    save_figure(figure, path)


def main():
    settings, out = set_up("patera")
    for number, build_cases in ((1, slewing_cases), (2, axisymmetric_cases)):
        cases = list(build_cases(settings[f"table_{number}"]))
        path = out / f"table_{number}.png"
        report_drifts(f"Table {number}", cases, settings["step_rates_hz"], path)


if __name__ == "__main__":
    main()
