"""What a run's results depend on: keeping a copy of it, and noticing a change."""

import hashlib
import re
import shutil
import tomllib
from pathlib import Path

from jaxatt import __version__
from jaxatt.io.text import atomic_write

from ..config import RunConfig, as_toml, have_same_settings, input_files

# What follows the key in the name of a copy, up to the closing quote of its TOML string.
_SUFFIX_PATTERN = r'(\.([^"\\]|\\.)*)?'

# All the sizes that another release may have chosen for the blocks of a slew task.
_EARLIER_BLOCK_SIZES = range(1, 8193)


class RunInputs:
    """A run's config, the files that it names, its block size and jaxatt's version.

    Attributes:
        fingerprint: A digest of them all. A file counts by its contents, wherever it is.
    """

    def __init__(self, config: RunConfig, block_size: int):
        self._config = config
        self._block_size = block_size
        self._files = input_files(config)
        self._file_digests = {key: _digest_file(path) for key, path in self._files.items()}
        self._text = as_toml(config, self._file_digests)
        self.fingerprint = self._fingerprint_of(self._text, block_size)

    def save(self, folder: Path) -> None:
        """Write the resolved config, and copies of the files that it names."""
        copies = {}
        for key, source in self._files.items():
            copies[key] = f"inputs/{key}{source.suffix}"
            (folder / "inputs").mkdir(exist_ok=True)
            shutil.copyfile(source, folder / copies[key])
        with atomic_write(folder / "config.toml") as file:
            file.write(as_toml(self._config, copies))

    def match(self, folder: Path, saved_fingerprint: str | None, finished: bool) -> bool:
        """Whether the run in a folder began with these inputs.

        Once a run has `finished`, the size of its blocks no longer matters.
        """
        if saved_fingerprint == self.fingerprint:
            return True
        # A fingerprint digests TOML text, whose layout depends on the writer. So take the
        # text from the folder: it must give the saved fingerprint with the present files,
        # block size and version, and it must hold the present settings.
        try:
            saved_text = self._read_saved_text(folder)
            has_same_settings = have_same_settings(saved_text, self._text)
        except (OSError, UnicodeError, tomllib.TOMLDecodeError):
            return False
        sizes = [self._block_size, *(_EARLIER_BLOCK_SIZES if finished else ())]
        is_saved = (self._fingerprint_of(saved_text, x) == saved_fingerprint for x in sizes)
        return has_same_settings and any(is_saved)

    def _fingerprint_of(self, config_text: str, block_size: int) -> str:
        text = f"{__version__} {block_size} {config_text}"
        return hashlib.sha256(text.encode()).hexdigest()

    def _read_saved_text(self, folder: Path) -> str:
        """A folder's config, with the digest of each present file in place of its copy."""
        # Not `read_text`, which tidies characters.
        text = (folder / "config.toml").read_bytes().decode()
        for key, digest in self._file_digests.items():
            copy_name = f'"inputs/{re.escape(key)}{_SUFFIX_PATTERN}"'
            text = re.sub(copy_name, f'"{digest}"', text)
        return text


def _digest_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
