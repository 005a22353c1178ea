"""The estimate task of `jaxatt run`."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.commands import assert_refused, command, csv_rows
from support.oracles import angle

RECORDING = """format = 1
task = "estimate"
recording.table = "sensors.csv"
gyro = {noise = 1e-5, bias_sigma = 0.01}
vectors = [{name = "Sun", noise = 1e-3, direction = [1, 0, 0]},
           {name = "mag", noise = 1e-3}]
"""
TIMES = np.arange(200) / 2
TRUTH = Rotation.from_rotvec([1, 0.2, -0.4]) * Rotation.from_rotvec(
    np.outer(TIMES, [0.01, 0.02, -0.03])
)


def column(path, name):
    return np.array([float(row[name] or "nan") for row in csv_rows(path)])


@pytest.fixture
def recording(tmp_path):
    field = 40 * np.column_stack([0 * TIMES, np.cos(TIMES / 50), np.sin(TIMES / 50)])
    sun, gyro = (
        TRUTH.inv().apply([1, 0, 0]),
        np.degrees(np.tile([0.012, 0.02, -0.03], (200, 1))),
    )
    sun[50:90] = gyro[20] = np.nan
    groups = {"gyro": " [deg/s]", "sun": "", "mag": " [uT]", "mag_ref": " [uT]"}
    header = [
        "time",
        *(f"{name}_{axis}{unit}" for name, unit in groups.items() for axis in "xyz"),
    ]
    rows = np.column_stack([TIMES + 1.7e9, gyro, sun, TRUTH.inv().apply(field), field])
    lines = [
        ",".join(header),
        *(",".join(map(repr, row)).replace("nan", "") for row in rows.tolist()),
    ]
    (tmp_path / "sensors.csv").write_text("\n".join(lines))
    (tmp_path / "run.toml").write_text(RECORDING)
    return tmp_path / "run.toml"


@pytest.mark.parametrize("method", ["mekf", "wahba", "triad"])
def test_recording(recording, tmp_path, method):
    assert (
        command(
            "run", recording, "--out", tmp_path / "out", "--set", f"method={method}"
        ).exit_code
        == 0
    )
    path = tmp_path / "out/trajectories.csv"
    found = np.column_stack([column(path, f"q_{axis}") for axis in "xyzw"])
    assert angle(found[-1], TRUTH[-1].as_quat()) < (1e-5 if method == "mekf" else 1e-12)
    assert np.isnan(found[:, 0]).sum() == (0 if method == "mekf" else 40)
    if method == "mekf":
        assert column(path, "bias_x")[-1] == pytest.approx(0.002, rel=1e-3)
    assert (tmp_path / "out/error.png").stat().st_size > 10_000


@pytest.mark.long_running
@pytest.mark.parametrize("method", ["mekf", "wahba"])
def test_monte_carlo_example(tmp_path, method):
    command("init", "estimate", tmp_path)
    sweep = "--set", "sweep.gyro.noise=[1e-4, 1e-3]", "--set", f"method={method}"
    assert (
        command(
            "run", tmp_path / "estimate.toml", "--out", tmp_path / "out", *sweep
        ).exit_code
        == 0
    )
    path = tmp_path / "out/results.csv"
    assert column(path, "nees").reshape(2, 200).mean(1) == pytest.approx([3, 3], rel=0.06)
    assert column(path, "inside_3_sigma").mean() == pytest.approx(0.9973, abs=0.0015)
    quiet, noisy = column(path, "rms_error").reshape(2, 200).mean(1)
    assert noisy > 1.5 * quiet if method == "mekf" else noisy == quiet


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("vectors.0.name=star", "star_x"),
        ("vectors.0.noise=-1", "positive"),
        ("vectors.0.outages=[[5, 1]]", "before its end"),
        ("simulation={step=1, file='sensors.csv'}", "exactly one"),
    ],
)
def test_bad_input(recording, tmp_path, setting, words):
    assert_refused(
        command("run", recording, "--out", tmp_path / "out", "--set", setting), words
    )
