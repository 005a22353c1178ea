"""Whole runs of the slew task, with constraints, fastest slews and attitude files."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.commands import assert_refused, command, csv_rows
from support.data import ROOT
from support.oracles import angle

SUN_AVOIDING = """
format = 1
task = "slew"
epoch = 2000-06-21T01:48:00
spacecraft.inertia = [120, 100, 70]
spacecraft.wheels = { pyramid_angle = "35 deg", max_torque = "100 mNm", max_momentum = 2 }
solver = { resolution = 12, starts = 2 }
output = { trajectories = true, format = "aem", samples = 400 }

[[constraints]]
name = "Sun"
kind = "keep_out"
boresight = [0, 0, 1]
direction = "Sun"
half_angle = "30 deg"

[slews]
method = "fastest"
targets = [
    { name = "west", ra = "3 h", dec = "20 deg" },
    { name = "east", ra = "9 h", dec = "25 deg" },
    { name = "too near", ra = "6 h", dec = "0 deg" },
]
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_fastest_slews_round_the_sun_to_aem_files_and_back(tmp_path):
    (tmp_path / "run.toml").write_text(SUN_AVOIDING)
    assert command("run", "run.toml", "--out", "out").exit_code == 1
    rows = {row["name"]: row for row in csv_rows("out/results.csv")}
    assert rows["west to east"]["status"] == "ok"
    assert -1e-6 < float(rows["west to east"]["margin_Sun"]) < 0.02
    assert float(rows["west to east"]["slope_Sun"]) > 0
    assert rows["west to too near"]["status"] == "end_violates_constraint"
    assert np.degrees(float(rows["west to too near"]["margin_Sun"])) == pytest.approx(
        23.44 - 30, abs=0.01
    )
    (flown,) = ja.io.read("out/trajectories/000001.aem")
    assert (flown.metadata["object_name"], flown.times[-1]) == (
        "west to east",
        pytest.approx(float(rows["west to east"]["duration"])),
    )
    assert flown.epoch is not None
    cosines = Rotation.from_quat(flown.xyzw).apply([0, 0, 1]) @ ja.io.sun_direction(
        flown.epoch
    )
    assert np.degrees(np.arccos(cosines.max())) > 30 - 1e-4

    ends = [
        f'{end} = {{ file = "out/trajectories/000001.aem", at = {at} }}'
        for end, at in (("start", 0), ("end", '"2000-06-21T01:48:20"'))
    ]
    (tmp_path / "again.toml").write_text(
        'format = 1\ntask = "slew"\n'
        'output = { plots = false, trajectories = true, format = "stk" }\n'
        'slews.method = "cubic"\n[[slews.inline]]\nduration = 20\n' + "\n".join(ends)
    )
    assert command("run", "again.toml", "--out", "again").exit_code == 0
    assert (
        angle(
            ja.io.read("again/trajectories/000001.a")[0].xyzw[-1],
            ja.io.state_at([flown], 20.0).attitude.xyzw,
        )
        < 1e-12
    )


def test_the_fastest_star_slews_take_as_long_backwards(tmp_path):
    """These optima lie in nearly flat valleys, where a descent is slow to settle."""
    configs = ROOT / "configs"
    wanted = "name", "Vega", "Spica", "Gacrux", "Elnath"
    lines = (configs / "stars.csv").read_text().splitlines(keepends=True)
    (tmp_path / "stars.csv").write_text("".join(x for x in lines if x.startswith(wanted)))
    (tmp_path / "run.toml").write_text((configs / "stars_fastest.toml").read_text())
    options = "--out", "out", "--set", "output={plots=false}"
    assert command("run", "run.toml", *options).exit_code == 0
    rows = csv_rows("out/results.csv")
    times = {tuple(row["name"].split(" to ")): float(row["duration"]) for row in rows}
    assert len(times) == 12
    for ends, time in times.items():
        assert time == pytest.approx(times[ends[::-1]], rel=5e-3)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("epoch = 2000-06-21T01:48:00", "", ["key epoch", "Sun"]),
        ('"30 deg"', "30", ["constraints.0.half_angle", "radians"]),
        ('"35 deg"', "0", ["spacecraft.wheels", "span three"]),
        (', max_torque = "100 mNm", max_momentum = 2', "", ["nothing limits"]),
        ('"fastest"', '"cubic"\nduration = 9', ["slews.compare"]),
        ('dec = "20 deg"', "dec = 20", ["slews.targets.0.dec", "radians"]),
    ],
)
def test_bad_constraint_configs(tmp_path, old, new, words):
    (tmp_path / "run.toml").write_text(SUN_AVOIDING.replace(old, new))
    assert_refused(command("run", "run.toml"), *words)
