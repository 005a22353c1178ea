"""The Attitude Parameter Message: one state, in blocks that may repeat each other.

Each block is put as an AEM's segment of one record, which the AEM's code then decodes.
"""

import dataclasses
import re
from pathlib import Path

import numpy as np

from ...segments import Segment, invert_quaternions, relabel
from ...text import InputError, file_error, listing, note, quote
from ..common import Keywords, Records, numbered_lines, parse_numbers
from ._frames import parse_frames
from ._motion import RateReading
from ._segment import build_segment
from ._standard import (
    COLUMNS,
    HEADER_KEYS,
    METADATA_KEYS,
    RawSegment,
    check_unit,
    euler_sequence,
)

_HEADER_KEYS = ("CCSDS_APM_VERS", *HEADER_KEYS[1:])
_METADATA_KEYS = ("OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "TIME_SYSTEM", "EPOCH")
# Version 1 has no markers, and names each block in its keywords.
_FRAME_KEY = re.compile(r"(Q|EULER|SPIN)_(?:FRAME_([AB])|DIR)")
# These tell nothing of the attitude.
_OTHER_KEY = re.compile(r"MAN_\w+|I[123XYZ]{2}|INERTIA_\w+")
_AXIS_KEY = re.compile(r"([XYZ])_(ANGLE|RATE)")
_BLOCK_KEYS = (
    *("REF_FRAME_A", "REF_FRAME_B", "ATTITUDE_DIR", "EULER_ROT_SEQ"),
    *("ANGVEL_FRAME", "RATE_FRAME"),
    *dict.fromkeys(key for keys in COLUMNS.values() for key in keys),
)
# The types of attitude in order of preference, each with those that add rates to it.
_TYPES = {
    "QUATERNION": ("QUATERNION/DERIVATIVE",),
    "EULER_ANGLE": ("EULER_ANGLE/DERIVATIVE",),
    "SPIN": ("SPIN/NUTATION", "SPIN/NUTATION_MOM"),
}


class ParameterMessage:
    """An APM's keywords, sorted into its header, its metadata and its blocks."""

    def __init__(self, path: Path, line: int):
        self.header = Keywords(path, line, _HEADER_KEYS)
        self.metadata = Keywords(path, line, _METADATA_KEYS)
        self.blocks: list[Keywords] = []
        self._block_name: str | None = None

    def end_block(self) -> None:
        self._block_name = None

    def add(self, line: int, key: str, value: str) -> None:
        if key in _HEADER_KEYS:
            self.header.add(line, key, value)
        elif key in _METADATA_KEYS:
            self.metadata.add(line, key, value)
        elif _OTHER_KEY.fullmatch(key):
            note("the APM's inertia and manoeuvres were left out")
        else:
            self._add_to_block(line, key, value)

    def _add_to_block(self, line: int, key: str, value: str) -> None:
        frame_key = _FRAME_KEY.fullmatch(key)
        name = frame_key[1] if frame_key else self._block_name or ""
        if name != self._block_name:
            self.blocks.append(Keywords(self.header.path, line, _BLOCK_KEYS))
            self._block_name = name
        block = self.blocks[-1]

        axis_key = _AXIS_KEY.fullmatch(key)
        if frame_key:
            key = f"REF_FRAME_{frame_key[2]}" if frame_key[2] else "ATTITUDE_DIR"
        elif key == "RATE_FRAME":
            value = value.upper().replace("EULER_", "REF_")
        elif axis_key:
            key = _numbered_key(block, *axis_key.groups())
        block.add(line, key, value)


def _numbered_key(block: Keywords, axis: str, quantity: str) -> str:
    """Version 2's name for one such as Y_ANGLE: that of its first free turn about y."""
    suffix = "_DOT" if quantity == "RATE" else ""
    for place, digit in enumerate(euler_sequence(block), 1):
        key = f"ANGLE_{place}{suffix}"
        if "XYZ"[int(digit) - 1] == axis and key not in block.values:
            return key
    raise block.error("EULER_ROT_SEQ", f"{axis}_{quantity} has no turn in this sequence")


def parse_apm(path: Path, text: str) -> ParameterMessage:
    """From keyword-value notation."""
    message = ParameterMessage(path, 1)
    open_block = None
    number = 1
    for number, line in numbered_lines(text):
        key, equals, value = line.partition("=")
        marker = re.fullmatch(r"(\w+)_(START|STOP)", line.upper())
        if re.match(r"COMMENT\b", line, re.IGNORECASE):
            message.metadata.comments.append(line[len("COMMENT") :].strip())
        elif marker:
            message.end_block()
            open_block = marker[1] if marker[2] == "START" else None
        elif equals:
            key = key.strip().upper()
            value, _, unit = value.partition("[")
            if not _OTHER_KEY.fullmatch(key):
                check_unit(path, number, unit.rstrip("] "))
            message.add(number, key, value)
        else:
            raise file_error(path, number, f"expected KEYWORD = value, not {quote(line)}")
    if open_block is not None:
        problem = f"the file ends before {open_block}_STOP; it may have been cut short"
        raise file_error(path, number, problem)
    return message


def apm_segments(
    message: ParameterMessage, body_frame: str | None, rate_reading: RateReading | None
) -> list[Segment]:
    """A segment of one record for each pair of frames that has an attitude."""
    kinds = [_attitude_type(block) for block in message.blocks]
    ranked = sorted(
        zip(kinds, message.blocks, strict=True), key=lambda pair: _rank(pair[0])
    )
    found: dict[tuple[str, str], Segment] = {}
    unclear = []
    for kind, block in ranked:
        try:
            frames = parse_frames(block, body_frame)
        except InputError as error:
            unclear.append(error)
            continue
        pair = (frames.names[frames.reference], frames.names[frames.body])
        known = found.get(pair)
        if kind is not None:
            numbers = _numbers(block, COLUMNS[kind])
        elif known is not None:
            xyzw = (
                known.xyzw if frames.end == frames.body else invert_quaternions(known.xyzw)
            )
            kind, rates = _lone_rates(block, rate_reading)
            numbers = np.append(xyzw, rates)
        else:
            note(f"the rates on line {block.line} have no attitude, and were left out")
            continue

        raw = _as_raw_segment(message, block, kind, numbers)
        segment = build_segment(raw, body_frame, rate_reading or "euler rates")
        if known is None:
            found[pair] = segment
        elif known.rates is None and segment.rates is not None:
            found[pair] = relabel(known, rates=segment.rates)
        else:
            note(f"the block on line {block.line} repeats an attitude, and was left out")

    if not found:
        raise (
            unclear[0] if unclear else message.metadata.error(None, "there is no attitude")
        )
    for error in unclear:
        note(f"a block was left out: {str(error).removeprefix(f'{message.header.path}, ')}")
    if len(found) > 1:
        note(f"there is an attitude for each of {listing(map(' to '.join, found))}")
    return list(found.values())


def _rank(kind: str | None) -> int:
    """Quaternions are the most exact. Lone rates come last, since they need an attitude."""
    return len(_TYPES) if kind is None else list(_TYPES).index(kind.partition("/")[0])


def _attitude_type(block: Keywords) -> str | None:
    """The AEM's name for what a block holds, or None if it holds no attitude."""
    for plain, richer in _TYPES.items():
        if block.values.keys().isdisjoint(COLUMNS[plain]):
            continue
        for kind in richer:
            if not block.values.keys().isdisjoint(COLUMNS[kind][len(COLUMNS[plain]) :]):
                return kind
        return plain
    return None


def _lone_rates(
    block: Keywords, rate_reading: RateReading | None
) -> tuple[str, np.ndarray]:
    """The type that joins a block's rates to a quaternion, and those rates."""
    if "ANGVEL_FRAME" in block.values or "EULER_ROT_SEQ" not in block.values:
        return "QUATERNION/ANGVEL", _numbers(block, COLUMNS["QUATERNION/ANGVEL"][4:])
    rates = _numbers(block, COLUMNS["QUATERNION/RATE"][4:])
    if rate_reading is None:
        note("the APM's rates were read as euler rates; see the option rate_reading")
    elif rate_reading == "angular velocity":
        rates = rates[np.argsort(list(euler_sequence(block)))]
    return "QUATERNION/RATE", rates


def _numbers(block: Keywords, keys: tuple[str, ...]) -> np.ndarray:
    cells = [block.word(key) for key in keys]
    return parse_numbers(block.path, cells, np.array([block.lines[key] for key in keys]))


def _as_raw_segment(
    message: ParameterMessage, block: Keywords, kind: str, numbers: np.ndarray
) -> RawSegment:
    shared = message.metadata
    metadata = dataclasses.replace(
        block,
        allowed=METADATA_KEYS,
        values={**shared.values, **block.values, "ATTITUDE_TYPE": kind},
        lines=shared.lines | block.lines,
        comments=shared.comments,
    )
    stamp = shared.word("EPOCH")
    # The date is checked here, since a fault in a record would name the block's line.
    shared.epoch("EPOCH", shared.word("TIME_SYSTEM"))
    records = Records(block.path, np.array([block.line]), [stamp], numbers[None])
    return RawSegment(message.header, metadata, records)
