"""Choosing the name of a result folder."""

from pathlib import Path


def draft_path(folder: Path) -> Path:
    """The folder in which a run's results are kept until they are whole."""
    if folder.name in ("", ".."):
        folder = folder.resolve()
    return folder.with_name(f"{folder.name}.partial")


def unused_path(wanted: Path) -> Path:
    """`wanted`, or the first of wanted-2, wanted-3, ... that is free."""
    return _numbered_path(wanted, _count_taken(wanted) + 1)


def default_folder(stem: str, overwrite: bool, resume: bool) -> Path:
    """A new folder in results/, or the latest one if a run is to be resumed."""
    wanted = Path("results") / stem
    if resume:
        return _numbered_path(wanted, _count_taken(wanted))
    if overwrite:
        return wanted
    return unused_path(wanted)


def _numbered_path(wanted: Path, number: int) -> Path:
    return wanted.with_name(f"{wanted.name}-{number}") if number > 1 else wanted


def _count_taken(wanted: Path) -> int:
    """How many of wanted, wanted-2, ... in a row hold a run, finished or not."""
    count = 0
    while _is_taken(_numbered_path(wanted, count + 1)):
        count += 1
    return count


def _is_taken(folder: Path) -> bool:
    return folder.exists() or draft_path(folder).exists()
