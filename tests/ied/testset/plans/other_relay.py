"""Another maker's differential relay, with a known curve and delay. It shares no code with the product.

It reads 9-2LE frames, matches by the textbook's matrices, and encodes its own GOOSE.
"""

import struct

import numpy as np

from ied.scl.reader.document import Document
from tests.ied.testset.plans.wires import VirtualWire

DELAY_S = 0.03
STEP_S = 0.005
"""It looks four times a cycle."""
CURVE = [[0, 0.3], [1, 0.3], [5, 1.3], [20, 8.8]]
RESTRAINTS = {
    "half-sum": lambda sizes: sizes.sum(axis=0) / 2,
    "sum": lambda sizes: sizes.sum(axis=0),
    "mean": lambda sizes: sizes.mean(axis=0),
    "maximum": lambda sizes: sizes.max(axis=0),
    "minimum": lambda sizes: sizes.min(axis=0),
    "geometric-mean": lambda sizes: np.sqrt(sizes.prod(axis=0)),
}

SCL = Document.parse(b"""<SCL xmlns="http://www.iec.ch/61850/2003/SCL" version="2007" revision="B"><Header id="x"/>
<Communication><SubNetwork name="N"><ConnectedAP iedName="X" apName="A"><GSE ldInst="P" cbName="g"><Address>
<P type="MAC-Address">01-0C-CD-01-00-09</P><P type="APPID">0009</P></Address>
<MaxTime unit="s" multiplier="m">100</MaxTime>
</GSE></ConnectedAP></SubNetwork></Communication>
<IED name="X"><AccessPoint name="A"><Server><LDevice inst="P"><LN0 lnClass="LLN0" inst="" lnType="Z"><DataSet name="d">
<FCDA ldInst="P" lnClass="PTRC" lnInst="1" doName="Tr" daName="general" fc="ST"/></DataSet>
<GSEControl name="g" appID="x" datSet="d" confRev="1"/></LN0><LN lnClass="PTRC" inst="1" lnType="T"/>
</LDevice></Server></AccessPoint></IED>
<DataTypeTemplates><LNodeType id="Z" lnClass="LLN0"/>
<LNodeType id="T" lnClass="PTRC"><DO name="Tr" type="A"/></LNodeType>
<DOType id="A" cdc="ACT"><DA name="general" bType="BOOLEAN" fc="ST"/></DOType></DataTypeTemplates></SCL>""")


def matching(clock_number):
    """Each product of differences of two phases advances by 30 degrees, and removes zero sequence."""
    return np.linalg.matrix_power(np.array([[1, -1, 0], [0, 1, -1], [-1, 0, 1]]) / np.sqrt(3), clock_number or 12)


def _tlv(tag, content):
    return bytes([tag, 0x82]) + len(content).to_bytes(2) + content


class OtherRelay(VirtualWire):
    """`windings` has each one's kV and clock number, by svID. Its rating is 100 MVA."""

    def __init__(self, windings, restraint="half-sum", curve=CURVE, block="XP/LLN0$GO$g", members=None):
        super().__init__()
        self.windings, self.restraint, self.curve = windings, restraint, np.transpose(curve)
        self.block, self.members = block, members or (lambda trip: [_tlv(0x83, bytes([trip]))])
        self.samples = {name.encode(): [(0, 0, 0)] * 80 for name in windings}
        self.matrices = [matching(clock) * kv * np.sqrt(3) / 100e6 for kv, clock in windings.values()]  # from mA
        self.turns = np.exp(-2j * np.pi * np.arange(80) / 80) * np.sqrt(2) / 80
        self.trip = self.latches = False
        self.started_ns, self.looked_ns, self.sent_ns, self.st_num, self.conf_rev = None, 0, 0, 1, 1

    def send(self, bursts):
        for self.time_ns, frames in bursts:
            if self.time_ns - self.looked_ns >= STEP_S * 1e9:  # before this instant's frames, so all streams are level
                self.looked_ns = self.time_ns
                self.look()
            for name, samples in self.samples.items():
                samples += [struct.unpack("!i4xi4xi44x", frame[-64:]) for frame in frames if name in frame[:-64]]

    def look(self):
        for samples in self.samples.values():
            del samples[:-80]
        ends = np.array([m @ (self.turns @ x) for m, x in zip(self.matrices, self.samples.values(), strict=True)])
        starts = (abs(ends.sum(axis=0)) > np.interp(RESTRAINTS[self.restraint](abs(ends)), *self.curve)).any()
        self.started_ns = (self.started_ns or self.time_ns) if starts else None
        trip = bool(starts and self.time_ns - self.started_ns >= DELAY_S * 1e9) or (self.trip and self.latches)
        if trip != self.trip or self.time_ns - self.sent_ns >= 100e6:
            self.st_num += trip != self.trip
            self.trip, self.sent_ns = trip, self.time_ns
            self.publish()

    def publish(self):
        members, stamp = self.members(self.trip), (self.time_ns * 2**24 // 10**9).to_bytes(7) + b"\x0a"
        fields = [self.block.encode(), (200).to_bytes(2), b"d", b"x", stamp, self.st_num.to_bytes(4), b"\0", b"\0"]
        fields += [self.conf_rev.to_bytes(4), b"\0", len(members).to_bytes(2)]
        body = b"".join(_tlv(0x80 + number, each) for number, each in enumerate(fields))
        pdu = _tlv(0x61, body + _tlv(0xAB, b"".join(members)))
        head = bytes.fromhex("010ccd010009 020000000009 88b8 0009") + (len(pdu) + 8).to_bytes(2) + bytes(4)
        self.frames.append((self.time_ns, head + pdu))


def nameplate(group, windings, extra=""):
    """The start of a plan for such a relay."""
    rows = (
        f'{{name = "{name}", rated_kv = {kv}, svid = "{name}", appid = {number}, mac = "01-0C-CD-04-00-0{number}"}}'
        for number, (name, (kv, _)) in enumerate(windings.items())
    )
    return f"""version = 1
lead_s = 0.02
reset_s = 0.02
timeout_s = 0.3
{extra}
transformer = {{rated_mva = 100, vector_group = "{group}", frequency_hz = 50, winding = [{", ".join(rows)}]}}
"""
