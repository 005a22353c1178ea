"""The fast path for dates: the commonest form, parsed all at once as rows of bytes."""

import numpy as np
from jaxtyping import Float, Int, UInt8

from ._calendar import HOURS_PER_DAY, LAST_MINUTE, MINUTES_PER_HOUR, SECONDS_PER_MINUTE
from ._days import parse_day

_DATE_LENGTHS = (len("2026-354"), len("2026-12-20"))
# Every text is padded to the longest, so one long line would swell the whole array.
_MAX_LENGTH = 40

# Positions in the clock part of a date.
_CLOCK_LENGTH = len("Thh:mm:ss")
_SEPARATORS = [0, 3, 6]
_DIGITS = [1, 2, 4, 5, 7, 8]
_SECONDS_START = len("Thh:mm:")


def parse_iso_dates(
    texts: list[str],
) -> tuple[Int[np.ndarray, " n"], Float[np.ndarray, " n"]] | None:
    """The day of each date and the seconds into it, or None if any needs a closer look.

    The dates are like 2026-12-20T05:00:00 or 2026-354T05:00:00, with an optional
    fraction and Z.
    """
    date_length = texts[0].find("T")
    if date_length not in _DATE_LENGTHS:
        return None
    if max(map(len, texts)) > _MAX_LENGTH:
        return None
    if min(map(len, texts)) < date_length + _CLOCK_LENGTH:
        return None

    try:
        encoded = np.array(texts, "S")
        characters = encoded.view(np.uint8).reshape(len(texts), -1)
        seconds = _seconds_of_day(characters[:, date_length:])
        # A file has many records and few days, so each day is parsed once.
        dates, date_index = np.unique(
            encoded.astype(f"S{date_length}"), return_inverse=True
        )
        days = np.array([parse_day(date.decode(), None) for date in dates])
    except (ValueError, OverflowError):
        return None
    return days[date_index], seconds


def _seconds_of_day(clock: UInt8[np.ndarray, "n width"]) -> Float[np.ndarray, " n"]:
    """From rows of "Thh:mm:ss.sZ", padded with NUL. Raises `ValueError` for any other."""
    digits = clock[:, _DIGITS].astype(np.int64) - ord("0")
    tail = clock[:, _CLOCK_LENGTH:]
    is_well_formed = (
        (clock[:, _SEPARATORS] == list(b"T::")).all()
        and ((digits >= 0) & (digits <= 9)).all()
        and np.isin(tail[:, :1], list(b".Z\0")).all()
        and np.isin(tail[:, 1:], list(b"0123456789Z\0")).all()
    )
    if not is_well_formed:
        raise ValueError

    hour = 10 * digits[:, 0] + digits[:, 1]
    minute = 10 * digits[:, 2] + digits[:, 3]
    second_bytes = clock[:, _SECONDS_START:].copy()
    second_text = second_bytes.view(f"S{second_bytes.shape[1]}")[:, 0]
    second = np.strings.rstrip(second_text, b"Z").astype(float)

    minute_of_day = MINUTES_PER_HOUR * hour + minute
    minute_length = SECONDS_PER_MINUTE + (minute_of_day == LAST_MINUTE)
    in_range = (
        (hour < HOURS_PER_DAY) & (minute < MINUTES_PER_HOUR) & (second < minute_length)
    )
    if not in_range.all():
        raise ValueError
    return SECONDS_PER_MINUTE * minute_of_day + second
