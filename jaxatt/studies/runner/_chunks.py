"""The finished blocks of a run, one file each, and the tables that are joined from them."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaxatt.io.text import atomic_write, csv_header, csv_rows

from ..tasks import Block


@dataclasses.dataclass(frozen=True)
class Chunks:
    """A folder with an .npz file for each finished block.

    A chunk holds `results/COLUMN` for each column of the results. For each CSV file it also
    holds `header/FILE` and `rows/FILE` as UTF-8 bytes, so that every process formats its
    own rows and the first has only to join them.
    """

    folder: Path
    count: int
    """The number of blocks in the whole run."""

    def has(self, number: int) -> bool:
        return self._path(number).exists()

    def save(self, number: int, block: Block) -> None:
        # Typed loosely, or a checker would match the arrays with the options of `savez`.
        arrays: dict[str, Any] = {
            f"results/{name}": column for name, column in block.results.items()
        }
        tables = {"results.csv": block.results} | block.tables
        for file_name, table in tables.items():
            arrays[f"header/{file_name}"] = _as_bytes(csv_header(table))
            arrays[f"rows/{file_name}"] = _as_bytes(csv_rows(table))
        with atomic_write(self._path(number), "wb") as file:
            np.savez(file, **arrays)

    def results(self) -> Iterator[dict[str, np.ndarray]]:
        """The columns of each block in turn."""
        for number in range(self.count):
            yield self._load(number, "results/")

    def write_csv_files(self, destination: Path) -> None:
        """Join results.csv and each of the other tables, into the folder given."""
        for file_name, header in self._load(0, "header/").items():
            with atomic_write(destination / file_name, "wb") as file:
                file.write(header.tobytes())
                for number in range(self.count):
                    with np.load(self._path(number)) as chunk:
                        file.write(chunk[f"rows/{file_name}"].tobytes())

    def write_parquet(self, path: Path) -> None:
        import pyarrow
        from pyarrow import parquet

        schema = pyarrow.table(self._load(0, "results/")).schema
        with (
            atomic_write(path, "wb") as file,
            parquet.ParquetWriter(file, schema) as writer,
        ):
            for columns in self.results():
                writer.write_table(pyarrow.table(columns).cast(schema))

    def _load(self, number: int, prefix: str) -> dict[str, np.ndarray]:
        """The arrays of a chunk whose names have a prefix, by the rest of their names."""
        with np.load(self._path(number)) as chunk:
            names = [name for name in chunk if name.startswith(prefix)]
            return {name.removeprefix(prefix): chunk[name] for name in names}

    def _path(self, number: int) -> Path:
        return self.folder / f"{number:06}.npz"


def _as_bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)
