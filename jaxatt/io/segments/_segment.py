"""A stretch of attitude records with no break in it."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np

from jaxatt.interpolation import interpolate
from jaxatt.motion import AbstractProfile, State
from jaxatt.rotations import UNIT_TOLERANCE, Quaternion

from ..text import InputError
from ..time import Epoch, as_epoch
from ._host_rotations import with_continuous_signs

MAX_RECORDS = 20_000_000


@dataclasses.dataclass(frozen=True, eq=False)
class Segment:
    """Attitude records, held as float64 NumPy arrays whatever JAX is set to.

    `times` are seconds from `epoch`, or the file's own numbers if it has no epoch. `xyzw`
    takes body to reference axes, and `rates` are in body axes in rad/s. `useable` is the
    span in which queries are answered, if that is less than the records cover. `notes`
    say what the reader had to assume.
    """

    times: np.ndarray
    xyzw: np.ndarray
    rates: np.ndarray | None = None
    epoch: Epoch | None = None
    reference_frame: str | None = None
    body_frame: str | None = None
    metadata: dict[str, str] = dataclasses.field(default_factory=dict)
    useable: tuple[float, float] | None = None
    comments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        count = np.size(self.times)
        for name, shape in (
            ("times", (count,)),
            ("xyzw", (count, 4)),
            ("rates", (count, 3)),
        ):
            if getattr(self, name) is not None:
                array = np.asarray(getattr(self, name), np.float64)
                if array.shape != shape or not count or not np.isfinite(array).all():
                    raise InputError(
                        f"a segment's {name} must be finite and have shape {shape}, "
                        "with a row or more"
                    )
                object.__setattr__(self, name, array)
        object.__setattr__(
            self,
            "xyzw",
            unit_quaternions(
                self.xyzw, lambda row, problem: InputError(f"record {row}: {problem}")
            ),
        )

    @classmethod
    def from_profile(
        cls,
        profile: AbstractProfile,
        times: Any,
        epoch: Epoch | str | None = None,
        **fields: Any,
    ) -> Self:
        """Sample a profile whose time zero is `epoch`."""
        state = profile(times)
        xyzw = with_continuous_signs(np.asarray(state.attitude.xyzw, np.float64))
        return cls(
            np.asarray(times), xyzw, np.asarray(state.rate), as_epoch(epoch), **fields
        )

    @property
    def attitudes(self) -> Quaternion:
        return Quaternion.from_xyzw(self.xyzw)

    @property
    def span(self) -> tuple[float, float]:
        """The times between which queries are answered."""
        first, last = self.useable or (-np.inf, np.inf)
        return max(first, float(self.times[0])), min(last, float(self.times[-1]))

    def gaps(self, max_gap: float | None = None) -> np.ndarray:
        """The records after which there is a longer step than `max_gap`.

        By default that is five times the step that nine in ten do not exceed.
        """
        steps = np.diff(self.times)
        if max_gap is None and (steps > 0).any():
            max_gap = 5 * float(np.quantile(steps[steps > 0], 0.9, method="lower"))
        return np.flatnonzero(steps > (max_gap or np.inf))

    def split(self, max_gap: float | None = None) -> list["Segment"]:
        """The stretches between long gaps."""
        edges = [0, *(self.gaps(max_gap) + 1), len(self.times)]
        return [self._rows(slice(a, b)) for a, b in itertools.pairwise(edges)]

    def _rows(self, rows: Any) -> "Segment":
        rates = None if self.rates is None else self.rates[rows]
        return dataclasses.replace(
            self, times=self.times[rows], xyzw=self.xyzw[rows], rates=rates
        )

    def _interpolated(
        self, times: np.ndarray, use_rates: bool, options: dict[str, Any]
    ) -> State:
        check_rising(self)
        if len(self.times) == 1:
            return State(self.attitudes, self.rates)[np.zeros(len(times), int)]
        options = {"points": 4} | options
        options["points"] = min(options["points"], len(self.times))
        rates = (
            self.rates
            if use_rates and options.get("method", "polynomial") == "polynomial"
            else None
        )
        return interpolate(self.times, self.attitudes, rates, **options)(
            np.clip(times, self.times[0], self.times[-1])
        )


def unit_quaternions(
    xyzw: np.ndarray,
    error: Callable[[int, str], Exception],
    cure: str = "check the columns",
) -> np.ndarray:
    """Normalise, within reason: a length far from one means wrong columns."""
    with np.errstate(over="ignore"):
        length = np.linalg.norm(xyzw, axis=-1, keepdims=True)
    bad = ~(np.abs(length[:, 0] - 1) <= UNIT_TOLERANCE)
    if bad.any():
        row = int(np.argmax(bad))
        raise error(
            row, f"the quaternion has length {length[row, 0]:.6g}, far from one; {cure}"
        )
    return xyzw / length


def check_rising(segment: Segment) -> None:
    stalled = np.flatnonzero(np.diff(segment.times) <= 0)
    if stalled.size:
        raise InputError(
            f"the time of record {stalled[0] + 2} repeats or goes back; read the file with "
            "the option sort=true, which also drops repeats"
        )


def resample(
    segments: Iterable[Segment],
    step: float,
    *,
    max_gap: float | None = None,
    use_rates: bool = True,
    **options: Any,
) -> tuple[Segment, ...]:
    """Records at even steps, never interpolated across a break or a long gap.

    Each stretch keeps its first and last instant. `options` are those of `interpolate`.
    """
    if not (0 < step < np.inf and (max_gap is None or max_gap > 0)):
        raise InputError("the step and the longest gap must be positive numbers of seconds")
    pieces = [
        piece
        for segment in segments
        for piece in segment.split(max_gap)
        if piece.span[0] <= piece.span[1]
    ]
    if not pieces:
        raise InputError("every useable time is inside a gap; raise max_gap to bridge it")
    if sum((piece.span[1] - piece.span[0]) / step for piece in pieces) > MAX_RECORDS:
        raise InputError(
            f"a step of {step:g} s gives over {MAX_RECORDS:,} records; take a longer one"
        )
    resampled = []
    for piece in pieces:
        first, last = piece.span
        times = np.append(
            first + step * np.arange(np.ceil((last - first) / step - 1e-6)), last
        )
        state = piece._interpolated(times, use_rates, options)
        rates = None if piece.rates is None else np.asarray(state.rate)
        resampled.append(
            dataclasses.replace(
                piece,
                times=times,
                xyzw=np.asarray(state.attitude.xyzw),
                rates=rates,
                useable=None,
            )
        )
    return tuple(resampled)


def state_at(
    segments: Iterable[Segment], when: Epoch | str | float, *, max_gap: float | None = None
) -> State:
    """The state at a date, or at a time on the first segment's clock.

    A date given as text is in the file's own time system.
    """
    segments = list(segments)
    first = segments[0].epoch
    if first is None and isinstance(when, str | Epoch):
        raise InputError("the file has no epoch, so give the time as a number")
    if first is not None:
        when = Epoch.parse(when, first.time_system) if isinstance(when, str) else when
        when = when if isinstance(when, Epoch) else first + when
    # Where one segment ends as the next begins, the later one answers.
    for piece in reversed(
        [piece for segment in segments for piece in segment.split(max_gap)]
    ):
        time = when - piece.epoch if isinstance(when, Epoch) and piece.epoch else when
        if (
            isinstance(time, int | float)
            and piece.span[0] - 1e-9 <= time <= piece.span[1] + 1e-9
        ):
            near = int(np.searchsorted(piece.times, time))
            return piece._rows(slice(max(near - 4, 0), near + 4))._interpolated(
                np.array([time]), True, {}
            )[0]
    raise InputError(f"the time {when} is outside the file's useable spans, or in a gap")
