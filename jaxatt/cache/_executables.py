"""Machine code in a store, found by the text that it was compiled from."""

import contextlib
import hashlib
import pickle

import jax
from jax.experimental import serialize_executable

from ._jax_hooks import library_calls, prepare_for
from ._keys import describe_backend
from ._settings import without_jax_entries
from ._store import Store


def load_executable(store: Store, key: str) -> jax.stages.Compiled | None:
    entry = store.get(key)
    if entry is None:
        return None
    # An entry that passes its checksum may still be one that JAX cannot load.
    with contextlib.suppress(Exception):
        code, device_count, calls = pickle.loads(entry)
        prepare_for(calls)
        devices = jax.local_devices()[:device_count]
        return serialize_executable.deserialize_and_load(*code, execution_devices=devices)
    return None


def load_or_compile(
    store: Store, lowered: jax.stages.Lowered, options: dict[str, str | int]
) -> tuple[str, jax.stages.Compiled] | None:
    """The executable and its key, or None for a program that calls back into Python."""
    text = lowered.as_text()
    if "callback" in text:
        return None
    digest = hashlib.sha256(text.encode()).hexdigest()
    key = f"code {digest} {lowered.in_avals} {options} {describe_backend()}"
    executable = load_executable(store, key)
    if executable is None:
        with without_jax_entries():
            # XLA takes whole numbers too, though JAX's signature does not say so.
            executable = lowered.compile(options or None)  # pyright: ignore[reportArgumentType]
        with contextlib.suppress(Exception):
            code = serialize_executable.serialize(executable)
            shardings = jax.tree.leaves(executable.output_shardings)
            device_count = max(sharding.num_devices for sharding in shardings)
            store.put(key, pickle.dumps((code, device_count, library_calls(text))))
    return key, executable
