"""What the papers' scripts share: arguments, the config, the output folder and tables.

This module is imported, not run. Each script takes the same arguments:

    python experiments/papers/NAME.py [CONFIG] [--out DIR] [--overwrite]

The config defaults to configs/papers/NAME.toml, and the folder to results/NAME.
"""

import argparse
import tomllib
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np

CONFIGS = Path(__file__).resolve().parents[2] / "configs" / "papers"
# The version of the configs' layout, which each states as `format`.
FORMAT = 1
# The widest figures, of 13 inches, then fit a laptop's screen.
DOTS_PER_INCH = 110
PLOT_STYLE = {"axes.grid": True, "grid.alpha": 0.3, "figure.constrained_layout.use": True}


class Settings(dict):
    """A table of a config. A missing key ends the run with its name."""

    def __init__(self, table, location):
        super().__init__(table)
        self.location = location
        for key, value in table.items():
            if isinstance(value, dict):
                self[key] = Settings(value, f"{location} [{key}]")

    def __missing__(self, key):
        raise SystemExit(f"error: {self.location} needs the key '{key}'")


def set_up(name):
    """Read the command line, and return an experiment's settings and output folder."""
    parser = _make_parser(name)
    arguments = parser.parse_args()
    settings = _read_config(arguments.config, parser)
    _prepare_folder(arguments.out, arguments.overwrite, parser)

    jax.config.update("jax_enable_x64", True)
    plt.switch_backend("Agg")
    plt.rcParams.update(PLOT_STYLE)
    return settings, arguments.out


def _make_parser(name):
    parser = argparse.ArgumentParser(description=f"Run the experiment '{name}'.")
    parser.add_argument(
        "config",
        nargs="?",
        type=Path,
        default=CONFIGS / f"{name}.toml",
        help=f"a TOML file (default: configs/papers/{name}.toml)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results", name),
        metavar="DIR",
        help="where to write (default: %(default)s)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    return parser


def _read_config(path, parser):
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        parser.error(f"cannot read {path}: {error.strerror}")
    except ValueError as error:
        parser.error(f"{path} is not valid TOML: {error}")

    version = table.get("format")
    # `true` and `1.0` both equal 1, so the type is checked too.
    if type(version) is not int or version != FORMAT:
        stated = "no format" if version is None else f"format = {version!r}"
        parser.error(f"{path} has {stated}; this version reads `format = {FORMAT}`")
    return Settings(table, str(path))


def _prepare_folder(folder, overwrite, parser):
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()) and not overwrite:
            parser.error(f"{folder} is not empty; pass --overwrite or another --out")
    except OSError as error:
        parser.error(f"cannot use {folder} as a folder: {error.strerror}")


def length(vectors):
    """The length of each vector along the last axis."""
    return np.linalg.norm(vectors, axis=-1)


def save_figure(figure, path):
    figure.savefig(path, dpi=DOTS_PER_INCH)
    plt.close(figure)


def print_header(*titles):
    """Start a Markdown table."""
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_row(*cells):
    """Print a line of a Markdown table, with numbers to seven digits."""
    print("|", " | ".join(map(_format_cell, cells)), "|", flush=True)


def _format_cell(cell):
    is_scalar_array = getattr(cell, "shape", None) == ()
    value = cell.item() if is_scalar_array else cell
    return f"{value:.7g}" if isinstance(value, float) else str(value)
