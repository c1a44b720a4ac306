"""The condition monitors in a whole relay."""

import pytest
from open61850 import data, mms

from ied.models.data.commands import Command
from ied.relay.loading import load_relay
from ied.relay.persistence import Persistence
from ied.services.store import Store
from ied.testing.bench import Bench
from tests.support import ROOT, wait_until
from tests.support.bay import INVALID, Bay, BayRelay, bay_station
from tests.support.wired_relay import EPOCH_NS, TRIP, WiredRelay, document, station

EXAMPLE = ROOT / "examples/monitoring.toml"
GAS = "T1MEAS/DGASIML1"


def test_gas_arrives_by_goose(monkeypatch):
    plain = station().replace("rated_mva", 'functions = ["gas"]\nrated_mva')
    monkeypatch.setattr("tests.support.bay.station", lambda: plain)
    relay = BayRelay(ambient="MEAS/DGASIML1.H2")
    assert relay[f"{GAS}.H2ppm.q"]
    relay.hear(relay.bay(ambient=800.0))
    assert [relay[f"{GAS}.{name}"] for name in ("H2ppm.mag.f", "H2ppm.q", "H2Alm.stVal")] == [800, 0, True]
    relay.hear(relay.bay(INVALID, ambient=800.0))
    assert relay.relay.modes.reasons[GAS] == "no valid reading of H2"


def test_a_failing_bushing_trips_from_goose_and_samples():
    inputs = {"current:1": 11, "current:2*0.0887": 7, "current:3*0.0887": 7, "angle:1": 7, "angle:2": 7, "angle:3": 7}
    bind = ", ".join(f'"PROT/HVZBSH1.{name}" = {member}' for name, member in inputs.items())
    text = bay_station().replace("bind = {}", f"bind = {{{bind}}}").replace('ct = "300/1"', 'ct = "300/1"\nvt = true')
    text = text.replace("rated_mva", 'functions = ["bushings"]\nrated_mva')
    relay, bay = WiredRelay(text, {"T1PROT/HVZBSH1.TrEna": True, "T1PROT/HVZBSH1.OpDlTmms": 1000}), Bay()
    for start_s, end_s, milliamperes in ((0.0, 0.5, 7.98), (0.5, 1.7, 9.6)):
        relay.driver.take_frame(bay(ambient=milliamperes, tap=90), relay.relay.slow)
        relay.play(*(unit(start_s, end_s, hz=50.0, load_pu=0.5) for unit in relay.units()))
    assert relay["T1PROT/HVZBSH1.Cap.phsB.cVal.mag.f"] == pytest.approx(400, abs=1)
    assert relay.times_s(TRIP) == [pytest.approx(1.55, abs=0.1)]


def test_baselines_and_wear_survive_a_restart(tmp_path):
    def started(store):
        relay = load_relay(document(EXAMPLE.read_text()), "T1", persistence=Persistence(store))
        relay.start(EPOCH_NS)
        return relay

    def write(relay, methane, charge, motor):
        values = {"DGASIML1.CH4Set": methane, "SPDC1.AppSet": charge, "SLTC1.MotASet": motor, "FRASPTR1.RLSet": 0.5}
        relay.write({relay.settings.find(f"T1MEAS/{name}"): value for name, value in values.items()})

    with Store(tmp_path) as store:
        relay = started(store)
        write(relay, 30.0, 80.0, 2.0)
        relay.operate(relay.model.objects["T1CTRL/YLTC1.TapPos"], Command(11), lambda _: None)
        for _ in range(120):
            relay.step(0.1)
    with Store(tmp_path) as store:
        relay = started(store)
        relay.step(86_400)
        write(relay, 50.0, 90.0, 3.0)
    expected = {"DGASIML1.CH4Bas": 30, "DGASIML1.CH4Rte": 20, "SPDC1.AppBas": 80, "SLTC1.MotAlm": True}
    expected |= {"SLTC1.OpCnt": 1, "SLTC1.AbrTap": 10, "FRASPTR1.FraSt": 3}
    assert {name: relay.settings.find(f"T1MEAS/{name}").value for name in expected} == pytest.approx(expected, 1e-3)


@pytest.mark.slow
@pytest.mark.timed
def test_a_client_writes_gases_over_mms():
    with Bench(EXAMPLE, live=True) as bench, mms.MmsClient.connect("127.0.0.1", bench.mms_port) as client:
        client.write(f"{GAS}.C2H2Set.setMag.f[SP]", data.FloatData(12.0))
        wait_until(lambda: client.read(f"{GAS}.C2H2Cnd.stVal[ST]").value == 3, "condition 3 of the 2008 edition")
        assert client.read(f"{GAS}.InsAlm.stVal[ST]").value
