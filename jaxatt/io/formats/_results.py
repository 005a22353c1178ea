"""Opening the folder that `jaxatt run` wrote."""

import csv
import dataclasses
import json
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..text import InputError, located, read_text, unescape_cell

RESULTS_FORMAT = 1

_TEXT_COLUMNS = ("name", "status", "reason", "method")


@dataclasses.dataclass(frozen=True)
class SavedResults:
    """A run's summary, its resolved config, and results.csv as one array a column."""

    summary: dict[str, Any]
    config: dict[str, Any]
    columns: dict[str, np.ndarray]


def read_results(folder: str | PathLike[str]) -> SavedResults:
    """Open a result folder. Blank numbers become NaN."""
    folder = Path(folder)
    path = folder / "summary.json"
    try:
        summary = json.loads(read_text(path))
        if summary["format"] > RESULTS_FORMAT:
            raise located(path, "format", "this is from a newer jaxatt; upgrade to open it")
        path = folder / "config.toml"
        config = tomllib.loads(read_text(path))
        path = folder / "results.csv"
        header, *rows = csv.reader(read_text(path).splitlines(keepends=True))
        if len(rows) != summary["cases"]:
            raise located(
                path, None, f"has {len(rows)} of the run's {summary['cases']} rows"
            )
        columns = {
            name: np.array([unescape_cell(cell) for cell in cells])
            if name in _TEXT_COLUMNS
            else np.array([float(cell or "nan") for cell in cells])
            for name, *cells in zip(header, *rows, strict=True)
        }
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, csv.Error) as error:
        raise located(path, None, f"is not as jaxatt wrote it ({error})") from None
    return SavedResults(summary, config, columns)
