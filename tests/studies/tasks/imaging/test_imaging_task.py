"""The imaging task of `jaxatt run`, checked against ERFA and the written files.

The tests that call `plan_imaging` to the end are here too, to share its compiled programs.
"""

import re
import tomllib

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.planning import _scene
from support.commands import assert_refused, command, csv_rows
from support.data import ROOT
from support.oracles import angle

pytestmark = [
    pytest.mark.long_running,
    pytest.mark.filterwarnings("ignore::erfa.ErfaWarning"),
]
EXTRA = "Sydney,-33.87,151.21,0\nOslo,59.91,10.75,20\n"


@pytest.fixture
def example(tmp_path):
    command("init", "imaging", tmp_path)
    return tmp_path


# The rerun of the released folder compiles the same solver, and the cache on disk has it.
@pytest.mark.as_users_compile
def test_a_pass(example):
    with open(example / "cities.csv", "a") as file:
        file.write(EXTRA)
    out = example / "out"
    assert (
        command(
            "run", example / "imaging.toml", "--out", out, "--set", "output.samples=401"
        ).exit_code
        == 1
    )
    statuses = {row["name"]: row["status"] for row in csv_rows(out / "results.csv")}
    assert (statuses["Sydney"], statuses["Oslo"]) == ("not_in_view", "already_passed")
    assert list(statuses.values()).count("ok") >= 5

    table = np.genfromtxt(out / "profile.csv", delimiter=",", names=True)

    def vectors(name, parts="xyz"):
        return np.column_stack([table[f"{name}_{part}"] for part in parts])

    time, rate, attitude = (
        table["time"],
        vectors("w"),
        Rotation.from_quat(vectors("q", "xyzw")),
    )
    momentum, torque = vectors("wheel_momentum", "1234"), vectors("wheel_torque", "1234")
    assert np.abs(rate).max() < np.radians(3) * (1 + 1e-6)
    assert 0.399 < np.abs(torque).max() < 0.4 * (1 + 1e-6)
    assert np.abs(momentum).max() < 6 * (1 + 1e-6)

    # Nothing jumps: each step is what the rates, and the wheels' torques, allow.
    steps = np.diff(time)[:, None]
    turns = (attitude[:-1].inv() * attitude[1:]).as_rotvec()
    assert np.abs(turns - steps * (rate[1:] + rate[:-1]) / 2).max() < 1e-5
    assert np.abs(np.diff(momentum, axis=0) / steps).max() < 0.4 * (1 + 1e-6)
    axes = np.array(ja.Wheels.pyramid(np.pi / 6).axes)
    assert (
        np.ptp(attitude.apply(rate * [420, 450, 300] + momentum @ axes), axis=0).max()
        < 1e-8
    )

    elements = tomllib.loads((out / "config.toml").read_text())["orbit"]
    tracking = table["target"] > 0
    cities = np.genfromtxt(example / "cities.csv", delimiter=",", skip_header=1)[
        table["target"][tracking].astype(int) - 1
    ]
    day, part = erfa.dtf2d("UTC", 2027, 6, 21, 10, 0, 0)
    utc = day, part + time[tracking] / 86400
    to_fixed = erfa.c2t06a(*erfa.taitt(*erfa.utctai(*utc)), *utc, 0, 0)
    sites = np.einsum(
        "kji,kj->ki",
        to_fixed,
        erfa.gd2gc(1, *np.radians(cities[:, [2, 1]].T), cities[:, 3]),
    )
    sight = (
        attitude[tracking]
        .inv()
        .apply(sites - np.array(ja.KeplerOrbit(**elements).position(time[tracking])))
    )
    assert np.arctan2(np.hypot(*sight[:, :2].T), sight[:, 2]).max() < 1e-6

    (segment,) = ja.io.read(out / "profile.aem")
    assert angle(segment.xyzw, attitude.as_quat()).max() < 1e-14
    assert {"map.png", "profile.png"} <= {path.name for path in out.iterdir()}


@pytest.mark.as_users_compile
def test_the_manuals_plan_from_python(example, monkeypatch):
    page = (ROOT / "docs/studies.md").read_text("utf-8")
    (snippet,) = re.findall(r"^```py\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    names = {}
    exec(snippet, names)
    first, skipped, second = names["visits"]

    assert (skipped.slew, skipped.track) == (None, None)
    assert np.isnan([skipped.slew_start, skipped.start, skipped.end]).all()
    assert (first.slew_start, second.slew_start) == (0, first.end)
    released = csv_rows(ROOT / "tests/data/released/format-1/imaging/results.csv")
    for visit, row in zip((first, second), released, strict=False):
        assert (visit.start, visit.end) == (float(row["start"]), float(row["end"]))
        # More pieces than the release had may find a slightly cheaper slew.
        assert 0.99 < visit.slew.cost / float(row["cost"]) < 1 + 1e-4
        assert visit.slew.duration == visit.start - visit.slew_start

    # Each part has its own clock, and starts where the one before it ends.
    joins = [
        (first.slew.profile(first.slew.duration), first.track(0.0)),
        (first.track(15.0), second.slew.profile(0.0)),
    ]
    for before, after in joins:
        assert angle(before.attitude.xyzw, after.attitude.xyzw) < 1e-12
        np.testing.assert_allclose(before.rate, after.rate, atol=1e-12)
    assert names["whole_pass"].duration == second.end

    # Neither the task nor the points of its sweep trace the planner's steps again.
    monkeypatch.delattr(_scene, "optimal_slew")
    monkeypatch.delattr(_scene, "check_bounds")
    cities = example / "cities.csv"
    cities.write_text("\n".join(cities.read_text().splitlines()[:2]))
    with open(example / "imaging.toml", "a") as file:
        file.write("[output]\nplots = false\nsamples = 401\n[sweep]\n")
        file.write('"spacecraft.wheels.max_torque" = [0.4, 0.2]\n')
    assert command("run", example / "imaging.toml", "--out", example / "out").exit_code == 0
    strong, weak = csv_rows(example / "out/results.csv")
    assert float(strong["start"]) == first.start < float(weak["start"])
    assert (example / "out/profiles/000002.aem").exists()


def test_crossed_sweeps_that_line_the_axes_up_do_not_end_the_run(example):
    with open(example / "imaging.toml", "a") as file:
        file.write('[output]\nplots = false\n[sweep]\n"imaging.boresight" = [[0, 1, 0]]\n')
        file.write('"imaging.second_axis" = [[0, 1, 0]]\n')
    assert command("run", example / "imaging.toml", "--out", example / "out").exit_code == 1
    statuses = {row["status"] for row in csv_rows(example / "out/results.csv")}
    assert statuses == {"slew_invalid_input"}


def test_an_ephemeris_and_a_spacecraft_too_slow_to_track(example):
    text = (example / "imaging.toml").read_text()
    raw = tomllib.loads(text)["orbit"]
    angles = {
        key: np.radians(float(value.split()[0]))
        for key, value in raw.items()
        if "deg" in value
    }
    orbit, times = ja.KeplerOrbit(7078e3, **angles), np.arange(0, 601, 60.0)
    rows = np.column_stack([times, orbit.position(times) / 1000, orbit.velocity(times)])
    header = "time,r_x [km],r_y [km],r_z [km],v_x,v_y,v_z"
    np.savetxt(example / "orbit.csv", rows, delimiter=",", header=header, comments="")
    options = "--set", "orbit={table='orbit.csv'}", "--set", "spacecraft.max_rate=0.002"
    assert (
        command(
            "run", example / "imaging.toml", "--out", example / "out", *options
        ).exit_code
        == 1
    )
    assert {row["status"] for row in csv_rows(example / "out/results.csv")} == {
        "track_breaks_rate"
    }
    longer = "--set", "imaging.duration=700"
    assert_refused(
        command("run", example / "imaging.toml", "--out", example / "b", *options, *longer),
        "covers 0 to 600",
    )


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("orbit.semi_major_axis=7078", "inside the Earth"),
        ("imaging.min_elevation=50", "min_elevation"),
        ("imaging.second_axis=[0, 0, 2]", "parallel"),
        ("imaging.step=1e-9", "steps"),
        (
            "imaging={duration=60, targets=[{name='a', latitude=1.3, longitude=103.8}]}",
            "over a whole turn",
        ),
        ("spacecraft={inertia=[1, 1, 1]}", "limits"),
    ],
)
def test_bad_input(example, setting, words):
    assert_refused(
        command(
            "run", example / "imaging.toml", "--out", example / "out", "--set", setting
        ),
        words,
    )
