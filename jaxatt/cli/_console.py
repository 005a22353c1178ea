"""What a run shows on the terminal."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

from rich import box
from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from jaxatt.studies.runner import Report

_COLUMNS = 6


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Reading", total=None)

        def update(done: int, total: int) -> None:
            stage = "Writing" if done == total else "Solving" if done else "Compiling"
            bar.update(task, description=stage, completed=done, total=total)

        yield update


def print_report(report: Report) -> None:
    console, summary = Console(highlight=False, markup=False), report.summary
    if report.preview:
        names = [
            name
            for name in report.preview[0]
            if any(_cell(row[name]) for row in report.preview)
        ][:_COLUMNS]
        # Part of a vector says nothing.
        if names[-1].endswith(("_x", "_y")) and f"{names[-1][:-1]}z" in report.preview[0]:
            names = [name for name in names if name[:-1] != names[-1][:-1]]
        table = Table(
            *map(escape, names), box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0)
        )
        for row in report.preview:
            table.add_row(*(Text(_cell(row[name])) for name in names))
        console.print(table)
    for remark in report.remarks:
        console.print(remark, soft_wrap=True)
    failed = ", ".join(
        f"{n:,} {status}" for status, n in summary["statuses"].items() if status != "ok"
    )
    console.print(
        f"{summary['succeeded']:,} of {summary['cases']:,} cases succeeded"
        f"{f' ({failed})' if failed else ''}. Results are in {report.folder}",
        soft_wrap=True,
    )


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    return "".join(c if c.isprintable() else " " for c in str(value))[:60]
