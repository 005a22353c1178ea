"""The CCSDS Attitude Ephemeris Message."""

from ._meaning import Keywords, fitting_reading
from ._read import read_aem
from ._write import kvn_text, xml_text

__all__ = ["Keywords", "fitting_reading", "kvn_text", "read_aem", "xml_text"]
