"""A folder of checksummed entries that is private to its user, and bounded in size."""

import contextlib
import hashlib
import os
import stat
import tempfile
from pathlib import Path

_OWNER_ONLY = 0o700
_SUFFIX = ".program"
_DIGEST_LENGTH = hashlib.sha256().digest_size

# A full folder is cut to this share of its limit, so that not every write must list it.
_SHARE_AFTER_TRIMMING = 0.8
# It is listed again after writing this share of the limit, as other processes write too.
_SHARE_BETWEEN_LISTINGS = 0.01

# Windows has no such owners or modes. Its folders under a user's home are private anyway.
_USER = os.getuid() if hasattr(os, "getuid") else None


class Store:
    """Bytes by key. An entry that cannot be read or trusted is missing, and nothing raises.

    Args:
        parent: The folder within which the store has one of its own.
        max_bytes: The limit on the size of all its entries.
        machine: What else an entry is valid for. It is part of every key.

    Raises:
        OSError: If the folder cannot be made, or belongs to another user.
    """

    def __init__(self, parent: Path, max_bytes: int, machine: str):
        self.folder = _make_private_folder(parent)
        self._max_bytes = max_bytes
        self._machine = machine
        self._room = 0.0
        """How much may be written before the folder is listed again."""

    def get(self, key: str) -> bytes | None:
        path = self._path_of(key)
        try:
            with open(path, "rb") as file:
                # What is read will be run, so no one else may have written it.
                if not _is_private(os.fstat(file.fileno())):
                    return None
                digest = file.read(_DIGEST_LENGTH)
                value = file.read()
        except OSError:
            return None
        if digest != _checksum(path, value):
            return None
        with contextlib.suppress(OSError):
            os.utime(path)  # The least recently used go first.
        return value

    def put(self, key: str, value: bytes) -> None:
        size = _DIGEST_LENGTH + len(value)
        if size > self._max_bytes:
            return
        path = self._path_of(key)
        with contextlib.suppress(OSError):
            if size > self._room:
                self._make_room(size)
            self._room -= size
            self._write_whole(path, _checksum(path, value), value)

    def _path_of(self, key: str) -> Path:
        name = hashlib.sha256(f"{self._machine}\n{key}".encode()).hexdigest()
        return self.folder / f"{name}{_SUFFIX}"

    def _write_whole(self, path: Path, *parts: bytes) -> None:
        # With the same suffix, a draft that a killed process left is trimmed in its turn.
        handle, draft = tempfile.mkstemp(_SUFFIX, "draft-", self.folder)
        try:
            with open(handle, "wb") as file:
                file.writelines(parts)
            os.replace(draft, path)
        except BaseException:
            os.unlink(draft)
            raise

    def _make_room(self, size: int) -> None:
        entries = []
        for path in self.folder.glob(f"*{_SUFFIX}"):
            with contextlib.suppress(FileNotFoundError):
                status = path.stat()
                entries.append((status.st_mtime_ns, status.st_size, path))
        used = sum(length for _, length, _ in entries)
        if used + size > self._max_bytes:
            for _, length, path in sorted(entries):
                if used + size <= _SHARE_AFTER_TRIMMING * self._max_bytes:
                    break
                path.unlink(missing_ok=True)
                used -= length
        unlisted = size + _SHARE_BETWEEN_LISTINGS * self._max_bytes
        self._room = min(self._max_bytes - used, unlisted)


def _checksum(path: Path, value: bytes) -> bytes:
    """It covers the name, so that one entry cannot pass for another."""
    digest = hashlib.sha256(path.name.encode())
    digest.update(value)
    return digest.digest()


def _is_private(status: os.stat_result) -> bool:
    others_may_write = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return _USER is None or (status.st_uid == _USER and not others_may_write)


def _make_private_folder(parent: Path) -> Path:
    """A folder for this user alone. `parent` may be shared, and its mode is left as is."""
    parent.mkdir(_OWNER_ONLY, parents=True, exist_ok=True)
    folder = parent / ("programs" if _USER is None else f"programs-{_USER}")
    folder.mkdir(_OWNER_ONLY, exist_ok=True)
    if _USER is not None:
        status = folder.lstat()
        if status.st_uid != _USER or not stat.S_ISDIR(status.st_mode):
            raise PermissionError(f"{folder} is a link, or belongs to another user")
        if status.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            folder.chmod(status.st_mode & _OWNER_ONLY)
    return folder
