import math
import struct
from datetime import UTC, datetime

import pytest
from open61850 import data as peer_data

from ied.models.data.quality import GOOD, INVALID, OLD_DATA, OUT_OF_RANGE, TEST
from ied.models.errors import InputError
from ied.services import goose
from ied.services.goose import Outcome, Rejection
from tests.services.goose.blocks import EPOCH_NS, MS, Receiver, leaf, peer_frame, peer_values
from tests.support import shared
from tests.support.network import read_pcap, tshark

LOST = [(0, INVALID | OLD_DATA)] * 4


def test_slots_start_invalid_follow_the_publisher_and_expire():
    receiver = Receiver()
    assert receiver.values() == LOST and receiver.status(goose.REJECTION) == Rejection.NOT_HEARD
    assert receiver.receive(peer_frame(9, 5, t_s=2, all_data=peer_values(True, b"\0\x10"))) == Outcome.CHANGED
    assert receiver.values() == [(1, TEST), (2, GOOD), (1.5, GOOD), (-3, GOOD)]
    assert receiver.table.time_ns[:2].tolist() == [EPOCH_NS, EPOCH_NS + 2000 * MS]
    assert [receiver.status(offset) for offset in range(goose.STATUS_SLOTS)] == [1, 0, 0, 9, 3, 0]
    assert receiver.receive(peer_frame(9, 6, t_s=2, all_data=peer_values(True, b"\0\x10")), 50) == Outcome.REPEAT
    assert not receiver.expire(149)
    assert receiver.expire(150) and not receiver.expire(151)
    assert receiver.values() == LOST and not receiver.status(goose.ST)
    assert "timeAllowedToLive" in goose.rejection_text(receiver.status(goose.REJECTION))
    assert receiver.receive(peer_frame(1, 0, t_s=0), 200) == Outcome.CHANGED


@pytest.mark.parametrize(
    ("history", "message", "followed"),
    [
        ([(5, 0, 10)], (7, 3, 11), True),
        ([(5, 0, 10)], (6, 0, 10), True),
        ([(5, 0, 10)], (1, 0, 11), True),
        ([(1, 9, 10)], (1, 0, 11), True),
        ([(5, 0, 10)], (6, 0, 2), True),
        ([(2**32 - 1, 0, 10)], (1, 0, 10), True),
        ([(5, 0, 10)], (4, 9, 9), False),
        ([(5, 0, 10)], (4, 9, 10), False),
        ([(5, 3, 10)], (5, 2, 10), False),
        ([(1, 0, 10)], (9, 0, 5), False),
        ([(2, 0, 5), (1, 0, 10)], (2, 0, 5), False),
    ],
)
def test_restarts_and_roll_overs_are_followed_but_old_messages_are_not(history, message, followed):
    receiver = Receiver()
    for earlier in history:
        receiver.receive(peer_frame(*earlier))
    assert receiver.receive(peer_frame(*message, trip=True), 50) == (Outcome.CHANGED if followed else Outcome.REJECTED)
    assert receiver.values()[0] == (followed, GOOD)
    assert receiver.status(goose.LAST_ST_NUM) == (message if followed else history[-1])[0]
    assert receiver.subscriptions[0].due_ns == (150 if followed else 100) * MS


def test_a_twin_raises_no_alarm_and_is_no_sign_of_life():
    receiver, frame = Receiver(), peer_frame(trip=True)
    receiver.receive(frame + bytes.fromhex("0001a04088fb"))
    assert receiver.receive(frame, 90) == Outcome.REPEAT and receiver.status(goose.REJECTION) == Rejection.NONE
    assert receiver.expire(100)
    receiver.receive(frame, 110)
    assert receiver.values() == LOST


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"conf_rev": 4}, Rejection.CONF_REV),
        ({"nds_com": True}, Rejection.NEEDS_COMMISSIONING),
        ({"dat_set": "LD/LLN0$dz"}, Rejection.DATA_SET),
        ({"num_dat_set_entries": 3, "all_data": peer_values(True)[:3]}, Rejection.MEMBER_COUNT),
        ({"all_data": [*peer_values(True)[:3], peer_data.BoolData(True)]}, Rejection.TYPES),
        ({"all_data": [peer_data.StructureData([peer_data.BoolData(True)]), *peer_values()[1:]]}, Rejection.TYPES),
        ({"all_data": peer_values(True, b"\0")}, Rejection.TYPES),
    ],
)
def test_a_mismatch_stores_nothing_invalidates_and_clears_by_itself(fields, reason):
    receiver = Receiver()
    receiver.receive(peer_frame())
    before = receiver.values()
    assert receiver.receive(peer_frame(2, t_s=1, trip=True, **fields), 1) == Outcome.REJECTED
    assert receiver.values() == before
    assert receiver.expire(1) and receiver.values() == LOST
    status = [receiver.status(offset) for offset in range(goose.STATUS_SLOTS)]
    assert status == [0, 0, 1, 1, fields.get("conf_rev", 3), reason]
    assert receiver.receive(peer_frame(3, t_s=2), 2) == Outcome.CHANGED
    assert receiver.values() == before and not receiver.status(goose.NDS_COM)


def test_other_traffic_is_explained_and_disturbs_nothing():
    receiver = Receiver()
    assert receiver.receive(peer_frame(gocb_ref="other", appid=1)) == Outcome.NOT_OURS
    receiver.receive(peer_frame(gocb_ref="other"))
    assert receiver.status(goose.REJECTION) == Rejection.OTHER_BLOCK
    receiver.receive(peer_frame())
    assert receiver.receive(peer_frame(2, trip=True, gocb_ref="other")) == Outcome.NOT_OURS
    assert receiver.receive(peer_frame(2, trip=True)[:-1]) == Outcome.MALFORMED
    assert receiver.receive(peer_frame(2, trip=True)[:-2] + b"\2\0") == Outcome.MALFORMED
    assert receiver.receive(peer_frame(2, trip=True, appid=1)) == Outcome.REJECTED
    assert receiver.status(goose.REJECTION) == Rejection.ADDRESS
    assert not receiver.expire(1) and receiver.values()[0] == (0, GOOD)
    assert all(goose.rejection_text(code) for code in Rejection if code)


def test_simulation_takes_over_until_sim_is_false_again():
    receiver = Receiver()
    receiver.receive(peer_frame(50, t_s=9))
    assert receiver.receive(peer_frame(trip=True, simulation=True)) == Outcome.REJECTED
    receiver.sim = True
    assert receiver.receive(peer_frame(50, 1, t_s=9)) == Outcome.REPEAT
    assert receiver.receive(peer_frame(trip=True, simulation=True)) == Outcome.CHANGED
    assert receiver.values()[0] == (1, GOOD) and receiver.status(goose.SIM_ST)
    receiver.expire(100)
    assert receiver.receive(peer_frame(51, t_s=10), 101) == Outcome.REJECTED
    assert receiver.values() == LOST and receiver.status(goose.SIM_ST)
    receiver.receive(peer_frame(900, t_s=99, trip=True, simulation=True), 102)
    receiver.sim = False
    assert receiver.expire(103) and receiver.values() == LOST and not receiver.status(goose.SIM_ST)
    assert receiver.receive(peer_frame(51, 1, t_s=10), 104) == Outcome.CHANGED


@pytest.mark.parametrize("current", [math.nan, math.inf, -math.inf])
def test_numbers_outside_their_type_arrive_invalid(current):
    receiver = Receiver()
    receiver.receive(peer_frame(all_data=peer_values(current=current, tap=300)))
    assert receiver.values()[2:] == [(0, INVALID | OUT_OF_RANGE)] * 2


def test_a_source_outside_the_data_set_is_refused():
    with pytest.raises(InputError, match="not in its data set"):
        Receiver(sources=[(leaf("INT32"),)])


def leaves(values):
    for value in values:
        yield from leaves(value) if isinstance(value, tuple) else [value]


def time_text(time_ns):
    moment = datetime.fromtimestamp(time_ns // 10**9, UTC)
    return f"{moment:%b %e, %Y %H:%M:%S}.{time_ns % 10**9:09} UTC"


def as_tshark_shows(value):
    match value:
        case bool():
            return "boolean", str(int(value))
        case int():
            return "integer", str(value)
        case float():
            return "floating_point", "08" + struct.pack("!f", value).hex()
        case goose.BitString(bits):
            return "bit_string", (value.code << -len(bits) % 8).to_bytes((len(bits) + 7) // 8).hex()
        case goose.Timestamp(time_ns):
            return "utc_time", time_text(time_ns)


@pytest.mark.parametrize("name", ["goose-14-streams.pcap", "goose-vlan.pcap"])
def test_captures_decode_as_in_tshark(name):
    header = {
        "gocbRef": "reference", "datSet": "data_set", "goID": "go_id", "timeAllowedtoLive": "time_to_live_ms",
        "stNum": "st_num", "sqNum": "sq_num", "confRev": "conf_rev", "numDatSetEntries": "entries",
        "simulation": "simulated", "ndsCom": "needs_commissioning",
    }  # fmt: skip
    fields = [*header, "t", "boolean", "integer", "floating_point", "bit_string", "utc_time"]
    path = shared(f"pcap/{name}")
    for frame, packet in zip(read_pcap(path), tshark(path, *(f"goose.{field}" for field in fields)), strict=True):
        ours = {field: [] for field in fields}
        if message := goose.parse(frame):
            ours |= {field: [str(getattr(message, attribute))] for field, attribute in header.items()}
            ours["t"] = [time_text(message.time_ns)]
            for field, text in map(as_tshark_shows, leaves(message.values)):
                ours[field].append(text)
        spelling = {"False": "0", "True": "1"}
        for field in fields:
            theirs = packet[f"goose.{field}"]
            assert [spelling.get(text, text) for text in ours[field]] == [spelling.get(text, text) for text in theirs]
