"""The slew task of `jaxatt run`."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import jaxatt as ja
from support.commands import assert_refused, command, csv_rows
from support.data import ROOT, data, reference
from support.oracles import angle

HEADER = "name,duration," + ",".join(
    f"{v}{end}_{axis}"
    for end in "01"
    for v, axes in (("q", "xyzw"), ("w", "xyz"))
    for axis in axes
)
TABLE_CONFIG = (
    'format = 1\ntask = "slew"\n[slews]\ntable = "slews.csv"\n[output]\nplots = false\n'
)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_table(folder, cases, config=TABLE_CONFIG):
    rows = [
        [
            case.get("name", ""),
            case["duration"],
            *case["q0"],
            *case["w0"],
            *case["q1"],
            *case["w1"],
        ]
        for case in cases
    ]
    lines = [HEADER, *(",".join(map(str, row)) for row in rows)]
    (folder / "slews.csv").write_text("\n".join(lines) + "\n")
    (folder / "run.toml").write_text(config)


@pytest.mark.as_users_compile
def test_init_then_run_then_run_the_saved_config(tmp_path):
    assert command("init", "slew", "demo").exit_code == 0
    assert_refused(command("init", "slew", "demo"), "already exists")
    result = command("run", "demo/slew.toml", "--out", "first")
    assert result.exit_code == 0
    assert "4 of 4" in result.output
    names = {path.name for path in (tmp_path / "first").iterdir()}
    assert names >= {
        "results.csv",
        "summary.json",
        "config.toml",
        "overview.png",
        "sky.png",
        "slew-1.png",
    }
    summary = json.loads((tmp_path / "first/summary.json").read_text())
    assert summary.keys() >= {"format", "versions", "device", "seed", "timings"}

    samples = [
        row for row in csv_rows("first/trajectories.csv") if row["name"] == "join a scan"
    ]
    assert len(samples) == 101
    assert angle([samples[-1][f"q_{a}"] for a in "xyzw"], [0.48, 0, 0.64, 0.6]) < 1e-12
    assert float(samples[-1]["w_y"]) == pytest.approx(np.radians(0.25))
    squares = [sum(float(row[f"torque_{a}"]) ** 2 for a in "xyz") for row in samples]
    first = ja.io.read_results("first")
    assert np.trapezoid(squares, dx=2.4) == pytest.approx(
        first.columns["cost"][1], rel=1e-3
    )

    shutil.rmtree("demo")
    assert (
        command(
            "run", "first/config.toml", "--out", "again", "--set", "output.plots=false"
        ).exit_code
        == 0
    )
    assert csv_rows("again/results.csv") == csv_rows("first/results.csv")


def test_a_row_that_fails_is_marked_and_the_rest_are_kept(tmp_path):
    wild = data("ordinary")[0] | {"w0": [9, 7, 8], "name": "=1+1"}
    cases = [*data("ordinary")[:3], wild, data("spinning")[0]]
    write_table(tmp_path, cases, TABLE_CONFIG + "[solver]\nmax_steps = 64\n")
    assert command("run", "run.toml", "--out", "out").exit_code == 1
    rows = csv_rows("out/results.csv")
    assert [row["status"] for row in rows] == ["ok"] * 3 + ["unresolved", "ok"]
    assert (rows[3]["name"], rows[3]["cost"]) == ("'=1+1", "")
    for row, case in zip(rows, cases, strict=True):
        assert case is wild or float(row["cost"]) == pytest.approx(case["best"], rel=1e-7)


def test_star_example():
    result = command("run", ROOT / "configs/stars.toml", "--set", "output.plots=false")
    assert result.exit_code == 0
    saved = ja.io.read_results("results/stars")
    cost = dict(zip(saved.columns["name"], saved.columns["cost"], strict=True))
    assert len(cost) == 870
    # A rest-to-rest slew can be flown backwards.
    assert cost["Sirius to Vega"] == pytest.approx(cost["Vega to Sirius"], rel=1e-9)


def test_star_attitude_points_the_boresight_and_leans_north():
    ra, dec = 1.1, -0.4
    star = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    east = np.array([-np.sin(ra), np.cos(ra), 0])
    q = ja.star_attitude(ra, dec, [0, np.pi / 2], boresight=[2, 0, 0], up=[1, 0, 1])
    np.testing.assert_allclose(q.apply([1, 0, 0]), [star, star], atol=1e-14)
    np.testing.assert_allclose(
        q.apply([0, 0, 1]), [np.cross(star, east), -east], atol=1e-14
    )


@pytest.mark.parametrize(
    ("config", "file", "cases", "tolerance"),
    [
        ("rigger_2_4", "slews", ["example_2_4"], 1e-9),
        ("rigger_2_9", "slews", ["example_2_9_free"], 1e-5),  # six printed digits
        ("tanygin", "interpolation", ["slow_optimum", "agile_optimum"], 1e-7),
    ],
)
def test_paper_configs(config, file, cases, tolerance):
    path = ROOT / f"configs/{config}.toml"
    assert (
        command("run", path, "--out", "out", "--set", "output.plots=false").exit_code == 0
    )
    expected = [reference(file)[case]["expected"]["cost"] for case in cases]
    np.testing.assert_allclose(
        ja.io.read_results("out").columns["cost"], expected, rtol=tolerance
    )


def test_a_sweep_changes_the_ends_of_inline_slews(tmp_path):
    (tmp_path / "run.toml").write_text("""
        format = 1
        task = "slew"
        output.plots = false
        [[slews.inline]]
        duration = 1
        start = { wxyz = [1, 0, 0, 0] }
        end = { wxyz = [1, 0, 0, 0] }
        [sweep]
        "slews.inline.0.duration" = [20, 40]
        "slews.inline.0.end.wxyz" = [[0.8, 0, 0, 0.6], [0.6, 0.8, 0, 0]]
    """)
    assert command("run", "run.toml", "--out", "out").exit_code == 0
    turns = 2 * np.arccos([0.8, 0.6, 0.8, 0.6])
    durations = np.array([20, 20, 40, 40])
    costs = ja.io.read_results("out").columns["cost"]
    np.testing.assert_allclose(costs, 12 * turns**2 / durations**3, rtol=1e-9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"q0": [0, 0, 0, 0]}, "has length 0, far from one; check q0_x"),
        ({"q1": [1, 1, 0, 0]}, "has length 1.41421, far from one; check q1_x"),
        ({"w1": [0, "nan", 0]}, "w1_y is blank or NaN"),
        ({"duration": 0}, "duration must be positive"),
    ],
)
def test_bad_rows(tmp_path, change, words):
    write_table(tmp_path, [data("ordinary")[0], data("ordinary")[1] | change])
    assert_refused(command("run", "run.toml"), "slews.csv, line 3", words)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("override", "words"),
    [
        (
            "spacecraft.inertai=[1,2,3]",
            ["key spacecraft.inertai", "did you mean 'inertia'"],
        ),
        ("spacecraft.inertia=[1,-2,3]", ["key spacecraft.inertia", "positive definite"]),
        ("spacecraft.inertia=[[1,1,0],[0,1,0],[0,0,1]]", ["symmetric"]),
        ("spacecraft.inertia=[[1,0],[0,1,0],2]", ["3 lists of 3 numbers"]),
        ("spacecraft.inertia=[1,nan,3]", ["finite"]),
        ("slews.duration=-3", ["key slews.duration", "positive"]),
        ("slews.duration=3 deg", ["not a unit of s"]),
        ("slews.table=none.csv", ["none.csv", "cannot be read"]),
        ("slews.target_table=slews.csv", ["exactly one of"]),
        ("slews=3", ["expected a table"]),
        ("task=slwe", ["did you mean 'slew'"]),
        ("format=2", ["newer jaxatt"]),
        ("output.samples=1", ["key output.samples"]),
        ('output.plot_slews=["x"]', ["no slew is named"]),
        ("nonsense", ["key=value"]),
    ],
)
def test_bad_configs(tmp_path, override, words):
    write_table(tmp_path, data("ordinary")[:1])
    assert_refused(command("run", "run.toml", "--set", override), *words)


def test_configs_as_notepad_saves_them(tmp_path):
    write_table(tmp_path, data("ordinary")[:1])
    text = TABLE_CONFIG.replace("[slews]", "[Slews]").replace('"slew"', '"SLEW"')
    (tmp_path / "run.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert command("run", "run.toml").exit_code == 0
    (tmp_path / "run.toml").write_text(TABLE_CONFIG.replace('"slews.csv"', "slews.csv"))
    assert_refused(command("run", "run.toml"), "run.toml, line 4", "quotes")


def test_earlier_results_are_replaced_only_when_asked(tmp_path):
    write_table(tmp_path, data("ordinary")[:1])
    assert [command("run", "run.toml").exit_code for _ in range(2)] == [0, 0]
    assert {path.name for path in (tmp_path / "results").iterdir()} == {"run", "run-2"}
    assert_refused(command("run", "run.toml", "--out", "results/run"), "--overwrite")
    assert command("run", "run.toml", "--out", "results/run", "--overwrite").exit_code == 0
    assert_refused(
        command("run", "run.toml", "--out", "results", "--overwrite"), "other files"
    )


def test_importing_loads_no_heavy_library_and_changes_no_setting():
    program = """
import sys
import jaxatt.cli
assert "jax" not in sys.modules
del sys.modules["typer"]
import jax
before = dict(jax.config.values)
import jaxatt as ja
ja.optimal_slew, ja.io
assert all(jax.config.values[key] == value for key, value in before.items())
assert not {"matplotlib", "pint", "pydantic", "typer"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
