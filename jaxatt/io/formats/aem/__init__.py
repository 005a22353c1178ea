"""The CCSDS Attitude Ephemeris Message, as keyword-value text (KVN) and as XML."""

from ._format import AEM

__all__ = ["AEM"]
