"""Reading a config file, and saving it resolved."""

import tomllib

import pytest

from jaxatt.studies.config._config_file import ConfigFile, Override
from jaxatt.studies.config._leaves import input_files
from jaxatt.studies.config._saving import as_toml
from jaxatt.studies.tasks._registry import study_class
from support.commands import assert_refused, command
from support.data import ROOT

EXAMPLES = sorted(ROOT.glob("jaxatt/studies/tasks/*/example/*.toml"))
RELEASED = sorted(ROOT.glob("tests/data/released/format-*/*/config.toml"))

CONFIG = """format = 1
task = "slew"
spacecraft.inertia = [[5, 0, 0], [0, 4, 0], [0, 0, 3]]
slews.duration = "1 min"
slews.targets = [
    { name = "west", ra = "3 h", dec = "20 deg" },
    { name = "east", ra = "9 h", dec = "25 deg" },
]
"""


def load(path, *overrides):
    source = ConfigFile.read(path, overrides)
    return source.validate(study_class(source.task).Config)


def saved_text(config):
    files = input_files(config)
    return as_toml(config, {key: path.as_posix() for key, path in files.items()})


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_a_saved_config_loads_to_the_same_values(path, tmp_path):
    config = load(path)
    (tmp_path / "saved.toml").write_text(saved_text(config), "utf-8")
    assert load(tmp_path / "saved.toml") == config


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.parent.name)
def test_a_released_config_is_saved_with_the_values_it_had(path):
    config = load(path)
    files = input_files(config)
    names = {key: file.relative_to(path.parent).as_posix() for key, file in files.items()}
    saved = tomllib.loads(as_toml(config, names))
    for key, value in tomllib.loads(path.read_text("utf-8")).items():
        assert saved[key] == value


def test_arrays_are_saved_on_one_line_and_text_is_left_alone(tmp_path):
    (tmp_path / "run.toml").write_text(CONFIG)
    name = 'Запад "[\n    1,\n    2,\n]" \\ \x7f'
    config = load(tmp_path / "run.toml", Override("slews.targets.0.name", name, ""))
    text = saved_text(config)
    assert "inertia = [[5.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 3.0]]\n" in text
    assert "duration = 60.0\n" in text
    assert tomllib.loads(text)["slews"]["targets"][0]["name"] == name


def test_a_config_in_another_code_page(tmp_path):
    (tmp_path / "run.toml").write_text(CONFIG.replace("west", "Запад"), "cp1251")
    result = command("run", tmp_path / "run.toml", "--out", tmp_path / "out")
    assert_refused(result, "key name", "UTF-8")
