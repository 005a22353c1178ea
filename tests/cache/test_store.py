"""The folder of entries: whole or missing, private, and bounded."""

import os
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from jaxatt.cache._store import Store

VALUE = bytes(range(256)) * 4


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "new" / "cache", 10_000, "machine")
    store.put("key", VALUE)
    return store


def size_of(store):
    return sum(path.stat().st_size for path in store.folder.iterdir())


def test_an_entry_serves_its_own_key_and_machine_alone(store):
    parent = store.folder.parent
    assert Store(parent, 10_000, "machine").get("key") == VALUE
    assert Store(parent, 10_000, "another machine").get("key") is None
    assert store.get("../another key") is None


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-1],
        lambda data: data + b"\0",
        lambda data: data[:500] + bytes([data[500] ^ 1]) + data[501:],
    ],
)
def test_a_damaged_entry_is_missing_and_then_replaced(store, damage):
    (path,) = store.folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert store.get("key") is None
    store.put("key", VALUE)
    assert store.get("key") == VALUE


def test_one_entry_cannot_pass_for_another(store):
    (first,) = store.folder.iterdir()
    store.put("other", b"other")
    (second,) = set(store.folder.iterdir()) - {first}
    first.replace(second)
    assert store.get("other") is None


def test_only_its_user_can_open_it(store):
    for path in (store.folder.parent, store.folder, *store.folder.iterdir()):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0


def test_a_shared_parent_keeps_its_mode_and_its_files(tmp_path):
    tmp_path.chmod(0o777)
    (tmp_path / "notes.program").write_bytes(VALUE)
    store = Store(tmp_path, 1500, "machine")
    store.folder.chmod(0o777)
    store = Store(tmp_path, 1500, "machine")
    for key in "abc":
        store.put(key, VALUE)
    assert stat.S_IMODE(tmp_path.stat().st_mode) == 0o777
    assert stat.S_IMODE(store.folder.stat().st_mode) == 0o700
    assert (tmp_path / "notes.program").read_bytes() == VALUE


def test_an_entry_that_others_could_have_written_is_not_run(store):
    (path,) = store.folder.iterdir()
    path.chmod(0o666)
    assert store.get("key") is None


def test_a_link_in_place_of_the_folder_is_refused(store, tmp_path):
    store.folder.rename(tmp_path / "elsewhere")
    store.folder.symlink_to(tmp_path / "elsewhere")
    with pytest.raises(PermissionError, match="is a link"):
        Store(store.folder.parent, 10_000, "machine")


def test_the_least_recently_used_go_first(store):
    for number in range(30):
        # The clock of a file system is coarse, so all that exists is made older by hand.
        for path in store.folder.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 10))
        assert store.get("key") == VALUE
        store.put(str(number), VALUE)
        assert size_of(store) <= 10_000
    assert store.get("29") == VALUE
    assert store.get("0") is None
    store.put("too large", VALUE * 10)
    assert store.get("too large") is None
    assert store.get("29") == VALUE


def test_a_folder_that_has_gone_raises_nothing(store):
    (path,) = store.folder.iterdir()
    path.unlink()
    store.folder.rmdir()
    store.put("key", VALUE)
    assert store.get("key") is None


def test_writers_at_once_leave_whole_entries(store):
    def write_and_read(number):
        own = Store(store.folder.parent, 10**6, "machine")
        own.put("key", bytes([number]) * 50_000)
        return own.get("key")

    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(write_and_read, range(100)))
    assert all(value == value[:1] * 50_000 for value in values)
