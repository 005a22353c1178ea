"""Run a config: solve its cases block by block, then plot and summarise them."""

import contextlib
import contextvars
import importlib
import math
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from threading import Thread

import numpy as np

from jaxatt.io.text import as_line, collect_notes, file_error, suggestion

from ..config import ConfigFile, Override, RunConfig, Sweep
from ..tasks import TASKS, Study, check_count, study_class
from ._cluster import Cluster
from ._folder import ResultFolder
from ._folder_names import default_folder
from ._inputs import RunInputs
from ._report import Report, summarise, tally_results
from ._workers import share_cores, solve_in_workers


def run(
    path: Path,
    *,
    out: Path | None,
    overrides: Sequence[Override],
    overwrite: bool,
    resume: bool,
    cluster: Cluster,
    progress: Callable[[int, int], None],
    announce: Callable[[str], None],
    configure_jax: Callable[[str], None],
) -> Report | None:
    """Run a config into a result folder. Every process of a cluster makes this call.

    Args:
        path: The config file.
        out: The result folder; by default one in results/, named after the config.
        overrides: Changes to the config's keys.
        overwrite: Whether to replace earlier results.
        resume: Whether to keep the finished blocks of an interrupted run.
        cluster: This process's place among those that share the run.
        progress: Called with the number of cases done, of all that this process must do.
        announce: Called in the first process with each note or warning, as a line.
        configure_jax: Called with the config's precision, before any array is made.

    Returns:
        The report in the first process, and None in the others.

    Raises:
        InputError: If the config, its files or the folder will not do. A case that fails
            does not raise; its row has the reason as its status.
    """
    with cluster.joined(), collect_notes() as notes:
        start_time = time.perf_counter()
        source = ConfigFile.read(path, overrides)
        _check_task(source)
        configure_jax(source.precision)
        config, study = _load_study(source)
        inputs = RunInputs(config, study.block_size)

        # Only the first process's choice counts: once its draft exists, that name is taken.
        wanted = out or default_folder(path.stem, overwrite, resume)
        chosen = Path(cluster.broadcast(str(wanted)))
        folder = ResultFolder(
            chosen, math.ceil(study.count / study.block_size), overwrite, config.task
        )
        if cluster.broadcast(inputs.fingerprint) != inputs.fingerprint:
            raise file_error(
                path, None, "the config or its files differ from those of process 0"
            )
        if _begin_together(folder, inputs, resume, cluster):
            return _report_earlier_run(folder) if cluster.is_first else None

        announced = _announce(notes, 0, announce) if cluster.is_first else 0
        solve_time = time.perf_counter()
        if config.output.plots and cluster.is_first:
            # Matplotlib loads while XLA, which does not hold Python's lock, is at work.
            Thread(target=importlib.import_module, args=["matplotlib.figure"]).start()
        prepare_worker = partial(
            _prepare_worker, path, overrides, configure_jax, inputs.fingerprint, folder
        )
        _solve_share(study, folder, cluster, progress, prepare_worker)
        cluster.wait()
        if not cluster.is_first:
            return None

        plot_time = time.perf_counter()
        tally = tally_results(folder.chunks.results())
        if config.output.plots:
            study.plot(folder.draft, tally.numeric_columns)
        timings = {
            "read": solve_time - start_time,
            "compile_and_solve": plot_time - solve_time,
            "plot": time.perf_counter() - plot_time,
        }
        summary = summarise(
            config,
            study.count,
            tally.statuses,
            cluster.size,
            inputs.fingerprint,
            timings,
            notes,
        )
        remarks = study.remarks(folder.draft, tally.numeric_columns)
        units = {"duration": "s", **study.units}
        folder.finish(summary, config.output.parquet)
        _announce(notes, announced, announce)
        return Report(folder.path, summary, tally.preview, remarks, units)


def _announce(notes: Sequence[str], first: int, announce: Callable[[str], None]) -> int:
    """Show the notes from one on, and return how many have now been shown."""
    for text in notes[first:]:
        announce(as_line(text))
    return len(notes)


def _check_task(source: ConfigFile) -> None:
    task = source.task
    if task not in TASKS:
        problem = f"unknown task {task!r}" if task else "this key is required"
        raise file_error(source.path, "key task", f"{problem}; {suggestion(task, TASKS)}")


def _load_study(source: ConfigFile) -> tuple[RunConfig, Study]:
    """The checked config, and its study with all of its input read."""
    study_type = study_class(source.task)
    config = source.validate(study_type.Config)
    source.warn_of_doubts(config)
    study = study_type(config, source.path, Sweep(config, source))
    check_count(study.count, source.path)
    return config, study


def _begin_together(
    folder: ResultFolder, inputs: RunInputs, resume: bool, cluster: Cluster
) -> bool:
    """Begin the folder in the first process, while the others wait for its answer.

    True if the run to resume has finished.
    """
    has_finished = False
    if cluster.is_first:
        has_finished = folder.begin(inputs, resume)
    return cluster.broadcast(str(has_finished)) == "True"


def _report_earlier_run(folder: ResultFolder) -> Report:
    remarks = ["The run had already finished."]
    return Report(folder.path, folder.read_summary(), preview=[], remarks=remarks)


def _index_of(study: Study, block: int) -> np.ndarray:
    """The numbers of a block's cases."""
    first = block * study.block_size
    return np.arange(first, min(first + study.block_size, study.count))


def _solve_share(
    study: Study,
    folder: ResultFolder,
    cluster: Cluster,
    progress: Callable[[int, int], None],
    prepare_worker: Callable[[], Callable[[int], None]],
) -> None:
    """Solve this process's unfinished blocks. They are dealt to the processes in turn."""
    share = range(cluster.rank, folder.chunks.count, cluster.size)
    blocks = [number for number in share if not folder.chunks.has(number)]
    total = sum(len(_index_of(study, number)) for number in blocks)
    done = 0
    study.listener = lambda count: progress(done + count, total)
    progress(done, total)

    # Whoever starts several processes has already shared the cores out.
    cores = share_cores(total, len(blocks)) if cluster.size == 1 else []
    if cores:
        solving = solve_in_workers(prepare_worker, blocks, cores)
    else:
        solving = _solve_here(study, folder, blocks)
    with contextlib.closing(solving):
        for number in solving:
            done += len(_index_of(study, number))
            progress(done, total)
            cluster.check()


def _solve_here(
    study: Study, folder: ResultFolder, blocks: Sequence[int]
) -> Generator[int, None, None]:
    """Yield each block once it is solved. It is written out while the next one is."""
    saving: Future[None] | None = None
    with ThreadPoolExecutor(max_workers=1) as writer:
        for number in blocks:
            block = study.solve(_index_of(study, number))
            # Waiting bounds the blocks in memory, and raises any error of the writer's.
            if saving is not None:
                saving.result()
            saving = writer.submit(
                contextvars.copy_context().run, folder.save, number, block
            )
            yield number
    if saving is not None:
        saving.result()


@collect_notes()
def _prepare_worker(
    path: Path,
    overrides: Sequence[Override],
    configure_jax: Callable[[str], None],
    fingerprint: str,
    folder: ResultFolder,
) -> Callable[[int], None]:
    """In a new process, read the run again. Return what solves and saves a block.

    Its notes are dropped, since the parent has made them too.
    """
    source = ConfigFile.read(path, overrides)
    configure_jax(source.precision)
    config, study = _load_study(source)
    if RunInputs(config, study.block_size).fingerprint != fingerprint:
        raise file_error(path, None, "the config or its files changed as the run began")

    @collect_notes()
    def solve_block(number: int) -> None:
        folder.save(number, study.solve(_index_of(study, number)))

    return solve_block
