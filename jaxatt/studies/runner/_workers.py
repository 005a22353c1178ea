"""Give each core a process of its own, in a run so long that this pays.

Threads share Python's lock, which is held all the while that results are made into text.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from threading import Thread
from typing import Any, TypeAlias

import jax

from jaxatt.io import InputError

_SolveBlock: TypeAlias = Callable[[int], None]

# A worker takes some seconds to start, which fewer cases or blocks would not repay.
_FEWEST_CASES = 200_000
_FEWEST_BLOCKS_EACH = 4
# Each holds its own copy of the input. On a larger machine each has several cores.
_MOST_WORKERS = 8

_solve_block: _SolveBlock | None = None


def share_cores(cases: int, blocks: int) -> list[list[int]]:
    """The cores of each worker, or nothing if this process should do the work."""
    is_left_to_us = "JAX_NUM_CPU_DEVICES" not in os.environ
    can_choose = hasattr(os, "sched_setaffinity") and jax.default_backend() == "cpu"
    if cases < _FEWEST_CASES or not (is_left_to_us and can_choose):
        return []
    cores = sorted(os.sched_getaffinity(0))
    count = min(len(cores), _MOST_WORKERS, blocks // _FEWEST_BLOCKS_EACH)
    return [cores[first::count] for first in range(count)] if count > 1 else []


def solve_in_workers(
    prepare: Callable[[], _SolveBlock], blocks: Sequence[int], shares: list[list[int]]
) -> Generator[int, None, None]:
    """Yield each block once it is saved. Each worker calls `prepare`, which is pickled."""
    # A fork would copy JAX's threads in whatever state they are.
    context = multiprocessing.get_context("spawn")
    unclaimed = context.SimpleQueue()
    for cores in shares:
        unclaimed.put(cores)
    pool = ProcessPoolExecutor(len(shares), context, _begin_worker, (unclaimed,))
    try:
        futures = [pool.submit(_work, prepare, number) for number in blocks]
        for future in as_completed(futures):
            yield future.result()
    except BrokenProcessPool as error:
        raise InputError(
            "a worker process died, perhaps for want of memory; to finish in one process, "
            "set JAX_NUM_CPU_DEVICES and pass --resume"
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _begin_worker(unclaimed: Any) -> None:
    os.sched_setaffinity(0, unclaimed.get())
    # The parent hears Ctrl-C too, and ends the run.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _work(prepare: Callable[[], _SolveBlock], number: int) -> int:
    global _solve_block
    if _solve_block is None:
        _solve_block = prepare()
    _solve_block(number)
    return number
