"""All that a compiled program depends on, as text to find it by."""

import functools
import hashlib
import io
import os
import pickle
import platform
import sys
import time
import types
import uuid
from importlib import metadata
from pathlib import Path

import equinox as eqx
import jax
import jaxlib.version
import numpy as np
import optax

_PACKAGE = Path(__file__).parents[1]
_LOADED_AT = time.time()

# A function or class of these is known by its name, since their versions are in the key.
_KNOWN_PACKAGES = (
    "builtins",
    "collections",
    "copyreg",
    "diffrax",
    "equinox",
    "functools",
    "jax",
    "jaxatt",
    "jaxlib",
    "numpy",
)

# JAX's settings that change no program have one of these in their names.
_IDLE_SETTINGS = ("cache", "log", "embedded_constants", "preemption")


def describe_machine() -> str:
    """What machine code is valid for. A home folder may be shared by unlike processors."""
    flags = os.environ.get("XLA_FLAGS", "")
    versions = [jax.__version__, jaxlib.version.__version__]
    return repr([*versions, platform.system(), platform.machine(), _cpu_features(), flags])


def _cpu_features() -> str:
    try:
        with open("/proc/cpuinfo") as lines:
            return next(line for line in lines if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        return f"{platform.processor()} {platform.node()}"


def current_settings() -> tuple[tuple[str, object], ...]:
    """The JAX settings in force, those of `with` statements included."""
    values = jax.config.values
    return tuple((name, values[name]) for name in _setting_names())


@functools.cache
def _setting_names() -> list[str]:
    """Listed once, so that a key does not depend on which of JAX's extras have loaded."""
    names = sorted(jax.config.values)
    return [name for name in names if not any(part in name for part in _IDLE_SETTINGS)]


def describe_backend() -> str:
    devices = jax.local_devices()
    kinds = [(device.id, device.device_kind) for device in devices]
    return repr([devices[0].client.platform_version, kinds, current_settings()])


@functools.cache
def describe_source() -> str:
    """The code that tracing would run. Its text counts, so an edited checkout is safe."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
        if path.stat().st_mtime > _LOADED_AT:
            # This is not the code that is running, so no other process may share its key.
            digest.update(uuid.uuid4().bytes)
    versions = [library.__version__ for library in (eqx, np, optax)]
    versions.append(metadata.version("diffrax"))  # which may not be loaded yet
    switches = {name: x for name, x in os.environ.items() if name.startswith("EQX_")}
    return repr([digest.hexdigest(), sys.version, versions, sorted(switches.items())])


def describe_call(call: object) -> str | None:
    """A digest of the static parts of a call, or None if some are a user's code.

    What such code does cannot be known without tracing it.
    """
    text = io.BytesIO()
    try:
        _Describer(text).dump(call)
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError, ValueError):
        return None
    return hashlib.sha256(text.getvalue()).hexdigest()


class _Describer(pickle.Pickler):
    """Writes equal values as equal bytes. They are never read back."""

    def __init__(self, file: io.BytesIO):
        super().__init__(file)
        self.fast = True  # or the bytes would depend on which equal objects are shared

    def persistent_id(self, obj: object) -> str | None:
        if isinstance(obj, types.MethodType):
            raise pickle.PicklingError("a method may read anything that its object holds")
        if isinstance(obj, type | types.FunctionType):
            if _package_of(obj) not in _KNOWN_PACKAGES:
                raise pickle.PicklingError(f"{obj.__qualname__} may have changed")
            return None
        # One of our own objects may describe itself.
        return (
            getattr(obj, "cache_key", None) if _package_of(type(obj)) == "jaxatt" else None
        )


def _package_of(definition: type | types.FunctionType) -> str:
    return str(definition.__module__).partition(".")[0]
