"""Reading any attitude file, by its content."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

from ..segments import Segment, interpolation_notes, note_relabelling, relabel
from ..text import (
    TableOptions,
    about_file,
    collect_notes,
    file_error,
    listing,
    note,
    note_about,
)
from ..time import Epoch, parse_date
from ._registry import FORMATS
from .common import LABEL_OPTIONS, Format, Source, parse_options
from .table import TABLE, read_telemetry


def read(path: str | PathLike[str], **options: object) -> tuple[Segment, ...]:
    """Read a CCSDS AEM, APM or NDM, an STK attitude file, a SPICE C-kernel or a table.

    The format is recognised by the content, whatever the file's name. Text may be in
    UTF-8, UTF-16 or Windows-1252, and up to 1 GiB. A table may also be a workbook.
    C-kernels need the `spice` extra.

    A table needs a time column, such as `time` or `utc`, and either a quaternion, such as
    `q_x` to `q_w`, or `roll`, `pitch` and `yaw`. It may have rates, such as `w_x [deg/s]`.
    Its other columns are left out, with a note.

    Args:
        path: The file.
        **options: What the file does not say of itself. For any format:
            epoch: The date of time zero, as an `Epoch` or as text, if it has no dates.
            reference_frame: The name of the reference frame, in place of the file's.
                It converts nothing; `to_frame` does.
            object_name: The spacecraft's name, for the metadata.
            object_id: Its designator, for the metadata.

            For a table:
            columns: The file's heading for each of some names, as in {"time": "stamp"}.
                A blank heading says that the file has no such column.
            sheet: The workbook's sheet. The default is the first that has a header.
            encoding: That of the text, such as "shift_jis".
            drop_blank: Whether to leave out rows with a blank time, attitude or rate.
            time_unit: For times whose column gives no unit. The default is "s".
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
            time_system: That of the dates, or of `epoch` as text; or a zone such as
                "UTC+2". The default is what the header says, or UTC.
            day_first: Settles dates such as 03/04/2027, if no date in the file does.
            decimal: "." or ",". Settles the decimal mark, if no number in the file does.
            sort: Whether to put the records in time order, and keep only the first of
                each repeated time. By default they stay as they are.

            For a CCSDS message:
            object: Read only the spacecraft or the body frame with this name or ID.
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
            instrument: The only instrument ID to read. By default all are read, with a
                warning if there are several; `state_at` and `write` then refuse them.
            step: Sample through SPICE at steps of at most this many seconds. Required
                for segment types other than 1 to 3.

    Returns:
        One or more segments, in the file's order. Whatever the file's conventions, their
        quaternions are scalar last and take body to reference axes, and their rates are
        in body axes in rad/s. Their `notes` say what was assumed or left out. Those that
        begin "warning:" tell of a likely mistake, and are Python warnings too.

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
    return read_file(Path(path), options)


def read_file(path: Path, options: Mapping[str, object]) -> tuple[Segment, ...]:
    """`read`, for options that a user typed, and that may have any name."""
    source = Source(path)
    with collect_notes() as notes, about_file(path, str(options.get("rates", path))):
        file_format = _format_of(source)
        own_labels = [name for name in LABEL_OPTIONS if name not in file_format.options]
        labels = {
            name: options[name] for name in own_labels if options.get(name) is not None
        }
        others = {name: value for name, value in options.items() if name not in own_labels}
        parsed = parse_options(path, others, file_format.options, own_labels)
        segments = [
            _apply_labels(x, labels, path) for x in file_format.read(source, **parsed)
        ]
        frames = dict.fromkeys(segment.reference_frame or "none" for segment in segments)
        if len(frames) > 1:
            note(f"each segment keeps its own reference frame: {listing(frames)}")
    return _with_notes(path, segments, notes)


def read_beside(
    path: Path, shared: TableOptions, others: Mapping[str, object]
) -> tuple[Segment, ...]:
    """Read a file that goes with a table, and if it is one too, shares its options.

    `others` are the options of other formats.
    """
    with collect_notes():
        is_table = _format_of(Source(path)) is TABLE
    if not is_table:
        return read_file(path, others)
    parse_options(path, others, TABLE.options)
    with collect_notes() as notes, about_file(path):
        segments = read_telemetry(path, shared)
    return _with_notes(path, segments, notes)


def _format_of(source: Source) -> Format:
    return next(candidate for candidate in FORMATS if candidate.recognises(source))


def _with_notes(
    path: Path, segments: Iterable[Segment], notes: Sequence[str]
) -> tuple[Segment, ...]:
    """Give each segment the file's notes and those on its method, and pass them on."""
    noted = tuple(
        relabel(segment, notes=(*notes, *segment.notes, *interpolation_notes(segment)))
        for segment in segments
    )
    note_about(path, dict.fromkeys(text for segment in noted for text in segment.notes))
    return noted


def _apply_labels(segment: Segment, labels: Mapping[str, object], path: Path) -> Segment:
    """Fill in what the caller knows and the file does not say."""
    epoch = segment.epoch
    if "epoch" in labels:
        if epoch is not None:
            problem = "the file has its own dates; leave the option out"
            raise file_error(path, "option epoch", problem)
        given = labels["epoch"]
        epoch = given if isinstance(given, Epoch) else parse_date(str(given))

    own_frame = segment.reference_frame
    frame = str(labels.get("reference_frame", "")) or own_frame
    note_relabelling(own_frame, frame)
    names = {key: str(labels[key]) for key in ("object_name", "object_id") if key in labels}
    metadata = segment.metadata | names
    return relabel(segment, epoch=epoch, reference_frame=frame, metadata=metadata)
