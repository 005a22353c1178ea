"""Telling a run's own files from those that a user has put in its folder."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from ..tasks import TASKS, study_class

_EVERY_RUN = r"results\.(csv|parquet)|summary\.json|config\.toml|chunks(/.*)?"
# `atomic_write` leaves one of these if its process is killed.
_LEFTOVER = r"(.*/)?\.[^/]+\.\d+\.draft"
_SUBFOLDERS = ("inputs", "trajectories", "profiles")


def is_output(name: str, task: str) -> bool:
    """Whether a run of a task may write a file of this name, relative to its folder."""
    of_task = study_class(task).outputs if task in TASKS else ()
    return any(re.fullmatch(pattern, name) for pattern in (_EVERY_RUN, _LEFTOVER, *of_task))


def users_files(folder: Path) -> list[Path]:
    """What a folder holds that its run did not write, relative to it.

    A whole subfolder of the user's is one entry.
    """
    try:
        text = (folder / "config.toml").read_text("utf-8")
        task = str(tomllib.loads(text).get("task"))
    except (OSError, ValueError):
        text = ""
        task = ""

    def is_ours(name: str) -> bool:
        is_copied_input = name.startswith("inputs/") and f'"{name}"' in text
        return is_copied_input or is_output(name, task)

    return [entry for entry in _entries(folder) if not is_ours(entry.as_posix())]


def _entries(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()) if folder.is_dir() else ():
        if entry.name in _SUBFOLDERS and entry.is_dir() and not entry.is_symlink():
            yield from (inner.relative_to(folder) for inner in sorted(entry.iterdir()))
        else:
            yield entry.relative_to(folder)
