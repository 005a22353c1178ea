"""The propagate task's formulas, on turns about one axis, whose angles are known."""

import numpy as np
import pytest

import jaxatt as ja
from support.commands import command

MOTIONS = """
format = 1
task = "propagate"
max_steps = 256
output = { plots = false, trajectories = false, samples = 5 }

[[motions]]
kind = "rates"
duration = 2
start = { xyzw = [0, 0, 0, 1], rate = [0, 0, 0.1] }
rate_polynomial = [[0, 0, 0.05], [0, 0, 0.2], [0, 0, -0.03]]

[[motions]]
kind = "coning"
duration = 2
start = { xyzw = [0, 0, 0, 1], rate = [0, 0, 0.3] }
slew_rate = [0, 0, 0.1]
speed = [1, 0.2, 0.5, 3]

[[motions]]
kind = "gyro"
table = "increments.csv"
increments = true
bias = [0, 0, 0.01]
start = { xyzw = [0, 0, 0, 1] }
"""
INCREMENTS = "t,gyro_x,gyro_y,gyro_z\n0,9,9,9\n1,0,0,0.1\n3,0,0,0.3\n4,0,0,0.2\n"


def test_a_rate_polynomial_a_speed_and_biased_increments(tmp_path):
    (tmp_path / "run.toml").write_text(MOTIONS)
    (tmp_path / "increments.csv").write_text(INCREMENTS)
    assert command("run", tmp_path / "run.toml", "--out", tmp_path / "out").exit_code == 0
    saved = ja.io.read_results(tmp_path / "out").columns
    expected = [
        0.15 * 2 + 0.2 * 2**2 / 2 - 0.03 * 2**3 / 3,
        0.3 * (2 + 0.2 * 2**2 / 2 + 0.5 * (1 - np.cos(3 * 2)) / 3),
        0.6 - 0.01 * 4,
    ]
    angles = 2 * np.arctan2(saved["q1_z"], saved["q1_w"])
    assert angles == pytest.approx(expected, abs=1e-10)
