import pytest
from lxml import etree

from ied.engineering.checking import check
from ied.models.data.commands import Refused
from ied.models.data.enums import AddCause, Health, Originator, Position
from ied.models.data.quality import VALIDITY
from ied.models.errors import InputError
from ied.playback import replay
from ied.relay.loading import load_relay
from ied.scl.reader.document import Document
from ied.scl.station.loader import parse_station
from ied.scl.writer.scd import write_scd
from tests.support import shared
from tests.support.bay import GOOD, INVALID, OPEN, TEST, Bay, BayRelay, bay_station
from tests.support.wired_relay import BLOCKED, TRIP, WiredRelay, document

pytestmark = pytest.mark.slow

LGOS, DIFFERENTIAL = "T1PROT/LGOS1", "T1PROT/PDIF1.Op.general"
EXTERNAL_TRIP = {"trip": "PROT/PTRC1.operate"}


def without_the_publisher(root):
    root.remove(root.find("{*}IED[@name='BAY1CTRL']"))


def test_a_block_holds_the_function_until_it_falls():
    relay = BayRelay(block="PROT/PDIF1.block")
    relay.hear(relay.bay(block=True))
    relay.run(0.3, fault_s=0.2)
    assert relay[BLOCKED] and not relay.times_s(TRIP)
    relay.hear(relay.bay())
    relay.run(0.06, fault_s=0)
    assert relay[DIFFERENTIAL] and relay[TRIP]


@pytest.mark.parametrize(
    ("address", "loss", "blocks"),
    [
        ("block", None, True),
        ("block", {"live_ms": 50}, True),
        ("block?1", {"quality": INVALID}, True),
        ("block?0", None, False),
        ("block?0", {"live_ms": 50}, False),
        ("block?0", {"quality": TEST}, False),
        ("block*-1?0", {"conf_rev": 8}, False),
    ],
)
def test_a_lost_block_takes_its_safe_value(address, blocks, loss):
    relay, inverted = BayRelay(block=f"PROT/PDIF1.{address}"), "-1" in address
    if loss:
        relay.hear(relay.bay(block=inverted), relay.bay(block=inverted, **loss))
    relay.run(0.2)
    assert relay[BLOCKED] == blocks
    for asserted in (True, False):
        relay.hear(relay.bay(block=asserted != inverted))
        relay.run(0.02)
        assert relay[BLOCKED] == asserted


@pytest.mark.parametrize(("address", "blocks"), [("block", True), ("block?0", False)])
def test_a_block_without_a_publisher_warns_and_alarms(address, blocks):
    target = f"PROT/PDIF1.{address}"
    report = check(document(bay_station(block=target), without_the_publisher))
    assert any("PDIF1" in each.message and "alarms" in each.message and each.line for each in report.problems)
    assert report.can_be_served and ("T1PROT/PDIF1" in report.ieds[0].protection) != blocks
    relay = BayRelay(without_the_publisher, block=target)
    relay.run(0.2)
    assert relay[BLOCKED] == blocks
    assert relay["T1PROT/PDIF1.Health.stVal"] == relay["T1PROT/LPHD1.PhyHealth.stVal"] == Health.ALARM


def test_a_breaker_without_a_publisher_is_not_simulated():
    relay = BayRelay(without_the_publisher, position="CTRL/LVXCBR1.position")
    assert relay["T1CTRL/LVXCBR1.Pos.q"] & VALIDITY


@pytest.mark.parametrize("streams", ["none", "flowing", "just stopped"])
def test_the_shortest_external_trip_gives_a_whole_pulse(streams):
    relay = BayRelay(**EXTERNAL_TRIP)
    relay.wait(0.2) if streams == "none" else relay.run(0.2)
    relay.now_s += 0.015 if streams == "none" else 0
    heard_s = relay.now_s
    relay.hear(relay.bay(trip=True), relay.bay())
    assert relay.published()[-1].all_data[0].value
    relay.run(0.4) if streams == "flowing" else relay.wait(heard_s + 0.5)
    (rose_s,), (fell_s,) = relay.times_s(TRIP), relay.times_s(TRIP, False)
    assert rose_s == pytest.approx(heard_s, abs=0.002)
    assert fell_s - rose_s >= 0.149


@pytest.mark.parametrize("doubt", [{"quality": INVALID}, {"quality": TEST}, {"conf_rev": 8}])
def test_a_doubtful_external_trip_is_ignored(doubt):
    relay = BayRelay(**EXTERNAL_TRIP)
    relay.hear(relay.bay(trip=True, **doubt))
    relay.run(0.1)
    assert not relay.times_s(TRIP)


@pytest.mark.parametrize("targets", [EXTERNAL_TRIP, {"local": "CTRL/LLN0.local"}])
def test_lgos_follows_expiry_mismatch_and_restart(targets):
    relay = BayRelay(**targets)

    def shown():
        return tuple(relay[f"{LGOS}.{name}.stVal"] for name in ("St", "NdsCom", "LastStNum", "RxConfRevNum"))

    assert not shown()[0] and relay[f"{LGOS}.ConfRevNum.stVal"] == 7
    relay.hear(relay.bay(), relay.bay(), relay.bay())
    assert shown() == (True, False, 3, 7)
    relay.bay.st_num = 0
    relay.hear(relay.bay(live_ms=100))
    relay.run(0.09)
    assert shown() == (True, False, 1, 7)
    relay.run(0.02)
    assert not shown()[0] and "timeAllowedToLive" in relay.relay.modes.reasons[LGOS]
    relay.hear(relay.bay(), relay.bay(conf_rev=8))
    assert shown() == (False, True, 2, 8) and relay[f"{LGOS}.Health.stVal"] == Health.WARNING
    relay.hear(relay.bay())
    assert shown() == (True, False, 4, 7) and relay[f"{LGOS}.Health.stVal"] == Health.OK


def test_positions_and_the_local_switch_follow_and_lapse():
    relay = BayRelay(position="CTRL/LVXCBR1.position", tap="CTRL/YLTC1.position", local="CTRL/LLN0.local")
    relay.hear(relay.bay(position=OPEN, tap=13, local=True))
    assert relay["T1CTRL/LVCSWI1.Pos.stVal"] == Position.OPEN
    assert relay["T1CTRL/YLTC1.TapPos.valWTr.posVal"] == 13
    with pytest.raises(Refused) as refusal:
        relay.operate("T1CTRL/LVCSWI1.Pos", True, originator=Originator.REMOTE)
    assert refusal.value.cause == AddCause.SWITCHING_HIERARCHY
    relay.hear(relay.bay(live_ms=50))
    assert relay["T1CTRL/LVCSWI1.Pos.stVal"] == Position.CLOSED and not relay["T1CTRL/LLN0.Loc.stVal"]
    relay.run(0.1)
    assert relay["T1CTRL/LVCSWI1.Pos.q"] & VALIDITY and relay["T1CTRL/YLTC1.TapPos.q"] & VALIDITY
    assert relay["T1CTRL/LLN0.Loc.stVal"]


def test_a_slow_node_sees_a_pulse_of_one_message():
    relay = BayRelay(trip="CTRL/LVXCBR1.trip")
    relay.hear(relay.bay(trip=True), relay.bay())
    relay.wait(0.4)
    assert relay["T1CTRL/LVXCBR1.Pos.stVal"] == Position.OPEN


def test_an_analogue_value_arrives_scaled_or_is_assumed():
    relay = BayRelay(ambient="PROT/PTTR1.ambient*0.1?35")
    ambient = relay.relay.instances["T1PROT/PTTR1"].node.inputs.ambient
    relay.hear(relay.bay(ambient=-125.0, quality=GOOD))
    assert ambient.good and ambient.value == pytest.approx(-12.5)
    relay.hear(relay.bay(quality=INVALID))
    assert ambient.good and ambient.value == 35


def test_simulated_messages_replace_real_ones_only_under_sim():
    relay, test_set = BayRelay(**EXTERNAL_TRIP), Bay(simulated=True)
    relay.hear(relay.bay(), test_set(trip=True))
    relay.operate("T1PROT/LPHD1.Sim", True)
    relay.hear(test_set(), relay.bay(trip=True))
    assert relay[f"{LGOS}.SimSt.stVal"] and not relay.times_s(TRIP)
    relay.hear(test_set(trip=True))
    assert relay[TRIP] and not relay.published()[-1].simulation
    relay.operate("T1PROT/LPHD1.Sim", False)
    relay.hear(relay.bay())
    relay.wait(0.4)
    assert relay[f"{LGOS}.St.stVal"] and not relay[f"{LGOS}.SimSt.stVal"] and not relay[TRIP]


def test_a_trip_cannot_be_assumed():
    def assume(root):
        root.find(".//{*}ExtRef[@intAddr='operate']").set("intAddr", "operate?1")

    with pytest.raises(InputError, match="can assume a value"):
        load_relay(document(bay_station(**EXTERNAL_TRIP), assume), "T1")


def test_a_station_with_inputs_is_valid_and_clean():
    text = bay_station(block="PROT/PDIF1.block?0", position="T1CTRL/LVXCBR1.position", ambient="PROT/PTTR1.ambient")
    schema = etree.XMLSchema(etree.parse(shared("schema/SCL2007B4/SCL.xsd")))
    schema.assertValid(etree.fromstring(write_scd(parse_station(text))))
    assert check(document(text)).problems == []
    assert load_relay(document(text), None).model.name == "T1"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("PTRC1", "PTRC9", "no node PROT/PTRC9"),
        ("operate", "trip", "no input 'trip'"),
        ("operate", "operate?1", "can assume"),
        ('operate" = 3', 'operate" = 4', "not a value"),
        ('["bool", "q"', '["q", "q"', "must follow a value"),
        ("BAY1CTRL", "T1PROT", "station's own"),
        ("$GO$", "/", "write it like"),
    ],
)
def test_mistakes_in_an_input_name_their_line(old, new, words):
    with pytest.raises(InputError, match=words) as error:
        write_scd(parse_station(bay_station(**EXTERNAL_TRIP).replace(old, new)))
    assert error.value.line


def test_a_block_by_goose_does_not_hold_back_a_replay():
    scd = Document.parse(write_scd(parse_station(bay_station(block="PROT/PDIF1.block"))))
    record = shared("records/rtds-internal-a.cfg")
    events = replay(scd, record, "T1", scales=["HV.I=134 LV.I=737"]).events
    assert (DIFFERENTIAL, True) in [(event.ref, event.value) for event in events]


def test_a_first_value_of_zero_counts_when_it_comes_before_the_first_expiry():
    wired = WiredRelay(bay_station(block="PROT/PDIF1.block"))
    (received,) = wired.relay.subscriptions.values.values()
    assert received.quality.value & VALIDITY
    wired.driver.take_frame(Bay()(block=False))
    assert (received.value.value, received.quality.value & VALIDITY) == (0, 0)


def test_what_a_stalled_thread_has_received_is_lost_until_it_runs_again():
    relay = BayRelay(block="PROT/PDIF1.block", position="CTRL/LVXCBR1.position")
    relay.hear(relay.bay())
    relay.run(0.2)

    def trusted():
        return relay[f"{LGOS}.St.stVal"], not relay["T1CTRL/LVXCBR1.Pos.q"] & VALIDITY, not relay[BLOCKED]

    assert trusted() == (True, True, True)
    relay.relay.distrust_fast_loop()
    assert trusted() == (False, False, False)
    relay.run(0.11)
    assert trusted() == (True, True, True)
