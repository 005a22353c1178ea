"""`jaxatt convert`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from jaxatt.interpolation import InterpolationMethod
from jaxatt.io import InputError, Segment, read, resample, write
from jaxatt.io.formats import writer_for
from jaxatt.io.text import about_file

from ._assignments import ReaderOptions
from ._files import check_may_write, describe_size
from ._jax_settings import configure_jax

# The method of `interpolate` behind each `--method`. Only "auto" uses a file's rates.
_INTERPOLATION_METHODS: dict[str, InterpolationMethod] = {
    "auto": "polynomial",
    "lagrange": "polynomial",
    "slerp": "slerp",
    "spline": "spline",
}


def convert(
    source: Path,
    target: Path,
    *,
    options: ReaderOptions,
    step: float | None,
    max_gap: float | None,
    method: str,
    format: str | None,
    overwrite: bool,
) -> Iterator[str]:
    """Convert a file, and yield the lines that say what was done."""
    writer = writer_for(target, format)
    if method not in _INTERPOLATION_METHODS:
        raise InputError(f"--method {method}: use auto, lagrange, slerp or spline")
    segments = read(source, **options)
    notes = [f"note: {note}" for segment in segments for note in segment.notes]
    yield from dict.fromkeys(notes)  # each once, in order

    if step is not None:
        with about_file(source):
            segments = _resample(segments, step, max_gap, method)
    elif max_gap is not None:
        segments = [piece for segment in segments for piece in segment.split(max_gap)]

    files = {target: segments}
    if writer.why_one_segment and len(segments) > 1:
        yield f"note: {writer.why_one_segment}, so each segment has its own file"
        files = _one_file_each(target, segments)
    # All are checked first, so that a refusal leaves nothing written.
    for path in files:
        check_may_write(path, overwrite)
    for path, contents in files.items():
        with about_file(source, path):
            write(path, contents, writer.name, overwrite)
        yield f"Wrote {describe_size(contents)} to {path}"


def _resample(
    segments: Sequence[Segment], step: float, max_gap: float | None, method: str
) -> Sequence[Segment]:
    configure_jax()
    return resample(
        segments,
        step,
        max_gap=max_gap,
        use_rates=method == "auto",
        method=_INTERPOLATION_METHODS[method],
    )


def _one_file_each(
    target: Path, segments: Sequence[Segment]
) -> dict[Path, Sequence[Segment]]:
    return {
        target.with_stem(f"{target.stem}-{number}"): [segment]
        for number, segment in enumerate(segments, 1)
    }
