"""GOOSE inputs that change thousands of times a second, on a made-up clock."""

import pytest

from ied.models.data.enums import Health, Position
from ied.models.data.quality import GOOD, OSCILLATORY, QUESTIONABLE
from tests.support import bay
from tests.support.bay import CLOSED, OPEN, BayRelay
from tests.support.wired_relay import BLOCKED, TRIP

pytestmark = pytest.mark.slow

POSITION, LGOS = "T1CTRL/LVXCBR1.Pos", "T1PROT/LGOS1"
TO_A_SLOW_NODE = {"position": "CTRL/LVXCBR1.position"}
TO_A_FAST_NODE = TO_A_SLOW_NODE | {"block": "PROT/PDIF1.block"}


def alternate(relay, rate_hz, duration_s, *states):
    for number in range(round(rate_hz * duration_s)):
        relay.wait(relay.now_s + 1 / rate_hz)
        relay.hear(relay.bay(**states[number % len(states)]))


def rest(relay, duration_s):
    relay.wait(relay.now_s + duration_s)
    relay.hear()


@pytest.mark.parametrize("targets", [TO_A_SLOW_NODE, TO_A_FAST_NODE])
@pytest.mark.parametrize("rate_hz", [500, 5000])
@pytest.mark.parametrize("other", [{"position": CLOSED}, {"position": OPEN, "quality": bay.INVALID}])
def test_a_chattering_position_is_oscillatory_until_it_is_calm(targets, rate_hz, other):
    relay = BayRelay(**targets)
    alternate(relay, rate_hz, 0.2, other, {"position": OPEN})
    relay.events.clear()
    alternate(relay, rate_hz, 0.4, other, {"position": OPEN})
    assert relay[f"{POSITION}.q"] == QUESTIONABLE | OSCILLATORY
    assert {each.reference for each in relay.events} == {f"{LGOS}.LastStNum.stVal"} and len(relay.events) <= 5
    assert "chatter" in relay.relay.modes.reasons[LGOS] and relay[f"{LGOS}.Health.stVal"] == Health.WARNING
    rest(relay, 0.04)
    assert relay[f"{POSITION}.q"] == QUESTIONABLE | OSCILLATORY
    rest(relay, 0.2)
    assert relay[f"{LGOS}.LastStNum.stVal"] == relay.bay.st_num
    assert (relay[f"{POSITION}.stVal"], relay[f"{POSITION}.q"]) == (Position.OPEN, GOOD)
    assert relay[f"{LGOS}.Health.stVal"] == Health.OK


@pytest.mark.parametrize(("rate_hz", "changes"), [(5000, 40), (100, 60), (40, 200)])
def test_a_burst_or_a_steady_pace_passes_whole(rate_hz, changes):
    relay = BayRelay(**TO_A_FAST_NODE)
    alternate(relay, rate_hz, changes / rate_hz, {"position": OPEN}, {"position": CLOSED})
    assert len(relay.times_s(f"{POSITION}.stVal", Position.OPEN)) == changes / 2
    assert relay[f"{POSITION}.q"] == GOOD


@pytest.mark.parametrize(("member", "kind"), [("ambient", float), ("tap", int)])
def test_an_analogue_value_may_race(member, kind):
    relay = BayRelay(**{member: "PROT/PTTR1.ambient*0.01"})
    ambient = relay.relay.instances["T1PROT/PTTR1"].node.inputs.ambient
    alternate(relay, 2000, 0.5, *({member: kind(number)} for number in range(1000)))
    assert ambient.good and sum("LastStNum" in each.reference for each in relay.events) < 100
    rest(relay, 0.11)
    assert ambient.good and ambient.value == pytest.approx(9.99)


def test_a_chattering_trip_input_trips_at_its_first_edge_and_then_no_more():
    relay = BayRelay(trip="PROT/PTRC1.operate")
    start_s = relay.now_s
    alternate(relay, 5000, 0.6, {"trip": True}, {"trip": False})
    (rose_s,), (fell_s,) = relay.times_s(TRIP), relay.times_s(TRIP, False)
    assert rose_s == pytest.approx(start_s, abs=0.001)
    assert fell_s - rose_s == pytest.approx(0.15, abs=0.003)


def test_a_trip_passes_at_once_beside_an_input_that_chatters():
    relay = BayRelay(trip="PROT/PTRC1.operate", **TO_A_SLOW_NODE)
    alternate(relay, 2000, 0.2, {"position": OPEN}, {"position": CLOSED})
    relay.hear(relay.bay(trip=True))
    assert relay[TRIP] and relay.published()[-1].all_data[0].value


@pytest.mark.parametrize("target", ["PROT/PDIF1.block", "PROT/PDIF1.block?0"])
@pytest.mark.parametrize("blocks", [False, True])
def test_a_block_is_obeyed_as_it_stands_after_bouncing(target, blocks):
    relay = BayRelay(block=target)
    alternate(relay, 2000, 0.1, {"block": not blocks}, {"block": blocks})
    fault_s = relay.now_s + 0.25
    relay.run(0.3, fault_s=fault_s)
    assert relay[BLOCKED] == blocks
    assert [0 < each - fault_s < 0.025 for each in relay.times_s(TRIP)] == ([] if blocks else [True])


@pytest.mark.parametrize("pause_s", [0.002, 0.06, 0.5])
def test_a_trip_pulse_behind_chatter_is_not_lost(pause_s):
    relay = BayRelay(trip="PROT/PTRC1.operate")
    alternate(relay, 500, 0.2, {"quality": bay.INVALID}, {"quality": bay.GOOD})
    rest(relay, pause_s)
    relay.hear(relay.bay(trip=True))
    rest(relay, 0.06)
    assert relay[TRIP]


@pytest.mark.parametrize("targets", [TO_A_SLOW_NODE, TO_A_FAST_NODE])
def test_two_publishers_that_differ_in_their_configuration_cause_no_flood(targets):
    relay = BayRelay(**targets)
    alternate(relay, 2000, 0.2, {}, {"conf_rev": 8})
    relay.events.clear()
    alternate(relay, 2000, 0.5, {}, {"conf_rev": 8})
    assert len(relay.events) < 100 and relay[f"{POSITION}.q"] != GOOD
