"""An IED that someone else runs, followed through its unbuffered reports."""

import logging
import threading
import time
from collections.abc import Iterator
from queue import SimpleQueue

from open61850 import mms
from open61850.mms import rcb

from ied.lab.client_values import values_of
from ied.lab.password_client import connect
from ied.lab.remote import Change, Remote
from ied.lab.station import UnreachableError
from ied.models.data.blocks import DataSet
from ied.models.data.diagram import Diagram
from ied.models.data.tree import IedModel
from ied.relay.events import is_status

logger = logging.getLogger(__name__)

_TIMEOUT_S = 2.0
_RETRY_S = 1.0
_CHANGES = rcb.RcbSettings(mms.TrgOps(data_change=True), intg_pd_ms=None, general_interrogation=False)


class ReportingRemote(Remote):
    """A report client for one IED. It reconnects from a thread of its own, so an absent IED holds nothing up."""

    def __init__(self, model: IedModel, diagram: Diagram, host: str, port: int, password: str | None = None) -> None:
        super().__init__(model, diagram)
        self._host = host
        self.port = port
        self._password = password
        self._blocks: dict[str, tuple[DataSet, list[mms.ObjectName]]] = {}
        """By reference, each data set that holds status values, and the instances that report it."""
        for node in model.nodes.values():
            for each in node.reports:
                if not each.buffered and each.data_set and any(map(is_status, each.data_set.leaves())):
                    name = mms.ObjectName(f"{node.name}$RP${each.name}", node.reference.partition("/")[0])
                    self._blocks.setdefault(each.data_set.reference, (each.data_set, []))[1].append(name)
        self._reports: SimpleQueue[tuple[int, mms.InformationReport]] = SimpleQueue()
        self._stopped = threading.Event()
        threading.Thread(target=self._stay_connected, name=f"mms-{model.name}", daemon=True).start()

    @property
    def answers(self) -> bool:
        return bool((client := self._client) and client.is_connected)

    def stop(self) -> None:
        self._stopped.set()
        self.close()

    def new_events(self) -> Iterator[Change]:
        while not self._reports.empty():
            heard_ns, message = self._reports.get()
            try:
                report = mms.decode_report(message)
                members = self._blocks[report.data_set or ""][0].members
                entries = [values_of(members[entry.index].leaves(), entry.value) for entry in report.entries]
            except (mms.MmsError, LookupError, ValueError, AttributeError):
                logger.warning("%s sent a report that does not match the SCL file", self.model.name)
                continue
            for values in entries:
                stamp = next((value for leaf, value in values.items() if leaf.name == "t"), None)
                time_ns = stamp if isinstance(stamp, int) else heard_ns
                yield from ((time_ns, leaf.reference, value) for leaf, value in values.items() if is_status(leaf))

    def _connect(self) -> mms.MmsClient:
        raise UnreachableError(f"{self.model.name} does not answer")

    def _stay_connected(self) -> None:
        complained = False
        while not self._stopped.is_set():
            try:
                with connect(self._host, self.port, self._password, _TIMEOUT_S) as client:
                    self._subscribe(client)
                    logger.info("%s answers at %s:%s", self.model.name, self._host, self.port)
                    self._client = client
                    complained = False
                    while client.is_connected and not self._stopped.is_set():
                        client.wait_closed(_RETRY_S)
            except (mms.MmsError, OSError, UnicodeError) as error:
                if not complained:
                    logger.warning("%s does not answer yet: %s", self.model.name, error)
                complained = True
            self._stopped.wait(_RETRY_S)

    def _subscribe(self, client: mms.MmsClient) -> None:
        """Enable each report on its last free instance, since other clients begin with the first."""
        client.add_report_listener(self._hear)
        for data_set, instances in self._blocks.values():
            if free := rcb.find_free(client, instances[::-1], reclaim_own=False):
                rcb.enable(client, free.rcb, _CHANGES)
            else:
                logger.warning("no report of %s is free, so the page misses its events", data_set.reference)

    def _hear(self, message: mms.InformationReport) -> None:
        if mms.is_report(message):
            self._reports.put((time.time_ns(), message))
