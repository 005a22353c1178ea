"""`--resume` takes up a folder only if its inputs are unchanged. Nothing is solved here."""

import json
import shutil

import pytest

import jaxatt as ja
from jaxatt.studies.runner import _inputs
from jaxatt.studies.runner._chunks import Chunks
from jaxatt.studies.tasks._study import Block
from support.commands import assert_refused, command
from support.data import ROOT

RELEASED = ROOT / "tests" / "data" / "released" / "format-1"


@pytest.fixture(autouse=True)
def as_the_same_version(tmp_path, monkeypatch):
    """A run resumes only under the version that began it."""
    summary = json.loads((RELEASED / "slew" / "summary.json").read_text())
    monkeypatch.setattr(_inputs, "__version__", summary["versions"]["jaxatt"])
    monkeypatch.chdir(tmp_path)


def resume(*options):
    return command("run", "source/config.toml", "--out", "out", "--resume", *options)


@pytest.fixture(params=["out", "out.partial"])
def folder(request, tmp_path):
    """The released sweep, either finished or as it was just after its only block."""
    shutil.copytree(RELEASED / "sweep", "source")
    folder = shutil.copytree(RELEASED / "sweep", tmp_path / request.param)
    if request.param == "out.partial":
        saved = ja.io.read_results(folder)
        (folder / "results.csv").unlink()
        (folder / "summary.json").unlink()
        (folder / "chunks").mkdir()
        (folder / "chunks" / "inputs").write_text(saved.summary["inputs"])
        Chunks(folder / "chunks", 1).save(0, Block(saved.columns))
    return folder


def replace_in(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.filterwarnings("ignore:ERFA function")
@pytest.mark.parametrize("released", sorted(RELEASED.iterdir()), ids=lambda path: path.name)
def test_a_released_folder_has_already_finished(released):
    shutil.copytree(released, "source")
    shutil.copytree(released, "out")
    assert "already finished" in resume().output
    assert_refused(resume("--set", "seed=1"), "changed")


def test_a_released_run_resumes_wherever_its_files_are(folder, tmp_path):
    (tmp_path / "source/inputs/slews.table.csv").rename(tmp_path / "source/moved.txt")
    assert resume("--set", "slews.table=moved.txt").exit_code == 0
    costs = ja.io.read_results("out").columns["cost"]
    assert costs.tolist() == ja.io.read_results(RELEASED / "sweep").columns["cost"].tolist()
    assert "already finished" in resume("--set", "slews.table=moved.txt").output


def test_the_size_of_blocks_matters_until_the_run_has_finished(folder, monkeypatch):
    monkeypatch.setattr("jaxatt.studies.tasks.slew._study._CHUNKS_PER_BLOCK", 3)
    if folder.name == "out":
        assert "already finished" in resume().output
    else:
        assert_refused(resume(), "changed")


def test_a_changed_setting_is_refused(folder, tmp_path):
    replace_in(tmp_path / "source/config.toml", "[5000, 6000]", "[6000, 5000]")
    assert_refused(resume(), "changed")
    # Editing the saved config to match does not make the results fit it.
    replace_in(folder / "config.toml", "[5000, 6000]", "[6000, 5000]")
    assert_refused(resume(), "changed")


def test_a_changed_file_is_refused(folder, tmp_path):
    table = tmp_path / "source/inputs/slews.table.csv"
    header, *rows = table.read_text().splitlines()
    table.write_text("\n".join([header, *reversed(rows)]))
    assert_refused(resume(), "changed")


def test_another_version_is_refused(folder, monkeypatch):
    monkeypatch.setattr(_inputs, "__version__", "99.0")
    assert_refused(resume(), "version")


def test_a_folder_that_has_lost_its_config_is_refused(folder):
    """Its layout is not the present one, so its fingerprint can be checked only by it."""
    (folder / "config.toml").unlink()
    assert_refused(resume(), "changed")
