"""Filling LSVS, LGOS and LPHD with what the loops have found."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from ied.models.data.blocks import GooseControl, StreamControl
from ied.models.data.declaration import Declaration
from ied.models.data.tree import IedModel
from ied.models.monitoring.supervision import GOOSE_SUPERVISION, PHYSICAL, STREAM_SUPERVISION
from ied.realtime import core
from ied.realtime.engine import Counters, Engine
from ied.relay.slow import SlowInstance
from ied.relay.streams import FAILURE_WORDS, Streams
from ied.relay.subscriptions import Subscriptions
from ied.services import goose

Block = TypeVar("Block", GooseControl, StreamControl)
_GAP_S = 0.25
"""A count that stands still for this long has stopped rising."""
_ON_DELAY_S = 0.3
"""A count must rise for longer than this before it is alarmed."""


class _Rise:
    """Whether a count keeps rising. A single mishap is no alarm."""

    def __init__(self) -> None:
        self.persists = False
        self._count = 0.0
        self._rising_s = 0.0
        self._still_s = _GAP_S

    def follow(self, count: float, dt_s: float) -> None:
        self._still_s = self._still_s + dt_s if count == self._count else 0.0
        self._rising_s = self._rising_s + dt_s if self._still_s < _GAP_S else 0.0
        self._count = count
        self.persists = self._rising_s - self._still_s > _ON_DELAY_S


class Supervision:
    def __init__(
        self, model: IedModel, instances: Sequence[SlowInstance], streams: Streams, subscriptions: Subscriptions
    ) -> None:
        def of_kind(declaration: Declaration) -> list[SlowInstance]:
            return [each for each in instances if each.hosted.declaration is declaration]

        self._streams = streams
        self._subscriptions = subscriptions
        self.lsvs = _pair(model, "SvCBRef", of_kind(STREAM_SUPERVISION), streams.subscribed)
        self.lgos = _pair(model, "GoCBRef", of_kind(GOOSE_SUPERVISION), subscriptions.status)
        self._physical = of_kind(PHYSICAL)
        self.near_misses: dict[StreamControl, str] = {}
        """How what is on the wire differs from a stream that is missing."""
        self._rises = {(stream, slot): _Rise() for stream in self.lsvs for slot in (core.LOST, core.REJECTED)}
        self._goose_shown: dict[GooseControl, tuple[list[float], set[str]]] = {}

    def missing_streams(self) -> list[StreamControl]:
        return [stream for stream, status in self._streams.status.items() if status[core.MISSING]]

    def configure(self, instance: SlowInstance, engine: Engine) -> None:
        """Pass an LSVS's settings on to its stream."""
        for stream, lsvs in self.lsvs.items():
            if lsvs is instance:
                number = self._streams.subscribed.index(stream)
                settings = instance.node.settings
                wait = engine.address("aligner", "streams", number, "wait_s")
                engine.patch(wait, np.float64(settings.wait_s).tobytes())
                engine.patch(engine.address("inputs", number, "trusted"), bytes([settings.trusted]))

    def update(self) -> None:
        for stream, instance in self.lsvs.items():
            self._show_stream(stream, instance)
        for block, instance in self.lgos.items():
            status = self._subscriptions.status[block]
            oscillating = self._subscriptions.oscillating[block]
            if (status, oscillating) != self._goose_shown.get(block):
                self._goose_shown[block] = list(status), set(oscillating)
                _show_goose(block, status, oscillating, instance)

    def show_counts(self, fast: Counters, slow: Counters) -> None:
        for instance in self._physical:
            outputs = instance.node.outputs
            outputs.malformed = _int32(fast.malformed + slow.malformed)
            outputs.foreign = _int32(fast.foreign + slow.foreign)

    def follow_counts(self, dt_s: float) -> None:
        for (stream, slot), rise in self._rises.items():
            rise.follow(self._streams.status[stream][slot], dt_s)

    def _show_stream(self, stream: StreamControl, instance: SlowInstance) -> None:
        status = self._streams.status[stream]
        outputs = instance.node.outputs
        near_miss = self.near_misses.get(stream, "") if status[core.MISSING] else ""
        outputs.in_use = bool(status[core.IN_USE])
        outputs.simulated = bool(status[core.SIMULATED])
        outputs.misconfigured = bool(status[core.MISMATCH] or near_miss)
        outputs.expected_revision = stream.conf_rev
        outputs.received_revision = _int32(status[core.RECEIVED_REVISION])
        outputs.bad_quality = bool(status[core.BAD_QUALITY])
        outputs.unsynchronised = bool(status[core.UNSYNCHRONISED])
        outputs.lost = _int32(status[core.LOST])
        outputs.rejected = _int32(status[core.REJECTED])
        failure = status[core.FAILING]
        is_mixed = len({each[core.SIMULATED] for each in self._streams.status.values()}) > 1
        troubles = (
            (near_miss, f"is not received: {near_miss}"),
            (status[core.MISMATCH], "differs from the SCL file in confRev, size or rate"),
            (status[core.MISSING], "is not received, or has lost frames, or is late"),
            (is_mixed and outputs.simulated, "is simulated, and is not combined with the real streams"),
            (is_mixed and outputs.unsynchronised, "is real, and is not combined with the simulated streams"),
            *((failure == kind, words) for kind, words in FAILURE_WORDS.items()),
            (outputs.unsynchronised, "is not synchronised with the other streams"),
            (outputs.bad_quality, "has a channel of bad quality"),
            (self._rises[stream, core.LOST].persists, "keeps losing frames"),
            (
                self._rises[stream, core.REJECTED].persists,
                "keeps coming with other counts: look for a second publisher",
            ),
            (instance.node.settings.trusted, "is trusted without synchronisation"),
        )
        instance.node.reason = next((f"stream {stream.sv_id!r} {words}" for found, words in troubles if found), "")


def _show_goose(block: GooseControl, status: list[float], oscillating: set[str], instance: SlowInstance) -> None:
    outputs = instance.node.outputs
    outputs.in_use = bool(status[goose.ST])
    outputs.simulated = bool(status[goose.SIM_ST])
    outputs.misconfigured = bool(status[goose.NDS_COM])
    outputs.last_state = _int32(status[goose.LAST_ST_NUM])
    outputs.expected_revision = _int32(block.conf_rev)
    outputs.received_revision = _int32(status[goose.RX_CONF_REV])
    if not outputs.in_use:
        why = goose.rejection_text(status[goose.REJECTION] or goose.Rejection.NOT_HEARD)
        instance.node.reason = f"{block.reference}: {why}"
    elif oscillating:
        instance.node.reason = f"{block.reference}: chatter on {', '.join(sorted(oscillating))}, which counts as lost"
    else:
        instance.node.reason = ""


def _int32(value: float) -> int:
    return int(value) & 0x7FFFFFFF


def _pair(
    model: IedModel, name: str, instances: list[SlowInstance], blocks: Iterable[Block]
) -> dict[Block, SlowInstance]:
    """Pair each block with the node that names it, or else one that names no subscribed block."""
    named = {block.reference.replace("$GO$", "."): block for block in blocks}
    links = {each: model.attributes.get(f"{each.reference}.{name}.setSrcRef") for each in instances}
    pairs: dict[Block, SlowInstance] = {}
    for instance, link in links.items():
        if link and (block := named.get(link.value.replace("$GO$", ".").replace("$", "."))):
            pairs.setdefault(block, instance)
    unnamed_first = sorted(instances, key=lambda each: bool((link := links[each]) and link.value))
    spare = (each for each in unnamed_first if each not in pairs.values())
    for reference, block in named.items():
        if block not in pairs and (found := next(spare, None)):
            pairs[block] = found
            if link := links[found]:
                link.value = reference
    return pairs
