"""Reading any attitude file, by its content."""

import dataclasses
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from ..segments import Segment
from ..text import file_error
from ..time import Epoch
from ._registry import FORMATS
from .common import LABEL_OPTIONS, Source, parse_options


def read(path: str | PathLike[str], **options: object) -> tuple[Segment, ...]:
    """Read a CCSDS AEM, an STK attitude file, a SPICE C-kernel or a table of telemetry.

    The format is recognised by the content, whatever the file's name. Text may be in
    UTF-8, UTF-16 or Windows-1252, and up to 1 GiB. C-kernels need the `spice` extra.

    A table needs a time column, such as `time` or `utc`, and either a quaternion, such as
    `q_x` to `q_w`, or `roll`, `pitch` and `yaw`. It may have rates, such as `w_x [deg/s]`.
    Its other columns are ignored.

    Args:
        path: The file.
        **options: What the file does not say of itself. For any format:
            epoch: The date of time zero, as an `Epoch` or as text, if it has no dates.
            reference_frame: The name of the reference frame, in place of the file's.
            object_name: The spacecraft's name, for the metadata.
            object_id: Its designator, for the metadata.

            For a table:
            order: "xyzw" or "wxyz". Required if all four quaternion columns are numbered.
            direction: "body to reference" (the default), or "reference to body", which
                inverts each attitude.
            sequence: The axes of Euler angles, such as "313" or "ZYX". Required for
                numbered angles; roll, pitch and yaw default to "321".
            angle_unit: Such as "deg". Required for angles whose columns give no unit.
            rate_unit: For rates whose columns give no unit. The default is "rad/s".
            rate_frame: The axes of the rates: "body" (the default) or "inertial".
            rates: The path of a second table that holds the rates. They are interpolated
                linearly if its times differ.
            scale: A positive number that multiplies quaternions given as raw counts.
            normalize: Whether to accept quaternions of any length but zero. By default
                the length must be within 0.01 of one.
            time_system: That of the dates, or of `epoch` as text. The default is what
                the column's name says, or UTC.
            day_first: Settles dates such as 03/04/2027, if no date in the file does.
            decimal: "." or ",". Settles the decimal mark, if no number in the file does.
            sort: Whether to put the records in time order, and keep only the first of
                each repeated time. By default they stay as they are.

            For an AEM:
            body_frame: Which frame is the body: "A", "B" or its name. Required unless a
                standard name such as SC_BODY_1 shows it.
            rate_reading: What the rates of version 1's QUATERNION/RATE are: "euler rates"
                or "angular velocity". By default, the one that the metadata allows, or
                else the one that fits the attitudes.

            For an STK file:
            rate_order: Whether yaw-pitch-roll rates are listed in the order of the
                "sequence", or as "ypr". By default, the one that fits the attitudes.

            For a C-kernel:
            kernels: The paths of the leap-second and clock kernels. By default, the .tls
                and .tsc files beside it.
            instrument: The only instrument ID to read. By default all are read.
            step: Sample through SPICE at steps of at most this many seconds. Required
                for segment types other than 1 and 3.

    Returns:
        One or more segments, in the file's order. Whatever the file's conventions, their
        quaternions are scalar last and take body to reference axes, and their rates are
        in body axes in rad/s. Their `notes` say what had to be assumed.

    Raises:
        InputError: If the file cannot be read, is damaged or is ambiguous, or if an option
            is bad or belongs to another format. The message names the line or the option.

    Example:
        >>> from pathlib import Path
        >>> import jaxatt as ja
        >>> rows = ["time,q1,q2,q3,q4", "0,1,0,0,0", "10,0.8,0,0,0.6"]
        >>> _ = Path("log.csv").write_text("\\n".join(rows))
        >>> (segment,) = ja.io.read("log.csv", order="wxyz", epoch="2027-03-25")
        >>> print(segment.epoch + segment.times[1], segment.xyzw[1].round(3))
        2027-03-25T00:00:10.000000000 [0.  0.  0.6 0.8]
    """
    source = Source(Path(path))
    labels = {name: options.pop(name, None) for name in LABEL_OPTIONS}
    labels = {name: value for name, value in labels.items() if value is not None}

    file_format = next(candidate for candidate in FORMATS if candidate.recognises(source))
    reader_options = parse_options(source.path, options, file_format.options)
    segments = file_format.read(source, **reader_options)
    if not labels:
        return segments
    time_system = str(options.get("time_system") or "UTC")
    return tuple(
        _apply_labels(segment, labels, time_system, source.path) for segment in segments
    )


def _apply_labels(
    segment: Segment, labels: Mapping[str, object], time_system: str, path: Path
) -> Segment:
    """Fill in what the caller knows and the file does not say."""
    epoch = segment.epoch
    if "epoch" in labels:
        if epoch is not None:
            problem = "the file has its own dates; leave the option out"
            raise file_error(path, "option epoch", problem)
        epoch = labels["epoch"]
        if not isinstance(epoch, Epoch):
            epoch = Epoch.parse(str(epoch), time_system)

    reference_frame = str(labels.get("reference_frame", "")) or segment.reference_frame
    names = {key: str(labels[key]) for key in ("object_name", "object_id") if key in labels}
    return dataclasses.replace(
        segment,
        epoch=epoch,
        reference_frame=reference_frame,
        metadata=segment.metadata | names,
    )
