"""A driven relay that is fed with frames, and merging units that make the frames."""

import math
import re
import tempfile
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
from lxml import etree
from open61850 import sv as peer

from ied.relay.driver import EPOCH_NS, Driver
from ied.relay.events import status_events
from ied.relay.loading import load_relay
from ied.scl.reader.document import Document
from ied.scl.station.loader import parse_station
from ied.scl.writer.scd import write_scd

BOOT_NS = 1000 * 10**9
RATED_KV = {"HV": 110, "LV": 20}
TRIP, BLOCKED = "T1PROT/PTRC1.Tr.general", "T1PROT/PDIF1.Blk.stVal"


def rated_a(winding):
    return 40e3 / math.sqrt(3) / RATED_KV[winding]


def station(hz=50, profile="4000x1", hv="", lv=""):
    """A 40 MVA YNd11 transformer. `hv` and `lv` are more keys of the windings."""
    return f"""
        frequency_hz = {hz}
        sv_profile = "{profile}"
        [[transformer]]
        name = "T1"
        rated_mva = 40
        vector_group = "YNd11"
        impedance_percent = 12
        [[transformer.winding]]
        name = "HV"
        rated_kv = 110
        ct = "300/1"
        {hv}
        [[transformer.winding]]
        name = "LV"
        rated_kv = 20
        ct = "1200/1"
        {lv}
    """


@cache
def document(text, edit=None):
    """`edit` may change the SCD's root element, for what a station file cannot say."""
    root = etree.fromstring(write_scd(parse_station(text)))
    if edit:
        edit(root)
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "station.scd")
        path.write_bytes(etree.tostring(root))
        return Document.load(path)


def through_load(winding, times_s, hz=50.0, load_pu=2.0, fault_s=math.inf):
    """Ia, Ib, Ic, In, Va, Vb, Vc and Vn by sample. From `fault_s` on, HV also feeds 5 per unit into the zone."""
    angles = 2 * np.pi * hz * times_s[:, None] + np.radians([0, -120, 120]) + (np.pi / 6 if winding == "LV" else 0)
    size_pu = -load_pu if winding == "LV" else load_pu + 5 * (times_s[:, None] >= fault_s)
    currents = size_pu * rated_a(winding) * math.sqrt(2) * np.cos(angles)
    voltages = RATED_KV[winding] * 1e3 * math.sqrt(2 / 3) * np.cos(angles)
    return np.column_stack([currents, 0 * times_s, voltages, 0 * times_s])


@dataclass
class Unit:
    """A merging unit, whose frames open61850 lays out."""

    winding: str
    sv_id: str
    mac: str
    appid: int
    rate: int
    per_frame: int
    conf_rev: int = 1
    synch: int = 2
    grandmaster: bytes | None = None
    vlan: int | None = None
    simulated: bool = False
    count_offset: int = 0
    wrap: int | None = None
    qualities: dict = field(default_factory=dict)
    hz: float = 49.7
    """Off nominal, so that samples whole cycles or seconds apart differ."""
    load_pu: float = 2.0
    fault_s: float = math.inf
    signal: object = None
    """From times to currents and voltages, in groups of four, in place of the winding's through load."""

    @classmethod
    def of(cls, stream, winding, nominal_hz=50, **changes):
        address = stream.address
        rate, per_frame = stream.rate_hz(nominal_hz), stream.samples_per_frame
        unit = cls(winding, stream.sv_id, address.mac.hex(":"), address.appid, rate, per_frame, stream.conf_rev)
        return replace(unit, **changes)

    def __call__(self, start_s, end_s, **changes):
        """Frames, each with the time of its last sample."""
        return replace(self, **changes)._frames(start_s, end_s)

    def _frames(self, start_s, end_s):
        first, end = (round(each * self.rate / self.per_frame) * self.per_frame for each in (start_s, end_s))
        times_s = np.arange(first, end) / self.rate
        if self.signal:
            values = self.signal(times_s)
        else:
            values = through_load(self.winding, times_s, self.hz, self.load_pu, self.fault_s)
        words = np.zeros((*values.shape, 2), ">i4")
        words[..., 0] = np.round(values * np.resize([1000] * 4 + [100] * 4, values.shape[1]))
        for channel, quality in self.qualities.items():
            words[:, channel, 1] = quality
        counts = ((np.arange(first, end) + self.count_offset) % (self.wrap or self.rate)).astype(">u2")
        # Encoding each frame would be most of a test's time, so one is encoded and the rest are filled in.
        blank = b"\xee" * (8 * values.shape[1])
        asdu = peer.SvAsdu(self.sv_id, 0xDDDD, self.conf_rev, self.synch, blank, gm_identity=self.grandmaster)
        model = self._encode([asdu] * self.per_frame)
        frames = np.tile(np.frombuffer(model, np.uint8), ((end - first) // self.per_frame, 1))
        for mark, content in (b"\xdd\xdd", counts), (blank, words):
            columns = [at for found in re.finditer(mark, model) for at in range(*found.span())]
            frames[:, columns] = content.view(np.uint8).reshape(len(frames), len(columns))
        return list(zip(times_s[self.per_frame - 1 :: self.per_frame].tolist(), map(bytes, frames), strict=True))

    def _encode(self, asdus):
        address = {"dst_mac": self.mac, "src_mac": "02:00:00:00:00:09", "app_id": self.appid, "vlan_id": self.vlan}
        frame = peer.encode_sv_frame(peer.SvPDU(asdus), **address, vlan_priority=None if self.vlan is None else 4)
        reserved = 18 if self.vlan is None else 22
        return frame[:reserved] + b"\x80" + frame[reserved + 1 :] if self.simulated else frame


def arriving(frames, when):
    """The same frames, at the times that `when` makes of theirs."""
    return [(when(time_s), frame) for time_s, frame in frames]


class WiredRelay:
    """T1 with its clock in seconds. Its monotonic clock differs from UTC, as a live one's does."""

    def __init__(self, text=None, settings=None, start_s=0.0, edit=None):
        self.relay = relay = load_relay(document(text or station(), edit), "T1", settings)
        self.driver = Driver(relay)
        self.driver.utc_offset_ns = EPOCH_NS - BOOT_NS
        self.now_s = start_s
        self.events, self.sent = [], []
        relay.frame_listeners.append(self.sent.append)
        self.driver.start(self.driver.now_ns)
        relay.model.listeners.append(
            lambda changed: self.events.extend(status_events(relay.model, changed, relay.time_ns))
        )

    def __getitem__(self, reference):
        return self.relay.model.attributes[reference].value

    def units(self, **changes):
        """HV's and LV's."""
        streams = self.relay.streams.subscribed
        return [Unit.of(*each, self.relay.nominal_hz, **changes) for each in zip(streams, RATED_KV, strict=False)]

    @property
    def now_s(self):
        return self._now_s

    @now_s.setter
    def now_s(self, now_s):
        self._now_s = now_s
        self.driver.now_ns = BOOT_NS + round(now_s * 1e9)

    def wait(self, until_s):
        """Let time pass with no frame, waking as the live loop does."""
        while self.now_s < until_s:
            self.now_s = min(self.now_s + 0.02, until_s)
            self.driver.keep_time([self.relay.fast])

    def play(self, *sources):
        """Feed lists of (time, frame), merged by time. Ties keep the order given."""
        for time_s, frame in sorted((each for source in sources for each in source), key=lambda each: each[0]):
            self.wait(time_s - 0.02)
            self.now_s = max(self.now_s, time_s)
            self.driver.take_frame(frame)
            self.driver.keep_time([self.relay.fast])

    def times_s(self, reference, value=True):
        """When a status took this value."""
        found = (each for each in self.events if each.reference == reference and each.value == value)
        return [(each.time_ns - EPOCH_NS) / 1e9 for each in found]

    def current_pu(self, winding):
        return self[f"T1MEAS/{winding}MMXU1.A.phsA.cVal.mag.f"] / rated_a(winding)

    def lsvs(self, number, name):
        return self[f"T1PROT/LSVS{number}.{name}.stVal"]

    def assert_protects(self, units, start_s, when=lambda time_s: time_s, quiet_s=0.25):
        """It has never tripped, measures the through load rightly, and trips on an internal fault."""
        fault_s = start_s + quiet_s
        self.play(*(arriving(unit(start_s, fault_s), when) for unit in units))
        assert not self.times_s(TRIP)
        assert not self[BLOCKED]
        assert all(self.lsvs(number + 1, "St") for number in range(len(units)))
        assert all(abs(self.current_pu(winding) - 2) < 0.02 for winding in RATED_KV)
        self.play(*(arriving(unit(fault_s, fault_s + 0.03, fault_s=fault_s), when) for unit in units))
        assert self[TRIP]
