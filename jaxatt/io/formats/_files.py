"""Reading any attitude file by its content, and writing one by its name."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from ..segments import Segment, check_rising
from ..text import InputError, located, read_text, suggestion, written_whole
from ..time import Epoch, as_epoch
from ._ck import read_ck
from ._stk import read_stk, stk_text
from ._telemetry import TableOptions, csv_text, read_telemetry
from .aem import kvn_text, read_aem, xml_text

_LABELS = ("epoch", "reference_frame", "object_name", "object_id")
_SUFFIXES = {
    ".aem": "aem",
    ".txt": "aem",
    ".kvn": "aem",
    ".xml": "aem-xml",
    ".a": "stk",
    ".csv": "csv",
}
FORMATS = ("aem", "aem-xml", "aem-1", "stk", "csv")


def read(path: str | PathLike[str], **options: Any) -> tuple[Segment, ...]:
    """Read an AEM, an STK attitude file, a C-kernel or a table. See docs/files.md."""
    path = Path(path)
    labels = {key: options.pop(key) for key in _LABELS if key in options}
    if _is_kernel(path):
        segments = read_ck(path, **_accepted(read_ck, options, path))
    else:
        text = read_text(path)
        opening = text[:20_000]
        if re.search(r"\A\s*<|^\s*(CCSDS_AEM_VERS|META_START)", opening, re.I | re.M):
            segments = read_aem(path, text, **_accepted(read_aem, options, path))
        elif re.search(r"^\s*(stk\.v\.|BEGIN\s+Attitude)", opening, re.I | re.M):
            segments = read_stk(path, text, **_accepted(read_stk, options, path))
        else:
            del text
            segments = read_telemetry(path, table_options(options, path))
    return tuple(
        _labelled(segment, labels, options.get("time_system"), path) for segment in segments
    )


def _is_kernel(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(8).startswith((b"DAF/CK", b"NAIF/DAF"))
    except (OSError, ValueError):
        return False  # reading it as text reports why


def table_options(options: dict[str, Any], path: Path) -> TableOptions:
    checked = TableOptions(**_accepted(TableOptions, options, path))
    checked.check(path)
    return checked


def _accepted(
    reader: Callable[..., Any], options: dict[str, Any], path: Path
) -> dict[str, Any]:
    known = {
        name: p.annotation
        for name, p in inspect.signature(reader).parameters.items()
        if name not in ("path", "text")
    }
    for key, value in options.items():
        if key not in known:
            raise located(
                path,
                f"option {key}",
                f"this format has no such option; {suggestion(key, [*known, *_LABELS])}",
            )
        if key in ("step", "instrument") and not isinstance(value, int | float | None):
            raise located(path, f"option {key}", "use a number")
    # A number typed for a name, such as the sequence 321, is that name.
    return {
        key: str(value) if value is not None and known[key] == (str | None) else value
        for key, value in options.items()
    }


def _labelled(
    segment: Segment, labels: dict[str, Any], time_system: Any, path: Path
) -> Segment:
    """Fill in what the caller knows and the file does not say."""
    labels = {key: value for key, value in labels.items() if value is not None}
    if not labels:
        return segment
    epoch = labels.pop("epoch", None)
    if epoch is not None and segment.epoch is not None:
        raise located(
            path, "option epoch", "the file has its own dates; leave the option out"
        )
    return dataclasses.replace(
        segment,
        epoch=segment.epoch
        or as_epoch(
            epoch if isinstance(epoch, Epoch | None) else str(epoch),
            str(time_system or "UTC"),
        ),
        reference_frame=str(labels.pop("reference_frame", "")) or segment.reference_frame,
        metadata=segment.metadata | {key: str(value) for key, value in labels.items()},
    )


def format_of(path: Path, format: str | None) -> str:
    chosen = (format or _SUFFIXES.get(path.suffix.lower(), "")).lower()
    if chosen not in FORMATS:
        raise located(
            path,
            None,
            f"name it .aem, .xml, .a or .csv, or give a format from {', '.join(FORMATS)}",
        )
    return chosen


def write(
    path: str | PathLike[str],
    segments: Segment | Iterable[Segment],
    format: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write segments, whole or not at all. The format defaults to that of the suffix."""
    path, segments = (
        Path(path),
        [segments] if isinstance(segments, Segment) else list(segments),
    )
    format = format_of(path, format)
    if not segments or not all(isinstance(segment, Segment) for segment in segments):
        raise InputError(
            "give one or more Segments; Segment.from_profile makes one from a profile"
        )
    if format == "stk" and len(segments) > 1:
        raise located(
            path,
            None,
            "STK would interpolate across the breaks; "
            "write each segment to a file of its own",
        )
    for segment in segments if format != "csv" else ():
        check_rising(segment)
    writers = {
        "aem": lambda: kvn_text(segments, 2),
        "aem-1": lambda: kvn_text(segments, 1),
        "aem-xml": lambda: xml_text(segments),
        "stk": lambda: stk_text(segments[0]),
        "csv": lambda: csv_text(segments),
    }
    with written_whole(path, overwrite=overwrite) as file:
        file.writelines(writers[format]())
