"""A process's place in a cluster, and the private part of JAX that it rests on."""

import socket
import subprocess
import sys

import pytest

from jaxatt.studies.runner._cluster import Cluster
from support.commands import assert_refused, command

ONE_PROCESS = """
import sys
from jaxatt.studies.runner import Cluster

cluster = Cluster(sys.argv[1], size=1, rank=0)
cluster.join()
cluster.wait("barrier")
print(cluster.broadcast("key", "value"))
"""


def test_jax_still_has_the_private_client_of_its_coordinator():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    arguments = [sys.executable, "-c", ONE_PROCESS, address]
    result = subprocess.run(arguments, capture_output=True, text=True, timeout=120)
    assert result.stdout == "value\n", (
        "JAX may have moved or changed jax._src.distributed.global_state.client; "
        f"see _client in jaxatt/studies/runner/_cluster.py\n{result.stderr}"
    )


def test_slurm_gives_the_size_and_the_rank(monkeypatch):
    monkeypatch.setenv("SLURM_NTASKS", "4")
    monkeypatch.setenv("SLURM_PROCID", "3")
    assert Cluster.from_options("127.0.0.1:1", None, None) == Cluster("127.0.0.1:1", 4, 3)
    assert Cluster.from_options("127.0.0.1:1", 2, 0) == Cluster("127.0.0.1:1", 2, 0)
    assert Cluster.from_options(None, None, None) == Cluster(None, 1, 0)


@pytest.mark.parametrize(
    "flags",
    [
        "--processes 2 --process-id 0",
        "--coordinator 127.0.0.1 --processes 2 --process-id 0",
        "--coordinator 127.0.0.1:1 --processes 2 --process-id 2",
    ],
)
def test_flags_that_name_no_place_are_refused(flags):
    assert_refused(command("run", "unread.toml", *flags.split()), "HOST:PORT")
