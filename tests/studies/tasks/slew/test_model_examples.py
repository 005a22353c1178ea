"""Runs with torque-rate limits, modes, gyros and disturbances, against reference optima."""

import numpy as np
import pytest

import jaxatt as ja
from support.commands import command
from support.data import ROOT
from support.models import model_cases

# The plots take as many samples, so the two share one compiled program.
SAMPLED = ("output.trajectories=true", "output.samples=401")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(config, *settings, exit_code=0):
    options = [part for setting in settings for part in ("--set", setting)]
    result = command("run", config, "--out", "out", "--overwrite", *options)
    assert result.exit_code == exit_code, result.output
    return ja.io.read_results("out").columns, " ".join(result.output.split())


def table(name):
    return np.genfromtxt(f"out/{name}.csv", delimiter=",", names=True, dtype=None)


def vectors(rows, key, components):
    return np.stack([rows[f"{key}_{component}"] for component in components], axis=-1)


def test_the_station_unloads_its_wheels_at_betts_cost(tmp_path):
    case = model_cases("station")[0]
    results, _ = run(ROOT / "configs/station.toml", *SAMPLED)
    rows = table("trajectories")
    momenta = vectors(rows, "wheel_momentum", "123")
    total = rows["wheel_total_momentum"]
    np.testing.assert_allclose(momenta[0], case["wheel_momentum"], rtol=1e-9)
    np.testing.assert_allclose(total, np.linalg.norm(momenta, axis=1), atol=1e-9)
    assert total[-1] < 1e-6 * total[0]
    assert total.max() == pytest.approx(case["max_momentum_norm"], rel=1e-4)
    assert results["slope_wheel_max_total_momentum"][0] < 0
    assert (tmp_path / "out/slew-1.png").exists()
    assert results["cost"][0] == pytest.approx(case["best"], rel=1e-3)


def test_the_imagers_gimbals_hold_the_bodys_momentum(tmp_path):
    case = model_cases("gyros")[5]
    config = ROOT / "configs/gyros.toml"
    results, _ = run(config, *SAMPLED)
    assert results["duration"][1] == pytest.approx(case["best"], rel=5e-3)
    assert np.abs(results["margin_max_gimbal_rate"]).max() < 1e-6

    rows = table("trajectories")
    angles = vectors(rows, "gimbal_angle", "1234")
    across = np.cross(case["gimbal_axes"], case["spin_axes"])
    held = 5 * (np.cos(angles) @ case["spin_axes"] + np.sin(angles) @ across)
    np.testing.assert_allclose(
        held, -vectors(rows, "w", "xyz") @ case["inertia"], atol=1e-5
    )
    assert np.abs(vectors(rows, "gimbal_rate", "1234")).max() == pytest.approx(1, abs=1e-6)
    assert (tmp_path / "out/slew-2.png").exists()

    # In a sweep, an end that is too fast fails by itself, and its cause is printed.
    sweep = 'sweep={"slews.inline.2.end.rate.1" = ["-20 deg/s"]}'
    results, printed = run(config, sweep, "output={plots=false}", exit_code=1)
    assert list(results["status"]) == ["ok", "ok", "end_violates_constraint"]
    assert "key spacecraft.cmgs: in the slew 'on to a scan', the gyros cannot" in printed


def test_the_observatory_ends_at_rest_only_if_planned_as_flexible(tmp_path):
    case = model_cases("flexible")[0]
    results, printed = run(ROOT / "configs/flexible.toml", *SAMPLED)
    assert results["duration"][0] == pytest.approx(case["best"], rel=5e-3)
    assert results["duration_rigid"][0] == pytest.approx(case["rigid_time"], rel=5e-3)
    assert results["duration_rigid"][0] < results["duration"][0]

    rows = table("vibration")
    flexible, rigid = rows[rows["frequency_error"] == 0]
    assert (flexible["plan"], rigid["plan"]) == ("flexible", "rigid")
    assert flexible["energy"] < 1e-6 * flexible["peak_energy"]
    # The phase of what is left depends on the switches, which the mesh shifts a little.
    assert rigid["energy"] == pytest.approx(case["rigid_residual_energy"], rel=0.1)
    worst = rows["pointing"][rows["plan"] == "rigid"].max()
    assert results["vibration_pointing_rigid"][0] == worst
    assert f"{np.degrees(worst) * 3600:.5g} arcsec" in printed

    displacement = table("trajectories")["modal_displacement_1"]
    assert abs(displacement[-1]) < 1e-3 * np.abs(displacement).max()
    assert (tmp_path / "out/vibration-1.png").exists()


def test_a_smoother_torque_takes_longer():
    case = model_cases("smooth")[0]
    results, _ = run(ROOT / "configs/smooth.toml", *SAMPLED)
    limits = results["spacecraft.max_torque_rate"]
    np.testing.assert_allclose(limits, [0.5, 1, 2, 4, 8, 16])
    assert results["duration"][3] == pytest.approx(case["best"], rel=5e-3)
    assert np.all(np.diff([*results["duration"], case["rigid_time"]]) < 0)
    assert np.all(results["slope_max_torque_rate"] < 0)

    rows = table("trajectories").reshape(len(limits), -1)
    rates = vectors(rows, "torque_rate", "xyz")
    np.testing.assert_allclose(np.abs(rates).max(axis=(1, 2)), limits, rtol=1e-5)
    torques = vectors(rows, "torque", "xyz")
    first_slopes = (torques[:, 1] - torques[:, 0]) / rows["time"][:, 1:2]
    np.testing.assert_allclose(rates[:, 0], first_slopes, rtol=1e-3)


CUBIC = """
format = 1
task = "slew"
spacecraft.inertia = [900, 700, 800]
spacecraft.modes = { coupling = [[0], [0], [12]], frequencies = 0.2 }
vibration = { plan = "rigid", frequency_error = [0, 0] }
slews.method = "cubic"
slews.duration = 40
output.plots = false
sweep."spacecraft.modes.frequencies" = [0.2, 0.21]
sweep."vibration.frequency_error.1" = [0.05]
[[slews.inline]]
start.xyzw = [0, 0, 0, 1]
end.xyzw = [0, 0, 0.0001, 1]
"""


def test_the_vibration_of_a_closed_form_in_a_sweep(tmp_path):
    config = tmp_path / "cubic.toml"
    config.write_text(CUBIC)
    run(config)
    rows = table("vibration")
    # An acceleration that falls evenly from a to -a drives one free mode.
    mass = 1 - 12**2 / 800
    held = 2 * np.pi * np.array([0.2, 0.21, 0.21, 0.21 * 1.05])
    half_phase = held / np.sqrt(mass) * 40 / 2
    static = 12 * 6 * 2e-4 / 40**2 / held**2
    amplitude = 2 * static * np.abs(np.cos(half_phase) - np.sin(half_phase) / half_phase)
    np.testing.assert_allclose(rows["energy"], (held * amplitude) ** 2 / 2, rtol=1e-4)
    np.testing.assert_allclose(rows["pointing"], 12 / 800 * amplitude, rtol=1e-4)
