import pytest

from ied.models.data.enums import Behaviour
from ied.server.panel.lamps import Lamps
from tests.support.bay import GOOD, TEST, BayRelay


@pytest.mark.parametrize(
    ("mode", "is_asserted", "quality", "is_heeded"),
    [(Behaviour.ON, False, GOOD, False), (Behaviour.ON, True, TEST, False), (Behaviour.TEST, True, TEST, True)],
)
def test_the_causes_of_a_trip_are_what_its_logic_heeds(mode, is_asserted, quality, is_heeded):
    relay = BayRelay(trip="PROT/PTRC1.intertrip*-1")
    lamps = Lamps(relay.relay)
    relay.operate("T1PROT/LLN0.Mod", mode)
    relay.hear(relay.bay(trip=not is_asserted, quality=quality))
    relay.run(0.25, fault_s=0.2)
    assert lamps.last_trip.causes["T1PROT/PDIF1"] == set("ABC")
    assert any(node.startswith("BAY1") for node in lamps.last_trip.causes) == is_heeded
