"""Result folders that a release wrote still open whole, and their configs still run."""

import json
import shutil
import tomllib

import numpy as np
import pytest

import jaxatt as ja
from support.commands import command, csv_rows
from support.data import ROOT
from support.oracles import angle

FOLDERS = sorted((ROOT / "tests" / "data" / "released").glob("format-*/*"))

# These count an optimiser's effort, which a better one may change.
EFFORT_COLUMNS = ("steps", "trials")
EFFORT_FILES = ("history.csv",)

# Least torque does not settle how redundant wheels share it. The body's torque is compared.
SHARED_PREFIXES = ("wheel_torque_", "wheel_momentum_")
TORQUE_COLUMNS = ("torque_x", "torque_y", "torque_z")

# What each task's solver promises, as a share of a column's largest value.
TOLERANCES = {"design": 1e-3, "imaging": 1e-2}
DEFAULT_TOLERANCE = 1e-6
# Below this angle, an error against the integrator is the integrator's own.
INTEGRATOR_ERROR = 1e-9

every_folder = pytest.mark.parametrize(
    "folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}-{folder.name}"
)


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def assert_same_table(new_path, old_path, tolerance):
    new_rows = csv_rows(new_path)
    old_rows = csv_rows(old_path)
    assert len(new_rows) == len(old_rows)
    for name in old_rows[0].keys() - EFFORT_COLUMNS:
        if name.startswith(SHARED_PREFIXES):
            assert name in new_rows[0]
            continue
        new = [row[name] for row in new_rows]
        old = [row[name] for row in old_rows]
        try:
            expected = np.array([float(cell or "nan") for cell in old])
        except ValueError:
            assert new == old
            continue
        allowed = tolerance * np.abs(np.nan_to_num(expected)).max()
        if name in TORQUE_COLUMNS:
            # The cost is on the vector, so a small component is no better settled.
            torques = [float(row[axis]) for row in old_rows for axis in TORQUE_COLUMNS]
            allowed = tolerance * np.abs(torques).max()
        if name.endswith("_error"):
            allowed += INTEGRATOR_ERROR
        actual = [float(cell or "nan") for cell in new]
        np.testing.assert_allclose(actual, expected, rtol=0, atol=allowed, err_msg=name)


def assert_has_settings(new, old):
    """Every saved setting is saved again; a later release may add keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_has_settings(new[key], value)
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            assert_has_settings(new_item, old_item)
    else:
        assert new == old


def test_every_task_of_format_1_is_here():
    tasks = {ja.io.read_results(folder).config["task"] for folder in FOLDERS}
    assert tasks >= {"slew", "propagate", "estimate", "design", "imaging"}


@every_folder
def test_the_folder_opens_whole(folder):
    saved = ja.io.read_results(folder)
    assert saved.summary == json.loads((folder / "summary.json").read_text())
    assert saved.config == tomllib.loads((folder / "config.toml").read_text())
    rows = csv_rows(folder / "results.csv")
    assert list(saved.columns) == list(rows[0])
    for name, column in saved.columns.items():
        cells = [row[name] for row in rows]
        if name not in ("name", "status"):
            cells = [float(cell or "nan") for cell in cells]
        np.testing.assert_array_equal(column, cells)


def test_a_saved_profile_reads_the_same_from_both_its_files():
    folder = ROOT / "tests" / "data" / "released" / "format-1" / "imaging"
    segments = ja.io.read(folder / "profile.aem")
    table = np.genfromtxt(folder / "profile.csv", delimiter=",", names=True)
    xyzw = np.stack([table[f"q_{axis}"] for axis in "xyzw"], axis=-1)
    for segment in segments:
        times = segment.times + (segment.epoch - segments[0].epoch)
        rows = np.abs(table["time"][:, None] - times).argmin(axis=0)
        np.testing.assert_allclose(table["time"][rows], times, atol=1e-6)
        assert angle(segment.attitudes.xyzw, xyzw[rows]).max() < 1e-12


@pytest.mark.as_users_compile
@pytest.mark.filterwarnings("ignore:ERFA function")
@every_folder
def test_the_config_runs_again_to_the_same_results(folder, tmp_path):
    old = shutil.copytree(folder, tmp_path / "old")
    new = tmp_path / "new"
    result = command("run", old / "config.toml", "--out", new)
    assert result.exit_code == 0, result.output

    assert files_in(new) >= files_in(old)
    saved = ja.io.read_results(old)
    rerun = ja.io.read_results(new)
    assert_has_settings(rerun.config, saved.config)
    assert rerun.summary.keys() >= saved.summary.keys()
    assert rerun.summary["statuses"] == saved.summary["statuses"]
    tolerance = TOLERANCES.get(saved.config["task"], DEFAULT_TOLERANCE)
    for path in old.glob("*.csv"):
        if path.name not in EFFORT_FILES:
            assert_same_table(new / path.name, path, tolerance)
