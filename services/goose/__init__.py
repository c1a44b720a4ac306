"""GOOSE, as kernels over the table of signals, shared by the real-time thread and the event loop."""

from ied.services.goose.layout import NEVER, Part
from ied.services.goose.message import BitString, Message, Timestamp, parse
from ied.services.goose.publisher import SYNCHRONISED, UNSYNCHRONISED, Publisher, fits, poll, publishers
from ied.services.goose.subscriber import Outcome, expire, receive
from ied.services.goose.subscription import (
    LAST_ST_NUM,
    NDS_COM,
    REJECTION,
    RX_CONF_REV,
    SIM_ST,
    ST,
    STATUS_SLOTS,
    Rejection,
    Subscription,
    Wanted,
    rejection_text,
    subscriptions,
)

__all__ = [
    "LAST_ST_NUM",
    "NDS_COM",
    "NEVER",
    "REJECTION",
    "RX_CONF_REV",
    "SIM_ST",
    "ST",
    "STATUS_SLOTS",
    "SYNCHRONISED",
    "UNSYNCHRONISED",
    "BitString",
    "Message",
    "Outcome",
    "Part",
    "Publisher",
    "Rejection",
    "Subscription",
    "Timestamp",
    "Wanted",
    "expire",
    "fits",
    "parse",
    "poll",
    "publishers",
    "receive",
    "rejection_text",
    "subscriptions",
]
