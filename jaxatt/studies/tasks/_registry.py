"""The tasks by name, loaded on demand, and their example configs."""

import importlib
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from jaxatt.io import InputError
from jaxatt.io.text import located, suggestion, written_whole

if TYPE_CHECKING:
    from ._study import Study

TASKS = ("slew", "propagate", "estimate", "design", "imaging")


def study_class(task: str) -> "type[Study]":
    module = importlib.import_module(f".{task}", __package__)
    return getattr(module, f"{task.capitalize()}Study")


def write_example(task: str, folder: Path) -> list[Path]:
    """Copy a task's example config and data, unless a file of theirs exists."""
    task = task.lower()
    if task not in TASKS:
        raise InputError(f"unknown task {task!r}; {suggestion(task, TASKS)}")
    sources = sorted(
        (resources.files("jaxatt.studies.tasks") / task / "example").iterdir(), key=str
    )
    paths = [folder / source.name for source in sources]
    for path in paths:
        if path.exists():
            raise located(path, None, "already exists; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for source, path in zip(sources, paths, strict=True):
        with written_whole(path, "wb") as file:
            file.write(source.read_bytes())
    return paths
