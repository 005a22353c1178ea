"""The connections between the first process of a run and each of the others.

JAX's own coordinator aborts every process when one dies, before any can say what to do.
"""

import contextlib
import errno
import json
import socket
import time

from jaxatt.io import InputError

# How long the processes wait for the last of them to start, in seconds.
_START_TIMEOUT = 300
_RETRY_INTERVAL = 0.1
# In seconds. A caller that says nothing for this long is not one of the run's processes.
_GREETING_TIMEOUT = 10
# The longest message is a folder's path.
_MAX_MESSAGE_BYTES = 2**16
# The system notices a dead host after 5 s of silence and three probes 5 s apart.
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}


class Link:
    """A connection that carries lines of JSON. `rank` is that of its other end."""

    def __init__(self, connection: socket.socket, rank: int):
        self.rank = rank
        self._connection = connection
        connection.settimeout(None)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def fileno(self) -> int:
        return self._connection.fileno()

    def close(self) -> None:
        self._connection.close()

    def send(self, message: object) -> None:
        try:
            self._connection.sendall(json.dumps(message).encode() + b"\n")
        except OSError:
            raise self.loss() from None

    def receive(self) -> object:
        message = _read_message(self._connection)
        if message is None:
            raise self.loss()
        return message

    def is_lost(self) -> bool:
        """Whether the other end has gone, without waiting for it."""
        self._connection.setblocking(False)
        try:
            return not self._connection.recv(1, socket.MSG_PEEK)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
        finally:
            self._connection.setblocking(True)

    def loss(self) -> InputError:
        return InputError(
            f"process {self.rank} has stopped; the finished work is kept, so start them "
            "all again with --resume"
        )


def _read_message(connection: socket.socket) -> object:
    """The next message, or None if the connection ends or carries something else."""
    try:
        with connection.makefile("rb", buffering=0) as stream:
            return json.loads(stream.readline(_MAX_MESSAGE_BYTES))
    except (OSError, ValueError, RecursionError):
        return None


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    return host.strip("[]"), int(port)


def accept_links(address: str, size: int) -> list[Link]:
    """Listen at an address until every other process has called."""
    links: dict[int, Link] = {}
    deadline = time.monotonic() + _START_TIMEOUT
    # On an error every caller is hung up on, or it would wait for an answer.
    with _listen(address, size) as server, contextlib.ExitStack() as callers:
        while len(links) < size - 1:
            server.settimeout(max(deadline - time.monotonic(), _RETRY_INTERVAL))
            try:
                connection = callers.enter_context(server.accept()[0])
            except TimeoutError:
                problem = f"only {len(links) + 1} of {size} processes have started"
                raise InputError(f"--coordinator {address}: {problem}") from None
            connection.settimeout(_GREETING_TIMEOUT)
            match _read_message(connection):
                case [int(rank), int(its_size)]:
                    if its_size != size or rank in links or not 0 < rank < size:
                        cure = "give all one --processes, and each its own --process-id"
                        raise InputError(f"process {rank} does not fit the run; {cure}")
                    links[rank] = Link(connection, rank)
                case _:
                    connection.close()
        callers.pop_all()
    return list(links.values())


def _listen(address: str, size: int) -> socket.socket:
    host, port = _host_and_port(address)
    try:
        family, *_, place = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(place, family=family, backlog=size)
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            problem = "port in use; choose another"
        else:
            problem = "process 0 cannot listen there; give an address of its own machine"
        raise InputError(f"--coordinator {address}: {problem}") from None


def open_link(address: str, size: int, rank: int) -> Link:
    """Call the first process, which may not have started yet."""
    deadline = time.monotonic() + _START_TIMEOUT
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError, ValueError):
            link = Link(
                socket.create_connection(_host_and_port(address), _GREETING_TIMEOUT), 0
            )
            break
        time.sleep(_RETRY_INTERVAL)
    else:
        raise InputError(f"--coordinator {address}: process 0 does not answer there")
    link.send([rank, size])
    return link
