"""The tasks by name, loaded on demand, and their example configs."""

import importlib
from importlib import resources
from pathlib import Path

from jaxatt.io import InputError
from jaxatt.io.text import atomic_write, file_error, suggestion

from ._study import Study

# Each is the name of a folder beside this file.
TASKS = ("slew", "propagate", "estimate", "design", "imaging")


def study_class(task: str) -> type[Study]:
    """Import one of `TASKS`. The folder `slew` exports `SlewStudy`, and so on."""
    module = importlib.import_module(f".{task}", __package__)
    return getattr(module, f"{task.capitalize()}Study")


def write_example(task: str, folder: Path) -> list[Path]:
    """Copy a task's example config and data, unless a file of theirs exists."""
    task = task.lower()
    if task not in TASKS:
        raise InputError(f"unknown task {task!r}; {suggestion(task, TASKS)}")
    example = resources.files("jaxatt.studies.tasks") / task / "example"
    sources = sorted(example.iterdir(), key=str)
    targets = [folder / source.name for source in sources]
    for target in targets:
        if target.exists():
            raise file_error(target, None, "already exists; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for source, target in zip(sources, targets, strict=True):
        with atomic_write(target, "wb") as file:
            file.write(source.read_bytes())
    return targets
