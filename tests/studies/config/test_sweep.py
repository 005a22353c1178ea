"""The points of a sweep. Nothing is solved here."""

import tomllib

import numpy as np
import pytest
import tomli_w

from jaxatt.studies.config._config_file import ConfigFile
from jaxatt.studies.config._saving import as_toml, have_same_settings
from jaxatt.studies.config._sweep import Sweep
from jaxatt.studies.tasks._registry import study_class
from support.commands import assert_refused, command
from support.data import ROOT

CONFIG = """format = 1
task = "slew"
spacecraft.inertia = [[5, 0, 0], [0, 4, 0], [0, 0, 3]]
[slews]
duration = 10
[[slews.inline]]
start.xyzw = [0, 0, 0, 1]
end.xyzw = [0, 0, 0.7071, 0.7071]
[sweep]
"""


def config(folder, sweep):
    (folder / "sweep.toml").write_text(CONFIG + sweep)
    return folder / "sweep.toml"


def load(path):
    source = ConfigFile.read(path)
    checked = source.validate(study_class(source.task).Config)
    return checked, Sweep(checked, source)


def test_grids_are_crossed_and_an_inertia_stays_symmetric(tmp_path):
    text = """slews.duration = {start = 1, stop = "100 s", count = 3, log = true}
    "spacecraft.inertia.0.1" = [0.1, 0.2]"""
    checked, sweep = load(config(tmp_path, text))
    columns = sweep.columns(np.arange(sweep.count))
    np.testing.assert_allclose(columns["slews.duration"], [1, 1, 10, 10, 100, 100])
    assert columns["spacecraft.inertia.0.1"].tolist() == [0.1, 0.2] * 3
    inertia = sweep.at(checked, 3).spacecraft.inertia
    assert inertia == ((5, 0.2, 0), (0.2, 4, 0), (0, 0, 3))


def test_another_random_key_leaves_the_draws_of_the_first_alone(tmp_path):
    one = 'draws = 4000\nslews.duration = {normal = ["1 min", 2]}'
    two = '"spacecraft.inertia.0.0" = {uniform = [5, 6]}\n' + one
    alone, joined = (
        load(config(tmp_path, text))[1].columns(np.arange(4000)) for text in (one, two)
    )
    np.testing.assert_array_equal(joined["slews.duration"], alone["slews.duration"])
    assert alone["slews.duration"].mean() == pytest.approx(60, abs=0.15)
    assert alone["slews.duration"].std() == pytest.approx(2, abs=0.1)


def test_a_deviation_has_its_keys_unit_but_not_its_range(tmp_path):
    text = (ROOT / "tests/data/inputs/compass.toml").read_text()
    sweep = '[sweep]\ndraws = 4000\norbit.semi_major_axis = {normal = ["7078 km", "5 km"]}'
    (tmp_path / "compass.csv").touch()
    (tmp_path / "sweep.toml").write_text(text + sweep)
    draws = load(tmp_path / "sweep.toml")[1].columns(np.arange(4000))[
        "orbit.semi_major_axis"
    ]
    assert draws.mean() == pytest.approx(7078e3, abs=300)
    assert draws.std() == pytest.approx(5e3, abs=200)


RANGE = "slews.duration = {start = 1, stop = 3, count = 3}\n"
LIST = '"spacecraft.inertia.0.0" = [5, 6]\n'


@pytest.mark.parametrize("text", [RANGE + LIST, LIST + RANGE])
def test_a_saved_sweep_has_its_points_in_the_same_order(tmp_path, text):
    checked, sweep = load(config(tmp_path, text))
    (tmp_path / "saved.toml").write_text(as_toml(checked, {}))
    _, again = load(tmp_path / "saved.toml")
    points = np.arange(6)
    np.testing.assert_equal(
        list(again.columns(points).items()), list(sweep.columns(points).items())
    )


def test_a_sweep_in_another_order_is_another_run(tmp_path):
    range_first = as_toml(load(config(tmp_path, RANGE + LIST))[0], {})
    list_first = as_toml(load(config(tmp_path, LIST + RANGE))[0], {})
    assert not have_same_settings(list_first, range_first)
    # Version 0.1.0 saved both like this, so either may have been its run.
    released = tomli_w.dumps(tomllib.loads(range_first))
    assert have_same_settings(released, range_first)
    assert have_same_settings(released, list_first)


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ("slews.duraton = [1]", "slews.duration"),
        ("slews.duration = []", "empty"),
        ("slews.duration = [-1]", "positive"),
        ("slews.duration = {start = 1, stop = 2, count = 0}", "empty"),
        ("slews.duration = {uniform = [2, 1]}\ndraws = 3", "crossed"),
        ("slews.duration = {uniform = [1, 2]}", "draws"),
        ("slews.duration = {start = 1, stop = 2, count = 99999999999}", "limit"),
        ("slews.boresight.3 = [1]", "no such element"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(tmp_path, sweep, words):
    assert_refused(
        command("run", config(tmp_path, sweep), "--out", tmp_path / "out"), words
    )
    assert [p.name for p in tmp_path.iterdir()] == ["sweep.toml"]
