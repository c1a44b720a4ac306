"""COMTRADE disturbance records (IEEE C37.111, IEC 60255-24)."""

from services.comtrade.reader import read
from services.comtrade.record import AnalogChannel, Form, Record, StatusChannel
from services.comtrade.writer import write

__all__ = ["AnalogChannel", "Form", "Record", "StatusChannel", "read", "write"]
