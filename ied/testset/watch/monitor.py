"""Frames in, events and a summary out. It has no clock, so a capture and a live link give the same answers."""

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import Any

from ied.services import goose, sv
from ied.services.ethernet import GOOSE, SV, VLAN
from ied.testset.watch.expected import Expected, Facts, Message, facts_of
from ied.testset.watch.senders import Publisher, Sender, Stream

MAX_SENDERS = 256
"""The senders that are followed, besides the first of each block in the file, which always has room."""
MAX_EVENTS = 10_000
_KINDS = {GOOSE: "GOOSE", SV: "SV"}


class Monitor:
    def __init__(self, expected: Sequence[Expected] = (), on_event: Callable[[Facts], None] | None = None) -> None:
        self._expected: dict[tuple[str, str], list[Expected]] = {}
        for each in expected:
            self._expected.setdefault((each.kind, each.name), []).append(each)
        self._unseen = dict.fromkeys(expected)
        self._on_event = on_event
        self._senders: dict[tuple[object, ...], Sender[Any]] = {}
        self._room = MAX_SENDERS
        self._events: deque[Facts] = deque(maxlen=MAX_EVENTS)
        self._counts: Counter[str] = Counter()
        self._start_ns: int | None = None
        self._now_ns = 0
        self._due_ns = math.inf
        self.dropped = 0
        """What the link lost before we could read it."""

    def take(self, frame: bytes, time_ns: int) -> None:
        self._advance(time_ns)
        self._counts["frames"] += 1
        carries = int.from_bytes(frame[12:14])
        kind = _KINDS.get(int.from_bytes(frame[16:18]) if carries == VLAN else carries)
        if not kind:
            self._counts["other"] += 1
            return
        message = sv.parse(frame) if kind == "SV" else goose.parse(frame)
        if not message:
            self._counts[f"malformed {kind}"] += 1
            return
        name = message.sv_id if isinstance(message, sv.Message) else message.reference
        key = kind, name, message.mac, message.appid, message.source_mac, message.simulated
        if sender := self._senders.get(key):
            if sender.expired:
                sender.expired = False
                self._tell(sender, time_ns, {"event": "back"})
            for event in sender.take(message, time_ns):
                self._tell(sender, time_ns, event)
        elif sender := self._admit(kind, name, message, time_ns):
            self._senders[key] = sender
            self._tell(sender, time_ns, {"event": "new"})
        else:
            self._counts["untracked"] += 1
            return
        self._due_ns = min(self._due_ns, sender.expires_ns)

    def expire(self, now_ns: int) -> None:
        """Supervise the senders for silence, once every frame that arrived before `now_ns` has been taken."""
        self._advance(now_ns)
        if now_ns <= self._due_ns:
            return
        self._due_ns = math.inf
        for sender in self._senders.values():
            if sender.expired:
                continue
            if now_ns > sender.expires_ns:
                sender.expired = True
                sender.expiries += 1
                self._tell(sender, sender.expires_ns, {"event": "expired"})
            else:
                self._due_ns = min(self._due_ns, sender.expires_ns)

    def summary(self) -> Facts:
        senders = sorted(self._senders.values(), key=lambda each: (each.kind, each.name))
        return {
            "version": 1,
            "duration_s": self._seconds(self._now_ns),
            "frames": self._counts["frames"],
            "other_frames": self._counts["other"],
            "untracked_frames": self._counts["untracked"],
            "dropped": self.dropped,
            "malformed": {kind: self._counts[f"malformed {kind}"] for kind in _KINDS.values()},
            "senders": [sender.summary() for sender in senders],
            "unseen": [{"kind": each.kind, "name": each.name, "ied": each.ied, **each.facts} for each in self._unseen],
            "events": list(self._events),
            "events_omitted": self._counts["events"] - len(self._events),
        }

    def _advance(self, now_ns: int) -> None:
        self._now_ns = max(self._now_ns, now_ns)  # a merged capture need not be in order
        if self._start_ns is None:
            self._start_ns = now_ns

    def _seconds(self, time_ns: int) -> float:
        return round((time_ns - (self._start_ns or 0)) / 1e9, 6)

    def _admit(self, kind: str, name: str, message: Message, time_ns: int) -> Sender[Any] | None:
        candidates = self._expected.get((kind, name), [])
        expected = min(candidates, key=lambda each: len(each.mismatches(facts_of(message))), default=None)
        if expected and expected in self._unseen:
            del self._unseen[expected]
        elif self._room:
            self._room -= 1
        else:
            return None
        if isinstance(message, sv.Message):
            return Stream(name, message, time_ns, expected)
        return Publisher(name, message, time_ns, expected)

    def _tell(self, sender: Sender[Any], time_ns: int, details: Facts) -> None:
        event = {"time_s": self._seconds(time_ns), "kind": sender.kind, "name": sender.name, **details}
        self._events.append(event)
        self._counts["events"] += 1
        if self._on_event:
            self._on_event(event)
