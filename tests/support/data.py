"""Reference data, and random attitudes."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


@cache
def data(name):
    return json.loads((ROOT / "tests" / "data" / f"{name}.json").read_text())


def reference(name):
    """The cases of a reference file, by name."""
    cases = data(name)
    cases = cases["cases"] if isinstance(cases, dict) else cases
    return cases if isinstance(cases, dict) else {case["name"]: case for case in cases}


def columns(cases, keys=None):
    return {key: np.array([case[key] for case in cases]) for key in keys or cases[0]}


def ends(case):
    """The start and end states of a reference case."""
    import jaxatt as ja

    return [ja.State(ja.Quaternion.from_xyzw(case[f"q{i}"]), case[f"w{i}"]) for i in "01"]


def random_xyzw(seed, *shape):
    draws = np.random.default_rng(seed).normal(size=(*shape, 4))
    return draws / np.linalg.norm(draws, axis=-1, keepdims=True)


def each_case(cases, *prefixes):
    """Run a test on the `given` and `expected` of the cases whose names begin so."""
    names = [name for name in cases if name.startswith(prefixes)]
    values = [(cases[name]["inputs"], cases[name]["expected"]) for name in names]
    return pytest.mark.parametrize(("given", "expected"), values, ids=names)
