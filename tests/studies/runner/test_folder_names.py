"""Where results go when `--out` is not given."""

from pathlib import Path

from jaxatt.studies.runner._folder_names import default_folder


def test_a_new_run_takes_a_free_name_and_a_resumed_one_the_latest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert default_folder("run", overwrite=False, resume=True) == Path("results/run")
    Path("results/run").mkdir(parents=True)
    assert default_folder("run", overwrite=False, resume=True) == Path("results/run")
    Path("results/run-2.partial").mkdir()
    assert default_folder("run", overwrite=False, resume=True) == Path("results/run-2")
    assert default_folder("run", overwrite=False, resume=False) == Path("results/run-3")
    assert default_folder("run", overwrite=True, resume=False) == Path("results/run")
