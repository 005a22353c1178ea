"""Dates as files and people spell them, as Modified Julian days and seconds."""

import datetime
import re

import numpy as np

from ..text import quoted

_MJD_ORDINAL = datetime.date(1858, 11, 17).toordinal()
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_CLOCK = re.compile(
    r"(?P<date>.+?)(?:[t ,_:/-]+(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d*)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utcg?|gmt|(?P<zone>[-+]\d\d:?\d\d))?)?",
    re.ASCII,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d.*)", re.ASCII)


class DateError(ValueError):
    def __init__(self, row: int, problem: str):
        super().__init__(problem)
        self.row = row


def parse_dates(
    texts: list[str], day_first: bool | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The day of each date and the seconds into it, which may reach 86,401."""
    plain = _parse_plain(texts)
    if plain is not None:
        return plain
    matches = [
        _CLOCK.fullmatch(
            _COMPACT.sub(r"\1-\2-\3t\4:\5:\6", " ".join(text.lower().strip(' "').split()))[
                :80
            ]
        )
        for text in texts
    ]
    dates = {match["date"] for match in matches if match}
    day_first = _order_shown(dates) if day_first is None else day_first
    days, rows = {}, []
    for row, (text, match) in enumerate(zip(texts, matches, strict=True)):
        try:
            if match is None:
                raise ValueError
            if match["date"] not in days:
                days[match["date"]] = _day(match["date"], day_first)
            shift, seconds = _seconds(match)
            rows.append((days[match["date"]] + shift, seconds))
        except DateError as error:
            raise DateError(row, f"{quoted(text)} {error}") from None
        except (ValueError, OverflowError):
            raise DateError(
                row, f"{quoted(text)} is not a date such as 2026-12-20T05:00:00"
            ) from None
    day, seconds = np.array(rows).T
    return day.astype(np.int64), seconds


def _parse_plain(texts: list[str]) -> tuple[np.ndarray, np.ndarray] | None:
    """All at once, if every date is of the commonest form; otherwise None."""
    cut = texts[0].find("T")
    if cut not in (8, 10) or max(map(len, texts)) > 40 or min(map(len, texts)) < cut + 9:
        return None
    try:
        text = np.array(texts, "S")
        codes = text.view(np.uint8).reshape(len(texts), -1)
        clock = codes[:, cut + 1 : cut + 9].astype(np.int64) - ord("0")
        digits, rest = clock[:, [0, 1, 3, 4, 6, 7]], codes[:, cut + 9 :]
        if (codes[:, [cut, cut + 3, cut + 6]] != list(b"T::")).any() or (
            (digits < 0) | (digits > 9)
        ).any():
            return None
        if (
            not np.isin(rest[:, :1], list(b".Z\0")).all()
            or not np.isin(rest[:, 1:], list(b"0123456789Z\0")).all()
        ):
            return None
        second = np.strings.rstrip(
            codes[:, cut + 7 :].copy().view(f"S{codes.shape[1] - cut - 7}")[:, 0], b"Z"
        ).astype(float)
        dates, which = np.unique(text.astype(f"S{cut}"), return_inverse=True)
        day = np.array([_day(date.decode(), None) for date in dates])[which]
    except (ValueError, OverflowError):
        return None
    hour, minute = 10 * clock[:, 0] + clock[:, 1], 10 * clock[:, 3] + clock[:, 4]
    if not _is_clock_time(hour, minute, second).all():
        return None
    return day, 3600 * hour + 60 * minute + second


def _is_clock_time(hour: np.ndarray, minute: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (hour < 24) & (minute < 60) & (second < 60 + ((hour == 23) & (minute == 59)))


def _fields(date: str) -> list[str]:
    return re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", date))


def _order_shown(dates: set[str]) -> bool | None:
    """Whether the day comes first, if some date can be read only one way."""
    pairs = [
        f[:2]
        for f in map(_fields, dates)
        if len(f) == 3 and "".join(f).isdigit() and len(f[0]) <= 2
    ]
    orders = {int(a) > 12 for a, b in pairs if max(int(a), int(b)) > 12}
    return orders.pop() if len(orders) == 1 else None


def _day(date: str, day_first: bool | None) -> int:
    fields = _fields(date)
    words = [field for field in fields if field.isalpha()]
    numbers = [field for field in fields if field.isdigit()]
    if not re.fullmatch(r"[a-z\d ,./-]+", date) or sum(len(n) == 4 for n in numbers) != 1:
        raise ValueError
    if words:
        (word,), (day, year) = words, sorted(numbers, key=len)
        (month,) = (
            i
            for i, name in enumerate(_MONTHS, 1)
            if len(word) >= 3 and name.startswith(word)
        )
    elif len(numbers) == 2 and len(numbers[1]) == 3:
        first = datetime.date(int(numbers[0]), 1, 1)
        if (first + datetime.timedelta(int(numbers[1]) - 1)).year != first.year:
            raise ValueError
        return first.toordinal() + int(numbers[1]) - 1 - _MJD_ORDINAL
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    else:
        day, month, year = numbers
        # Dots are only used with the day first.
        if day_first is None and "." not in date and int(day) != int(month):
            raise DateError(
                0, "could have its day or its month first; set the option day_first"
            )
        day, month = (month, day) if day_first is False else (day, month)
    return datetime.date(int(year), int(month), int(day)).toordinal() - _MJD_ORDINAL


def _seconds(match: re.Match[str]) -> tuple[int, float]:
    """The days that a time zone moves the date by, and the seconds into that day."""
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + 12 * (match["half"] == "pm")
    if hour > 23 or minute > 59:
        raise ValueError
    zone = match["zone"] or "+0000"
    shift, minutes = divmod(
        60 * hour + minute - int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[-2:])),
        1440,
    )
    if second >= 60 + (minutes == 1439):
        raise ValueError
    return shift, 60 * minutes + second
