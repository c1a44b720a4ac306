import pytest
from lxml import etree

from ied.models.data import quality
from ied.models.data.commands import Refused
from ied.models.data.enums import AddCause, Behaviour, Position
from tests.support.bay import GOOD, TEST, BayRelay
from tests.support.wired_relay import TRIP

ON, BLOCKED, IN_TEST, TEST_BLOCKED, OFF = map(Behaviour, range(1, 6))
BREAKER = "T1CTRL/LVXCBR1.Pos"


def in_mode(mode, *nodes, edit=None):
    relay = BayRelay(edit, trip="PROT/PTRC1.operate")
    for node in nodes:
        relay.operate(f"{node}.Mod", mode)
    return relay


def substitute(relay, reference, **values):
    attributes = relay.relay.model.attributes
    relay.relay.write({attributes[f"{reference}.{name}"]: value for name, value in values.items()})


def test_behaviour_is_the_table_of_the_standard():
    relay = in_mode(ON)
    for device, row in enumerate(["12345", "22445", "34345", "44445", "55555"], 1):
        relay.operate("T1PROT/LLN0.Mod", device)
        for node, expected in enumerate(row, 1):
            relay.operate("T1PROT/PDIF1.Mod", node)
            assert relay["T1PROT/PDIF1.Beh.stVal"] == int(expected)
            assert relay["T1PROT/PDIF1.Beh.q"] == quality.GOOD and relay["T1CTRL/LLN0.Beh.stVal"] == ON


def control_under_protection(root):
    node = root.find("{*}IED[@name='T1']//{*}LDevice[@inst='CTRL']/{*}LN0")
    space, templates = f"{{{etree.QName(root).namespace}}}", root.find("{*}DataTypeTemplates")
    link = templates.find("{*}DOType[@cdc='ORG']").get("id")
    etree.SubElement(
        templates.find(f"{{*}}LNodeType[@id='{node.get('lnType')}']"), f"{space}DO", name="GrRef", type=link
    )
    value = etree.SubElement(etree.SubElement(node, f"{space}DOI", name="GrRef"), f"{space}DAI", name="setSrcRef")
    etree.SubElement(value, f"{space}Val").text = "@PROT"


def test_a_device_follows_the_one_that_grref_names():
    relay = in_mode(IN_TEST, "T1PROT/LLN0", edit=control_under_protection)
    assert relay["T1CTRL/LVXCBR1.Beh.stVal"] == IN_TEST and relay["T1MEAS/LLN0.Beh.stVal"] == ON


@pytest.mark.parametrize("mode", [ON, BLOCKED, IN_TEST, TEST_BLOCKED])
def test_a_trip_leaves_marked_and_only_an_unblocked_breaker_moves(mode):
    relay = in_mode(mode, "T1PROT/LLN0", "T1CTRL/LLN0")
    relay.run(0.35, fault_s=0.15)
    message = relay.published()[-1]
    assert message.all_data[0].value and not message.simulation
    assert message.all_data[1] == (TEST if mode in (IN_TEST, TEST_BLOCKED) else GOOD)
    assert relay[f"{BREAKER}.stVal"] == (Position.OPEN if mode in (ON, IN_TEST) else Position.CLOSED)


@pytest.mark.parametrize("node", ["T1PROT/LLN0", "T1PROT/PDIF1"])
def test_a_function_in_test_does_not_open_a_breaker_in_service(node):
    relay = in_mode(IN_TEST, node)
    relay.run(0.35, fault_s=0.15)
    assert relay["T1PROT/PDIF1.Op.general"] and relay["T1PROT/PDIF1.Op.q"] == quality.TEST
    assert relay[f"{BREAKER}.stVal"] == Position.CLOSED


@pytest.mark.parametrize(("mode", "trips"), [(ON, False), (BLOCKED, False), (IN_TEST, True), (TEST_BLOCKED, True)])
def test_test_inputs_count_only_in_test(mode, trips):
    by_goose, by_samples = in_mode(mode, "T1PROT/PTRC1"), in_mode(mode, "T1PROT/LLN0")
    by_goose.hear(by_goose.bay(trip=True, quality=TEST))
    by_samples.run(0.3, fault_s=0.2, qualities=dict.fromkeys(range(8), quality.TEST))
    assert by_goose[TRIP] == by_samples[TRIP] == trips


@pytest.mark.parametrize("node", ["T1PROT/LLN0", "T1PROT/PTRC1"])
def test_off_drops_a_standing_trip_and_takes_only_mod(node):
    relay = in_mode(ON)
    relay.run(0.3, fault_s=0.2)
    assert relay[TRIP]
    relay.operate(f"{node}.Mod", OFF)
    relay.run(0.01, fault_s=0)
    value, flags = relay.published()[-1].all_data[:2]
    assert not value.value and flags.value[0] >> 6 == 0b01
    with pytest.raises(Refused) as refusal:
        relay.operate("T1PROT/PTRC1.Lok", False)
    assert refusal.value.cause == AddCause.MODE
    relay.operate(f"{node}.Mod", ON)
    relay.run(0.1, fault_s=0)
    assert relay[TRIP]


@pytest.mark.parametrize("sim", [False, True])
def test_simulated_samples_trip_only_under_sim(sim):
    relay = in_mode(ON)
    relay.operate("T1PROT/LPHD1.Sim", sim)
    real, simulated = relay.units(), relay.units(simulated=True, fault_s=0.4)
    relay.play(*(unit(0.02, 0.5) for unit in real), *(unit(0.1, 0.5) for unit in simulated))
    assert relay[TRIP] == relay.lsvs(1, "SimSt") == sim
    assert all(time_s > 0.4 for time_s in relay.times_s(TRIP))


def test_a_substituted_value_carries_the_mode_of_its_node():
    relay = in_mode(ON)
    substitute(relay, BREAKER, subVal=Position.OPEN, subEna=True)
    assert (relay["T1CTRL/LVCSWI1.Pos.stVal"], relay[f"{BREAKER}.q"]) == (Position.OPEN, quality.SUBSTITUTED)
    relay.operate("T1CTRL/LVXCBR1.Mod", IN_TEST)
    assert relay[f"{BREAKER}.q"] == quality.SUBSTITUTED | quality.TEST
    relay.operate("T1CTRL/LVXCBR1.Mod", OFF)
    assert relay[f"{BREAKER}.q"] & quality.VALIDITY == quality.INVALID
    relay.operate("T1CTRL/LVXCBR1.Mod", ON)
    substitute(relay, BREAKER, subEna=False)
    assert (relay[f"{BREAKER}.stVal"], relay[f"{BREAKER}.q"]) == (Position.CLOSED, quality.GOOD)
