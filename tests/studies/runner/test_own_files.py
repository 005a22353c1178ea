"""A user's own files in a result folder."""

import shutil

from support.commands import command
from support.data import ROOT


def test_overwriting_replaces_the_runs_files_and_keeps_the_users(tmp_path):
    for name in ("ra_deg.toml", "ra_deg.csv"):
        shutil.copy(ROOT / "tests/data/inputs" / name, tmp_path)
    out = tmp_path / "out"
    run = ["run", tmp_path / "ra_deg.toml", "--out", out, "--overwrite"]
    trajectories = ["--set", "output.trajectories=true", "--set", "output.format=stk"]
    assert command(*run, *trajectories).exit_code == 0
    assert len(list(out.glob("trajectories/*"))) == 2

    own = [
        "notes.txt",
        "mine.png",
        ".hidden",
        "work/a.csv",
        "trajectories/best.txt",
        "inputs/b",
    ]
    for name in own:
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_text(name)
    assert command(*run, "--set", "slews.duration=300").exit_code == 0
    assert [(out / name).read_text() for name in own] == own
    assert [path.name for path in out.glob("trajectories/*")] == ["best.txt"]
    assert "duration = 300.0" in (out / "config.toml").read_text()
