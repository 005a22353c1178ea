"""What a person at a terminal sees of a run."""

import os
import pty
import re
import subprocess
import sys

import numpy as np
import pytest

from jaxatt.cli._progress import RunProgress
from support.commands import command, csv_rows
from support.compilation import no_compiling

EVENT = "/jax/core/compile/backend_compile_duration"
CONFIG = """format = 1
task = "slew"
output.plots = false
spacecraft.inertia = [{moment}, 200, 100]
[[slews.inline]]
name = "{name}"
duration = 10
start = {{xyzw = [0, 0, 0, 1]}}
end = {{xyzw = [0, 0, 0.6, 0.8]}}
"""


def write_config(folder, moment=250, name="yaw"):
    path = folder / f"{name}.toml"
    path.write_text(CONFIG.format(moment=moment, name=name))
    return path


def test_the_time_left_leaves_compiling_out():
    now = [0.0]
    progress = RunProgress(lambda: now[0])
    assert progress.describe() == "Reading"
    progress.count(0, 1000)
    progress.begin_compiling(EVENT, 0)
    progress.begin_compiling(EVENT, 0)
    progress.end_compiling(EVENT, 0)
    now[0] = 30
    assert progress.describe().startswith("Compiling, 30 s")
    progress.end_compiling(EVENT, 30)
    assert progress.describe() == "Solving, 0 of 1,000 done"
    now[0] = 40
    progress.count(100, 1000)
    now[0] = 45
    assert progress.describe() == "Solving, 100 of 1,000 done, 0:01:25 left"
    progress.count(1000, 1000)
    assert progress.describe() == "Writing"


def run_on_terminal(config, cache):
    reader, writer = pty.openpty()
    arguments = [
        "-m",
        "jaxatt",
        "run",
        config,
        "--out",
        cache.parent / "out",
        "--overwrite",
    ]
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(cache), "TERM": "xterm"}
    environment["PYTHONIOENCODING"] = "ascii"  # which lacks the units' powers
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=writer, stderr=writer, env=environment
    ):
        os.close(writer)
        shown = b""
        with open(reader, "rb", buffering=0) as terminal:
            try:
                while data := terminal.read(4096):
                    shown += data
            except OSError:  # how Linux ends a terminal
                pass
    return shown.decode()


def test_a_terminal_is_told_of_compiling(tmp_path):
    shown = run_on_terminal(write_config(tmp_path), tmp_path / "cache")
    assert "Compiling, 1 s so far" in shown
    assert "1 of 1 cases succeeded" in shown


def test_the_preview_has_units_and_degrees_and_the_file_has_si(tmp_path):
    result = command("run", write_config(tmp_path), "--out", tmp_path / "out")
    assert result.stderr == ""
    assert re.findall(r"\[.*?\]", result.stdout) == ["[s]", "[N² m² s]", "[deg]", "[deg/s]"]
    angle = 2 * np.arcsin(0.6)
    assert f" {np.degrees(angle):.6g} " in result.stdout
    (row,) = csv_rows(tmp_path / "out" / "results.csv")
    assert float(row["angle"]) == pytest.approx(angle)

    # Other numbers and names are the same program.
    with no_compiling():
        command("run", write_config(tmp_path, 280, "other"), "--out", tmp_path / "other")
    assert csv_rows(tmp_path / "other" / "results.csv")[0]["status"] == "ok"
