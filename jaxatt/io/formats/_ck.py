"""SPICE C-kernels, through SpiceyPy."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..segments import MAX_RECORDS, Segment, host, unit_quaternions
from ..text import InputError, located
from ..time import Epoch

_J2000 = Epoch(51544, 43200.0, "TDB")
_DIRECTORY_SPACING = 100


def read_ck(
    path: Path,
    kernels: Sequence[str | Path] | str | None = None,
    instrument: int | None = None,
    step: float | None = None,
) -> tuple[Segment, ...]:
    """One segment for each interval in which the kernel allows interpolation."""
    try:
        import spiceypy as spice
        from spiceypy.utils.exceptions import SpiceyError
    except ImportError:
        raise located(
            path, None, "reading a C-kernel needs SpiceyPy; install jaxatt's spice extra"
        ) from None
    if kernels is None:
        clocks = list(path.parent.glob("*.tsc"))
        kernels = [
            *sorted(path.parent.glob("*.tls")),
            *([c for c in clocks if c.stem == path.stem] or clocks),
        ]
    loaded = []
    try:
        for kernel in [*([kernels] if isinstance(kernels, str | Path) else kernels), path]:
            spice.furnsh(str(kernel))
            loaded.append(str(kernel))
        segments = tuple(_segments(spice, path, instrument, step))
    except SpiceyError as error:
        problem = " ".join(str(getattr(error, "long", "") or error).split())[:200]
        cure = (
            "its leap-second and clock kernels must be beside it, "
            "or named by the option kernels"
        )
        raise located(path, None, f"SPICE says: {problem} ({cure})") from None
    finally:
        for kernel in reversed(loaded):
            spice.unload(kernel)
    if not segments:
        raise located(
            path,
            None,
            "there is no pointing in it"
            + (f" for instrument {instrument}" if instrument else ""),
        )
    return segments


def _segments(
    spice: Any, path: Path, instrument: int | None, step: float | None
) -> Iterator[Segment]:
    handle = spice.dafopr(str(path))
    try:
        spice.dafbfs(handle)
        summaries = []
        while spice.daffna():
            summaries.append(spice.dafus(spice.dafgs(), 2, 6))
        for span, integers in summaries:
            body, frame, kind, has_rates, first, last = map(int, integers)
            if instrument not in (None, body):
                continue
            clock, frame = spice.ckmeta(body, "SCLK"), spice.frmnam(frame) or str(frame)
            if step is not None:
                parts = _sampled(
                    spice, path, body, clock, frame, span, bool(has_rates), step
                )
            elif kind in (1, 3) and 0 < last - first < 9 * MAX_RECORDS:
                parts = _stored(
                    path,
                    np.array(spice.dafgda(handle, first, last)),
                    kind,
                    4 + 3 * has_rates,
                )
            else:
                raise located(
                    path,
                    None,
                    f"a type {kind} segment has no plain records; "
                    "give the option step to sample it",
                )
            for ticks, records in parts:
                seconds = np.array([spice.sct2e(clock, tick) for tick in ticks])
                # The kernel holds the inverse, scalar first, and rates in reference axes.
                stored = unit_quaternions(
                    np.roll(records[:, :4], -1, axis=1),
                    lambda row, problem: located(path, f"record {row + 1}", problem),
                )
                rates = host.turned(stored, records[:, 4:]) if has_rates else None
                metadata = {"object_id": str(clock), "instrument": str(body)}
                yield Segment(
                    seconds - seconds[0],
                    host.inverse(stored),
                    rates,
                    _J2000 + seconds[0],
                    frame,
                    None,
                    metadata,
                )
    finally:
        spice.dafcls(handle)


def _stored(
    path: Path, data: np.ndarray, kind: int, width: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    if not (np.isfinite(data).all() and 0 < data[-1] * (width + 1) < len(data)):
        raise located(path, None, "a segment is damaged")
    count = int(data[-1])
    records, ticks = (
        data[: count * width].reshape(count, width),
        data[count * width : count * (width + 1)],
    )
    breaks = []
    if kind == 3:
        starts = count * (width + 1) + (count - 1) // _DIRECTORY_SPACING
        breaks = np.searchsorted(ticks, data[starts + 1 : starts + int(data[-2])])
    return list(zip(np.split(ticks, breaks), np.split(records, breaks), strict=True))


def _sampled(
    spice: Any,
    path: Path,
    body: int,
    clock: int,
    frame: str,
    span: np.ndarray,
    has_rates: bool,
    step: float,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    covered = np.array(
        list(spice.ckcov(str(path), body, has_rates, "INTERVAL", 0.0, "SCLK"))
    ).reshape(-1, 2)
    for first, last in np.clip(covered, *span):
        count = (
            (spice.sct2e(clock, last) - spice.sct2e(clock, first)) / step
            if step > 0
            else np.inf
        )
        if count > MAX_RECORDS:
            raise InputError(
                f"the step must be positive, and give under {MAX_RECORDS:,} records"
            )
        if last > first:
            ticks = np.linspace(first, last, int(np.ceil(count)) + 1)
            pointings = [
                (spice.ckgpav if has_rates else spice.ckgp)(body, tick, 0.0, frame)
                for tick in ticks
            ]
            yield (
                ticks,
                np.array(
                    [[*spice.m2q(p[0]), *(p[1] if has_rates else ())] for p in pointings]
                ),
            )
