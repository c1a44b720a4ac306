"""Each trip in the log, with the functions and phases that caused it."""

import logging
from datetime import UTC, datetime, timedelta

from ied.models.data.attributes import Attribute
from ied.models.data.bindings import Binding, GooseSource, LocalSource
from ied.models.data.quality import DOUBTFUL, TEST
from ied.models.protection.trip import TRIP
from ied.relay.relay import Relay
from ied.server.log_writer import TRIP_LOGGER

logger = logging.getLogger(TRIP_LOGGER)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PHASES = {"phsA": "A", "phsB": "B", "phsC": "C", "neut": "N"}

Causes = dict[str, set[str]]
"""The phases of each function that has operated."""


class TripLog:
    def __init__(self, relay: Relay) -> None:
        self._relay = relay
        self._inputs: dict[Attribute, list[Binding]] = {
            leaf: [*hosted.inputs["operate"], *hosted.inputs["intertrip"]]
            for hosted in relay.bound_nodes.running
            if hosted.declaration is TRIP and (leaf := relay.model.attributes.get(f"{hosted.reference}.Tr.general"))
        }
        self._standing: dict[Attribute, tuple[Causes, str]] = {}
        """For each trip that stands: its causes so far, and those that have been logged."""
        relay.model.listeners.append(self._note_trips)

    def _note_trips(self, changed: list[Attribute]) -> None:
        for leaf in self._inputs:
            if leaf in self._standing:
                self._follow(leaf)
            elif leaf.value and leaf in changed:
                self._begin(leaf)

    def _begin(self, leaf: Attribute) -> None:
        causes: Causes = {}
        self._add_causes(leaf, causes)
        self._standing[leaf] = causes, _in_words(causes)
        at = _EPOCH + timedelta(microseconds=self._relay.time_ns // 1000)
        mode = " in test mode" if self._quality_of(leaf) & TEST else ""
        logger.warning("%s tripped%s at %s: %s", _node_of(leaf), mode, f"{at:%Y-%m-%dT%H:%M:%S.%fZ}", _in_words(causes))

    def _follow(self, leaf: Attribute) -> None:
        """Gather a trip's further causes.

        The fastest phase of the fastest function trips, and the others follow within some cycles.
        """
        causes, logged = self._standing[leaf]
        self._add_causes(leaf, causes)
        if not leaf.value:
            del self._standing[leaf]
            if _in_words(causes) != logged:
                logger.warning("%s has reset. During its trip these operated: %s", _node_of(leaf), _in_words(causes))

    def _add_causes(self, trip: Attribute, causes: Causes) -> None:
        for binding in self._inputs[trip]:
            source = binding.source
            if isinstance(source, GooseSource):
                received = self._relay.subscriptions.values[source.value]
                if _is_on(binding, received.value, received.quality.value):
                    causes[f"{source.value.reference} by GOOSE"] = set()
            elif isinstance(source, LocalSource):
                leaf = self._relay.bound_nodes.leaf(source)
                if leaf and _is_on(binding, leaf, self._quality_of(leaf)):
                    # Some functions name their phases only in the start.
                    operate = self._relay.model.owner(leaf.reference).reference
                    start = f"{_node_of(leaf)}.Str"
                    causes.setdefault(self._title(leaf), set()).update(self._phases(operate) or self._phases(start))

    def _title(self, leaf: Attribute) -> str:
        node = self._relay.model.nodes[_node_of(leaf)]
        instance = self._relay.instances.get(node.reference)
        title = node.description or (instance.hosted.declaration.title if instance else node.ln_class)
        return f"{node.reference} ({title})"

    def _phases(self, data_object: str) -> list[str]:
        leaves = {phase: self._relay.model.attributes.get(f"{data_object}.{name}") for name, phase in _PHASES.items()}
        return [phase for phase, leaf in leaves.items() if leaf and leaf.value]

    def _quality_of(self, leaf: Attribute) -> int:
        model = self._relay.model
        quality = model.attributes.get(f"{model.owner(leaf.reference).reference}.q")
        return int(quality.value) if quality else 0


def _in_words(causes: Causes) -> str:
    words = (f"{name}, phases {' '.join(sorted(phases))}" if phases else name for name, phases in causes.items())
    return "; ".join(words) or "its cause has already dropped off"


def _node_of(leaf: Attribute) -> str:
    return leaf.reference.partition(".")[0]


def _is_on(binding: Binding, leaf: Attribute, quality: int) -> bool:
    return bool(leaf.value) == (binding.factor > 0) and not quality & DOUBTFUL
