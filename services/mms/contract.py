"""What the MMS server is told, and what it asks of the IED behind it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.blocks import GooseControl
from ied.models.data.commands import Command
from ied.models.data.tree import LogicalDevice

if TYPE_CHECKING:
    import asyncio

MAX_PASSWORD_BYTES = 59
"""libiec61850's session layer has one octet for a length, as a server and as a client, so an association request must
stay under 255 octets. This is what usual selectors and titles leave."""
DEFAULT_CLIENTS = 16
MOST_CLIENTS = 64
"""The highest limit on clients. One thread serves them all, so each that is busy delays the others."""


@dataclass(frozen=True)
class TlsOptions:
    """The PEM files for TLS. Every client must show a certificate that `ca` has signed."""

    certificate: Path
    key: Path
    ca: Path
    crl: Path | None = None


@dataclass(frozen=True)
class MmsOptions:
    host: str = "127.0.0.1"
    port: int = 102
    """The TCP port. Zero picks a free one."""
    read_only: bool = False
    password: str | None = field(default=None, repr=False)
    tls: TlsOptions | None = None
    files: Path | None = None
    """The directory whose files are all served. Clients look for records in its COMTRADE."""
    dynamic_data_sets: bool = False
    reserve_first: bool = False
    """Whether an Edition 2.1 report block refuses a client that has not written ResvTms or Resv."""
    vendor: str = "transformer-ied"
    model: str = "Transformer IED"
    revision: str = "1"
    max_clients: int = DEFAULT_CLIENTS
    """How many clients may be connected at once, from 1 to 64."""


class Backend(Protocol):
    """The IED behind the server, which is called on the asyncio loop.

    InputError means that a value is invalid, PermissionError that access is denied.
    """

    def writable(self, leaf: Attribute) -> bool:
        """Whether clients may write a leaf. It is asked at start, of every SP, SG, SV, CF, DC and BL leaf."""

    def write(self, values: dict[Attribute, Value]) -> None:
        """Validate, store durably, then set and commit the tree."""

    def validate(self, leaf: Attribute, value: Value) -> None:
        """Judge a write to the edit buffer of a setting group."""

    def confirm(self, device: LogicalDevice, group: int, values: dict[Attribute, Value]) -> None:
        """Take the edited values into the group, all or none."""

    def activate(self, device: LogicalDevice, group: int) -> None: ...

    def enable_goose(self, block: GooseControl, enabled: bool) -> None: ...

    def goose_enabled(self, block: GooseControl) -> bool:
        """Whether a block is published. It is asked several times a second, so that GoEna follows the wire."""

    def check(self, control: DataObject, command: Command) -> None:
        """Check a command, at select and before operate. Raises `Refused`."""

    def operate(self, control: DataObject, command: Command) -> asyncio.Future[None]:
        """Start, or raise `Refused`. The future ends when the plant has followed, or with `Refused`."""


@runtime_checkable
class GroupChecker(Protocol):
    """A backend that can judge a whole group beforehand.

    A refusal by `confirm` ends the client's edit. One by `check_group` leaves it open to be corrected.
    """

    def check_group(self, device: LogicalDevice, group: int, values: dict[Attribute, Value]) -> None:
        """Raise what `confirm` would, and change nothing."""
