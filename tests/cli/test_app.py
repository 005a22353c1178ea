"""The commands' help, and their `key=value` arguments."""

import pytest

from jaxatt.cli._assignments import parse_reader_options
from jaxatt.studies.tasks._registry import TASKS
from support.commands import assert_refused, command
from support.data import ROOT


def test_the_help_the_registry_and_the_folders_name_the_same_tasks():
    help_text = " ".join(command("init", "--help").output.split())
    assert f" {', '.join(TASKS)}. " in help_text
    examples = ROOT.glob("jaxatt/studies/tasks/*/example")
    assert {example.parent.name for example in examples} == set(TASKS)


def test_an_option_is_toml_or_else_text():
    texts = [
        " Rate-Unit = deg/s",
        "scale=5e-10",
        "normalize=true",
        'kernels=["a=b.tsc"]',
        "epoch=2020-01-01T00:00:00",
    ]
    assert parse_reader_options(texts) == {
        "rate_unit": "deg/s",
        "scale": 5e-10,
        "normalize": True,
        "kernels": ["a=b.tsc"],
        "epoch": "2020-01-01T00:00:00",
    }


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("info slews.csv --option wxyz", "--option wxyz: write it as key=value"),
        ("run slew.toml --set plots", "--set plots: write it as key=value"),
        ("run slew.toml --set =1", "--set =1: write it as key=value"),
        ("run slew.toml --set Task.name=1", "the config has no place Task.name"),
        ("run slew.toml --set Seed=one", "key seed: input should be a valid integer"),
    ],
)
def test_bad_assignments(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("init", "slew")
    assert_refused(command(*arguments.split()), words)
