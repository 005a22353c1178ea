"""Reading text files as people save them."""

import codecs
import contextlib
import re
from pathlib import Path

from ._errors import InputError, file_error
from ._notes import note

UNREADABLE = "\ufffd"
"""Stands for text in an unknown encoding. A reader that needs the text refuses it."""
UNKNOWN_ENCODING = "the text is damaged or in an unknown encoding; save it as UTF-8"

# A file is held in memory whole, and for a moment as both bytes and text.
MAX_BYTES = 2**30
# The first bytes of a zip archive such as .xlsx, and of the older .xls.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A few lines are enough to show the zero bytes of UTF-16 that has no mark.
_UTF16_SAMPLE_BYTES = 400
# An XML declaration opens its file, and is shorter than this.
_DECLARATION_BYTES = 200
_XML_ENCODING = re.compile(rb"""\A\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")

# The handler "surrogateescape" gives a byte that is not UTF-8 the code 0xDC00 + byte.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_OTHER_CODE_PAGE = re.compile(
    # Western text has no long run of accented letters.
    r"[\udca1-\udcff](?:[^\0-\x7f]?[\udca1-\udcff]){3,}"
    # Shift JIS, GBK and Big5 pair a high byte with one that may be ASCII. Three such pairs
    # in a row are theirs, and so is one whose first byte is a rare sign in Western text.
    r"|(?:[\udc81-\udcbf][^\0-?]){3,}"
    r"|[\udc81-\udc83\udc86-\udc89\udc8d\udc8f\udc90\udc98\udc9d][^\0-?]"
)

_CODE_FENCE = re.compile(r"\A(\s*)```\w*[ \t]*(\n.*\n)```\s*\Z", re.DOTALL)
_LOOKALIKES = {
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{THIN SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{ZERO WIDTH SPACE}": "",
}
# DOS's end-of-file mark, and NUL.
_END_PADDING = "\x1a\x00"


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text, whatever its encoding, with plain line ends, spaces and minuses."""
    data = read_bytes(path)
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise file_error(path, None, "this is a workbook or an archive; save it as text")
    text = _decode(path, data, encoding)
    del data
    text = plain_characters(text)
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    text = text.rstrip(_END_PADDING)

    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise file_error(path, line, "a text file has no NUL bytes; save it as plain text")
    if not text or text.isspace():
        raise file_error(path, None, "the file is empty; save or export it again")
    return _remove_code_fence(text)


def plain_characters(text: str) -> str:
    """Text with ordinary spaces and minuses in place of their typographic forms."""
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    return text


def starts_with(path: Path, *signatures: bytes) -> bool:
    """Whether a file's first bytes are one of these."""
    try:
        # Looking into a pipe would take those bytes away.
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(max(map(len, signatures))).startswith(signatures)
    except (OSError, ValueError):
        return False  # reading it reports why


def is_workbook(path: Path) -> bool:
    return starts_with(path, *_WORKBOOK_SIGNATURES)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise file_error(path, None, "the file is over the limit of 1 GiB; split it")
        return path.read_bytes()
    except InputError:
        raise  # the size limit, which is a ValueError too
    except OSError as error:
        problem = f"cannot be read ({error.strerror}); check the path"
        raise file_error(path, None, problem) from None
    except ValueError:
        raise file_error(repr(str(path)), None, "is not a valid path") from None


def _decode(path: Path, data: bytes, given_encoding: str | None) -> str:
    encoding = given_encoding or _evident_encoding(data)
    if encoding is not None:
        try:
            return data.decode(encoding)
        except UnicodeError:
            raise file_error(path, None, UNKNOWN_ENCODING) from None

    declared = [name.decode() for name in _XML_ENCODING.findall(data[:_DECLARATION_BYTES])]
    for encoding in ("utf-8", *declared):
        with contextlib.suppress(UnicodeError, LookupError):
            return data.decode(encoding)

    # Byte by byte, since an editor can leave Windows-1252 letters in a UTF-8 file.
    text = data.decode("utf-8", "surrogateescape")
    text = _OTHER_CODE_PAGE.sub(UNREADABLE, text)
    note("the text is not UTF-8, so it was read as Windows-1252")
    return text.translate(_WINDOWS_1252)


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_UTF16_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    # Each ASCII character has a zero byte; ask for that in over half of the pairs.
    if max(even_zeros, odd_zeros) <= len(sample) // 4:
        return None
    return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"


def _remove_code_fence(text: str) -> str:
    """Unwrap text that was pasted from Markdown. Every line keeps its number."""
    fenced = _CODE_FENCE.match(text)
    if fenced is None:
        return text
    leading_space, content = fenced.groups()
    return leading_space + content
