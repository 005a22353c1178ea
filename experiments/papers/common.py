"""What the experiments share: arguments, the config, the output folder and tables."""

import argparse
import tomllib
from pathlib import Path

import jax
import matplotlib.pyplot as plt

CONFIGS = Path(__file__).resolve().parents[2] / "configs" / "papers"
FORMAT = 1


class Settings(dict):
    """A table of a config. A missing key ends the run with its name."""

    def __init__(self, table, where):
        super().__init__(
            (key, Settings(value, f"{where} [{key}]") if isinstance(value, dict) else value)
            for key, value in table.items()
        )
        self.where = where

    def __missing__(self, key):
        raise SystemExit(f"error: {self.where} needs the key '{key}'")


def start(name):
    """The settings and the output folder of an experiment, from the command line."""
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
    arguments = parser.parse_args()
    config, out = arguments.config, arguments.out

    try:
        settings = tomllib.loads(config.read_text(encoding="utf-8-sig"))
    except OSError as error:
        parser.error(f"cannot read {config}: {error.strerror}")
    except ValueError as error:
        parser.error(f"{config} is not valid TOML: {error}")
    found = settings.get("format")
    if type(found) is not int or found != FORMAT:
        has = "no format" if found is None else f"format = {found!r}"
        parser.error(f"{config} has {has}; this version reads `format = {FORMAT}`")

    try:
        out.mkdir(parents=True, exist_ok=True)
        if any(out.iterdir()) and not arguments.overwrite:
            parser.error(f"{out} is not empty; pass --overwrite or another --out")
    except OSError as error:
        parser.error(f"cannot use {out} as a folder: {error.strerror}")

    jax.config.update("jax_enable_x64", True)
    plt.switch_backend("Agg")
    plt.rcParams.update(
        {"axes.grid": True, "grid.alpha": 0.3, "figure.constrained_layout.use": True}
    )
    return Settings(settings, str(config)), out


def save(figure, path):
    figure.savefig(path, dpi=110)
    plt.close(figure)


def row(*cells):
    """Print a line of a Markdown table."""

    def shown(cell):
        value = cell.item() if getattr(cell, "shape", None) == () else cell
        return f"{value:.7g}" if isinstance(value, float) else str(value)

    print("|", " | ".join(map(shown, cells)), "|", flush=True)


def header(*cells):
    """Start a Markdown table."""
    print()
    row(*cells)
    row(*["---"] * len(cells))
