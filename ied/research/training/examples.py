"""A labelled case as a classifier sees it, and what a classifier makes of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ied.methods import method_settings
from ied.models.errors import InputError
from ied.models.kernel import records
from ied.models.methods.learned.classifier import FLOW, TRACE_WIDTH, VALID, Classifier, play
from ied.models.methods.learned.front_end import Floats
from ied.models.methods.learned.nodes import WAVELET_RATIO
from ied.models.methods.learned.recipes import Recipe, prepare
from ied.models.methods.learned.weights import Weights
from ied.models.protection.differential.restrained import DIFFERENTIAL
from ied.realtime.engine import entry
from ied.relay.driver import Driver, sample_rows
from ied.relay.loading import load_relay
from ied.research.training.tracing import fill_trace
from ied.scl.reader.document import Document


@dataclass(frozen=True)
class Example:
    kind: str
    must_trip: bool
    inception_s: float
    rate_hz: int
    nominal_hz: float
    trace: Floats
    """By sample; `classifier` names the columns."""


class Tracer:
    """One transformer's relay, with the classical differential that a method has beside it."""

    def __init__(self, document: Document, name: str, rate_hz: int | None) -> None:
        settings = method_settings(document.model(name), "classical")
        self.relay = relay = load_relay(document, name, settings, direct=True, rate_hz=rate_hz)
        stage = next((node for node in relay.table.nodes if node.hosted.declaration is DIFFERENTIAL), None)
        if stage is None:
            raise InputError(f"{name} has no differential; `ied check` says what is missing", document.path)
        Driver(relay).start()
        self._at_start = relay.fast.checkpoint()  # nothing but the fast loop runs
        signals = (relay.table.slot_of(f"{stage.reference}.{output}.general") for output in ("Str", "Op"))
        self._places = np.array([stage.records[0].inputs.zone.index[0], *signals], np.int64)

    def trace(self, samples: Floats) -> Floats:
        self.relay.fast.restore(self._at_start)
        rows = sample_rows(samples)
        trace = np.zeros((len(rows), TRACE_WIDTH))
        self.relay.fast.call(fill_trace, rows, self._places, trace)
        return trace


class Judge:
    """A classifier outside a relay, with its default settings. Without weights it only makes features."""

    def __init__(self, recipe: Recipe, wavelet: str = "db4", weights: Weights | None = None, preset: int = 0) -> None:
        self.recipe = recipe
        self._wavelet = wavelet
        self._weights = weights
        self._preset = preset
        self._prepared: dict[tuple[int, float], Any] = {}

    def trip_s(self, example: Example) -> float | None:
        trips = (start + first for start, first, _ in self._play(example, example.trace, 0) if first >= 0)
        index = next(trips, None)
        return None if index is None else index / example.rate_hz

    def windows(self, example: Example, rotation: int = 0) -> Floats:
        """The example's windows, a row each: when it ends and when it picked up, in seconds, then its features."""
        trace = example.trace.copy()
        found = [np.zeros((0, 2 + self.recipe.sizes[0]))]
        for column in 0, FLOW:
            trace[:, column : column + 3] = np.roll(trace[:, column : column + 3], rotation, axis=1)
        for start, _, rows in self._play(example, trace, len(trace)):
            rows[:, :2] = (rows[:, :2] + start) / example.rate_hz
            found.append(rows)
        return np.vstack(found)

    def _play(self, example: Example, trace: Floats, room: int) -> Iterator[tuple[int, int, Floats]]:
        """Play each stretch of valid samples into a fresh classifier, as a relay would."""
        edges = np.flatnonzero(np.diff(trace[:, VALID], prepend=0, append=0))
        for start, end in edges.reshape(-1, 2).tolist():
            node = self._fresh(example)
            rows = np.empty((room, 2 + self.recipe.sizes[0]))
            first, count = entry(play)(node, trace[start:end], rows)
            yield start, first, rows[:count]

    def _fresh(self, example: Example) -> Any:
        if (stream := (example.rate_hz, example.nominal_hz)) not in self._prepared:
            nodes: Any = records(Classifier, 1)
            prepare(nodes[0], self.recipe, *stream, self._wavelet)
            for each in WAVELET_RATIO.settings:
                nodes[0].settings[each.name] = each.spec.default * each.spec.scale
            nodes[0].settings.preset = self._preset
            if self._weights:
                self._weights.install(nodes[0])
            self._prepared[stream] = np.asarray(nodes).view(np.uint8)
        return self._prepared[stream].copy()
