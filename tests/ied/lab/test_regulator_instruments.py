"""Regulators in the closed loop of the virtual lab, behind VTs and CTs that fail."""

import numpy as np
import pytest

from ied.lab.virtual import VirtualStation
from ied.models.data.enums import Health
from ied.scl.reader.document import Document
from tests.ied.lab import stations
from tests.ied.lab.parallel_station import engineered
from tests.support import shared

pytestmark = pytest.mark.slow

HV, LV = 0, 1
CT, VT = slice(0, 3), slice(4, 7)
FAILURES = [(0.83, 1, 1), (1, 0.9, 1), (0.85, 0.85, 0.85)]


class FailingLab(VirtualStation):
    """A lab whose instruments have gains, for the phasors and the samples alike."""

    def __init__(self, scd, settings=None):
        super().__init__(engineered(scd)[0] if isinstance(scd, str) else scd, settings)
        plant = self.plant
        self._gains = {name: np.ones((len(relay.phasors), 8)) for name, relay in plant.relays.items()}
        true_phasors, true_samples = plant.phasors, plant.relay_samples

        def phasors(name):
            windings = true_phasors(name)
            for each, gains in zip(windings, self._gains.get(name, ()), strict=True):
                each.current_a = (each.current_a * gains[:4]).tolist()
                each.voltage_v = (each.voltage_v * gains[4:]).tolist()
            return windings

        plant.phasors = phasors
        plant.relay_samples = lambda name, times_s: true_samples(name, times_s) * self._gains[name].ravel()

    def set_gains(self, unit, winding, instrument, gains):
        self._gains[unit][winding, instrument] = gains
        self._measured = None, 0.0
        self._disturb()

    def wait(self, seconds):
        self.advance(self.time_s + seconds)

    def source(self, voltage_pu):
        for name in self.plant.network.sources_v:
            self.plant.set_source(name, 110e3 * voltage_pu)

    def shown(self, unit, name):
        return self.read(f"{unit}CTRL/ATCC1.{name}")

    def reason(self, unit):
        return self._ieds[unit].relay.modes.reasons[f"{unit}CTRL/ATCC1"]

    @property
    def taps(self):
        return dict(self.plant.network.taps)

    @property
    def bus_pu(self):
        return self.plant.bus_v("B1") / 20e3

    @property
    def alarms(self):
        return [event for event in self.events if event.value is True and event.ref.endswith(".VTAlm.stVal")]


def released():
    return Document.parse(shared("released/4d42096/station.scd").read_bytes())


@pytest.mark.parametrize("gains", FAILURES)
@pytest.mark.parametrize("scd", [lambda: "station", released], ids=["today's SCD", "the released SCD"])
def test_a_vt_that_is_wrong_from_the_start_moves_no_tap_until_it_is_mended(scd, gains):
    lab = FailingLab(scd())
    lab.set_gains("T1", LV, VT, gains)
    with lab:
        lab.source(0.95)
        lab.wait(600)
        assert (lab.taps, lab.shown("T1", "Blk"), lab.shown("T1", "Health")) == ({"T1": 10}, True, Health.WARNING)
        assert "the VT of LV" in lab.reason("T1")
        lab.set_gains("T1", LV, VT, 1)
        lab.wait(300)
        assert (lab.bus_pu, lab.reason("T1")) == (pytest.approx(1, abs=0.0125), "")


@pytest.mark.parametrize("final", FAILURES)
def test_a_drifting_vt_is_stopped_before_the_busbar_is_five_percent_high(final):
    with FailingLab("station") as lab:
        for share in np.linspace(0, 1, 50):
            lab.set_gains("T1", LV, VT, 1 + share * (np.array(final) - 1))
            lab.wait(90)
            assert lab.bus_pu < 1.05
        assert lab.shown("T1", "Blk") and lab.shown("T1", "VTAlm")


@pytest.mark.parametrize("tapped", ["HV", "LV"])
@pytest.mark.parametrize("group", ["YNd11", "YNyn0d11"])
def test_healthy_instruments_regulate_from_end_stop_to_end_stop(group, tapped):
    windings = [(110, ""), (20, 'bus = "B1"'), (10, 'bus = "K1"')][: 2 + ("yn" in group)]
    transformer = stations.transformer("T1", group, *windings).replace("neutral = 10", "neutral = 7")
    loads = [stations.on_bus("load", f"L{bus}", bus, "mw = 22\npower_factor = 0.85") for bus in ("B1", "K1")]
    text = stations.station(transformer.replace('winding = "HV"', f'winding = "{tapped}"'), *loads[: len(windings) - 1])
    lab = FailingLab(stations.document(text))
    lab.set_gains("T1", LV, VT, 0.99)
    lab.set_gains("T1", HV, VT, 1.01)
    with lab:
        for sources_pu, position in (((0.95, 0.88), 19), ((0.95, 1.0, 1.05, 1.1, 1.15, 1.2), 1)):
            for source_pu in sources_pu:
                lab.source(source_pu)
                lab.wait(300)
            assert lab.taps == {"T1": position}
        assert not lab.alarms


@pytest.mark.parametrize("gains", [*FAILURES, (0.963, 0.963, 0.963)])
def test_a_healthy_peer_carries_on(gains):
    with FailingLab("parallel") as lab:
        lab.wait(300)
        before = lab.taps
        lab.set_gains("T2", LV, VT, gains)
        lab.wait(300)
        assert lab.taps["T2"] == before["T2"] and lab.bus_pu == pytest.approx(1, abs=0.0125)
        lab.source(0.96)
        lab.wait(300)
        assert lab.taps["T1"] > before["T1"] and lab.taps["T2"] == before["T2"]
        assert (lab.shown("T1", "Blk"), lab.reason("T1")) == (False, "the VT of unit 2 is doubtful")
        assert "the VT of LV" in lab.reason("T2")
        lab.set_gains("T2", LV, VT, 1)
        lab.wait(400)
        assert (lab.bus_pu, lab.reason("T1"), lab.reason("T2")) == (pytest.approx(1, abs=0.0125), "", "")


def test_peers_that_share_a_failed_vt_do_not_vouch_for_each_other():
    with FailingLab("parallel") as lab:
        lab.wait(300)
        before = lab.taps
        for unit in before:
            lab.set_gains(unit, LV, VT, 0.85)
        lab.wait(600)
        assert lab.taps == before
        assert all("the VT of LV" in lab.reason(unit) for unit in before)


def test_a_peer_shows_that_the_other_windings_vt_is_the_wrong_one():
    with FailingLab("parallel") as lab:
        lab.set_gains("T2", HV, VT, 0.85)
        lab.source(0.96)
        lab.wait(600)
        assert lab.bus_pu == pytest.approx(1, abs=0.0125) and abs(lab.taps["T1"] - lab.taps["T2"]) <= 1
        assert lab.reason("T2").startswith("the VT of HV is doubtful")


@pytest.mark.parametrize("scd", [lambda: "parallel", released], ids=["in parallel", "the released SCD"])
def test_nobody_taps_on_a_ct_that_the_relay_has_declared_failed(scd):
    with FailingLab(scd(), {"T1PROT/PDIF1.Mod": "off"}) as lab:
        lab.wait(300)
        before = lab.taps
        lab.set_gains("T1", LV, CT, (0, 1, 1))
        lab.wait(2)
        lab.source(0.96)
        lab.wait(600)
        assert lab.read("T1PROT/LVTCTR1.CTFail")
        assert (lab.taps, lab.reason("T1"), lab.alarms) == (before, "the CT of LV has failed", [])
        lab.set_gains("T1", LV, CT, 1)
        lab.wait(400)
        assert (lab.bus_pu, lab.reason("T1")) == (pytest.approx(1, abs=0.0125), "")
