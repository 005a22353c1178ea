"""The result folder, which is built beside its final place and then renamed."""

import json
import shutil
from collections.abc import Collection
from pathlib import Path

from jaxatt.io.text import about_file, atomic_write, file_error, listing, note, read_text

from ..tasks import Block
from ._chunks import Chunks
from ._folder_names import draft_path, unused_path
from ._inputs import RunInputs
from ._own_files import is_output, users_files
from ._report import Summary


class ResultFolder:
    """A run's folder, and the draft in which it grows.

    Args:
        path: The folder's final place.
        block_count: The number of blocks in the run.
        overwrite: Whether earlier results, or an unfinished run, may be replaced. Files
            that a user has put among them are kept.
        task: The run's task.
    """

    def __init__(self, path: Path, block_count: int, overwrite: bool, task: str):
        self.path = path
        self.draft = draft_path(path)
        self.chunks = Chunks(self.draft / "chunks", block_count)
        self._overwrite = overwrite
        self._task = task
        # Holds the inputs' fingerprint. A draft without it was cut off as it was begun.
        self._stamp = self.chunks.folder / "inputs"

    def begin(self, inputs: RunInputs, resume: bool) -> bool:
        """Start a draft, or take one up. True if the run to resume has finished."""
        if resume and not self._overwrite and self._is_finished():
            _check_unchanged(
                inputs, self.path, self.read_summary().get("inputs"), finished=True
            )
            # A run that was killed just after its renaming still has its chunks.
            shutil.rmtree(self.path / "chunks", ignore_errors=True)
            return True
        self._check_destination()
        kept = self._files_to_keep(self.path)
        if kept:
            note(
                f"files in {self.path} that its run did not write are kept: {listing(kept)}"
            )
        if resume and self._stamp.is_file():
            self._resume_draft(inputs)
        else:
            self._discard_draft(allowed=resume or self._overwrite)
            self._start_draft(inputs)
        return False

    def save(self, number: int, block: Block) -> None:
        """Store a block. Its chunk is written last, and marks it as finished."""
        for name, write in block.files.items():
            path = self.draft / name
            path.parent.mkdir(exist_ok=True)
            write(path)
        self.chunks.save(number, block)

    def finish(self, summary: Summary, parquet: bool) -> None:
        """Join the chunks, write the summary, and move the draft into place."""
        self.chunks.write_csv_files(self.draft)
        if parquet:
            self.chunks.write_parquet(self.draft / "results.parquet")
        with atomic_write(self.draft / "summary.json") as file:
            file.write(json.dumps(summary, indent=2) + "\n")
        # Again, since something may have been put there during the run.
        self._check_destination()
        for name in self._files_to_keep(self.path):
            _move(self.path / name, self.draft / name)
        replaced = unused_path(self.draft.with_suffix(".replaced"))
        if self.path.exists():
            self.path.rename(replaced)
        self.draft.rename(self.path)
        # The chunks go last, so that a run killed at any moment has lost nothing.
        shutil.rmtree(self.path / "chunks")
        shutil.rmtree(replaced, ignore_errors=True)

    def read_summary(self) -> Summary:
        path = self.path / "summary.json"
        with about_file(path):
            return json.loads(read_text(path))

    def _is_finished(self) -> bool:
        return not self.draft.exists() and (self.path / "summary.json").is_file()

    def _check_destination(self) -> None:
        """Refuse to replace anything but an empty folder or, if asked, earlier results."""
        path = self.path
        if path.exists() and not path.is_dir():
            raise file_error(path, None, "is a file; give --out a folder")
        if Path.cwd().is_relative_to(path.resolve()):
            problem = "holds the working directory; give --out a folder of its own"
            raise file_error(path, None, problem)
        if not _has_contents(path):
            return
        if not all((path / name).is_file() for name in ("summary.json", "config.toml")):
            raise file_error(
                path, None, "holds other files; give --out a new or empty folder"
            )
        if not self._overwrite:
            problem = "holds earlier results; choose another --out, or pass --overwrite"
            raise file_error(path, None, problem)

    def _resume_draft(self, inputs: RunInputs) -> None:
        _check_unchanged(inputs, self.draft, self._stamp.read_text(), finished=False)
        # These are the files that `atomic_write` had open when the run was killed.
        for leftover in self.draft.rglob(".*.draft"):
            leftover.unlink()

    def _discard_draft(self, allowed: bool) -> None:
        if not _has_contents(self.draft):
            return
        # A folder with no chunks is not a draft of ours, and is never removed.
        if not (allowed and self.chunks.folder.is_dir()):
            raise file_error(
                self.draft,
                None,
                "holds an unfinished run; pass --resume to finish it, or "
                "--overwrite to start again",
            )
        kept = [self.draft / name for name in self._files_to_keep(self.draft)]
        _remove_all_but(self.draft, kept)

    def _files_to_keep(self, folder: Path) -> list[Path]:
        """The user's own files in an earlier folder. One that is in the way is refused."""
        names = users_files(folder)
        for name in names:
            if is_output(name.as_posix(), self._task):
                problem = (
                    "is not from the earlier run, and this one would replace it; move it"
                )
                raise file_error(folder / name, None, problem)
        return names

    def _start_draft(self, inputs: RunInputs) -> None:
        self.chunks.folder.mkdir(parents=True)
        inputs.save(self.draft)
        with atomic_write(self._stamp) as file:
            file.write(inputs.fingerprint)


def _has_contents(folder: Path) -> bool:
    return folder.exists() and any(folder.iterdir())


def _move(source: Path, target: Path) -> None:
    """Move a user's file, under a numbered name if its own is taken."""
    target.parent.mkdir(exist_ok=True)
    source.rename(unused_path(target))


def _remove_all_but(folder: Path, kept: Collection[Path]) -> None:
    for entry in folder.iterdir():
        if entry in kept:
            continue
        if not entry.is_dir() or entry.is_symlink():
            entry.unlink()
        elif any(path.parent == entry for path in kept):
            _remove_all_but(entry, kept)
        else:
            shutil.rmtree(entry)


def _check_unchanged(
    inputs: RunInputs, folder: Path, saved_fingerprint: str | None, *, finished: bool
) -> None:
    if not inputs.match(folder, saved_fingerprint, finished):
        raise file_error(
            folder,
            None,
            "the config, its files or jaxatt's version have changed since this run "
            "began; restore them, or run without --resume",
        )
