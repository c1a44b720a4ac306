"""A running IED as the live lab sees it: through MMS, and the event log in its state directory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ied.lab.station import UnreachableError
from ied.models.data.attributes import Value
from ied.models.data.commands import Refused
from ied.models.data.diagram import Diagram
from ied.models.data.tree import IedModel
from ied.models.data.values import read_command, read_value
from ied.models.errors import InputError
from ied.relay.binding import BoundNodes
from ied.relay.events import is_status
from ied.relay.persistence import Persistence
from ied.relay.settings import SettingBook
from ied.services.mms.client.errors import MmsError, RequestRefused
from ied.services.store import events_after
from ied.testset.mms_client import MmsClient

Change = tuple[int, str, Value]
"""UTC in nanoseconds, reference and value."""
_TIMEOUT_S = 10.0


class Remote:
    def __init__(self, model: IedModel, diagram: Diagram) -> None:
        self.model = model
        self.port = 0
        """The MMS port, or zero until the IED has first started."""
        self._settings = SettingBook(BoundNodes(model, diagram), Persistence())
        self._client: MmsClient | None = None

    def close(self) -> None:
        client = self._client
        self._client = None
        if client:
            client.close()

    def read(self, reference: str) -> Value:
        leaf = self._settings.find(reference)
        with self._connected() as client:
            return client.read(leaf.reference).value

    def write(self, reference: str, value: object) -> None:
        leaf = self._settings.find(reference)
        parsed = read_value(leaf, value)
        self._settings.validate(leaf, parsed)  # MMS would not say what is wrong
        with self._connected() as client:
            client.write({leaf.reference: parsed})

    def operate(self, reference: str, value: object, check_interlock: bool) -> None:
        control = self._settings.find_control(reference)
        read_command(control, value)  # a wrong value is the caller's mistake even if the IED is away
        with self._connected() as client:
            try:
                client.operate(control.reference, value, check_interlock=check_interlock, wait_s=None)
            except Refused as refusal:
                raise Refused(refusal.cause) from None  # in the words of the virtual lab

    def _connect(self) -> MmsClient:
        if not self.port:
            raise UnreachableError(f"{self.model.name} has not started")
        self._client = MmsClient(f"127.0.0.1:{self.port}", timeout_s=_TIMEOUT_S)
        return self._client

    @contextmanager
    def _connected(self) -> Iterator[MmsClient]:
        try:
            yield self._client or self._connect()
        except RequestRefused as error:
            raise InputError(str(error)) from None
        except MmsError as error:
            self.close()
            raise UnreachableError(f"{self.model.name} does not answer: {error}") from None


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
