"""Opening the folder that `jaxatt run` wrote."""

import contextlib
import csv
import dataclasses
import io
import json
import tomllib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..text import InputError, file_error, read_text, unescape_cell

# The version of a folder's layout, which its summary records. Raise it with any change
# that an older jaxatt would misread.
RESULTS_FORMAT = 1

_TEXT_COLUMNS = ("name", "status", "reason", "method")


@dataclasses.dataclass(frozen=True)
class SavedResults:
    """A finished run, as `read_results` gives it. Each argument becomes an attribute.

    Args:
        summary: The contents of summary.json, such as the number of "cases".
        config: The contents of config.toml: the run's config, with its defaults filled in.
        columns: The columns of results.csv by their headings, as NumPy arrays of shape
            (cases,). "name", "status", "reason" and "method" hold text. The others are
            float64, with NaN for a blank cell.
    """

    summary: dict[str, Any]
    config: dict[str, Any]
    columns: dict[str, np.ndarray]


def read_results(folder: str | PathLike[str]) -> SavedResults:
    """Open the results of `jaxatt run`.

    Args:
        folder: The folder that the run wrote.

    Returns:
        Its summary, its config and its table of results.

    Raises:
        InputError: If one of those files is missing, cut short or damaged, or if the
            folder is from a newer jaxatt.
    """
    summary_path = Path(folder, "summary.json")
    with _report_damage(summary_path):
        summary = json.loads(read_text(summary_path))
        if summary["format"] > RESULTS_FORMAT:
            problem = "this is from a newer jaxatt; upgrade to open it"
            raise file_error(summary_path, "format", problem)

    config_path = Path(folder, "config.toml")
    with _report_damage(config_path):
        config = tomllib.loads(read_text(config_path))

    table_path = Path(folder, "results.csv")
    with _report_damage(table_path):
        header, *rows = csv.reader(io.StringIO(read_text(table_path)))
        if len(rows) != summary["cases"]:
            problem = f"has {len(rows)} of the run's {summary['cases']} rows"
            raise file_error(table_path, None, problem)
        columns = {
            name: _parse_column(name, cells)
            for name, *cells in zip(header, *rows, strict=True)
        }
    return SavedResults(summary, config, columns)


def _parse_column(name: str, cells: list[str]) -> np.ndarray:
    if name in _TEXT_COLUMNS:
        return np.array([unescape_cell(cell) for cell in cells])
    return np.array([float(cell or "nan") for cell in cells])


@contextlib.contextmanager
def _report_damage(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file raises into an `InputError` that names it."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, csv.Error) as error:
        raise file_error(path, None, f"is not as jaxatt wrote it ({error})") from None
