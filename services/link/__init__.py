"""Frames in and out: raw Ethernet, or a stand-in on the loopback interface that needs no privileges."""

from collections.abc import Sequence

from ied.services.link.base import Link
from ied.services.link.filter import Accept
from ied.services.link.loopback import LoopbackLink
from ied.services.link.port import BUFFER_SIZE, Port, clear_error, next_frame, receive, transmit
from ied.services.link.raw import RawLink

__all__ = ["BUFFER_SIZE", "Accept", "Link", "Port", "clear_error", "next_frame", "open_link", "receive", "transmit"]


def open_link(interface: str, *, accept: Sequence[Accept] = ()) -> Link:
    """Open an Ethernet interface or `loopback[:NAME]`. With nothing to accept, the link only sends."""
    back_end = LoopbackLink if interface.partition(":")[0] == "loopback" else RawLink
    return back_end(interface, accept)
