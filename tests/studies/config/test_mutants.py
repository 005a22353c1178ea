"""A damaged config is read, with its files, or refused. It never gives a traceback."""

import datetime
import math
import random
import shutil
import tomllib

import pytest
import tomli_w

from jaxatt.io import InputError
from jaxatt.io.text import collect_notes
from jaxatt.studies.config import ConfigFile
from jaxatt.studies.runner._run import _check_task, _load_study
from support.data import ROOT
from support.mutants import COUNT, mutants
from support.typecheck import annotations_ignored

EXAMPLES = sorted(ROOT.glob("jaxatt/studies/tasks/*/example/*.toml"))
ODD_VALUES = [
    *(0, -1, 1, 2.5, 10**18, 1e-300, 1e300, math.nan, -math.inf, True),
    *("", ".", "a\0b", "5 kg", "-3 deg", "1e999 s", "1/0", "9**9**9", "2027-02-30"),
    *([], [[]], [0, 0, 0], [0, 0, 0, 0], [1, "a"], [[1, 2], [3]], [{}], {}, {"file": 1}),
    *(datetime.date(1, 1, 1), datetime.time(12)),
]


def slots(node):
    """Every container and key below a table or an array."""
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


def with_odd_values(text):
    """Copies that are still TOML, with one value replaced or removed."""
    generator = random.Random(0)
    for _ in range(COUNT):
        config = tomllib.loads(text)
        container, key = generator.choice(list(slots(config)))
        if generator.random() < 0.1:
            del container[key]
        else:
            container[key] = generator.choice(ODD_VALUES)
        yield tomli_w.dumps(config)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_tasks_example(example, tmp_path):
    shutil.copytree(example.parent, tmp_path, dirs_exist_ok=True)
    path = tmp_path / example.name
    lines = example.read_text("utf-8").splitlines(keepends=True)
    # Damage to a comment would test little.
    original = "".join(line for line in lines if line.strip() and not line.startswith("#"))
    read = 0
    for mutant in [*mutants(original), *with_odd_values(original)]:
        path.write_text(mutant, "utf-8", newline="")
        try:
            with annotations_ignored(), collect_notes():
                source = ConfigFile.read(path)
                _check_task(source)
                _, study = _load_study(source)
        except InputError:
            continue
        read += 1
        assert study.count > 0, mutant
    assert read > 0
