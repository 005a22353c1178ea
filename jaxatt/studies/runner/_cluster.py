"""Several processes that share one run, on JAX's own distributed runtime."""

import atexit
import dataclasses
import errno
import functools
import os
import re
import socket
from typing import Any, Protocol, Self, runtime_checkable

import jax

from jaxatt.io import InputError

_DAY_SECONDS = 86_400
_LAST_PORT = 65_535

# A process that is silent for this long is taken for dead, and the others exit.
_HEARTBEAT_TIMEOUT_SECONDS = 10

# How long the processes wait for the last of them to start.
_START_TIMEOUT_SECONDS = 300

# The others wait at their exit while the first process plots and joins the results.
_SHUTDOWN_TIMEOUT_SECONDS = _DAY_SECONDS

# One share may take far longer than another. The heartbeat, not this, notices a death.
_WAIT_TIMEOUT_MS = 7 * _DAY_SECONDS * 1000


@dataclasses.dataclass(frozen=True)
class Cluster:
    """This process's place among those of a run. They share only the result folder.

    The default is a process on its own, for which the methods have nothing to do.
    """

    coordinator: str | None = None
    """The HOST:PORT at which the process of rank 0 listens."""
    size: int = 1
    rank: int = 0

    @classmethod
    def from_options(
        cls, coordinator: str | None, size: int | None, rank: int | None
    ) -> Self:
        """Check the flags. Under Slurm, size and rank default to the job step's."""
        if coordinator is None and size is None and rank is None:
            return cls()
        if size is None:
            size = int(os.environ.get("SLURM_NTASKS", 0))
        if rank is None:
            rank = int(os.environ.get("SLURM_PROCID", -1))
        _, _, port = (coordinator or "").rpartition(":")
        is_port = re.fullmatch(r"[0-9]{1,5}", port) and 0 < int(port) <= _LAST_PORT
        if not (is_port and 0 <= rank < size):
            raise InputError(
                "give --coordinator HOST:PORT, --processes N, and a --process-id below N"
            )
        return cls(coordinator, size, rank)

    @property
    def is_first(self) -> bool:
        """Whether this is the process that begins and finishes the result folder."""
        return self.rank == 0

    def join(self) -> None:
        """Connect to the others. This must come before JAX starts its devices."""
        if self.coordinator is None:
            return
        if self.is_first:
            _check_can_listen(self.coordinator)
        jax.config.update("jax_enable_preemption_service", False)
        _connection().initialize(
            self.coordinator,
            self.size,
            self.rank,
            cluster_detection_method="deactivate",
            initialization_timeout=_START_TIMEOUT_SECONDS,
            heartbeat_timeout_seconds=_HEARTBEAT_TIMEOUT_SECONDS,
            shutdown_timeout_seconds=_SHUTDOWN_TIMEOUT_SECONDS,
            # JAX would otherwise listen on every interface.
            coordinator_bind_address=self.coordinator,
        )
        atexit.register(_connection().shutdown)

    def wait(self, name: str) -> None:
        """Wait for all the others. If one dies, JAX ends this process with an error."""
        if self.coordinator is not None:
            _client().wait_at_barrier(name, _WAIT_TIMEOUT_MS)

    def broadcast(self, name: str, value: str) -> str:
        """The first process's `value`. A name may be used only once in a run."""
        if self.coordinator is None:
            return value
        if self.is_first:
            _client().key_value_set(name, value)
        return _client().blocking_key_value_get(name, _WAIT_TIMEOUT_MS)

    def abandon(self, status: int) -> None:
        """Leave at once, since an orderly exit would wait for the others."""
        if self.coordinator is not None:
            os._exit(status)


def _check_can_listen(address: str) -> None:
    """JAX crashes if its server cannot start, so try the address first."""
    host, _, port = address.rpartition(":")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host.strip("[]"), int(port)), family=family).close()
    except (OSError, TypeError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            problem = "port in use; choose another"
        else:
            problem = "process 0 cannot listen there; give an address of its own machine"
        raise InputError(f"--coordinator {address}: {problem}") from None


@runtime_checkable
class _Client(Protocol):
    """All that is needed of JAX's private client of the coordinator."""

    def wait_at_barrier(self, name: str, timeout_ms: int, /) -> None: ...

    def key_value_set(self, name: str, value: str, /) -> None: ...

    def blocking_key_value_get(self, name: str, timeout_ms: int, /) -> str: ...


@functools.cache
def _connection() -> Any:
    """What `jax.distributed.initialize` would set up, but unknown to the rest of JAX.

    No collectives are needed. Each process thus numbers its devices as if it were alone,
    and all of them can read and write the same compiled code.
    """
    # The import is here so that a run in one process survives a JAX that has moved it.
    from jax._src.distributed import State

    return State()


def _client() -> _Client:
    assert _connection().client is not None, "the cluster has not been joined"
    return _connection().client
