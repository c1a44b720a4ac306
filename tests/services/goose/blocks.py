"""Control blocks built by hand, and both ends of a GOOSE exchange."""

from datetime import UTC, datetime, timedelta

import numpy as np
from open61850 import data as peer_data
from open61850 import goose as peer

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.bindings import GooseSource
from ied.models.data.blocks import Address, DataSet, GooseControl, Member
from ied.models.kernel import records
from ied.models.signal.table import Entry
from ied.services import goose
from ied.services.ethernet import MAX_FRAME, as_octets

MS = 1_000_000
EPOCH = datetime(2024, 5, 1, tzinfo=UTC)
EPOCH_NS = 1_714_521_600 * 10**9
ADDRESS = Address(bytes.fromhex("010ccd010001"), 0x8001, vlan=7, priority=6)


def leaf(btype, value=None, fc="ST"):
    return Attribute(btype, f"LD/LN.DO.{btype}", fc, btype, value=value)


def block_of(*targets):
    data_set = DataSet("ds", "LD/LLN0$ds", [Member(target, "ST") for target in targets])
    return GooseControl("cb", "LD/LLN0$GO$cb", "trip", data_set, 3, ADDRESS)


TRIP, QUALITY, TIME, POSITION, CURRENT, TAP = map(leaf, ("BOOLEAN", "Quality", "Timestamp", "Dbpos", "FLOAT32", "INT8"))
WHOLE_OBJECT = DataObject("Tr", "LD/LN.Tr", "ACT", [TRIP, leaf("VisString255", "no member", "DC"), QUALITY, TIME])
BLOCK = block_of(WHOLE_OBJECT, POSITION, CURRENT, TAP)
PLACES = {TRIP: (0, goose.Part.VALUE), QUALITY: (0, goose.Part.QUALITY), TIME: (0, goose.Part.TIME)}
PLACES |= {one: (slot, goose.Part.VALUE) for slot, one in enumerate((POSITION, CURRENT, TAP), 1)}


class Sender:
    def __init__(self, block=BLOCK, places=PLACES):
        self.table, self.out = records(Entry, 32), np.zeros(MAX_FRAME, np.uint8)
        (self.publisher,) = goose.publishers([block], places.get, b"\2" * 6)

    def poll(self, now_ms=0, changed=False):
        size = goose.poll(self.publisher, self.table, changed, now_ms * MS, EPOCH_NS + now_ms * MS, self.out)
        return self.out[:size].tobytes()


class Receiver:
    def __init__(self, block=BLOCK, sources=((TRIP, QUALITY, TIME), (POSITION,), (CURRENT,), (TAP,))):
        values = [(GooseSource(block, *(*leaves, None, None)[:3]), slot) for slot, leaves in enumerate(sources)]
        self.table, self.bound = records(Entry, len(values) + goose.STATUS_SLOTS), len(values)
        self.subscriptions, self.sim = goose.subscriptions([goose.Wanted(block, values, len(values))]), False
        self.expire(0)

    def receive(self, frame, now_ms=0):
        return goose.receive(self.subscriptions, as_octets(frame), self.table, self.sim, now_ms * MS, EPOCH_NS)

    def expire(self, now_ms):
        return goose.expire(self.subscriptions, self.table, self.sim, now_ms * MS, EPOCH_NS)

    def values(self):
        return [entry[:2] for entry in self.table[: self.bound].tolist()]

    def status(self, offset):
        return self.table[self.bound + offset].value


def peer_values(trip=False, quality=b"\0\0", current=1.5, tap=-3):
    whole = [peer_data.BoolData(trip), peer_data.BitStringData(quality, 3), peer_data.TimestampData(EPOCH)]
    return [
        peer_data.StructureData(whole),
        peer_data.BitStringData(b"\x80", 6),
        peer_data.FloatData(current),
        peer_data.IntData(tap),
    ]


def peer_frame(st=1, sq=0, t_s=0, trip=False, appid=ADDRESS.appid, **fields):
    """A message for BLOCK, encoded by open61850."""
    usual = {
        "gocb_ref": BLOCK.reference,
        "time_allowed_to_live": 100,
        "dat_set": "LD/LLN0$ds",
        "go_id": None,
        "simulation": False,
        "conf_rev": 3,
        "nds_com": False,
        "num_dat_set_entries": 4,
        "all_data": peer_values(trip),
    }
    pdu = peer.GoosePDU(timestamp=EPOCH + timedelta(seconds=t_s), st_num=st, sq_num=sq, **usual | fields)
    return peer.encode_goose_frame(pdu, dst_mac=ADDRESS.mac.hex(":"), src_mac="02:00:00:00:00:01", app_id=appid)
