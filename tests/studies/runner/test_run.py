"""Sweeps, resuming, and runs on several devices and processes."""

import errno
import json
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

import jaxatt as ja
from support.commands import assert_refused, command, csv_rows

# A quarter turn from rest to rest costs 12 angle^2 / duration^3.
CONFIG = """format = 1
task = "slew"
output.plots = false
[slews]
duration = 10
[[slews.inline]]
start.xyzw = [0, 0, 0, 1]
end.xyzw = [0, 0, 0.7071, 0.7071]
[sweep]
"""
LONG = """"slews.duration" = {start = 5, stop = 50, count = 150000}\n"""


def config(folder, sweep):
    (folder / "sweep.toml").write_text(CONFIG + sweep)
    return folder / "sweep.toml"


def table(folder):
    return np.genfromtxt(
        folder / "results.csv", delimiter=",", skip_header=1, usecols=(2, 3)
    )


def started(path, out, *options, devices=1):
    arguments = [sys.executable, "-m", "jaxatt", "run", path, "--out", out, *options]
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices)}
    return subprocess.Popen(
        list(map(str, arguments)), env=environment, stderr=subprocess.PIPE, text=True
    )


def pair(path, out, *options):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    cluster = "--coordinator", address, "--processes", 2, "--process-id"
    return [started(path, out, *cluster, rank, *options) for rank in (0, 1)]


def finish(process, seconds=300):
    try:
        errors = process.communicate(timeout=seconds)[1]
    finally:
        process.kill()
    return process.returncode, errors


def wait_for(path, process):
    deadline = time.monotonic() + 300
    while not path.exists():
        assert process.poll() is None, finish(process)
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    path = config(folder, LONG)
    assert finish(started(path, folder / "out")) == (0, "")
    duration, cost = table(folder / "out").T
    np.testing.assert_allclose(duration, np.linspace(5, 50, 150000), rtol=1e-14)
    np.testing.assert_allclose(cost, 3 * np.pi**2 / duration**3, rtol=1e-9)
    return path, np.column_stack([duration, cost])


def test_a_killed_run_resumes_on_two_devices(unbroken, tmp_path):
    path, expected = unbroken
    process = started(path, tmp_path / "out")
    wait_for(tmp_path / "out.partial/chunks/000002.npz", process)
    process.kill()
    finish(process)
    assert not (tmp_path / "out").exists()
    assert_refused(command("run", path, "--out", tmp_path / "out"), "--resume")
    assert_refused(
        command("run", path, "--out", tmp_path / "out", "--resume", "--set", "seed=1"),
        "changed",
    )
    assert finish(started(path, tmp_path / "out", "--resume", devices=2)) == (0, "")
    np.testing.assert_allclose(table(tmp_path / "out"), expected, rtol=1e-10)
    assert (
        "already finished"
        in command("run", path, "--out", tmp_path / "out", "--resume").output
    )


def test_two_processes_of_which_one_dies(unbroken, tmp_path):
    path, expected = unbroken
    first, second = pair(path, tmp_path / "out")
    try:
        wait_for(tmp_path / "out.partial/chunks/000001.npz", second)
    finally:
        second.kill()
        finish(second)
        status, errors = finish(first, 90)
    assert status != 0, errors
    assert [finish(p)[0] for p in pair(path, tmp_path / "out", "--resume")] == [0, 0]
    np.testing.assert_allclose(table(tmp_path / "out"), expected, rtol=1e-10)
    assert json.loads((tmp_path / "out/summary.json").read_text())["processes"] == 2


def test_a_process_with_nothing_to_solve(tmp_path):
    path = config(tmp_path, LONG.replace("150000", "8192"))
    assert [finish(p, 90)[0] for p in pair(path, tmp_path / "out")] == [0, 0]
    duration, cost = table(tmp_path / "out").T
    np.testing.assert_allclose(cost, 3 * np.pi**2 / duration**3, rtol=1e-9)


@pytest.mark.long_running
def test_a_full_disk_keeps_finished_chunks(tmp_path, monkeypatch):
    path, save, calls = config(tmp_path, LONG.replace("150000", "20000")), np.savez, []

    def filling(file, **arrays):
        calls.append(file)
        if len(calls) == 3:
            file.write(b"half a chunk")
            raise OSError(errno.ENOSPC, "No space left on device")
        save(file, **arrays)

    monkeypatch.setattr(np, "savez", filling)
    assert_refused(command("run", path, "--out", tmp_path / "out"), "No space left")
    kept = sorted(p.name for p in (tmp_path / "out.partial/chunks").iterdir())
    assert kept == ["000000.npz", "000001.npz", "inputs"]
    assert command("run", path, "--out", tmp_path / "out", "--resume").exit_code == 0
    assert len(calls) == 4
    np.testing.assert_allclose(
        table(tmp_path / "out")[:, 0], np.linspace(5, 50, 20000), rtol=1e-14
    )


@pytest.mark.long_running
def test_grids_draws_and_parquet(tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    sweep = """"slews.duration" = [10, "1 min"]
    "slews.inline.0.end.rate.2" = {uniform = [0, "1 deg/s"]}
    draws = 5"""
    path = config(tmp_path, sweep)
    options = "--set", "slews.inline.0.end.rate=[0, 0, 0]", "--set", "output.parquet=true"
    for out, seed in (("a", 0), ("b", 0), ("c", 1)):
        assert (
            command(
                "run", path, "--out", tmp_path / out, *options, "--set", f"seed={seed}"
            ).exit_code
            == 0
        )
    assert (
        csv_rows(tmp_path / "a/results.csv")
        == csv_rows(tmp_path / "b/results.csv")
        != csv_rows(tmp_path / "c/results.csv")
    )
    found = parquet.read_table(tmp_path / "a/results.parquet")
    duration, rate, cost = (
        found[k].to_numpy() for k in ("slews.duration", "slews.inline.0.end.rate.2", "cost")
    )
    assert duration.tolist() == [10] * 5 + [60] * 5
    assert 0 < rate.min() < rate.max() < np.radians(1)
    turn, carried = np.pi / 2, rate * duration
    np.testing.assert_allclose(
        cost, (12 * turn**2 - 12 * turn * carried + 4 * carried**2) / duration**3, rtol=1e-9
    )
    assert ja.io.read_results(tmp_path / "a").summary["cases"] == 10
    assert (
        command("run", tmp_path / "a/config.toml", "--out", tmp_path / "d").exit_code == 0
    )
    assert csv_rows(tmp_path / "d/results.csv") == csv_rows(tmp_path / "a/results.csv")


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


@pytest.mark.long_running
def test_sweeping_an_end_attitude_and_its_own_duration(tmp_path):
    sweep = """slews.inline.0.end.xyzw = [[0, 0.6, 0, 0.8], [0.8, 0, 0, 0.6]]
    slews.inline.0.duration = [2, 3]"""
    options = "--out", tmp_path / "out", "--set", "slews.inline.0.duration=1"
    assert command("run", config(tmp_path, sweep), *options).exit_code == 0
    turns, durations = 2 * np.arccos([0.8, 0.8, 0.6, 0.6]), np.array([2, 3, 2, 3])
    np.testing.assert_allclose(table(tmp_path / "out")[:, 1], 12 * turns**2 / durations**3)
