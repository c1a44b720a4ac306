"""The demonstration's instruments: a merging unit, a GOOSE log, and an MMS client."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ied.models.data.attributes import Attribute, Value
from ied.models.simulation.transient.cases import Case, simulate
from ied.relay.relay import Relay
from ied.testset.goose_log import GooseLog
from ied.testset.injection.feeds import Feeds
from ied.testset.injection.playing import MARGIN_S
from ied.testset.merging_unit import SECOND_NS, MergingUnit
from ied.testset.mms_client import MmsClient
from ied.testset.wire import LiveWire

GOOSE = "GOOSE"
REPORT = "MMS report"
READ = "MMS read"
_PHASES_ONLY = [True, True, True, False] * 2


class Received(NamedTuple):
    after_ms: float
    """The time of arrival, from the event."""
    service: str
    leaf: Attribute
    value: Value


@dataclass(frozen=True)
class Scene:
    case: Case
    read_s: float
    read: str
    """The measurement that the client reads at `read_s`."""


class Instruments:
    """The test set and the MMS client, connected to one running relay."""

    def __init__(self, relay: Relay, interface: str, mms_port: int, resources: ExitStack) -> None:
        self._relay = relay
        self._feeds = Feeds(relay, np.array([_PHASES_ONLY] * len(relay.bound_nodes.windings)))
        self._wire = resources.enter_context(LiveWire(relay.model, interface))
        self._log = GooseLog([relay.model])
        self._reader = resources.enter_context(ThreadPoolExecutor(1))
        self._client = resources.enter_context(MmsClient(f"127.0.0.1:{mms_port}"))
        self._reported: dict[Attribute, Value] = {}
        buffered = (
            f"{node.reference}.{each.name}"
            for node in relay.model.nodes.values()
            for each in node.reports
            if each.buffered
        )
        self._reports = self._client.subscribe(next(buffered))
        self._wire.await_heartbeats(self._log)

    def play(self, scene: Scene) -> list[Received]:
        """Play a scene, and return what arrived meanwhile, in order."""
        values = self._feeds.values(partial(simulate, scene.case))
        rates_hz = self._feeds.rates_hz
        cuts = {stream: round(scene.read_s * rate_hz) for stream, rate_hz in rates_hz.items()}
        wire = self._wire
        unit = MergingUnit(rates_hz, wire.mac, wire.now_ns())
        wire.send(unit.play_invalid(MARGIN_S))
        start_ns = unit.next_ns
        wire.send(unit.play({stream: values[stream][:cut] for stream, cut in cuts.items()}))
        reading = self._reader.submit(self._read, self._relay.model.attributes[scene.read])
        wire.send(unit.play({stream: values[stream][cut:] for stream, cut in cuts.items()}))
        wire.send(unit.play_invalid(MARGIN_S))

        self._log.hear_all(wire.heard())
        arrivals = [(each.arrival_ns, GOOSE, each.leaf, each.value) for each in self._log.changes]
        arrivals += [*self._report_changes(), reading.result()]
        event_ns = start_ns + round(scene.case.inception_s * SECOND_NS)
        return [
            Received((arrival_ns - event_ns) / 1e6, service, leaf, value)
            for arrival_ns, service, leaf, value in sorted(arrivals, key=lambda arrival: arrival[0])
            if arrival_ns >= start_ns
        ]

    def _read(self, leaf: Attribute) -> tuple[int, str, Attribute, Value]:
        value = self._client.read(leaf.reference).value
        return time.time_ns(), READ, leaf, value

    def _report_changes(self) -> Iterator[tuple[int, str, Attribute, Value]]:
        while report := self._reports.get(timeout_s=0):
            for reference, value in report.values.items():
                leaf = self._relay.model.attributes[reference]
                if self._reported.get(leaf, leaf.value) != value:
                    yield report.received_ns, REPORT, leaf, value
                self._reported[leaf] = value
