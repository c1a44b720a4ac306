"""GOOSE subscriptions: which loop takes each, and where its values land."""

from collections import defaultdict
from dataclasses import dataclass

from ied.models.data.attributes import Attribute
from ied.models.data.bindings import Binding, GooseSource
from ied.models.data.blocks import GooseControl
from ied.models.data.fallbacks import Assuming
from ied.models.data.inputs import Signal
from ied.models.data.quality import INVALID, OLD_DATA, OSCILLATORY
from ied.realtime.engine import Engine, storing
from ied.relay.binding import BoundNodes
from ied.services import goose


@dataclass(slots=True)
class Received:
    """One subscribed value: its slot in its loop's table, and stand-ins for its leaves, for slow nodes to read."""

    slot: int
    value: Attribute
    quality: Attribute
    reference: str
    """In the publisher."""
    oscillating: set[str]
    """The references of those of its control block's values that chatter."""

    def take(self, value: float, quality: int, _time_ns: int) -> None:
        self.value.value = value
        self.quality.value = quality
        if quality & OSCILLATORY:
            self.oscillating.add(self.reference)
        else:
            self.oscillating.discard(self.reference)


class AssumingSignal(Signal):
    """A signal that reads as the assumed value while its source is doubtful."""

    __slots__ = ("_assumed",)

    def __init__(self, value: Attribute, quality: Attribute, binding: Assuming) -> None:
        super().__init__(value, quality, binding.factor)
        self._assumed = binding.assumed

    @property
    def value(self) -> float:
        return super().value if super().good else self._assumed

    @property
    def good(self) -> bool:
        return True

    @property
    def on(self) -> bool:
        return super().on if super().good else bool(self._assumed)


def _stand_ins() -> tuple[Attribute, Attribute]:
    return Attribute("stVal", "", "ST", "FLOAT64", value=0.0), Attribute("q", "", "ST", "Quality", value=INVALID)


class Subscriptions:
    """The real-time loop takes every control block that feeds a fast node, and the event loop the rest."""

    def __init__(self, bound_nodes: BoundNodes, fast: Engine, slow: Engine) -> None:
        self.values: dict[Attribute, Received] = {}
        self.status: dict[GooseControl, list[float]] = {}
        self.oscillating: dict[GooseControl, set[str]] = defaultdict(set)
        self._measurands = _read_as_measurands(bound_nodes)
        self._received: dict[GooseControl, list[Received]] = defaultdict(list)
        sources: dict[GooseControl, dict[Attribute, GooseSource]] = defaultdict(dict)
        for node in bound_nodes.model.nodes.values():
            for binding in node.bindings:
                if isinstance(binding.source, GooseSource) and isinstance(binding.source.value.value, int | float):
                    sources[binding.source.block][binding.source.value] = binding.source
        urgent = {
            binding.source.block
            for hosted in bound_nodes.running
            for bindings in hosted.inputs.values()
            for binding in bindings
            if hosted.declaration.fast and isinstance(binding.source, GooseSource)
        }
        for engine in (fast, slow):
            blocks = [block for block in bound_nodes.goose if (block in urgent) == (engine is fast)]
            engine.subscribe([self._want(engine, block, list(sources[block].values())) for block in blocks])

    def signal(self, binding: Binding) -> Signal:
        """The signal that a slow node reads. One whose source is unresolved stays invalid."""
        if isinstance(binding.source, GooseSource):
            received = self.values[binding.source.value]
            value = received.value
            quality = received.quality
        else:
            value, quality = _stand_ins()
        if isinstance(binding, Assuming):
            return AssumingSignal(value, quality, binding)
        return Signal(value, quality, binding.factor)

    def distrust(self, engine: Engine) -> None:
        """What a stalled loop has received counts as expired."""
        for block in engine.subscribed:
            self.status[block][goose.ST] = 0.0
            self.status[block][goose.REJECTION] = goose.Rejection.EXPIRED
            for received in self._received[block]:
                received.take(0.0, INVALID | OLD_DATA, 0)

    def _want(self, engine: Engine, block: GooseControl, sources: list[GooseSource]) -> goose.Wanted:
        first = engine.slots(goose.STATUS_SLOTS)
        self.status[block] = [0.0] * goose.STATUS_SLOTS
        for offset in range(goose.STATUS_SLOTS):
            engine.watchers[first + offset].append(storing(self.status[block], offset))
        for source in sources:
            received = Received(engine.slots(), *_stand_ins(), source.value.reference, self.oscillating[block])
            self.values[source.value] = received
            self._received[block].append(received)
            engine.watchers[received.slot].append(received.take)
            engine.core.signals.table[received.slot].quality = INVALID
        slots = [(source, self.values[source.value].slot) for source in sources]
        return goose.Wanted(block, slots, first, self._measurands)


def _read_as_measurands(bound_nodes: BoundNodes) -> set[Attribute]:
    """The subscribed values that feed an analogue input. A publisher may send one as a scaled integer."""
    return {
        binding.source.value
        for hosted in bound_nodes.running
        for each in hosted.declaration.inputs
        if ".mag." in each.spec.expects
        for binding in hosted.inputs[each.spec.name]
        if isinstance(binding.source, GooseSource)
    }
