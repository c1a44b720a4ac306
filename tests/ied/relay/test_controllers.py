"""Two topology controllers, the switchgear IED and three relays, exchanging GOOSE on a made-up clock."""

import re
from collections import deque

import pytest
from lxml import etree

from ied.engineering.checking import check
from ied.models.control.topology.switching_rules import Hindrance
from ied.models.control.topology.units import UnitState
from ied.models.data.commands import Command
from ied.models.data.enums import AddCause, Behaviour, Position
from ied.models.data.quality import GOOD
from ied.relay.driver import Driver
from ied.relay.loading import load_relay
from ied.relay.persistence import Persistence
from ied.services.store import Store
from tests.support.slow_nodes import refusal
from tests.support.wired_relay import BOOT_NS, EPOCH_NS, document

pytestmark = pytest.mark.slow

OUT, INDEPENDENT, PARALLEL, HOMING, UNKNOWN = UnitState
PAIR, UNITS = ("BC1", "BC2"), ("T1", "T2", "T3")
TRANSFORMER = """
    [[transformer]]
    name = "{}"
    rated_mva = 40
    vector_group = "YNd11"
    impedance_percent = 12
    winding = [{{name = "HV", rated_kv = 110, ct = "300/1"}}, {{name = "LV", rated_kv = 20, ct = "1200/1", {}}}]
    tap_changer = {{winding = "HV", positions = 19, neutral = 10, step_percent = 1.25}}
"""
STATION = f"""
    frequency_hz = 50
    coupler = [{{name = "C12", buses = ["B1", "B2"], closed = false}}]
    earth_switch = [{{name = "E2", bus = "B2"}}]
    {TRANSFORMER.format("T1", 'bus = "B1"')}
    {TRANSFORMER.format("T2", 'buses = ["B1", "B2"]')}
    {TRANSFORMER.format("T3", 'bus = "B2"')}
"""


class Bus:
    """The IEDs' slow loops, joined by a link that delivers at once."""

    def __init__(self, directory):
        self.drivers, self.cut, self.now_ns = {}, set(), BOOT_NS
        self._directory, self._stores, self._frames = directory, {}, deque()
        for name in (*UNITS, "SW1", *PAIR):
            self.start(name)
        self.run(2)

    @property
    def relays(self):
        return {name: driver.relay for name, driver in self.drivers.items()}

    def start(self, name, keeps=True):
        self.stop(name)
        if keeps and name in PAIR:
            self._stores[name] = Store(self._directory / name)
        relay = load_relay(document(STATION), name, persistence=Persistence(self._stores.get(name)))
        relay.frame_listeners.append(lambda frame: self._frames.append((name, frame)))
        driver = self.drivers[name] = Driver(relay, gives_phasors=True)
        driver.utc_offset_ns = EPOCH_NS - BOOT_NS
        driver.start(self.now_ns)

    def stop(self, *names):
        for name in names:
            self.drivers.pop(name, None)
            if name in self._stores:
                self._stores.pop(name).close()

    def run(self, duration_s, dt_s=0.25):
        for _ in range(round(duration_s / dt_s)):
            end_ns = self.now_ns + round(dt_s * 1e9)
            while self.now_ns < end_ns:  # repeats go out when they are due, or subscribers would give up
                self.now_ns = min(max(self._exchange(), self.now_ns + 1), end_ns)
            for driver in self.drivers.values():
                driver.step(end_ns)
            self._exchange()

    def _exchange(self):
        """Returns when the next thing is due."""
        for driver in self.drivers.values():
            driver.now_ns = self.now_ns
            driver.keep_time([driver.relay.slow])
        while self._frames:
            sender, frame = self._frames.popleft()
            for name, driver in self.drivers.items():
                if name != sender and (sender, name) not in self.cut:
                    driver.take_frame(frame, driver.relay.slow)
                    driver.keep_time([driver.relay.slow])
        return min(driver.due_ns for driver in self.drivers.values())

    def operate(self, ied, name, value, then_s=0.5):
        relay, endings = self.relays[ied], []
        relay.operate(relay.model.objects[f"{ied}CTRL/{name}"], Command(value), endings.append)
        self.run(then_s)
        return endings

    def read(self, ied, name):
        """None unless it is good."""
        point = self.relays[ied].points.get(f"{ied}CTRL/{name}")
        return point.leaf.value if point.quality.value == GOOD else None

    def agreed(self, name):
        (value,) = {self.read(ied, name) for ied in PAIR if ied in self.relays}
        return value

    def units(self, name):
        return [self.agreed(f"{unit}GAPC1.{name}") for unit in UNITS]

    def force(self, switch, position):
        """Substitute a position of SW1, or end that with None."""
        relay = self.relays["SW1"]
        values = {"subEna": position is not None, "subVal": position or Position.INTERMEDIATE}
        relay.write({relay.model.attributes[f"SW1CTRL/{switch}.Pos.{name}"]: value for name, value in values.items()})


@pytest.fixture
def bus(tmp_path):
    made = Bus(tmp_path)
    yield made
    made.stop(*PAIR)


def test_groups_follow_switching_from_either_controller(bus):
    assert (bus.units("BusGrp"), bus.units("ParSt")) == ([1, 1, 2], [PARALLEL, PARALLEL, INDEPENDENT])
    assert bus.operate("BC1", "C12CSWI1.Pos", True) == [None]
    assert (bus.units("BusGrp"), bus.units("BusNum"), bus.agreed("B2GAPC1.BusGrp")) == ([1, 1, 1], [1, 1, 2], 1)
    assert bus.operate("BC2", "C12CSWI1.Pos", False) == [None]
    bus.operate("T2", "LVCSWI1.Pos", False)
    assert (bus.units("BusGrp"), bus.units("ParSt")) == ([1, 1, 2], [INDEPENDENT, HOMING, INDEPENDENT])
    bus.operate("T2", "HVCSWI1.Pos", False)
    assert (bus.units("BusGrp"), bus.units("ParSt")) == ([1, 0, 2], [INDEPENDENT, OUT, INDEPENDENT])


def test_a_busbar_transfer_on_load_needs_the_coupler(bus):
    assert refusal(bus.operate, "BC1", "T2LVB2CSWI1.Pos", True) == AddCause.INTERLOCKING
    assert bus.agreed("T2LVB2CILO1.ItlRsn") == Hindrance.LOAD
    bus.operate("BC1", "C12CSWI1.Pos", True)
    endings = bus.operate("BC1", "T2LVB2CSWI1.Pos", True)
    assert refusal(bus.operate, "BC2", "T2LVB1CSWI1.Pos", False) == AddCause.INTERLOCKING  # the other still travels
    bus.run(4)
    assert endings == bus.operate("BC2", "T2LVB1CSWI1.Pos", False, then_s=4) == [None]
    bus.operate("BC1", "C12CSWI1.Pos", False)
    assert bus.units("BusGrp") == [1, 2, 2]


def test_only_a_dead_busbar_is_earthed_and_nothing_closes_onto_it(bus):
    assert refusal(bus.operate, "BC1", "E2CSWI1.Pos", True) == AddCause.INTERLOCKING
    bus.operate("T3", "LVCSWI1.Pos", False)
    assert bus.operate("BC1", "E2CSWI1.Pos", True, then_s=4) == [None]
    assert refusal(bus.operate, "BC2", "C12CSWI1.Pos", True) == AddCause.INTERLOCKING


@pytest.mark.parametrize("lost", [(), ("BC1",)])
def test_a_relay_closes_its_breaker_only_onto_a_busbar_that_is_not_earthed(bus, lost):
    bus.operate("T3", "LVCSWI1.Pos", False)
    bus.stop(*lost)
    bus.run(5)
    controller = next(each for each in PAIR if each not in lost)
    assert bus.operate(controller, "E2CSWI1.Pos", True, then_s=4) == [None]
    assert refusal(bus.operate, "T3", "LVCSWI1.Pos", True) == AddCause.INTERLOCKING
    assert bus.operate(controller, "E2CSWI1.Pos", False, then_s=4) == [None]
    assert bus.operate("T3", "LVCSWI1.Pos", True) == [None]


def test_with_both_controllers_lost_a_relay_opens_its_breaker_but_does_not_close_it(bus):
    bus.stop(*PAIR)
    bus.run(5)
    assert bus.operate("T3", "LVCSWI1.Pos", False) == [None]
    assert refusal(bus.operate, "T3", "LVCSWI1.Pos", True) == AddCause.INTERLOCKING


def test_without_earth_switches_a_relay_needs_no_controller_to_close():
    relay = load_relay(document(re.sub("earth_switch.*", "", STATION)), "T3")
    relay.start(EPOCH_NS)
    endings = []
    for close in False, True:
        relay.step(0.25)
        relay.operate(relay.model.objects["T3CTRL/LVCSWI1.Pos"], Command(close), endings.append)
        for _ in range(4):
            relay.step(0.25)
    assert endings == [None, None]


def test_check_warns_of_transformers_that_are_unfit_to_be_paralleled():
    report = check(document(STATION.replace("YNd11", "YNd1", 1)))
    assert report.can_be_served
    assert any("T1 and T2 can be paralleled but differ in phase shift" in each.message for each in report.problems)


def test_a_stuck_switch_keeps_its_position_for_its_travel_time_and_then_spoils_only_its_groups(bus):
    bus.force("T2LVB1XSWI1", Position.INTERMEDIATE)
    bus.run(14)
    assert (bus.units("BusGrp"), bus.agreed("GAPC1.TopoAlm")) == ([1, 1, 2], False)
    bus.run(2)
    assert (bus.units("BusGrp"), bus.agreed("GAPC1.TopoAlm")) == ([None, None, 2], True)
    bus.force("T2LVB1XSWI1", None)
    bus.run(0.25)
    assert (bus.units("BusGrp"), bus.agreed("GAPC1.TopoAlm")) == ([1, 1, 2], False)


def test_a_dead_relay_can_be_declared_out_until_it_reports_again(bus):
    bus.stop("T2")
    bus.run(6)
    assert (bus.units("BusGrp"), bus.units("ParSt")) == ([1, 1, 2], [PARALLEL, UNKNOWN, INDEPENDENT])
    bus.operate("BC2", "T2GAPC1.OutSvc", True)
    assert (bus.units("BusGrp"), bus.units("ParSt")) == ([1, 0, 2], [INDEPENDENT, OUT, INDEPENDENT])
    bus.start("T2")
    bus.run(2)
    assert bus.units("ParSt") == [PARALLEL, PARALLEL, INDEPENDENT]
    assert "clear OutSvc" in bus.relays["BC1"].modes.reasons["BC1CTRL/T2GAPC1"]


def test_targets_join_part_and_outlast_restarts(bus):
    assert (bus.units("BusSpt"), bus.units("BusAuto")) == ([0, 0, 0], [True] * 3)
    assert refusal(bus.operate, "BC1", "B1GAPC1.VolSpt", 20) == AddCause.NOT_SUPPORTED
    bus.operate("BC1", "B1GAPC1.VolSpt", 20_400)
    bus.stop("BC1")
    bus.operate("BC2", "B2GAPC1.VolSpt", 20_000)
    bus.operate("BC2", "B2GAPC1.Auto", False)
    for restarted, keeps in (["BC1"], True), (PAIR, True), (["BC2"], False):
        for name in restarted:
            bus.start(name, keeps)
        bus.run(6)
        assert (bus.units("BusSpt"), bus.units("BusAuto")) == ([20_400, 20_400, 20_000], [True, True, False])
    bus.operate("BC1", "C12CSWI1.Pos", True)
    assert (bus.units("BusSpt"), bus.units("BusAuto")) == ([20_200] * 3, [False] * 3)
    bus.operate("BC1", "C12CSWI1.Pos", False)
    assert bus.units("BusSpt") == [20_400, 20_400, 20_000]


def test_entries_made_apart_settle_on_the_lower_target(bus):
    bus.cut = {PAIR, PAIR[::-1]}
    bus.operate("BC1", "B1GAPC1.VolSpt", 20_600)
    bus.operate("BC2", "B1GAPC1.VolSpt", 20_200)
    bus.cut = set()
    bus.run(3)
    assert bus.agreed("B1GAPC1.VolSpt") == 20_200


def test_only_a_lasting_disagreement_alarms(bus):
    bus.cut = {("SW1", "BC2")}
    bus.run(4)
    assert not bus.agreed("T1GAPC1.DscAlm")
    bus.run(8)
    assert bus.agreed("T1GAPC1.DscAlm") and bus.agreed("B1GAPC1.DscAlm")
    assert [bus.read(each, "T1GAPC1.BusGrp") for each in PAIR] == [1, None]
    bus.cut = set()
    bus.run(3)
    assert not bus.agreed("T1GAPC1.DscAlm")
    bus.stop("BC2")
    bus.run(12)
    assert (bus.units("BusGrp"), bus.units("DscAlm")) == ([1, 1, 2], [False] * 3)


@pytest.mark.parametrize("closing", [True, False])
def test_a_command_that_stands_when_its_publisher_returns_does_nothing(bus, closing):
    if not closing:
        bus.operate("BC1", "C12CSWI1.Pos", True)
    before, bus.cut = bus.read("SW1", "C12XCBR1.Pos"), {("BC1", "SW1")}
    bus.run(6)
    endings = bus.operate("BC1", "C12CSWI1.Pos", closing)
    bus.cut = set()
    bus.run(6)
    assert (bus.read("SW1", "C12XCBR1.Pos"), endings[0].cause) == (before, AddCause.TIME_LIMIT)


@pytest.mark.parametrize("mode", [Behaviour.OFF, Behaviour.TEST])
def test_nothing_trusts_a_topology_node_that_is_off_or_in_test(bus, mode):
    bus.operate("BC1", "GAPC1.Mod", mode)
    assert bus.read("BC1", "T1GAPC1.BusGrp") is None
    assert refusal(bus.operate, "BC1", "C12CSWI1.Pos", True) == AddCause.INTERLOCKING
    bus.operate("BC1", "GAPC1.Mod", Behaviour.ON)
    assert bus.units("BusGrp") == [1, 1, 2]


def misplace(root):
    for element in root.xpath("//*[local-name() = 'LNode'][@iedName = 'BC1'][@prefix = 'T1']"):
        element.getparent().remove(element)
    for element in root.xpath("//*[@name = 'BC1']//*[local-name() = 'ExtRef'][@prefix = 'C12']"):
        if re.fullmatch(r"position:\d+", element.get("intAddr")):
            etree.strip_attributes(element, *(set(element.attrib) - {"intAddr"}))


def test_check_names_a_node_outside_the_diagram_and_an_unbound_switch():
    messages = [each.message for each in check(document(STATION, misplace)).problems if each.ied == "BC1"]
    assert any("T1GAPC1 does not run: no TransformerWinding" in each for each in messages)
    assert any("takes C12 as doubtful" in each for each in messages)
