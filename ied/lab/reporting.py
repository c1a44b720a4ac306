"""An IED that someone else runs, followed through its unbuffered reports."""

import logging
import re
import threading
from collections.abc import Iterator
from queue import SimpleQueue

from ied.lab.remote import Change, Remote
from ied.lab.station import UnreachableError
from ied.models.data.diagram import Diagram
from ied.models.data.tree import IedModel
from ied.models.errors import InputError
from ied.relay.events import is_status
from ied.services.mms.client.errors import MmsError, RequestRefused, ServerUnreachable
from ied.services.mms.client.reports import MmsReport, Subscription
from ied.testset.mms_client import MmsClient

logger = logging.getLogger(__name__)

_TIMEOUT_S = 2.0
_RETRY_S = 1.0
_INSTANCE_NUMBER = re.compile(r"\d\d$")


class ReportingRemote(Remote):
    """A report client for one IED. It reconnects from a thread of its own, so an absent IED holds nothing up."""

    def __init__(self, model: IedModel, diagram: Diagram, host: str, port: int, password: str | None = None) -> None:
        super().__init__(model, diagram)
        self._host = host
        self.port = port
        self._password = password
        self._blocks = {
            each.data_set.reference: f"{node.reference}.{_INSTANCE_NUMBER.sub('', each.name)}"
            for node in model.nodes.values()
            for each in node.reports
            if not each.buffered and each.data_set and any(map(is_status, each.data_set.leaves()))
        }
        """By reference, each data set that holds status values, and a block that reports it."""
        self._changes: SimpleQueue[Change] = SimpleQueue()
        self._stopped = threading.Event()
        threading.Thread(target=self._stay_connected, name=f"mms-{model.name}", daemon=True).start()

    @property
    def answers(self) -> bool:
        return bool((client := self._client) and client.is_connected)

    def stop(self) -> None:
        self._stopped.set()
        self.close()

    def new_events(self) -> Iterator[Change]:
        while not self._changes.empty():
            yield self._changes.get()

    def _connect(self) -> MmsClient:
        raise UnreachableError(f"{self.model.name} does not answer")

    def _stay_connected(self) -> None:
        complained = False
        while not self._stopped.is_set():
            try:
                with MmsClient(f"{self._host}:{self.port}", password=self._password, timeout_s=_TIMEOUT_S) as client:
                    listeners = [
                        threading.Thread(target=self._listen, args=[each], daemon=True)
                        for each in self._subscribe(client)
                    ]
                    for listener in listeners:
                        listener.start()
                    logger.info("%s answers at %s:%s", self.model.name, self._host, self.port)
                    self._client = client
                    complained = False
                    while client.is_connected and not self._stopped.wait(_RETRY_S):
                        pass
            except (MmsError, InputError) as error:
                if not complained:
                    logger.warning("%s does not answer yet: %s", self.model.name, error)
                complained = True
            self._stopped.wait(_RETRY_S)

    def _subscribe(self, client: MmsClient) -> Iterator[Subscription]:
        for data_set, block in self._blocks.items():
            try:
                yield client.subscribe(block)
            except (RequestRefused, InputError):
                logger.warning("no report of %s is free, so the page misses its events", data_set)

    def _listen(self, subscription: Subscription) -> None:
        """Runs until the association ends."""
        while True:
            try:
                for report in subscription:
                    self._hear(report)
                return
            except ServerUnreachable:
                return
            except (MmsError, KeyError):
                logger.warning("%s sent a report that does not match the SCL file", self.model.name)

    def _hear(self, report: MmsReport) -> None:
        """Only a change of value is an event, whatever else the block is set to report."""
        changed = tuple(f"{each.reference}." for each in report.readings if "data-change" in each.reason)
        for reference, value in report.values.items():
            if f"{reference}.".startswith(changed) and is_status(self.model.attributes[reference]):
                stamp = report.values.get(f"{self.model.owner(reference).reference}.t")
                self._changes.put((stamp if isinstance(stamp, int) else report.received_ns, reference, value))
