"""`jaxatt convert`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxatt.interpolation import InterpolationMethod
from jaxatt.io import InputError, Segment, resample, to_frame, write
from jaxatt.io.formats import read_file, writer_for
from jaxatt.io.segments import check_one_structure, choose_rule, stated_method
from jaxatt.io.text import about_file, as_line, collect_notes, note, warn

from ._assignments import ReaderOptions
from ._files import check_may_write, describe_size
from ._jax_settings import configure_jax

# The method of `interpolate` behind each `--method` but "auto", which is the file's own.
_INTERPOLATION_METHODS: dict[str, InterpolationMethod] = {
    "lagrange": "polynomial",
    "slerp": "slerp",
    "spline": "spline",
}


class Changes(NamedTuple):
    """What to do to the records between reading and writing them."""

    step: float | None
    max_gap: float | None
    method: str
    frame: str | None
    ut1_minus_utc: float | None


def convert(
    source: Path,
    target: Path,
    *,
    options: ReaderOptions,
    changes: Changes,
    format: str | None,
    writer_options: ReaderOptions,
    overwrite: bool,
) -> Iterator[str]:
    """Convert a file, and yield the lines that say what was done."""
    writer = writer_for(target, format)
    if changes.method not in ("auto", *_INTERPOLATION_METHODS):
        raise InputError(f"--method {changes.method}: use auto, lagrange, slerp or spline")
    with collect_notes() as notes:
        segments = read_file(source, options)
        with about_file(source):
            check_one_structure(segments)
            segments = _change(segments, changes)
    yield from map(as_line, notes)

    files = {target: segments}
    if writer.why_one_segment and len(segments) > 1:
        yield f"note: {writer.why_one_segment}, so each segment has its own file"
        files = _one_file_each(target, segments)
    # All are checked first, so that a refusal leaves nothing written.
    for path in files:
        check_may_write(path, overwrite)
    with collect_notes() as notes:
        for path, contents in files.items():
            with about_file(source, path, path.with_suffix(".tsc")):
                write(path, contents, writer.name, overwrite, **writer_options)
    yield from map(as_line, notes)
    for path, contents in files.items():
        yield f"Wrote {describe_size(contents)} to {path}"


def _change(segments: Sequence[Segment], changes: Changes) -> Sequence[Segment]:
    # A file's method holds in its own frame, so resampling comes first.
    if changes.step is not None:
        segments = _resample(segments, changes.step, changes.max_gap, changes.method)
    else:
        if changes.method != "auto":
            warn("--method has no effect without --step")
        if changes.max_gap is not None:
            segments = [x for segment in segments for x in segment.split(changes.max_gap)]

    if changes.frame is None:
        if changes.ut1_minus_utc is not None:
            warn("--ut1-minus-utc has no effect without --frame")
        return segments
    if not all(segment.reference_frame for segment in segments):
        note(f"the file names no frame, so it was only labelled {changes.frame}")
    return to_frame(segments, changes.frame, ut1_minus_utc=changes.ut1_minus_utc)


def _resample(
    segments: Sequence[Segment], step: float, max_gap: float | None, method: str
) -> Sequence[Segment]:
    configure_jax()
    if any(segment.gaps(max_gap).size for segment in segments):
        note("long steps were taken for gaps, and not bridged; see --max-gap")
    if method != "auto":
        chosen = _INTERPOLATION_METHODS[method]
        return resample(segments, step, max_gap=max_gap, use_rates=False, method=chosen)
    for segment in segments:
        if stated_method(segment) is None and len(segment.times) > 1:
            note(
                f"the file names no method, so {choose_rule(segment)} serves; see --method"
            )
    return resample(segments, step, max_gap=max_gap)


def _one_file_each(
    target: Path, segments: Sequence[Segment]
) -> dict[Path, Sequence[Segment]]:
    return {
        target.with_stem(f"{target.stem}-{number}"): [segment]
        for number, segment in enumerate(segments, 1)
    }
