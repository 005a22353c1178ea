"""What `jaxatt convert` and `jaxatt info` share."""

from collections.abc import Sequence
from pathlib import Path

from jaxatt.io import Segment
from jaxatt.io.text import file_error


def check_may_write(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        problem = "already exists; choose another name, or pass --overwrite"
        raise file_error(path, None, problem)


def describe_size(segments: Sequence[Segment]) -> str:
    """Such as "1,200 records in 1 segment"."""
    records = sum(len(segment.times) for segment in segments)
    return f"{_pluralise(records, 'record')} in {_pluralise(len(segments), 'segment')}"


def _pluralise(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
