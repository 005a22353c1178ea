"""Long runs: resuming, several devices and processes, and sweeps.

All of these solve slews with no spacecraft, so that they share programs through the
compilation cache: one for a single device, and one for two. Only a process of rank 1
compiles its own, since JAX caches nothing for it.
"""

import errno
import json
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.studies.runner import _workers
from support.commands import assert_refused, command, csv_rows

HEADER = """format = 1
task = "slew"
output.plots = false
[slews]
duration = 10
"""

# A quarter turn from rest to rest costs 12 angle^2 / duration^3.
QUARTER_TURN = """[[slews.inline]]
start.xyzw = [0, 0, 0, 1]
end.xyzw = [0, 0, 0.7071, 0.7071]
[sweep]
"""

# The end rates are off the axis of each turn, so no first guess is the optimum. Blocks hold
# a power of two of cases, so with three slews they do not all start with the same one.
TURNS = np.array([[0, 0, 1.5], [0, 1.2, 0], [0.9, 0, 0]])
START_RATES = np.array([[0.01, 0, 0], [0, 0, -0.008], [0, 0.004, 0.004]])
END_RATES = np.array([[0, 0.01, 0], [0.008, 0, 0], [0, 0, -0.006]])
POINTS = 33_000


def write_config(folder, text):
    (folder / "sweep.toml").write_text(HEADER + text)
    return folder / "sweep.toml"


def spinning_slews(points):
    text = ""
    for turn, start_rate, end_rate in zip(TURNS, START_RATES, END_RATES, strict=True):
        xyzw = Rotation.from_rotvec(turn).as_quat()
        text += f"""[[slews.inline]]
        start = {{ xyzw = [0, 0, 0, 1], rate = {start_rate.tolist()} }}
        end = {{ xyzw = {xyzw.tolist()}, rate = {end_rate.tolist()} }}
        """
    return text + f"[sweep]\nslews.duration = {{start = 10, stop = 40, count = {points}}}"


def columns(folder):
    return ja.io.read_results(folder).columns


def assert_solved_in_order(found, points):
    """Each row is its own case's, and took the optimiser some steps."""
    duration = np.repeat(np.linspace(10, 40, points), 3)
    assert found["name"].tolist() == ["slew 1", "slew 2", "slew 3"] * points
    np.testing.assert_allclose(found["duration"], duration, rtol=1e-14)
    assert np.all(found["status"] == "ok")
    assert found["steps"].min() >= 2
    assert len(np.unique(found["cost"])) == 3 * points
    # The cost of a cubic, were rotations vectors. Their curvature adds or saves a little.
    turn, start, end = (np.tile(x, (points, 1)) for x in (TURNS, START_RATES, END_RATES))
    rates = np.sum(start**2 + start * end + end**2, axis=1)
    flat_cost = 12 * np.sum(turn**2, axis=1) / duration**3 + 4 * rates / duration
    np.testing.assert_allclose(found["cost"], flat_cost, rtol=0.03)


def assert_same_results(folder, expected):
    """Neighbouring points differ in cost by 1e-4 of it, far more than is allowed here."""
    found = columns(folder)
    assert list(found) == list(expected)
    for name, column in expected.items():
        if column.dtype.kind == "f":
            np.testing.assert_allclose(found[name], column, rtol=1e-10, err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], column)


def chunks_in(draft):
    return sorted(int(path.stem) for path in draft.glob("chunks/*.npz"))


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
    """A config of 13 blocks, and the results of running it without interruption."""
    folder = tmp_path_factory.mktemp("unbroken")
    path = write_config(folder, spinning_slews(POINTS))
    assert finish(started(path, folder / "out")) == (0, "")
    expected = columns(folder / "out")
    assert_solved_in_order(expected, POINTS)
    return path, expected


@pytest.mark.as_users_compile
def test_a_killed_run_resumes_on_two_devices(unbroken, tmp_path):
    path, expected = unbroken
    out = tmp_path / "out"
    process = started(path, out)
    wait_for(tmp_path / "out.partial/chunks/000002.npz", process)
    process.kill()
    finish(process)
    assert not out.exists()
    assert 3 <= len(chunks_in(tmp_path / "out.partial")) < 13

    assert_refused(command("run", path, "--out", out), "--resume")
    resume = "run", path, "--out", out, "--resume"
    assert_refused(command(*resume, "--set", "seed=1"), "changed")
    assert command(*resume).exit_code == 0
    assert_same_results(out, expected)
    assert json.loads((out / "summary.json").read_text())["devices"] == 2
    assert "already finished" in command(*resume).output


def test_two_processes_of_which_one_dies(unbroken, tmp_path):
    path, expected = unbroken
    first, second = pair(path, tmp_path / "out")
    try:
        wait_for(tmp_path / "out.partial/chunks/000000.npz", first)
    finally:
        second.kill()
        finish(second)
        status, errors = finish(first, 90)
    assert status == 2, errors
    assert errors.startswith("error: process 1 has stopped")
    assert errors.endswith("--resume\n")
    # The survivor went on with its own share, which leaves holes among the chunks.
    kept = chunks_in(tmp_path / "out.partial")
    assert len(kept) <= kept[-1]

    assert [finish(p)[0] for p in pair(path, tmp_path / "out", "--resume")] == [0, 0]
    assert_same_results(tmp_path / "out", expected)
    assert json.loads((tmp_path / "out/summary.json").read_text())["processes"] == 2


def test_a_process_with_nothing_to_solve(tmp_path):
    path = write_config(tmp_path, spinning_slews(2000))
    assert [finish(p, 90)[0] for p in pair(path, tmp_path / "out")] == [0, 0]
    assert_solved_in_order(columns(tmp_path / "out"), 2000)


@pytest.mark.as_users_compile
def test_a_full_disk_keeps_finished_chunks(unbroken, tmp_path, monkeypatch):
    path, expected = unbroken
    save = np.savez
    calls = []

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
    assert len(calls) == 13 + 1
    assert_same_results(tmp_path / "out", expected)


@pytest.mark.as_users_compile
def test_grids_draws_and_parquet(tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    sweep = """"slews.duration" = [10, "1 min"]
    "slews.inline.0.end.rate.2" = {uniform = [0, "1 deg/s"]}
    draws = 5"""
    path = write_config(tmp_path, QUARTER_TURN + sweep)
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


@pytest.mark.as_users_compile
def test_sweeping_an_end_attitude_and_its_own_duration(tmp_path):
    sweep = """slews.inline.0.end.xyzw = [[0, 0.6, 0, 0.8], [0.8, 0, 0, 0.6]]
    slews.inline.0.duration = [2, 3]"""
    options = "--out", tmp_path / "out", "--set", "slews.inline.0.duration=1"
    assert (
        command("run", write_config(tmp_path, QUARTER_TURN + sweep), *options).exit_code
        == 0
    )
    turns, durations = 2 * np.arccos([0.8, 0.8, 0.6, 0.6]), np.array([2, 3, 2, 3])
    np.testing.assert_allclose(
        columns(tmp_path / "out")["cost"], 12 * turns**2 / durations**3
    )


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="it needs two cores")
def test_a_long_run_has_a_worker_for_each_core(unbroken, tmp_path, monkeypatch):
    path, expected = unbroken
    monkeypatch.delenv("JAX_NUM_CPU_DEVICES", raising=False)
    assert _workers.share_cores(3 * POINTS, 13) == []
    monkeypatch.setattr(_workers, "_FEWEST_CASES", 1000)
    monkeypatch.setattr("jaxatt.studies.runner._run._solve_here", None)
    assert command("run", path, "--out", tmp_path / "out").exit_code == 0
    assert_same_results(tmp_path / "out", expected)
    monkeypatch.setenv("JAX_NUM_CPU_DEVICES", "2")
    assert _workers.share_cores(3 * POINTS, 13) == []
