"""Several processes that share one run, on JAX's own distributed runtime."""

import dataclasses
import os
from typing import Any

import jax

from jaxatt.io import InputError

_HEARTBEAT_SECONDS = 10
_START_SECONDS = 300
_LONGEST_WAIT_MS = 7 * 86_400_000


@dataclasses.dataclass(frozen=True)
class Cluster:
    """This process's place among them. They share nothing but the result folder."""

    coordinator: str | None = None
    size: int = 1
    rank: int = 0

    @classmethod
    def of(cls, coordinator: str | None, size: int | None, rank: int | None) -> "Cluster":
        """Under Slurm the size and the rank default to those of the job step."""
        if coordinator is None and size is None and rank is None:
            return cls()
        size = int(os.environ.get("SLURM_NTASKS", 0)) if size is None else size
        rank = int(os.environ.get("SLURM_PROCID", -1)) if rank is None else rank
        if not (
            coordinator and coordinator.rpartition(":")[2].isdigit() and 0 <= rank < size
        ):
            raise InputError(
                "give --coordinator HOST:PORT, --processes N, and a --process-id below N"
            )
        return cls(coordinator, size, rank)

    def join(self) -> None:
        if self.coordinator is None:
            return
        # No collectives are needed, so none may open a socket.
        jax.config.update("jax_cpu_collectives_implementation", None)
        jax.config.update("jax_enable_preemption_service", False)
        jax.distributed.initialize(
            self.coordinator,
            self.size,
            self.rank,
            cluster_detection_method="deactivate",
            initialization_timeout=_START_SECONDS,
            heartbeat_timeout_seconds=_HEARTBEAT_SECONDS,
            shutdown_timeout_seconds=86_400,
            # JAX would otherwise listen on every interface.
            coordinator_bind_address=self.coordinator,
        )
        # The processes start their devices together, even one with no cases to solve.
        jax.local_devices()

    def wait(self, name: str) -> None:
        """Wait for all the others. If one dies, JAX ends this process with an error."""
        if self.coordinator is not None:
            _client().wait_at_barrier(name, _LONGEST_WAIT_MS)

    def shared(self, name: str, value: str) -> str:
        """The first process's `value`."""
        if self.coordinator is None:
            return value
        if self.rank == 0:
            _client().key_value_set(name, value)
        return _client().blocking_key_value_get(name, _LONGEST_WAIT_MS)

    def abandon(self, status: int) -> None:
        """Leave at once, since an orderly exit would wait for the others."""
        if self.coordinator is not None:
            os._exit(status)


def _client() -> Any:
    # JAX's public barriers run a collective; its client's own do not.
    from jax._src.distributed import global_state

    return global_state.client
