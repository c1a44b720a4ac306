"""A running IED as the live lab sees it: through MMS, and the event log in its state directory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from open61850 import data, mms
from open61850.mms.control import ControlError
from open61850.mms.errors import DataAccessError

from ied.lab.client_values import value_of
from ied.lab.station import UnreachableError
from ied.models.data.attributes import Attribute, Value
from ied.models.data.commands import Refused
from ied.models.data.diagram import Diagram
from ied.models.data.enums import AddCause
from ied.models.data.tree import IedModel
from ied.models.data.values import read_command, read_value
from ied.models.errors import InputError
from ied.relay.binding import BoundNodes
from ied.relay.events import is_status
from ied.relay.persistence import Persistence
from ied.relay.settings import SettingBook
from ied.services.store import events_after

Change = tuple[int, str, Value]
"""UTC in nanoseconds, reference and value."""
_TIMEOUT_S = 10.0


class Remote:
    def __init__(self, model: IedModel, diagram: Diagram) -> None:
        self.model = model
        self.port = 0
        """The MMS port, or zero until the IED has first started."""
        self._settings = SettingBook(BoundNodes(model, diagram), Persistence())
        self._client: mms.MmsClient | None = None

    def close(self) -> None:
        client = self._client
        self._client = None
        if client:
            client.close()

    def read(self, reference: str) -> Value:
        leaf = self._settings.find(reference)
        with self._connected() as client:
            try:
                return value_of(leaf, client.read(f"{leaf.reference}[{leaf.fc}]"))
            except DataAccessError as error:
                raise InputError(f"{leaf.reference} cannot be read: {error}") from None

    def write(self, reference: str, value: object) -> None:
        leaf = self._settings.find(reference)
        parsed = read_value(leaf, value)
        self._settings.validate(leaf, parsed)  # MMS would not say what is wrong
        with self._connected() as client:
            try:
                if leaf.fc == "SG":
                    self._write_in_group(client, leaf, parsed)
                else:
                    client.write(f"{leaf.reference}[{leaf.fc}]", _data(leaf, parsed))
            except DataAccessError as error:
                raise InputError(f"{leaf.reference} = {value} was refused: {error}") from None

    def operate(self, reference: str, value: object, check_interlock: bool) -> None:
        control = self._settings.find_control(reference)
        encoded = _data(self.model.attributes[f"{control.reference}.Oper.ctlVal"], read_command(control, value))
        with self._connected() as client:
            try:
                mms.operate(
                    client,
                    control.reference,
                    encoded,
                    interlock_check=check_interlock,
                    synchro_check=False,
                    termination_timeout=0,
                )
            except ControlError as error:
                if error.stage != "termination":
                    number = error.last_appl_error.add_cause if error.last_appl_error else 0
                    raise Refused(next((each for each in AddCause if each == number), AddCause.UNKNOWN)) from None

    def _connect(self) -> mms.MmsClient:
        self._client = mms.MmsClient.connect("127.0.0.1", self.port, timeout=_TIMEOUT_S)
        return self._client

    @contextmanager
    def _connected(self) -> Iterator[mms.MmsClient]:
        try:
            yield self._client or self._connect()
        except (mms.MmsError, OSError) as error:
            self.close()
            raise UnreachableError(f"{self.model.name} does not answer: {error}") from None

    def _write_in_group(self, client: mms.MmsClient, leaf: Attribute, value: Value) -> None:
        def control(name: str) -> mms.ObjectName:
            return mms.ObjectName(f"LLN0$SP$SGCB${name}", leaf.reference.partition("/")[0])

        client.write(control("EditSG"), client.read(control("ActSG")))
        try:
            client.write(f"{leaf.reference}[SE]", _data(leaf, value))
            client.write(control("CnfEdit"), data.BoolData(True))
        finally:
            client.write(control("EditSG"), data.UIntData(0))


class ChildRemote(Remote):
    """One of the lab's own IEDs, whose event log it can read."""

    def __init__(self, model: IedModel, diagram: Diagram, state: Path) -> None:
        super().__init__(model, diagram)
        self.state = state
        self._last_event = 0

    def new_events(self) -> list[Change]:
        """The new entries of the event log. Reports would bring only the members of data sets."""
        events = events_after(self.state, self._last_event)
        self._last_event = max(events, default=self._last_event)
        return [
            (each.time_ns, each.reference, each.value)
            for each in events.values()
            if (leaf := self.model.attributes.get(each.reference)) and is_status(leaf)
        ]


def _data(leaf: Attribute, value: Any) -> Any:
    if leaf.children:
        return data.StructureData([_data(each, value) for each in leaf.children])
    if leaf.btype in ("Dbpos", "Tcmd"):
        return data.BitStringData(bytes([int(value) << 6]), 6)
    if leaf.btype == "BOOLEAN":
        return data.BoolData(bool(value))
    if leaf.btype.startswith("FLOAT"):
        return data.FloatData(float(value), leaf.btype == "FLOAT64")
    if isinstance(value, str):
        if leaf.btype.startswith("Vis"):
            return data.VisibleStringData(value)
        return data.MmsStringData(value)
    if leaf.btype.endswith("U"):
        return data.UIntData(int(value))
    return data.IntData(int(value))
