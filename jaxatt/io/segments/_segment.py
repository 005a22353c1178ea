"""A stretch of attitude records with no break in it."""

import copy
import dataclasses
import itertools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Self, TypedDict, Unpack

import numpy as np
from jaxtyping import Float, Int

from jaxatt.motion import AbstractProfile
from jaxatt.numerics import FloatLike
from jaxatt.rotations import Quaternion

from ..text import InputError, first_out_of_order, listing
from ..time import Epoch, Seconds, as_epoch
from ._host_rotations import normalise_quaternions, with_continuous_signs

# The most records that sampling may make. With rates they take 1.3 GB, so a mistyped
# step is refused before it fills the memory.
MAX_RECORDS = 20_000_000

# By default a gap is this many times the usual step, so that a few lost records are not.
_GAP_FACTOR = 5
# The usual step is this quantile of them all. The median would make a gap of every step
# in the slower part of a file that changes its rate.
_USUAL_STEP_QUANTILE = 0.9


class _Labels(TypedDict, total=False):
    """The fields of a segment that a profile does not give."""

    reference_frame: str | None
    body_frame: str | None
    metadata: dict[str, str]
    useable: tuple[float, float] | None
    comments: tuple[str, ...]
    notes: tuple[str, ...]
    max_gap: float | None


@dataclasses.dataclass(frozen=True, eq=False)
class Segment:
    """Attitude records with no break among them: what `read` gives and `write` takes.

    Each argument becomes an attribute. `times`, `xyzw` and `rates` are held as float64
    NumPy arrays, whatever JAX is set to.

    Args:
        times: Seconds from `epoch`, or the file's own numbers if it has no epoch.
            Shape (n,), with n at least 1. They must rise only to be interpolated, or
            written as an AEM or for STK.
        xyzw: Scalar-last quaternions that take body to reference axes. Shape (n, 4).
            They are normalised.
        rates: Angular velocities in body axes, in rad/s. Shape (n, 3). None if unknown.
        epoch: The date of time zero, or None if unknown.
        reference_frame: The name of the reference frame, such as "ICRF". Only a table
            can be written without it.
        body_frame: The name of the body frame, such as "SC_BODY_1".
        metadata: What else a file says of itself, under lower-case keys such as
            "object_name" and "center_name". "interpolation_method" and
            "interpolation_degree" say how to interpolate, as in an AEM.
        useable: The first and last time at which queries are answered, if that is less
            than the records cover.
        comments: The file's comments.
        notes: What the reader had to assume, left out or doubted.
        max_gap: The longest step that is not a gap, in seconds, if the file settles that.
            It is infinite for an interval of a C-kernel.

    Raises:
        InputError: If an array is empty, has the wrong shape or is not finite, or if a
            quaternion's length is not within 0.01 of one.
    """

    # The constructor takes any numbers, and the attributes are arrays. A dataclass has
    # one annotation for both, so static checkers are told of each apart.
    if TYPE_CHECKING:
        times: Float[np.ndarray, " n"]
        xyzw: Float[np.ndarray, "n 4"]
        rates: Float[np.ndarray, "n 3"] | None = None
    else:
        times: FloatLike
        xyzw: FloatLike
        rates: FloatLike | None = None
    epoch: Epoch | None = None
    reference_frame: str | None = None
    body_frame: str | None = None
    metadata: dict[str, str] = dataclasses.field(default_factory=dict)
    useable: tuple[float, float] | None = None
    comments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    max_gap: float | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            times: FloatLike,
            xyzw: FloatLike,
            rates: FloatLike | None = None,
            epoch: Epoch | None = None,
            reference_frame: str | None = None,
            body_frame: str | None = None,
            metadata: dict[str, str] = ...,
            useable: tuple[float, float] | None = None,
            comments: tuple[str, ...] = (),
            notes: tuple[str, ...] = (),
            max_gap: float | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        count = np.size(self.times)
        times = _as_records("times", self.times, (count,))
        xyzw = _as_records("xyzw", self.xyzw, (count, 4))
        rates = None if self.rates is None else _as_records("rates", self.rates, (count, 3))
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "xyzw", normalise_quaternions(xyzw, _record_error))
        object.__setattr__(self, "rates", rates)

    @classmethod
    def from_profile(
        cls,
        profile: AbstractProfile,
        times: FloatLike,
        epoch: Epoch | str | None = None,
        **fields: Unpack[_Labels],
    ) -> Self:
        """Sample a profile, for instance to write it to a file.

        Args:
            profile: A single motion, with no batch axes.
            times: Seconds from the profile's time zero. Shape (n,).
            epoch: The date of that time zero. A date as text is UTC. With None the
                segment has no dates.
            **fields: The segment's other fields: `reference_frame`, `body_frame`,
                `metadata`, `useable`, `comments`, `notes` and `max_gap`.

        Returns:
            A segment with rates, in which no quaternion's sign flips from the one before.

        Raises:
            InputError: If `epoch` is not a date, or the samples are not finite.
        """
        state = profile(times)
        xyzw = with_continuous_signs(np.asarray(state.attitude.xyzw, np.float64))
        epoch = None if epoch is None else as_epoch(epoch)
        return cls(np.asarray(times), xyzw, np.asarray(state.rate), epoch, **fields)

    @property
    def attitudes(self) -> Quaternion:
        """`xyzw` as rotations of shape (n,), in the precision that JAX is set to."""
        return Quaternion.from_xyzw(self.xyzw)

    @property
    def span(self) -> tuple[float, float]:
        """The times between which queries are answered, in seconds as `times` are.

        That is from the first record to the last, within `useable`. If those do not
        overlap, the span ends before it starts.
        """
        first, last = self.useable or (-np.inf, np.inf)
        return max(first, float(self.times[0])), min(last, float(self.times[-1]))

    def gaps(self, max_gap: Seconds | None = None) -> Int[np.ndarray, " gaps"]:
        """Find the long steps between records.

        Args:
            max_gap: The longest step that is not a gap, in seconds. By default it is the
                segment's own, or else five times the step that nine in ten do not exceed.

        Returns:
            The index of the record before each gap, in order. Shape (gaps,).
        """
        return find_gaps(self.times, self.max_gap if max_gap is None else max_gap)

    def split(self, max_gap: Seconds | None = None) -> list["Segment"]:
        """Cut the segment at its gaps.

        Args:
            max_gap: The longest step that is not a gap, in seconds. By default it is the
                segment's own, or else five times the step that nine in ten do not exceed.

        Returns:
            The stretches between gaps, in order. Each keeps this segment's epoch, frames
            and other fields.
        """
        edges = [0, *(self.gaps(max_gap) + 1), len(self.times)]
        return [take_records(self, slice(*ends)) for ends in itertools.pairwise(edges)]


def relabel(segment: Segment, **fields: object) -> Segment:
    """A copy with some fields replaced, which spares its records another check."""
    changed = copy.copy(segment)
    for name, value in fields.items():
        object.__setattr__(changed, name, value)
    return changed


def find_gaps(
    times: Float[np.ndarray, " n"], max_gap: Seconds | None = None
) -> Int[np.ndarray, " gaps"]:
    """The index of the time before each gap, as in `Segment.gaps`."""
    steps = np.diff(times)
    forward_steps = steps[steps > 0]
    if max_gap is None and forward_steps.size:
        usual_step = np.quantile(forward_steps, _USUAL_STEP_QUANTILE, method="lower")
        max_gap = _GAP_FACTOR * float(usual_step)
    return np.flatnonzero(steps > (max_gap or np.inf))


def name_body(segment: Segment) -> str:
    """The spacecraft and its body frame, as far as a segment names them."""
    parts = [segment.metadata.get("object_name"), segment.body_frame]
    return " ".join(part for part in parts if part).upper()


def check_one_structure(segments: Iterable[Segment]) -> None:
    """Refuse to treat the structures of a C-kernel as one body."""
    instruments = {segment.metadata.get("instrument") for segment in segments} - {None}
    if len(instruments) > 1:
        raise InputError(
            f"there are several structures, {listing(sorted(map(str, instruments)))}; "
            "choose one with the option instrument"
        )


def take_records(segment: Segment, rows: slice) -> Segment:
    """Some of a segment's records, with its other fields."""
    return relabel(
        segment,
        times=segment.times[rows],
        xyzw=segment.xyzw[rows],
        rates=None if segment.rates is None else segment.rates[rows],
    )


def check_rising(segment: Segment) -> None:
    row = first_out_of_order(segment.times)
    if row is not None:
        raise InputError(
            f"the time of record {row + 1} repeats or goes back; read the file with "
            "the option sort=true, which also drops repeats"
        )


def _as_records(
    name: str, values: FloatLike, shape: tuple[int, ...]
) -> Float[np.ndarray, "n ..."]:
    array = np.asarray(values, np.float64)
    if array.shape != shape or array.size == 0 or not np.isfinite(array).all():
        raise InputError(
            f"a segment's {name} must be finite and have shape {shape}, with a row or more"
        )
    return array


def _record_error(row: int, problem: str) -> InputError:
    return InputError(f"record {row + 1}: {problem}")
