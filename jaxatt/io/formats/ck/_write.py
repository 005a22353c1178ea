"""Writing a type 3 C-kernel, and a clock for it if the mission's own is not given."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

import numpy as np

from ...segments import (
    Segment,
    axes_of,
    invert_quaternions,
    name_body,
    rotate_vectors,
    skips_turns,
    stated_method,
    to_frame,
    with_continuous_signs,
)
from ...text import InputError, file_error, first_out_of_order, listing, note, quote, warn
from ...time import Epoch
from ..common import FileContents, one_line
from ._spice import J2000, spice_with

# Our clock counts TDB from noon on 2000-01-01. Ticks cannot be negative, so earlier dates
# need a second one, which starts in 1931. No mission has either ID.
_CLOCK = -9977
_EARLY_CLOCK = -9978
_CLOCK_SECONDS = 2**32
# A power of two, so that ticks and ephemeris times convert without rounding.
_TICKS_PER_SECOND = 2**20
# By SPICE's convention, a spacecraft's bus has its clock's ID times this.
_BUS_FACTOR = 1000
_MAX_SEGMENT_NAME = 40

_CLOCK_OPENING = "KPL/SCLK\n\nA clock of steady TDB, for a C-kernel that jaxatt wrote.\n"
_CLOCK_DATA = """
\\begindata

SCLK_KERNEL_ID = ( @2000-01-01/12:00:00 )
SCLK_DATA_TYPE_{name} = ( 1 )
SCLK01_TIME_SYSTEM_{name} = ( 1 )
SCLK01_N_FIELDS_{name} = ( 2 )
SCLK01_MODULI_{name} = ( {seconds} {ticks} )
SCLK01_OFFSETS_{name} = ( 0 0 )
SCLK01_OUTPUT_DELIM_{name} = ( 1 )
SCLK_PARTITION_START_{name} = ( 0 )
SCLK_PARTITION_END_{name} = ( {last_tick:.1f} )
SCLK01_COEFFICIENTS_{name} = ( 0 {zero:.1f} 1 )
CK_{instrument}_SCLK = ( -{name} )

\\begintext
"""


def kernel_files(
    path: Path,
    segments: Sequence[Segment],
    kernels: Sequence[Path] | None = None,
    instrument: int | None = None,
) -> FileContents:
    """The kernel, and beside it any clock kernel that had to be made."""
    bodies = dict.fromkeys(map(name_body, segments))
    if len(bodies) > 1:
        cure = "choose one with the option object"
        raise InputError(f"a C-kernel would merge {listing(bodies)} under one ID; {cure}")
    segments = [_in_spice_frame(segment) for segment in segments]
    files: dict[Path, bytes] = {}
    with tempfile.TemporaryDirectory() as folder:
        if kernels:
            instrument = instrument or _own_instrument(segments)
        else:
            is_early = min(_ephemeris_times(x, x.times[:1])[0] for x in segments) < 0
            clock = _EARLY_CLOCK if is_early else _CLOCK
            instrument = instrument or _BUS_FACTOR * clock
            text = _clock_text(clock, instrument).encode()
            kernels = [Path(folder, "clock.tsc")]
            kernels[0].write_bytes(text)
            files |= _clock_file(path, text)
            note(
                f"the kernel's ID is {instrument}; its clock is in the .tsc file beside it"
            )

        draft = Path(folder, "kernel.bc")
        cure = "the option kernels must name its leap-second and clock kernels"
        with spice_with(kernels, path, cure) as spice:
            handle = spice.ckopn(str(draft), "jaxatt", 0)
            try:
                for segment in segments:
                    _add_segment(spice, handle, instrument, segment)
            finally:
                spice.dafcls(handle)
        return {path: draft.read_bytes(), **files}


def _own_instrument(segments: Sequence[Segment]) -> int:
    text = segments[0].metadata.get("instrument", "")
    if not text.removeprefix("-").isdecimal():
        raise InputError("with a mission's clock, give the instrument's ID too")
    return int(text)


def _clock_text(clock: int, instrument: int) -> str:
    return _CLOCK_OPENING + _CLOCK_DATA.format(
        name=-clock,
        seconds=_CLOCK_SECONDS,
        ticks=_TICKS_PER_SECOND,
        last_tick=_CLOCK_SECONDS * _TICKS_PER_SECOND - 1,
        zero=0 if clock == _CLOCK else -_CLOCK_SECONDS / 2,
        instrument=instrument,
    )


def _clock_file(path: Path, text: bytes) -> dict[Path, bytes]:
    """The clock kernel to write, unless it is there. A mission's own is never replaced."""
    target = path.with_suffix(".tsc")
    existing = target.read_bytes() if target.is_file() else b""
    if target == path or (existing and not existing.startswith(_CLOCK_OPENING.encode())):
        cure = "choose another name, or give it among the kernels"
        raise file_error(target, None, f"the new kernel's clock would replace this; {cure}")
    return {} if existing == text else {target: text}


def _axes(segment: Segment) -> str | None:
    return axes_of(segment.reference_frame or "", segment.metadata.get("center_name"))


def _in_spice_frame(segment: Segment) -> Segment:
    if segment.epoch is None:
        raise InputError("a C-kernel needs dates; give the option epoch, that of time zero")
    if not segment.reference_frame:
        cure = "give an option such as reference_frame=EME2000"
        raise InputError(f"a C-kernel needs its reference frame named; {cure}")
    # SPICE has no frames of date built in.
    if _axes(segment) in ("MOD", "TOD", "TEME"):
        (segment,) = to_frame([segment], "J2000")
    return segment


def _spice_frame(spice: ModuleType, segment: Segment) -> str:
    label = segment.reference_frame or ""
    axes = _axes(segment)
    name = {"ICRF": "J2000", "EME2000": "J2000", "ITRF": "ITRF93"}.get(axes or "", label)
    if not spice.namfrm(one_line(name)):
        cure = "convert to ICRF, or name its frame kernel among the kernels"
        raise InputError(f"SPICE knows no frame {quote(label)}; {cure}")
    if name != label and axes != "EME2000":
        note(f"{label} was written as {name}, which SPICE takes for the same axes")
    return name


def _ephemeris_times(segment: Segment, times: np.ndarray) -> np.ndarray:
    assert segment.epoch is not None
    epoch, offsets = segment.epoch.converted(times, "TDB")
    midnight = Epoch(epoch.day, 0.0, "TDB")
    # The large number comes last, so that the sum is rounded once.
    return (midnight - J2000) + (epoch.seconds + offsets)


def _add_segment(spice: ModuleType, handle: int, instrument: int, segment: Segment) -> None:
    clock = spice.ckmeta(instrument, "SCLK")

    def ticks_at(times: np.ndarray) -> np.ndarray:
        return np.array([spice.sce2c(clock, x) for x in _ephemeris_times(segment, times)])

    ticks = ticks_at(segment.times)
    row = first_out_of_order(ticks)
    if row is not None:
        raise InputError(f"record {row + 1} is too near the one before for SPICE's clock")
    first, last = ticks_at(np.array(segment.span))
    starts = ticks[np.append(0, segment.gaps() + 1)]
    _note_what_spice_does(segment)

    xyzw = with_continuous_signs(segment.xyzw)
    has_rates = segment.rates is not None
    body_rates = np.zeros((len(ticks), 3)) if segment.rates is None else segment.rates
    spice.ckw03(
        handle,
        first,
        last,
        instrument,
        _spice_frame(spice, segment),
        has_rates,
        one_line(segment.metadata.get("object_name", ""), _MAX_SEGMENT_NAME),
        len(ticks),
        ticks,
        np.roll(invert_quaternions(xyzw), 1, axis=1),
        rotate_vectors(xyzw, body_rates),
        len(starts),
        starts,
    )


def _note_what_spice_does(segment: Segment) -> None:
    stated = stated_method(segment)
    if stated is not None and stated.degree > 1:
        note("SPICE will interpolate linearly, and not as the source says")
    if segment.gaps().size:
        note("the kernel has no pointing in the gaps between the records")
    if skips_turns(segment):
        warn("SPICE cannot follow over half a turn between records; resample more finely")
