"""What is kept about one GOOSE publisher or one stream."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Generic, TypeVar

import numpy as np

from ied.models.data.attributes import Attribute
from ied.models.data.blocks import Channel, StreamControl
from ied.services import goose, sv
from ied.services.ethernet import mac_text
from ied.services.goose.message import Data, scalars
from ied.testset.watch.binding import input_table, stream_line
from ied.testset.watch.expected import Expected, Facts, facts_of

M = TypeVar("M", goose.Message, sv.Message)

_RATES_HZ = (4000, 4800, 5760, 12800, 14400, 15360)
_FREE_RUNNING = 2**16
_STREAM_SILENCE_NS = 500_000_000
_RMS_WINDOWS_PER_S = 10  # whole cycles at both 50 and 60 Hz
_KEPT_OCTETS = 200_000
_KEPT_SAMPLES = 1536
_POSITIONS = ("intermediate", "off", "on", "bad")


class Sender(ABC, Generic[M]):
    kind: str

    def __init__(self, name: str, message: M, time_ns: int, expected: Expected | None) -> None:
        self.name = name
        self.expected = expected
        self.last: M = message
        self.first_ns = self.last_ns = time_ns
        self.frames = 1
        self.gaps = 0
        self.lost = 0
        self.out_of_order = 0
        self.expiries = 0
        self.expired = False

    @property
    @abstractmethod
    def expires_ns(self) -> int: ...

    @abstractmethod
    def _compare(self, message: M, time_ns: int) -> list[Facts]:
        """Count what is missing since `last`, and return the events."""

    @abstractmethod
    def _details(self) -> Facts: ...

    def take(self, message: M, time_ns: int) -> list[Facts]:
        events = self._compare(message, time_ns)
        self.last = message
        self.last_ns = time_ns
        self.frames += 1
        return events

    def summary(self) -> Facts:
        seen = facts_of(self.last) | self._details()
        span_s = (self.last_ns - self.first_ns) / 1e9
        return {
            "kind": self.kind,
            "name": self.name,
            "ied": self.expected.ied if self.expected else None,
            "source_mac": mac_text(self.last.source_mac),
            "vlan": self.last.vlan,
            "priority": self.last.priority,
            "simulated": self.last.simulated,
            "frames": self.frames,
            "frames_per_s": round((self.frames - 1) / span_s, 2) if span_s > 0 else None,
            "gaps": self.gaps,
            "lost": self.lost,
            "out_of_order": self.out_of_order,
            "expired": self.expired,
            "expiries": self.expiries,
            **seen,
            "mismatches": self.expected.mismatches(seen) if self.expected else [],
        }

    def _miss(self, count: int) -> list[Facts]:
        if count <= 0:
            return []
        self.gaps += 1
        self.lost += count
        return [{"event": "gap", "lost": count}]


class Publisher(Sender[goose.Message]):
    kind = "GOOSE"
    state_changes = 0

    @property
    def expires_ns(self) -> int:
        return self.last_ns + self.last.time_to_live_ms * 1_000_000

    def _compare(self, message: goose.Message, time_ns: int) -> list[Facts]:
        states = message.st_num - self.last.st_num
        events = []
        if states > 0:  # Edition 1 may start a state at sqNum 1
            events = self._miss(states - 1 + max(message.sq_num - 1, 0))
        elif states == 0 and message.sq_num > self.last.sq_num:
            events = self._miss(message.sq_num - self.last.sq_num - 1)
        else:
            self.out_of_order += 1
        self.state_changes += states != 0
        if message.values != self.last.values:
            before = dict(self._named(self.last))
            events += [
                {"event": "change", "st_num": message.st_num, "member": name, "old": before.get(name), "new": value}
                for name, value in self._named(message)
                if before.get(name) != value
            ]
        return events

    def _named(self, message: goose.Message) -> Iterator[tuple[str, object]]:
        """A message's values by name. The file names only a data set that matches it: a wrong name misleads."""
        data_set = self.expected.block.data_set if self.expected else None
        fits = data_set and (data_set.reference, len(data_set.members)) == (message.data_set, len(message.values))
        for index, member in enumerate(message.values):
            values = list(scalars(member))
            leaves = data_set.members[index].leaves() if data_set and fits else []
            if len(leaves) == len(values):
                yield from ((leaf.reference, _plain(value, leaf)) for leaf, value in zip(leaves, values, strict=True))
            else:
                for part, value in enumerate(values, 1):
                    yield f"member {index + 1}" + (f".{part}" if len(values) > 1 else ""), _plain(value)

    def _details(self) -> Facts:
        return {
            "st_num": self.last.st_num,
            "sq_num": self.last.sq_num,
            "state_changes": self.state_changes,
            "values": dict(self._named(self.last)),
            "bind": "" if self.expected else input_table(self.last),
        }


def _plain(value: Data, leaf: Attribute | None = None) -> object:
    """A member's value in a form that JSON can hold."""
    match value:
        case goose.BitString(bits):
            if leaf and leaf.btype == "Dbpos" and len(bits) == 2:
                return _POSITIONS[value.code]
            return bits
        case goose.Timestamp(time_ns):
            return datetime.fromtimestamp(time_ns / 1e9, UTC).isoformat()
        case bytes():
            return value.hex()
        case float():
            return float(f"{value:.8g}") if math.isfinite(value) else str(value)
        case int() if leaf and leaf.enum:
            return leaf.enum.get(value, value)
    return value


class Stream(Sender[sv.Message]):
    kind = "SV"

    def __init__(self, name: str, message: sv.Message, time_ns: int, expected: Expected | None) -> None:
        super().__init__(name, message, time_ns, expected)
        self._rates_hz = {*_RATES_HZ, (expected.facts if expected else {}).get("rate_hz", _RATES_HZ[0])}
        self._count = self._highest = message.samples[-1].count
        self._wraps_at = self._advanced = 0
        self._recent = deque((sample.data for sample in message.samples), _KEPT_SAMPLES)
        self._size = len(message.samples[0].data)

    @property
    def expires_ns(self) -> int:
        return self.last_ns + _STREAM_SILENCE_NS

    def _compare(self, message: sv.Message, time_ns: int) -> list[Facts]:
        events = []
        for sample in message.samples:
            step = 1
            if sample.count != self._count + 1:
                step = self._step(sample.count, time_ns - self.last_ns)
            if step > 1:
                events += self._miss(step - 1)
            elif step < 1:
                self.out_of_order += 1
            self._advanced += step
            self._count = sample.count
            self._highest = max(self._highest, sample.count)
            if len(sample.data) != self._size:
                self._size = len(sample.data)
                self._recent.clear()
            self._recent.append(sample.data)
            if len(self._recent) * self._size > _KEPT_OCTETS:
                self._recent.popleft()
        return events

    def _step(self, count: int, silence_ns: int) -> int:
        """How many samples the stream has moved on, where the count has not simply risen by one."""
        step = count - self._count
        modulus = min((rate for rate in self._rates_hz if rate > self._highest), default=_FREE_RUNNING)
        if silence_ns > _STREAM_SILENCE_NS:  # the count does not tell whole seconds
            passed = silence_ns / 1e9 * (self.rate_hz() or 0)
            return step % modulus + modulus * max(round((passed - step % modulus) / modulus), 0)
        if step < -modulus // 2:
            self._wraps_at = modulus
            return step + modulus
        return step

    def rate_hz(self) -> int | None:
        """The sampling rate: where smpCnt wraps, or until it has, a usual rate that the clock bears out."""
        if self._highest < self._wraps_at < _FREE_RUNNING:
            return self._wraps_at
        if (span_s := (self.last_ns - self.first_ns) / 1e9) < 0.02:
            return None
        return next((rate for rate in self._rates_hz if abs(self._advanced / span_s / rate - 1) < 0.02), None)

    def _details(self) -> Facts:
        return {
            "rate_hz": self.rate_hz(),
            "synch": self.last.samples[-1].synch,
            "channels": self._measure(),
            "bind": "" if self.expected else stream_line(self.last, self.rate_hz()),
        }

    def _channels(self) -> list[Channel]:
        block = self.expected.block if self.expected else None
        if isinstance(block, StreamControl) and block.channels and block.sample_size == self._size:
            return block.channels
        kinds = [("counts", 1.0)] * (self._size // 8)
        if self._size == 64:  # the four currents and four voltages of 9-2LE
            kinds = [("A", 1e-3)] * 4 + [("V", 1e-2)] * 4
        return [Channel(f"channel {at + 1}", *kind, 8 * at, 8 * at + 4) for at, kind in enumerate(kinds)]

    def _measure(self) -> list[Facts]:
        window = list(self._recent)[-((self.rate_hz() or 0) // _RMS_WINDOWS_PER_S) :]  # all, while the rate is unknown
        octets = np.frombuffer(b"".join(window), np.uint8).reshape(len(window), self._size)
        measured = []
        for channel in self._channels():
            column = octets[:, channel.offset : channel.offset + 4].copy().view(">f4" if channel.is_float else ">i4")
            with np.errstate(invalid="ignore"):
                rms = float(np.sqrt(np.mean(column.astype(float) ** 2))) * abs(channel.scale)
            good = channel.quality_offset is None or not (octets[:, channel.quality_offset + 3] & 0b11).any()
            value = float(f"{rms:.6g}") if math.isfinite(rms) else None
            measured.append({"name": channel.reference, "rms": value, "unit": channel.unit, "good": good})
        return measured
