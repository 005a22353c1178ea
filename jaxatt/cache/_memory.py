"""Facts about traced functions, kept in a store."""

import contextlib
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ._jax_hooks import prepare_for
from ._keys import describe_backend, describe_source
from ._settings import embedding_constants
from ._store import Store

_Fact = TypeVar("_Fact")


def outside_any_context(function: Callable[[], _Fact]) -> _Fact:
    """Call a function in a new thread, where no transformation or `with` is in force."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function).result()


class StoredMemory:
    """Answers questions about `Staged` functions. It works out what the store lacks."""

    def __init__(self, store: Store):
        self._store = store

    def recall(self, key: str, work_out: Callable[[], _Fact]) -> _Fact:
        return outside_any_context(lambda: self._recall(key, work_out))

    def recall_module(self, key: str, lower: Callable[[], str]) -> str:
        text = self.recall(key, lower)
        prepare_for(text)
        return text

    def _recall(self, key: str, work_out: Callable[[], _Fact]) -> _Fact:
        key = f"fact {key} {describe_source()} {describe_backend()}"
        entry = self._store.get(key)
        if entry is not None:
            with contextlib.suppress(Exception):
                return pickle.loads(entry)
        with embedding_constants():
            fact = work_out()
        with contextlib.suppress(Exception):
            self._store.put(key, pickle.dumps(fact))
        return fact
