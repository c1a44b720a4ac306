"""COMTRADE disturbance records (IEEE C37.111, IEC 60255-24)."""

from ied.services.comtrade.reader import read
from ied.services.comtrade.record import CLOCK_LOCKED, CLOCK_UNRELIABLE, AnalogChannel, Form, Record, StatusChannel
from ied.services.comtrade.writer import GrowingRecord, drop_uncounted_rows, write

__all__ = [
    "CLOCK_LOCKED",
    "CLOCK_UNRELIABLE",
    "AnalogChannel",
    "Form",
    "GrowingRecord",
    "Record",
    "StatusChannel",
    "drop_uncounted_rows",
    "read",
    "write",
]
