"""What a format must provide, and the parts that several formats share."""

from ._format import FileContents, Format, Source, Writer, one_text
from ._keywords import Keywords
from ._motion import RecordedMotion, choose_rates
from ._options import (
    LABEL_OPTIONS,
    OptionParser,
    as_given,
    as_name,
    as_number,
    as_path,
    as_paths,
    as_positive_number,
    one_of,
    parse_options,
)
from ._records import (
    NumberedLine,
    Records,
    numbered_lines,
    parse_numbers,
    parse_records,
)
from ._writing import FLOAT_FORMAT, format_records, one_line

__all__ = [
    "FLOAT_FORMAT",
    "LABEL_OPTIONS",
    "FileContents",
    "Format",
    "Keywords",
    "NumberedLine",
    "OptionParser",
    "RecordedMotion",
    "Records",
    "Source",
    "Writer",
    "as_given",
    "as_name",
    "as_number",
    "as_path",
    "as_paths",
    "as_positive_number",
    "choose_rates",
    "format_records",
    "numbered_lines",
    "one_line",
    "one_of",
    "one_text",
    "parse_numbers",
    "parse_options",
    "parse_records",
]
