"""Several processes that share one run."""

import contextlib
import dataclasses
import math
import os
import re
import selectors
import time
from collections.abc import Iterator
from typing import Self

from jaxatt.io import InputError

from ._links import Link, accept_links, open_link

_LAST_PORT = 65_535
# In seconds. When one process dies the others go on this long, which ends a short share.
_GRACE = 10


@dataclasses.dataclass
class Cluster:
    """This process's place among those of a run. They share only the result folder.

    The default is a process on its own, for which the methods have nothing to do.
    """

    coordinator: str | None = None
    """The HOST:PORT at which the process of rank 0 listens."""
    size: int = 1
    rank: int = 0

    def __post_init__(self) -> None:
        self._links: list[Link] = []
        self._lost_since = math.inf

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
        host, _, port = (coordinator or "").rpartition(":")
        is_port = re.fullmatch(r"[0-9]{1,5}", port) and 0 < int(port) <= _LAST_PORT
        if not (host and is_port and 0 <= rank < size):
            raise InputError(
                "give --coordinator HOST:PORT, --processes N, and a --process-id below N"
            )
        return cls(coordinator, size, rank)

    @property
    def is_first(self) -> bool:
        """Whether this is the process that begins and finishes the result folder."""
        return self.rank == 0

    @contextlib.contextmanager
    def joined(self) -> Iterator[None]:
        """Connect to the others. On leaving, they take this process for stopped."""
        if self.coordinator is not None and self.is_first:
            self._links = accept_links(self.coordinator, self.size)
        elif self.coordinator is not None:
            self._links = [open_link(self.coordinator, self.size, self.rank)]
        try:
            yield
        finally:
            for link in self._links:
                link.close()

    def broadcast(self, value: str) -> str:
        """The first process's `value`."""
        if not self.is_first:
            return str(self._links[0].receive())
        for link in self._links:
            link.send(value)
        return value

    def wait(self) -> None:
        """Wait for all the others. Raises `InputError` if one has stopped."""
        if not self.is_first:
            self._links[0].send("arrived")
        elif self._links:
            with selectors.DefaultSelector() as selector:
                for link in self._links:
                    selector.register(link, selectors.EVENT_READ, link)
                while selector.get_map():
                    for key, _ in selector.select():
                        key.data.receive()
                        selector.unregister(key.fileobj)
        self.broadcast("all have arrived")

    def check(self) -> None:
        """Raise `InputError` if another process stopped a while ago."""
        lost = next((link for link in self._links if link.is_lost()), None)
        if lost is None:
            return
        self._lost_since = min(self._lost_since, time.monotonic())
        if time.monotonic() > self._lost_since + _GRACE:
            raise lost.loss()
