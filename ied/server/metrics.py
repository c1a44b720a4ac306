"""What a live IED tells Prometheus."""

from collections.abc import Callable, Iterator, Mapping

from ied.models.data.attributes import Attribute
from ied.realtime import core
from ied.realtime.engine import Snapshot
from ied.realtime.reporting import LATENCIES_FORMAT
from ied.relay.relay import Relay
from ied.services import goose
from ied.services.mms.server import MmsServer
from ied.services.web.figures import Figure, Histogram

_COUNTERS = {
    "frames": ("ied_frames_total", "SV and GOOSE frames taken from the links."),
    "malformed": ("ied_frames_malformed_total", "Frames that could not be decoded."),
    "foreign": ("ied_frames_foreign_total", "Frames that passed the link's filter and match no subscription."),
    "dropped": ("ied_frames_dropped_total", "Frames that the host dropped because the IED fell behind."),
    "unsent": ("ied_frames_unsent_total", "GOOSE frames that could not be sent."),
    "mqtt_dropped": ("ied_mqtt_dropped_total", "Events that never reached the MQTT broker."),
    "mms_refused": ("ied_mms_refused_total", "MMS clients that were refused because every place was taken."),
}
_STREAMS = {
    core.IN_USE: ("ied_stream_up", "1 while the stream is received and usable."),
    core.UNSYNCHRONISED: ("ied_stream_unsynchronised", "1 while it is not synchronised with the other streams."),
    core.BAD_QUALITY: ("ied_stream_bad_quality", "1 while one of its channels has bad quality."),
    core.LOST: ("ied_stream_lost_samples_total", "Samples of the stream that did not arrive in time."),
    core.REJECTED: ("ied_stream_rejected_frames_total", "Frames of the stream that arrived and could not be used."),
}
_LATENCY = "From the real-time thread's waking to the end of its work on a frame that completed a sample."


class Metrics:
    """The IED's figures. Make it before the real-time thread starts, so that no trip is missed."""

    def __init__(
        self, relay: Relay, counters: Callable[[], Mapping[str, int]], mms: Callable[[], MmsServer | None]
    ) -> None:
        self._relay = relay
        self._counters = counters
        self._mms = mms
        self._latencies = bytes(LATENCIES_FORMAT.size)
        self._trip_leaves = self._leaves("PTRC", "Tr.general")
        self._trips = dict.fromkeys(self._trip_leaves.values(), 0)
        relay.snapshot_listeners.append(self._note_snapshot)
        relay.model.listeners.append(self._note_trips)

    def figures(self) -> Iterator[Figure | Histogram]:
        relay = self._relay
        counters = self._counters()
        for key, (name, about) in _COUNTERS.items():
            yield Figure(name, about, {(): counters[key]})
        for offset, (name, about) in _STREAMS.items():
            values = {(each.reference, each.sv_id): status[offset] for each, status in relay.streams.status.items()}
            yield Figure(name, about, values, ("block", "svid"))
        heard = {(block.reference,): status[goose.ST] for block, status in relay.subscriptions.status.items()}
        yield Figure("ied_goose_up", "1 while the subscription is received and usable.", heard, ("block",))
        yield from self._of_nodes()
        if mms := self._mms():
            yield Figure("ied_mms_clients", "Connected MMS clients.", {(): mms.clients})
            yield Figure("ied_mms_restarts_total", "Restarts of the MMS server's process.", {(): mms.restarts})
        *counts, total_ns = LATENCIES_FORMAT.unpack(self._latencies)
        bounds_s = [bound_us / 1e6 for bound_us in core.LATENCY_BOUNDS_US]
        yield Histogram("ied_sample_latency_seconds", _LATENCY, bounds_s, counts, total_ns / 1e9)

    def _of_nodes(self) -> Iterator[Figure]:
        trips = {(node,): self._trips[leaf] for node, leaf in self._trip_leaves.items()}
        yield Figure("ied_trips_total", "Trips since the start.", trips, ("node",))
        for name, about, path in (
            ("ied_tap_position", "The tap changer's position.", "TapPos.valWTr.posVal"),
            ("ied_tap_steps_total", "The tap changer's operation counter.", "OpCnt.stVal"),
        ):
            values = {(node,): float(leaf.value) for node, leaf in self._leaves("YLTC", path).items()}
            yield Figure(name, about, values, ("node",))
        alarms = {(node,): float(bool(reason)) for node, reason in self._relay.modes.reasons.items()}
        yield Figure("ied_alarm", "1 while the node is blocked or alarmed; the log says why.", alarms, ("node",))

    def _leaves(self, ln_class: str, path: str) -> dict[str, Attribute]:
        model = self._relay.model
        nodes = (reference for reference, node in model.nodes.items() if node.ln_class == ln_class)
        return {node: leaf for node in nodes if (leaf := model.attributes.get(f"{node}.{path}"))}

    def _note_snapshot(self, snapshot: Snapshot) -> None:
        self._latencies = snapshot.latencies or self._latencies

    def _note_trips(self, changed: list[Attribute]) -> None:
        for leaf in self._trips:
            self._trips[leaf] += bool(leaf.value and leaf in changed)
