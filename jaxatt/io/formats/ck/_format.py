"""C-kernels as `read` and `write` see them."""

from ..common import Format, Source, Writer, as_number, as_paths
from ._read import read_kernel
from ._write import kernel_files

# SPICE keeps an ID in 32 bits.
_ID_LIMIT = 2**31


def _is_kernel(source: Source) -> bool:
    return source.starts_with(b"DAF/CK", b"NAIF/DAF")


def _as_id(value: object) -> int | None:
    number = as_number(value)
    if number is not None and (number % 1 or abs(number) >= _ID_LIMIT):
        raise ValueError("use a whole number, such as -82000")
    return None if number is None else int(number)


_OPTIONS = {"kernels": as_paths, "instrument": _as_id}

C_KERNEL = Format(
    recognises=_is_kernel,
    read=read_kernel,
    options={**_OPTIONS, "step": as_number},
    writers=(Writer("ck", (".bc",), kernel_files, _OPTIONS),),
)
