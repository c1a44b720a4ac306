"""The MMS client, for our IEDs and anyone's."""

import itertools
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from os import PathLike
from typing import Self
from weakref import WeakSet

from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.commands import Command
from ied.models.data.enums import Originator
from ied.models.data.values import control_value, read_command
from ied.models.errors import InputError
from ied.services.mms.client import files, logs, report_blocks, settings
from ied.services.mms.client.batch import Batch, Source
from ied.services.mms.client.connection import Connection, parse_address
from ied.services.mms.client.controls import Operation
from ied.services.mms.client.directory import Directory
from ied.services.mms.client.errors import MmsError
from ied.services.mms.client.files import ServerFile
from ied.services.mms.client.logs import END_OF_TIME_NS, LogEntry
from ied.services.mms.client.meanings import Meanings
from ied.services.mms.client.readings import Reading
from ied.services.mms.client.reports import Subscription
from ied.services.mms.client.settings import GROUPED, SettingGroups
from ied.services.mms.client.types import Item
from ied.services.mms.contract import TlsOptions
from ied.testset.server_scl import given_scl, served_scl

MAX_WAIT_S = 86_400.0
"""The longest time limit. The library counts milliseconds in 32 bits."""
_MAX_IDENTITY_OCTETS = 64
_ENTRY_ID_OCTETS = 8
_CONTROL_NUMBERS = 256
_LOG = re.compile(r"\w{1,64}/[\w.]{1,64}", re.ASCII)


class MmsClient:
    """An association with an MMS server. Every call blocks until it is done, and threads may share a client.

    References are written as in the manual, in any letter case. Bad input raises `InputError`, a refused control
    `Refused`, any other refusal `RequestRefused`, and a server that is absent, silent or gone `ServerUnreachable`.
    """

    def __init__(
        self,
        address: str,
        *,
        password: str | None = None,
        tls: TlsOptions | None = None,
        scl: str | PathLike[str] | None = None,
        timeout_s: float = 10.0,
    ) -> None:
        """Connect to HOST:PORT, or to port 102 of HOST. `scl` is a file with the names of the enumerations."""
        host, port = parse_address(address)
        _check_time_limit(timeout_s)
        given = given_scl(scl) if scl is not None else None
        self._connection = Connection(host, port, password, tls, timeout_s)
        self._directory = Directory(self._connection)
        self._meanings = Meanings(self._directory, given, served_scl(self._connection))
        self._subscriptions: WeakSet[Subscription] = WeakSet()
        self._editing = threading.Lock()
        self._commands = itertools.count(1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_connected(self) -> bool:
        return self._connection.is_open

    def close(self) -> None:
        """Give back every report block, and end the association."""
        try:
            for subscription in list(self._subscriptions):
                subscription.close()
        finally:
            self._connection.close()

    def browse(self, reference: str = "") -> list[str]:
        """The references one level down: the server's devices, a device's nodes, a node's data objects, and so on."""
        directory = self._directory
        if not reference.strip():
            return list(directory.devices)
        if "/" not in reference:
            return directory.node_names(directory.device(reference))
        if "." not in reference:
            return [each.reference for each in directory.node(reference.strip()).objects]
        if data_set := self._data_set(reference):
            return [each.reference for each in directory.members(data_set)]
        return [each.reference for each in directory.find(reference).children]

    def describe(self, reference: str) -> DataObject | Attribute:
        """The structure of a data object, or an attribute with its `fc` and `btype`. It holds no values."""
        return self._directory.find(reference)

    def data_sets(self) -> list[str]:
        return [name for device in self._directory.devices for name in self._directory.data_sets(device)]

    def read(self, reference: str, *, group: int | None = None) -> Reading:
        """An attribute, or a data object's principal value. A setting comes from `group`, or else the active one."""
        leaf = self._directory.leaf(reference)
        return self._read([(self._directory.find(reference).reference, leaf)], group)[0]

    def read_all(self, *references: str, group: int | None = None) -> list[Reading]:
        """As `read`, but a reference may also stand for many values: three phases, a node, a device or a data set."""
        items = [item for each in references for item in self._items(each)]
        return self._read([shown for item in items for shown in self._meanings.shown(*item)], group)

    def parse(self, reference: str, value: object) -> tuple[Attribute, Value]:
        """The attribute and the value that `write` would write. Nothing is written."""
        leaf = self._directory.leaf(reference)
        if leaf.fc in ("ST", "MX", "CO"):
            is_control = control_value(self._directory.owner(leaf)) is not None
            raise InputError(f"{reference} is not a setting" + ("; it is a control, so operate it" * is_control))
        return leaf, self._meanings.parse(leaf, value)

    def write(self, values: Mapping[str, object], *, group: int | None = None) -> None:
        """Change settings, all or none. Those in setting groups change in `group`, or else in the active one."""
        changes: dict[Attribute, Value] = {}
        for reference, given in values.items():
            leaf, value = self.parse(reference, given)
            if changes.setdefault(leaf, value) != value:
                raise InputError(f"{leaf.reference} is given two values")
            if group is not None and leaf.fc not in GROUPED:
                settings.checked_group(self._directory, settings.device_of(leaf), group)
                raise InputError(f"{reference} is the same in every setting group; write it without a group")
        with self._editing:
            settings.write_settings(self._directory, changes, group)

    def setting_groups(self, device: str) -> SettingGroups | None:
        """How many setting groups a device has and which is active, or None if it has none."""
        return settings.setting_groups(self._directory, self._directory.device(device))

    def activate(self, device: str, group: int) -> None:
        """Put a setting group in force."""
        device = self._directory.device(device)
        settings.command(self._directory, device, "ActSG", settings.checked_group(self._directory, device, group))

    def operate(
        self,
        reference: str,
        value: object,
        *,
        test: bool = False,
        originator: Originator = Originator.STATION,
        identity: str = "ied",
        check_interlock: bool = True,
        check_synchronism: bool = False,
        wait_s: float | None = 60.0,
    ) -> None:
        """Carry out a control, and wait for it to end. With `wait_s=None`, return once the server has accepted it."""
        control = self._directory.owner(self._directory.find(reference))
        if leaf := control_value(control):
            self._meanings.named(leaf)
        elif control.name == "Pos":
            raise InputError(f"{control.reference} only shows a position; operate the Pos of the switch's CSWI node")
        parsed = read_command(control, value)
        if len(encoded := identity.encode(errors="replace")) > _MAX_IDENTITY_OCTETS:
            raise InputError(f"the originator's identity takes at most {_MAX_IDENTITY_OCTETS} bytes")
        if wait_s is not None:
            _check_time_limit(wait_s)
        number = next(self._commands) % _CONTROL_NUMBERS
        command = Command(parsed, originator, encoded, number, test, check_interlock, check_synchronism)
        Operation(self._directory, control, command, self._meanings.scaling(control)).run(wait_s)

    def subscribe(self, *references: str, after: bytes | None = None, interrogate: bool = False) -> Subscription:
        """Take a free instance of each report block, or a block for each data set; with none named, for every data set.

        `after` resumes a buffered block after that EntryID. `interrogate` asks first for a report of every value.
        """
        choices = [report_blocks.candidates(self._directory, each) for each in references]
        if not references:
            by_data_set: dict[str, list[report_blocks.Block]] = {}
            for block in report_blocks.every_block(self._directory):
                by_data_set.setdefault(block.data_set, []).append(block)
            choices = [blocks for data_set, blocks in by_data_set.items() if data_set]
        if not choices:
            raise MmsError(f"{self._connection.address} has no report block with a data set")
        if after is not None:
            choices = [[block for block in blocks if block.is_buffered] for blocks in choices]
            if len(references) != 1 or not choices[0] or len(after) != _ENTRY_ID_OCTETS:
                raise InputError(f"to resume, name one buffered block and give an EntryID of {_ENTRY_ID_OCTETS} octets")
        with ExitStack() as on_failure:
            subscription = on_failure.enter_context(Subscription(self._directory, self._meanings))
            self._subscriptions.add(subscription)
            for blocks in choices:
                subscription.take(blocks, after, interrogate)
            on_failure.pop_all()
        return subscription

    def logs(self) -> list[str]:
        return [name for device in self._directory.devices for name in logs.log_names(self._directory, device)]

    def read_log(self, log: str, *, since_ns: int = 0, until_ns: int = END_OF_TIME_NS) -> Iterator[LogEntry]:
        """A log's entries between two times in UTC, oldest first."""
        log = log.strip()
        if known := self.logs():
            log = self._directory.choose(log, known, "log ")
        elif not _LOG.fullmatch(log):  # some servers list none of the logs that they have
            raise InputError(f"{log!r} names no log; write DEVICE/NODE.LOG, such as T1PROT/LLN0.Events")
        return logs.read_log(self._directory, self._meanings, log, since_ns, until_ns)

    def files(self, folder: str = "") -> list[ServerFile]:
        """Every file of the server, or those below one folder."""
        return files.list_files(self._connection, folder)

    def read_file(self, name: str) -> Iterator[bytes]:
        """A file's content, piece by piece. `b"".join(...)` gives the whole."""
        if files.is_folder(self._connection, name):
            raise InputError(f"{name} is a folder; `ied mms get` takes its files as '{name.rstrip('/')}/*'")
        return files.read_file(self._connection, name)

    def _data_set(self, reference: str) -> str | None:
        """The data set that a reference names, unless the node has data of that name."""
        node_name, _, name = reference.strip().partition(".")
        if "/" not in node_name or "." in name or "$" in reference:
            return None
        node = self._directory.node(node_name)
        if any(each.name.casefold() == name.casefold() for each in node.objects):
            return None
        known = self._directory.data_sets(node.reference.partition("/")[0])
        return next((each for each in known if each.casefold() == f"{node.reference}.{name}".casefold()), None)

    def _items(self, reference: str) -> list[tuple[Item, str | None]]:
        """What a reference stands for, each with the one constraint that is meant, if any."""
        directory = self._directory
        if "." not in reference and "$" not in reference and reference.strip():
            nodes = [reference.strip()] if "/" in reference else self.browse(reference)
            return [(each, None) for node in nodes for each in directory.node(node).objects]
        if data_set := self._data_set(reference):
            return [(directory.find(member.reference), member.fc) for member in directory.members(data_set)]
        return [(directory.find(reference), None)]

    def _read(self, wanted: list[tuple[str, Attribute]], group: int | None) -> list[Reading]:
        for reference, leaf in wanted:
            if leaf.fc == "CO":
                raise InputError(f"{reference} cannot be read: it is part of a command, and reading may select")
        sources = {leaf: self._source(leaf, group) for _, leaf in wanted}
        batch = Batch(self._directory, sources.values())
        with self._showing(group, list(sources)):
            values = {leaf: batch.around(leaf, source) for leaf, source in sources.items()}
        for leaf, around in values.items():
            if leaf.reference not in around:
                raise MmsError(f"the server gave no value for {leaf.reference}")
        self._meanings.learn_units(sources)
        return [self._meanings.reading(reference, leaf, values[leaf]) for reference, leaf in wanted]

    def _source(self, leaf: Attribute, group: int | None) -> Source:
        """A status or measurement is read with its whole data object, so that its quality and time are its own."""
        fc = "SE" if group is not None and leaf.fc in GROUPED else leaf.fc
        whole = self._directory.owner(leaf) if fc in ("ST", "MX") else leaf
        return whole.reference.partition("(")[0], fc

    @contextmanager
    def _showing(self, group: int | None, leaves: list[Attribute]) -> Iterator[None]:
        """Have a group in the edit buffers of these leaves, which is the only place where MMS shows it."""
        if group is None:
            yield
            return
        directory = self._directory
        devices = dict.fromkeys(settings.device_of(leaf) for leaf in leaves if leaf.fc in GROUPED)
        for device in devices or [settings.device_of(leaf) for leaf in leaves[:1]]:
            settings.checked_group(directory, device, group)
        with self._editing, ExitStack() as edits:
            for home in dict.fromkeys(settings.home_of(directory, device) or device for device in devices):
                edits.enter_context(settings.editing(directory, home, group))
            yield


def _check_time_limit(seconds: float) -> None:
    if not 0 < seconds <= MAX_WAIT_S:
        raise InputError(f"a time limit is more than 0 and at most {MAX_WAIT_S:g} seconds, not {seconds}")
