"""The design task of `jaxatt run`."""

import numpy as np
import pytest

from jaxatt.studies.tasks.design._search import Region, Trial, find_minimum
from support.commands import assert_refused, command, csv_rows
from support.oracles import angle


@pytest.fixture
def example(tmp_path):
    command("init", "design", tmp_path)
    return tmp_path


def run(example, name, out, *settings):
    options = [part for setting in settings for part in ("--set", setting)]
    return command("run", example / f"{name}.toml", "--out", example / out, *options)


@pytest.mark.as_users_compile
def test_shares_of_time_go_as_the_roots_of_the_angles(example):
    assert run(example, "tour", "out").exit_code == 0
    ends = np.genfromtxt(example / "tour.csv", delimiter=",", skip_header=1)
    angles = angle(ends[:, 1:5], ends[:, 5:])
    best = 1200 * np.sqrt(angles) / np.sqrt(angles).sum()
    slews, slopes = (
        csv_rows(example / "out" / name) for name in ("slews.csv", "sensitivities.csv")
    )
    assert [float(row["duration"]) for row in slews] == pytest.approx(best, rel=1e-4)
    assert [float(row["derivative"]) for row in slopes] == pytest.approx(
        -36 * angles**2 / best**4, rel=1e-3
    )
    assert (example / "out/design.png").stat().st_size > 10_000


@pytest.mark.long_running
def test_pyramid_optimum_agrees_with_a_scan(example):
    assert run(example, "design", "out").exit_code == 0
    (found,) = csv_rows(example / "out/results.csv")
    text = (example / "design.toml").read_text()
    scan = (
        'format = 1\ntask = "slew"\noutput.plots = false\n'
        + text[text.index("[spacecraft]") :]
    )
    scan += '[sweep]\n"spacecraft.wheels.pyramid_angle" = '
    scan += '{start = "5 deg", stop = "70 deg", count = 66}'
    (example / "scan.toml").write_text(scan)
    assert run(example, "scan", "scanned").exit_code == 0
    means = (
        np.array(
            [float(row["duration"]) for row in csv_rows(example / "scanned/results.csv")]
        )
        .reshape(66, 4)
        .mean(1)
    )
    assert np.degrees(float(found["spacecraft.wheels.pyramid_angle"])) == pytest.approx(
        5 + means.argmin(), abs=1
    )
    assert float(found["objective"]) == pytest.approx(means.min(), rel=1e-3)
    # From rest to rest, time goes as one over the root of the torque.
    slopes = {row["key"]: row for row in csv_rows(example / "out/sensitivities.csv")}
    assert float(slopes["spacecraft.wheels.max_torque"]["elasticity"]) == pytest.approx(
        -0.5, abs=1e-3
    )


def test_a_design_whose_slews_fail_is_reported(example):
    result = run(example, "tour", "out", "slews.table=fast.csv")
    assert_refused(result, "fast.csv")
    header, first, *_ = (example / "tour.csv").read_text().splitlines()
    (example / "fast.csv").write_text(
        f"{header},w0_x,w0_y,w0_z\n{first},0,0,0\n{first},900,500,-700\n"
    )
    assert (
        run(
            example, "tour", "out", "slews.table=fast.csv", "design.total_duration=600"
        ).exit_code
        == 1
    )
    (found,) = csv_rows(example / "out/results.csv")
    assert (found["status"], found["objective"]) == ("slew_failed", "")
    assert [row["status"] == "ok" for row in csv_rows(example / "out/slews.csv")] == [
        True,
        False,
    ]


def test_the_search_stops_at_bounds_and_at_failures():
    def bowl(wall):
        def evaluate(x):
            miss = (x - [0.8, 1.5]) * [1, 3]
            return Trial(x, miss @ miss if x[0] < wall else np.nan, 2 * miss * [1, 3])

        return find_minimum(
            evaluate, np.array([0.1, 0.1]), Region(np.zeros(2, bool), None), 100, 1e-7
        )

    search = bowl(2)
    assert (search.status, search.best.point) == ("ok", pytest.approx([0.8, 1], abs=1e-6))
    search = bowl(0.5)
    assert search.status == "blocked"
    assert search.best.point[0] == pytest.approx(0.5, abs=1e-5)
    history = zip(search.trials, search.accepted, strict=True)
    assert not any(accepted for trial, accepted in history if np.isnan(trial.value))


@pytest.mark.parametrize(
    ("name", "setting", "words"),
    [
        ("design", 'design.variables.0.bounds=["50 deg", "9 deg"]', "crossed"),
        (
            "design",
            "design.variables.0.key=spacecraft.wheels.pyramid_angel",
            "pyramid_angle",
        ),
        ("design", "design.variables.0.bounds=[0, 1]", "span"),
        ("tour", "design.total_duration=5", "bounds allow"),
        ("tour", "design.objective=mean_duration", "fastest"),
    ],
)
def test_bad_input(example, name, setting, words):
    assert_refused(run(example, name, "out", setting), words)


def test_a_quicker_ramp_is_bought_until_it_saves_its_price(tmp_path):
    (tmp_path / "ramp.toml").write_text("""
        format = 1
        task = "design"
        output.plots = false
        spacecraft.inertia = [1, 1, 1]
        spacecraft.max_torque_rate = 1
        spacecraft.modes = { coupling = [[0], [0], [0.1]], frequencies = 2 }
        vibration.plan = "rigid"
        solver = { resolution = 16, starts = 1 }

        [design]
        objective = "total_duration"
        tolerance = 1e-4
        variables = [{ key = "spacecraft.max_torque_rate", bounds = [0.2, 5], price = 0.2 }]

        [slews]
        method = "fastest"
        inline = [{ start.xyzw = [0, 0, 0, 1], end.xyzw = [0, 0, 0.1, 0.995] }]
    """)
    assert run(tmp_path, "ramp", "out").exit_code == 0
    (found,) = csv_rows(tmp_path / "out/results.csv")
    # With no other limit, time goes as one over the cube root of this one.
    saving = float(found["duration"]) / 3 / float(found["spacecraft.max_torque_rate"])
    assert saving == pytest.approx(0.2, rel=1e-3)
    (slew,) = csv_rows(tmp_path / "out/slews.csv")
    assert 0 < float(slew["vibration_pointing"]) < 1e-4
