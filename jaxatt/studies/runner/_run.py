"""Run a config: solve its cases block by block, then plot and summarise them."""

import collections
import dataclasses
import platform
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxatt import __version__
from jaxatt.io.formats import RESULTS_FORMAT
from jaxatt.io.text import located, suggestion

from ..config import MAX_CASES, RunConfig, Sweep, read_settings, validated
from ..tasks import TASKS, Study, study_class
from ._cluster import Cluster
from ._folder import ResultFolder, default_folder, fingerprint

_PREVIEW = 8


@dataclasses.dataclass(frozen=True)
class Report:
    folder: Path
    summary: dict[str, Any]
    preview: list[dict[str, Any]]
    """The first few rows, and the first few that failed."""
    remarks: list[str]


def run(
    path: Path,
    out: Path | None,
    overrides: Sequence[str],
    overwrite: bool,
    resume: bool,
    cluster: Cluster,
    progress: Callable[[int, int], None],
    configure_jax: Callable[[str], None],
) -> Report | None:
    """The report is for the first process alone."""
    started = time.perf_counter()
    config, study = _load(path, overrides, cluster, configure_jax)
    inputs = fingerprint(config, study.block_size)
    wanted = out or default_folder(path.stem, overwrite, resume)
    folder = ResultFolder(Path(cluster.shared("folder", str(wanted))), overwrite)
    if cluster.shared("inputs", inputs) != inputs:
        raise located(path, None, "the config or its files differ from those of process 0")
    finished = cluster.rank == 0 and folder.begin(config, inputs, resume)
    if cluster.shared("finished", str(finished)) == "True":
        return (
            Report(
                folder.path, folder.saved_summary(), [], ["The run had already finished."]
            )
            if finished
            else None
        )

    loaded = time.perf_counter()
    blocks = _solve_share(study, folder, cluster, progress)
    cluster.wait("solved")
    if cluster.rank:
        return None

    solved = time.perf_counter()
    statuses, preview, numeric = _gather(folder, blocks)
    if config.output.plots:
        study.plot(folder.draft, numeric)
    timings = {
        "read": loaded - started,
        "compile_and_solve": solved - loaded,
        "plot": time.perf_counter() - solved,
    }
    summary = {
        "format": RESULTS_FORMAT,
        "task": config.task,
        "cases": study.count,
        "succeeded": statuses["ok"],
        "statuses": dict(statuses),
        "precision": config.precision,
        "seed": config.seed,
        "device": jax.local_devices()[0].device_kind,
        "devices": jax.local_device_count(),
        "processes": cluster.size,
        "inputs": inputs,
        "versions": {"jaxatt": __version__, "python": platform.python_version()}
        | {
            name: metadata.version(name)
            for name in ("jax", "jaxlib", "optax", "equinox", "diffrax")
        },
        "timings": {name: round(seconds, 3) for name, seconds in timings.items()},
    }
    remarks = study.remarks(folder.draft, numeric)
    folder.finish(blocks, summary, config.output.parquet)
    return Report(folder.path, summary, preview, remarks)


def _load(
    path: Path,
    overrides: Sequence[str],
    cluster: Cluster,
    configure_jax: Callable[[str], None],
) -> tuple[RunConfig, Study]:
    settings = read_settings(path, overrides)
    task = settings["task"] = str(settings.get("task", "")).strip().lower()
    if task not in TASKS:
        problem = f"unknown task {task!r}" if task else "this key is required"
        raise located(path, "key task", f"{problem}; {suggestion(task, TASKS)}")
    configure_jax(str(settings.get("precision", "float64")).strip().lower())
    cluster.join()
    kind = study_class(task)
    validate = lambda raw: validated(kind.Config, raw, path)
    config = validate(settings)
    study = kind(config, path, Sweep(config, settings, path, validate))
    if study.count > MAX_CASES:
        raise located(
            path,
            None,
            f"{study.count:,} cases is over the limit of {MAX_CASES:,}; split the run",
        )
    return config, study


def _solve_share(
    study: Study,
    folder: ResultFolder,
    cluster: Cluster,
    progress: Callable[[int, int], None],
) -> int:
    """Solve this process's unfinished blocks. Returns the number of blocks in the run."""
    firsts, saving = range(0, study.count, study.block_size), None
    # Each block is written out while the next one is solved.
    with ThreadPoolExecutor(1) as writer:
        for number in range(cluster.rank, len(firsts), cluster.size):
            progress(firsts[number], study.count)
            if folder.has(number):
                continue
            end = min(firsts[number] + study.block_size, study.count)
            block = study.solve(np.arange(firsts[number], end))
            if saving is not None:
                saving.result()
            saving = writer.submit(folder.save, number, block)
    if saving is not None:
        saving.result()
    progress(study.count, study.count)
    return len(firsts)


def _gather(
    folder: ResultFolder, blocks: int
) -> tuple[collections.Counter[str], list[dict[str, Any]], dict[str, np.ndarray]]:
    """The count of each status, the rows to show, and the numeric columns."""
    statuses, first_rows, failures = collections.Counter(), [], []
    parts = collections.defaultdict(list)
    for columns in folder.results(blocks):
        ok = columns["status"] == "ok"
        statuses.update(columns["status"].tolist())
        shown = min(len(ok), _PREVIEW - len(first_rows))
        failed = shown + np.flatnonzero(~ok[shown:])[: _PREVIEW - len(failures)]
        for rows, indices in ((first_rows, range(shown)), (failures, failed)):
            rows += [
                {name: column[i].item() for name, column in columns.items()}
                for i in indices
            ]
        for name, column in (columns | {"ok": ok}).items():
            if column.dtype.kind in "fib":
                parts[name].append(column)
    return statuses, first_rows + failures, {k: np.concatenate(v) for k, v in parts.items()}
