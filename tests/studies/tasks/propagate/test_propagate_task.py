"""Whole runs of the propagate task."""

import numpy as np
import pytest

import jaxatt as ja
from support.commands import assert_refused, command
from support.data import reference
from support.oracles import angle


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_propagate_example(tmp_path):
    command("init", "propagate")
    assert command("run", "propagate.toml", "--out", "out").exit_code == 0
    saved = ja.io.read_results("out").columns
    assert np.all(saved["max_error"] < [1e-10, 1e-10, 1e-9, 1e-4])
    final = [saved[f"q1_{axis}"][0] for axis in "xyzw"]
    assert (
        angle(final, reference("propagation")["zentgraf/paper_example"]["expected"]["q1"])
        < 1e-12
    )
    assert (tmp_path / "out/motion-4.png").exists()
    assert_refused(
        command("run", "propagate.toml", "--set", "motions.1.inertia=[1,1,1]"),
        "motions.1.inertia",
        "no use",
    )


def test_integrated_motions_and_a_gyro_bias(tmp_path):
    times = np.arange(0, 10.1, 0.5)
    rates = 0.01 + np.outer(np.maximum(times - 4, 0) ** 4, [0, 0, 1e-4])
    np.savetxt(
        "gyro.csv",
        np.column_stack([times, rates]),
        delimiter=",",
        header="t,wx,wy,wz",
        comments="",
    )
    np.savetxt(
        "truth.csv",
        [[0, 0, 0, 0], [10, 0, 0, 6**5 * 1e-4 / 5]],
        delimiter=",",
        header="t,roll [rad],pitch [rad],yaw [rad]",
        comments="",
    )
    (tmp_path / "run.toml").write_text("""
        format = 1
        task = "propagate"
        max_steps = 256
        output.plots = false
        motions = [
            { kind = "torque", duration = 10, inertia = [1, 2, 4], torque = [0, 0, 0.08] },
            { kind = "gyro", table = "gyro.csv", truth = "truth.csv", rest = 3 },
        ]
    """)
    assert command("run", "run.toml", "--out", "out").exit_code == 0
    saved = ja.io.read_results("out").columns
    assert saved["q1_z"][0] == pytest.approx(np.sin(0.5), abs=1e-11)
    assert saved["max_error"][1] < 2e-5


def test_simulated_parts_and_disturbances_share_one_table(tmp_path):
    (tmp_path / "run.toml").write_text("""
        format = 1
        task = "propagate"
        max_steps = 256

        [[motions]]
        kind = "simulate"
        duration = 10
        spacecraft.inertia = [1, 2, 4]
        spacecraft.wheels.axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
        spacecraft.modes = { coupling = [[0], [0], [1]], frequencies = 0.1 }
        wheel_torque = [0, 0, -0.03]
        disturbance.torque = [0, 0, 0.05]

        [[motions]]
        kind = "simulate"
        duration = 1
        spacecraft.inertia = [1, 2, 4]
        spacecraft.cmgs = { skew = "30 deg", momentum = 1, max_gimbal_rate = 1 }
        gimbal_rates = [0.5, 0.5, 0.5, 0.5]
    """)
    assert command("run", "run.toml", "--out", "out").exit_code == 0
    rows = np.genfromtxt("out/trajectories.csv", delimiter=",", names=True)
    wheels, gyros = rows.reshape(2, -1)

    held = 2 * np.pi * 0.1
    ringing = 1 - np.cos(held / np.sqrt(1 - 1 / 4) * wheels["time"])
    displacement = -0.08 / 4 / held**2 * ringing
    np.testing.assert_allclose(wheels["modal_displacement_1"], displacement, atol=1e-9)
    np.testing.assert_allclose(
        wheels["wheel_momentum_3"], -0.03 * wheels["time"], atol=1e-9
    )
    np.testing.assert_allclose(gyros["gimbal_angle_4"], 0.5 * gyros["time"], atol=1e-9)
    np.testing.assert_allclose(gyros["w_z"], -0.5 * np.sin(0.5 * gyros["time"]), atol=1e-9)
    assert np.isnan([wheels["gimbal_angle_1"], gyros["wheel_momentum_1"]]).all()
    assert (tmp_path / "out/motion-2.png").exists()
