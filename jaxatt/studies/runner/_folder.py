"""The result folder, which is built beside its final place and then renamed."""

import hashlib
import itertools
import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaxatt import __version__
from jaxatt.io.text import (
    about_file,
    csv_header,
    csv_rows,
    located,
    read_text,
    written_whole,
)

from ..config import RunConfig, as_toml, leaves, with_values
from ..tasks import Block


def fresh_name(wanted: Path) -> Path:
    """`wanted`, or the first of wanted-2, wanted-3, ... that is free."""
    path, number = wanted, 1
    while path.exists() or draft_of(path).exists():
        number += 1
        path = wanted.with_name(f"{wanted.name}-{number}")
    return path


def default_folder(stem: str, overwrite: bool, resume: bool) -> Path:
    """A new folder in results/, or the latest one if a run is to be resumed."""
    wanted = Path("results") / stem
    if overwrite and not resume:
        return wanted
    fresh = fresh_name(wanted)
    if not resume or fresh == wanted:
        return fresh
    number = int(fresh.name.rpartition("-")[2]) - 1
    return wanted if number == 1 else wanted.with_name(f"{stem}-{number}")


def fingerprint(config: RunConfig, block_size: int) -> str:
    """A digest of all that the results depend on, wherever the files are kept."""
    contents = {}
    for key, source in leaves(config):
        if isinstance(source, Path):
            with source.open("rb") as file:
                contents[key] = hashlib.file_digest(file, "sha256").hexdigest()
    text = f"{__version__} {block_size} {as_toml(with_values(config, contents))}"
    return hashlib.sha256(text.encode()).hexdigest()


def draft_of(path: Path) -> Path:
    path = path.resolve() if path.name in ("", "..") else path
    return path.with_name(path.name + ".partial")


class ResultFolder:
    def __init__(self, path: Path, overwrite: bool):
        self.path, self.draft, self.overwrite = path, draft_of(path), overwrite
        self.chunks = self.draft / "chunks"

    def _check_destination(self) -> None:
        path = self.path
        if path.exists() and not path.is_dir():
            raise located(path, None, "is a file; give --out a folder")
        if Path.cwd().is_relative_to(path.resolve()):
            raise located(
                path, None, "holds the working directory; give --out a folder of its own"
            )
        if not path.exists() or not any(path.iterdir()):
            return
        if not all((path / name).is_file() for name in ("summary.json", "config.toml")):
            raise located(path, None, "holds other files; give --out a new or empty folder")
        if not self.overwrite:
            raise located(
                path,
                None,
                "holds earlier results; choose another --out, or pass --overwrite",
            )

    def begin(self, config: RunConfig, inputs: str, resume: bool) -> bool:
        """Start a draft, or take one up. True if the run to resume has finished."""
        stamp = self.chunks / "inputs"
        if (
            resume
            and not self.draft.exists()
            and (self.path / "summary.json").is_file()
            and not self.overwrite
        ):
            self._check_unchanged(self.path, self.saved_summary().get("inputs"), inputs)
            shutil.rmtree(self.path / "chunks", ignore_errors=True)
            return True
        self._check_destination()
        if resume and stamp.is_file():
            self._check_unchanged(self.draft, stamp.read_text(), inputs)
            for leftover in self.draft.rglob(".*.draft"):
                leftover.unlink()
            return False
        if self.draft.exists() and any(self.draft.iterdir()):
            if not ((resume or self.overwrite) and self.chunks.is_dir()):
                raise located(
                    self.draft,
                    None,
                    "holds an unfinished run; pass --resume to finish it, or "
                    "--overwrite to start again",
                )
            shutil.rmtree(self.draft)
        self.chunks.mkdir(parents=True)
        self._keep_inputs(config)
        with written_whole(stamp) as file:
            file.write(inputs)
        return False

    def saved_summary(self) -> dict[str, Any]:
        with about_file(self.path / "summary.json"):
            return json.loads(read_text(self.path / "summary.json"))

    def _check_unchanged(self, folder: Path, before: str | None, now: str) -> None:
        if before != now:
            raise located(
                folder,
                None,
                "the config, its files or jaxatt's version have changed since this run "
                "began; restore them, or run without --resume",
            )

    def has(self, number: int) -> bool:
        return self._chunk(number).exists()

    def _keep_inputs(self, config: RunConfig) -> None:
        """Write the resolved config, and copies of the files that it names."""
        copies = {}
        for key, source in leaves(config):
            if isinstance(source, Path):
                copies[key] = Path("inputs") / f"{key}{source.suffix}"
                (self.draft / "inputs").mkdir(exist_ok=True)
                shutil.copyfile(source, self.draft / copies[key])
        with written_whole(self.draft / "config.toml") as file:
            file.write(as_toml(with_values(config, copies)))

    def save(self, number: int, block: Block) -> None:
        """Store a block. Its chunk is written last, and marks it as finished."""
        for name, write in block.files.items():
            (self.draft / name).parent.mkdir(exist_ok=True)
            write(self.draft / name)
        arrays: dict[str, Any] = {f"results/{k}": v for k, v in block.results.items()}
        for name, table in ({"results.csv": block.results} | block.tables).items():
            arrays[f"header/{name}"] = np.frombuffer(csv_header(table).encode(), np.uint8)
            arrays[f"rows/{name}"] = np.frombuffer(csv_rows(table).encode(), np.uint8)
        with written_whole(self._chunk(number), "wb") as file:
            np.savez(file, **arrays)

    def results(self, blocks: int) -> Iterator[dict[str, np.ndarray]]:
        for number in range(blocks):
            with np.load(self._chunk(number)) as chunk:
                yield {
                    k.removeprefix("results/"): chunk[k]
                    for k in chunk
                    if k.startswith("results/")
                }

    def finish(self, blocks: int, summary: dict[str, Any], parquet: bool) -> None:
        with np.load(self._chunk(0)) as first:
            headers = {
                k.removeprefix("header/"): first[k]
                for k in first
                if k.startswith("header/")
            }
        for name, header in headers.items():
            with written_whole(self.draft / name, "wb") as file:
                file.write(header.tobytes())
                for number in range(blocks):
                    with np.load(self._chunk(number)) as chunk:
                        file.write(chunk[f"rows/{name}"].tobytes())
        if parquet:
            self._write_parquet(blocks)
        with written_whole(self.draft / "summary.json") as file:
            file.write(json.dumps(summary, indent=2) + "\n")
        self._check_destination()
        old = fresh_name(self.draft.with_suffix(".replaced"))
        if self.path.exists():
            self.path.rename(old)
        self.draft.rename(self.path)
        # The chunks go last, so that a run killed at any moment has lost nothing.
        shutil.rmtree(self.path / "chunks")
        shutil.rmtree(old, ignore_errors=True)

    def _write_parquet(self, blocks: int) -> None:
        import pyarrow
        from pyarrow import parquet

        tables = map(pyarrow.table, self.results(blocks))
        first = next(tables)
        with (
            written_whole(self.draft / "results.parquet", "wb") as file,
            parquet.ParquetWriter(file, first.schema) as writer,
        ):
            for table in itertools.chain([first], tables):
                writer.write_table(table.cast(first.schema))

    def _chunk(self, number: int) -> Path:
        return self.chunks / f"{number:06}.npz"
