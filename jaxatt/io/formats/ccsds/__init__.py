"""CCSDS attitude messages, as keyword-value text (KVN) and as XML.

An ephemeris (AEM) is read and written. A single state (APM) is only read.
"""

from ._format import CCSDS

__all__ = ["CCSDS"]
