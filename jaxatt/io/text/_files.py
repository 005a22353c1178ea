"""Text files as people save them, and files that are written whole or not at all."""

import codecs
import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ._errors import located

MAX_BYTES = 2**30
UNREADABLE = "\ufffd"
UNKNOWN_ENCODING = "the text is damaged or in an unknown encoding; save it as UTF-8"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(rb"""\A\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
# Western text has no long run of accented letters.
_OTHER_CODE_PAGE = re.compile(r"[\udca1-\udcff](?:[^\0-\x7f]?[\udca1-\udcff]){3,}")
_CODE_FENCE = re.compile(r"\A(\s*)```\w*[ \t]*(\n.*\n)```\s*\Z", re.DOTALL)
_LOOKALIKES = {
    "\u00a0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\u2212": "-",
    "\ufeff": "",
    "\u200b": "",
}


def read_text(path: Path) -> str:
    """A file's text, whatever its encoding, with plain line ends, spaces and minuses."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise located(path, None, "the file is over the limit of 1 GiB; split it")
        data = path.read_bytes()
    except OSError as error:
        raise located(
            path, None, f"cannot be read ({error.strerror}); check the path"
        ) from None
    except ValueError:
        raise located(repr(str(path)), None, "is not a valid path") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise located(
            path, None, "this is a workbook or an archive; save it as CSV or text"
        )
    text = _decode(path, data)
    del data
    if not text.isascii():
        for odd, plain in _LOOKALIKES.items():
            text = text.replace(odd, plain)
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise located(path, line, "a text file has no NUL bytes; save it as plain text")
    if not text or text.isspace():
        raise located(path, None, "the file is empty; save or export it again")
    fenced = _CODE_FENCE.match(text)
    return fenced[1] + fenced[2] if fenced else text


def _decode(path: Path, data: bytes) -> str:
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if not marked and max(even, odd) > min(len(data), 400) // 4:
        marked = ["utf-16-le" if odd > even else "utf-16-be"]
    declared = [name.decode() for name in _DECLARATION.findall(data[:200])]
    for encoding in marked[:1] or ("utf-8", *declared):
        with contextlib.suppress(UnicodeError, LookupError):
            return data.decode(encoding)
    if marked:
        raise located(path, None, UNKNOWN_ENCODING)
    # Byte by byte, since an editor can leave Windows-1252 letters in a UTF-8 file.
    text = data.decode("utf-8", "surrogateescape")
    # Text in another code page is marked, and refused only by a reader that needs it.
    text = _OTHER_CODE_PAGE.sub(UNREADABLE, text)
    return text.translate(_WINDOWS_1252)


@contextlib.contextmanager
def written_whole(path: Path, mode: str = "w", overwrite: bool = True) -> Iterator[IO[Any]]:
    """Open a file that takes its name only when it is complete."""
    if not overwrite and path.exists():
        raise located(
            path, None, "already exists; choose another name, or ask to overwrite"
        )
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        with draft.open(mode, **text) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise located(path, None, f"cannot be written ({error.strerror})") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
