"""One line in the log for each trip, with the functions and phases that caused it."""

import logging
from datetime import UTC, datetime, timedelta

from ied.log_writer import TRIP_LOGGER
from ied.relay.relay import Relay
from models.data.bindings import Binding, GooseSource, LocalSource
from models.data.quality import DOUBTFUL, TEST
from models.data.tree import Attribute
from models.protection.trip import TRIP

logger = logging.getLogger(TRIP_LOGGER)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PHASES = {"phsA": "A", "phsB": "B", "phsC": "C", "neut": "N"}


class TripLog:
    def __init__(self, relay: Relay) -> None:
        self._relay = relay
        self._causes: dict[Attribute, list[Binding]] = {
            leaf: [*hosted.inputs["operate"], *hosted.inputs["intertrip"]]
            for hosted in relay.hosting.running
            if hosted.declaration is TRIP and (leaf := relay.model.attributes.get(f"{hosted.reference}.Tr.general"))
        }
        relay.model.listeners.append(self._note_trips)

    def _note_trips(self, changed: list[Attribute]) -> None:
        for leaf, bindings in self._causes.items():
            if leaf.value and leaf in changed:
                node = _node_of(leaf)
                at = _EPOCH + timedelta(microseconds=self._relay.time_ns // 1000)
                causes = "; ".join(filter(None, map(self._describe, bindings))) or "its cause has already dropped off"
                mode = " in test mode" if self._quality_of(leaf) & TEST else ""
                logger.warning("%s tripped%s at %s: %s", node, mode, f"{at:%Y-%m-%dT%H:%M:%S.%fZ}", causes)

    def _describe(self, binding: Binding) -> str:
        """Nothing for an input that is not asking for a trip."""
        source = binding.source
        if isinstance(source, GooseSource):
            received = self._relay.subscriptions.values[source.value]
            is_on = _is_on(binding, received.value, received.quality.value)
            return f"{source.value.reference} by GOOSE" if is_on else ""
        leaf = self._relay.hosting.leaf(source) if isinstance(source, LocalSource) else None
        if not leaf or not _is_on(binding, leaf, self._quality_of(leaf)):
            return ""
        node = self._relay.model.nodes[_node_of(leaf)]
        instance = self._relay.instances.get(node.reference)
        title = node.description or (instance.hosted.declaration.title if instance else node.ln_class)
        # Some functions name their phases only in the start.
        phases = self._phases(self._relay.model.owner(leaf.reference).reference) or self._phases(
            f"{node.reference}.Str"
        )
        return f"{node.reference} ({title})" + (f", phases {' '.join(phases)}" if phases else "")

    def _phases(self, data_object: str) -> list[str]:
        leaves = {phase: self._relay.model.attributes.get(f"{data_object}.{name}") for name, phase in _PHASES.items()}
        return [phase for phase, leaf in leaves.items() if leaf and leaf.value]

    def _quality_of(self, leaf: Attribute) -> int:
        model = self._relay.model
        quality = model.attributes.get(f"{model.owner(leaf.reference).reference}.q")
        return int(quality.value) if quality else 0


def _node_of(leaf: Attribute) -> str:
    return leaf.reference.partition(".")[0]


def _is_on(binding: Binding, leaf: Attribute, quality: int) -> bool:
    return bool(leaf.value) == (binding.factor > 0) and not quality & DOUBTFUL
