"""`jaxatt convert` and `jaxatt info`."""

import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxatt.io import InputError, Segment, read, resample, write
from jaxatt.io.formats import UnsettledOrder, format_of
from jaxatt.io.segments import Findings, Reading, inspect
from jaxatt.io.text import about_file, located

from ._jax_settings import configure_jax

_MOST_LISTED = 20


def parsed_options(pairs: Sequence[str]) -> dict[str, Any]:
    options = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"--option {pair}: write it as key=value, such as order=wxyz")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text.strip()
        options[key.strip().lower().replace("-", "_")] = (
            value if isinstance(value, str | int | float | list) else text
        )
    return options


def convert(
    source: Path,
    target: Path,
    options: dict[str, Any],
    step: float | None,
    max_gap: float | None,
    method: str,
    format: str | None,
    overwrite: bool,
) -> Iterator[str]:
    """Convert a file, and say what was done."""
    format = format_of(target, format)
    if method not in ("auto", "lagrange", "slerp", "spline"):
        raise InputError(f"--method {method}: use auto, lagrange, slerp or spline")
    segments = read(source, **options)
    yield from dict.fromkeys(
        f"note: {note}" for segment in segments for note in segment.notes
    )
    if step is not None:
        configure_jax()
        with about_file(source):
            kind = method if method in ("slerp", "spline") else "polynomial"
            segments = resample(
                segments, step, max_gap=max_gap, use_rates=method == "auto", method=kind
            )
    elif max_gap is not None:
        segments = [piece for segment in segments for piece in segment.split(max_gap)]
    files = {target: segments}
    if format == "stk" and len(segments) > 1:
        yield (
            "note: STK would interpolate across the breaks, "
            "so each segment has its own file"
        )
        files = {
            target.with_stem(f"{target.stem}-{i}"): [s] for i, s in enumerate(segments, 1)
        }
    for path in files:
        if path.exists() and not overwrite:
            raise located(
                path, None, "already exists; choose another name, or pass --overwrite"
            )
    for path, content in files.items():
        with about_file(source, path):
            write(path, content, format, overwrite)
        yield f"Wrote {_extent(content)} to {path}"


def info(
    path: Path,
    options: dict[str, Any],
    max_gap: float | None,
    plot: Path | None,
    overwrite: bool,
) -> Iterator[str]:
    if plot is not None and plot.exists() and not overwrite:
        raise located(
            plot, None, "already exists; choose another name, or pass --overwrite"
        )
    try:
        segments = read(path, **options)
    except UnsettledOrder:
        segments = read(path, **options, order="xyzw")
        yield (
            "note: the column names do not give the quaternion's order, "
            "so it was tried as xyzw"
        )
    findings = [inspect(segment, max_gap) for segment in segments]
    yield f"{path}: {_extent(segments)}"
    for number, pair in enumerate(
        list(zip(segments, findings, strict=True))[:_MOST_LISTED], 1
    ):
        yield f"\nsegment {number}"
        yield from (
            "".join(filter(str.isprintable, f"  {label:<17}{text}"))
            for label, text in _described(*pair)
        )
    if len(segments) > _MOST_LISTED:
        yield f"\nand {len(segments) - _MOST_LISTED} more segments"
    if plot is not None:
        _plot(plot, path.name, segments, findings)
        yield f"\nWrote {plot}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _extent(segments: Sequence[Segment]) -> str:
    records = sum(len(segment.times) for segment in segments)
    return f"{_counted(records, 'record')} in {_counted(len(segments), 'segment')}"


def _described(segment: Segment, findings: Findings) -> Iterator[tuple[str, str]]:
    def when(time: float) -> str:
        return (
            f"{time:.12g} s"
            if segment.epoch is None
            else segment.epoch.stamps(np.array([time]))[0][:-3]
        )

    def events(rows: np.ndarray, sizes: np.ndarray | None = None, unit: str = "") -> str:
        if not rows.size:
            return "none"
        row = int(rows[0 if sizes is None else np.argmax(sizes[rows])])
        which = "first" if sizes is None else f"largest {sizes[row]:.4g} {unit}"
        time = when(segment.times[row])
        return f"{rows.size:,}, the {which} after record {row + 1} at {time}"

    steps, system = (
        np.diff(segment.times),
        f" {segment.epoch.time_system}" if segment.epoch else "",
    )
    if "object_name" in segment.metadata:
        yield "object", segment.metadata["object_name"]
    yield (
        "span",
        f"{when(segment.times.min())} to {when(segment.times.max())}{system}, "
        f"{np.ptp(segment.times):.6g} s",
    )
    if segment.useable:
        yield "useable", " to ".join(map(when, segment.useable))
    yield (
        "frames",
        f"body {segment.body_frame or 'not named'}, "
        f"reference {segment.reference_frame or 'not named'}",
    )
    yield (
        "records",
        f"{len(segment.times):,}, {'without' if segment.rates is None else 'with'} rates",
    )
    if steps.size:
        yield (
            "steps",
            f"median {np.median(steps):.6g} s, "
            f"from {steps.min():.6g} to {steps.max():.6g} s",
        )
    yield "gaps", events(findings.gaps, steps, "s")
    yield "repeated stamps", events(findings.repeats)
    yield "out of order", events(findings.reversals)
    yield "sign flips", events(findings.sign_flips)
    yield "jumps", events(findings.jumps, np.degrees(findings.unexplained), "deg")
    if segment.rates is not None:
        yield from (
            ("" if i else "rates", line) for i, line in enumerate(_verdict(findings))
        )
    yield from (("note", note) for note in segment.notes)


def _verdict(findings: Findings) -> list[str]:
    readings, fitting = findings.readings, findings.fitting
    if not readings:
        return ["cannot be tested, for want of motion or of records"]
    if not fitting:
        return [
            f"no reading fits the attitudes; the least misfit is {readings[0].misfit:.2g}"
        ]
    if len(fitting) == 1:
        rival = f"; the next best has {readings[1].misfit:.2g}" if readings[1:] else ""
        return [
            f"fit the attitudes {_named(fitting[0])}, "
            f"with misfit {fitting[0].misfit:.2g}{rival}"
        ]
    return [
        f"{len(fitting)} readings fit the attitudes about as well:",
        *(f"{_named(r)}, misfit {r.misfit:.2g}" for r in fitting[:6]),
    ]


def _named(reading: Reading) -> str:
    changes = [
        {
            0: "",
            1: "the scalar taken from the first column (order=wxyz)",
            -1: "the scalar taken from the last column (order=xyzw)",
        }[reading.order],
        "the direction reversed" * reading.inverted,
        "the rates in reference axes (rate_frame=inertial)" * reading.inertial_rates,
        ""
        if reading.rate_scale == 1
        else f"the rates in {'deg' if reading.rate_scale < 1 else 'rad'}/s",
    ]
    return "with " + " and ".join(filter(None, changes)) if any(changes) else "as read"


def _plot(
    path: Path, title: str, segments: Sequence[Segment], findings: Sequence[Findings]
) -> None:
    from jaxatt.studies.plotting import (
        ALARM,
        COLOURS,
        draw_components,
        figure,
        side_legend,
        stacked_axes,
        thinned,
    )

    first, rows = segments[0].epoch, []
    for segment, found in zip(segments, findings, strict=True):
        alike = first and segment.epoch and segment.epoch.time_system == first.time_system
        times = segment.times + (
            segment.epoch - first if alike and segment.epoch and first else 0
        )
        rates = (
            np.full((len(times), 3), np.nan)
            if segment.rates is None
            else np.degrees(segment.rates)
        )
        ahead = np.column_stack(
            [
                np.diff(times).round(6),
                np.degrees(found.unexplained),
                np.isin(np.arange(len(times) - 1), found.jumps),
            ]
        )
        table = np.column_stack(
            [
                times,
                segment.xyzw,
                rates,
                np.pad(ahead, ((0, 1), (0, 0)), constant_values=np.nan),
            ]
        )
        shown = np.union1d(
            np.arange(len(times))[thinned(len(times), 20_000)],
            np.append(found.gaps, found.jumps),
        )
        # A blank row lifts the pen at each gap and break.
        rows.append(
            np.insert(
                table[shown],
                [*np.searchsorted(shown, found.gaps) + 1, len(shown)],
                np.nan,
                axis=0,
            )
        )
    table = np.concatenate(rows)
    time, any_rates = table[:, 0], not np.isnan(table[:, 5]).all()
    with figure(path, title, 9, 8) as drawing:
        axes = stacked_axes(drawing, 3 + any_rates)
        draw_components(axes[0], time, table[:, 1:5], "attitude quaternion")
        if any_rates:
            draw_components(axes[1], time, table[:, 5:8], "body rate [deg/s]")
        for plot, column, name in zip(
            axes[-2:], (8, 9), ("step [s]", "unexplained turn [deg]"), strict=True
        ):
            plot.plot(time, table[:, column], ".", markersize=2.5, color=COLOURS[0])
            plot.set_ylabel(name)
        axes[-2].ticklabel_format(axis="y", useOffset=False)
        jumps = table[table[:, 10] == 1]
        if len(jumps):
            axes[-1].plot(jumps[:, 0], jumps[:, 9], "x", color=ALARM, label="jump")
            side_legend(axes[-1])
        for plot in axes:
            plot.margins(x=0.01)  # or the frame hides the first records
        if first:
            date = str(first).rstrip("0").rstrip(".")
            axes[-1].set_xlabel(f"seconds from {date} {first.time_system}")
