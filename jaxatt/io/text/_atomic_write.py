"""Files that are written whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ._errors import file_error


@contextlib.contextmanager
def atomic_write(path: Path, mode: str = "w", overwrite: bool = True) -> Iterator[IO[Any]]:
    """Open a file that takes its name only when it is complete.

    `mode` is "w" for UTF-8 text, whose line ends are left as they are, or "wb" for bytes.
    """
    if not overwrite and path.exists():
        problem = "already exists; choose another name, or ask to overwrite"
        raise file_error(path, None, problem)
    # In the same folder, since a rename is atomic only within one file system.
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    is_binary = "b" in mode
    encoding = None if is_binary else "utf-8"
    newline = None if is_binary else ""
    try:
        with draft.open(mode, encoding=encoding, newline=newline) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise file_error(path, None, f"cannot be written ({error.strerror})") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
