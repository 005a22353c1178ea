"""A process's place in a cluster, and its links to the others."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from jaxatt.io import InputError
from jaxatt.studies.runner import _cluster
from jaxatt.studies.runner._cluster import Cluster
from support.assertions import raises
from support.commands import assert_refused, command


def in_threads(work, ranks, size):
    """Run `work` on the cluster of each rank, and return the futures once all are done."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"

    def member(rank):
        cluster = Cluster(address, size, rank)
        with cluster.joined():
            return work(cluster)

    with ThreadPoolExecutor(len(ranks)) as pool:
        return [pool.submit(member, rank) for rank in ranks]


def test_all_hear_the_first_and_wait_for_the_last():
    arrived = []

    def work(cluster):
        heard = cluster.broadcast(f"from {cluster.rank}\né")
        cluster.check()
        time.sleep(0.1 * cluster.rank)
        arrived.append(cluster.rank)
        cluster.wait()
        return heard, len(arrived)

    assert [x.result() for x in in_threads(work, [2, 1, 0], 3)] == [("from 0\né", 3)] * 3


@pytest.mark.parametrize("stopped", [0, 2])
@pytest.mark.parametrize("is_busy", [False, True])
def test_the_survivors_are_told_to_resume(stopped, is_busy, monkeypatch):
    monkeypatch.setattr(_cluster, "_GRACE", 0.05)

    def work(cluster):
        if cluster.rank == stopped:
            return
        for _ in range(1000 if is_busy else 0):
            time.sleep(0.01)
            cluster.check()
        assert not is_busy
        cluster.wait()

    futures = in_threads(work, range(3), 3)
    for future in futures[:stopped] + futures[stopped + 1 :]:
        with raises(InputError, match=r"has stopped.*--resume"):
            future.result()


def test_two_processes_with_one_id_are_refused():
    first, *_ = in_threads(Cluster.wait, [0, 1, 1], 3)
    with raises(InputError, match="its own --process-id"):
        first.result()


def test_a_busy_port_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        flags = ["--coordinator", address, "--processes", 1, "--process-id", 0]
        assert_refused(command("run", "unread.toml", *flags), "port in use")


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
        "--coordinator 127.0.0.1:99999 --processes 1 --process-id 0",
    ],
)
def test_flags_that_name_no_place_are_refused(flags):
    assert_refused(command("run", "unread.toml", *flags.split()), "HOST:PORT")
