import numpy as np
import pytest

import ied
from ied.services import comtrade
from tests.support import ROOT

TRIP = "T1PROT/PTRC1.Tr.general"


def test_a_lab_keeps_its_last_10_s_and_they_hold_the_trip_that_it_published(tmp_path):
    with ied.Lab(ROOT / "examples/station.toml") as lab:
        with pytest.raises(TimeoutError):
            lab.wait_for_goose(TRIP, timeout_s=0.2)
        with pytest.raises(ied.InputError, match="no GOOSE data set"):
            lab.wait_for_goose("T1PROT/PTOF1.StrVal")
        lab.run(19.5)
        trip_s = lab.fault("T1.LV", 0.3).trip_s()  # from 20 s on, and the lab ends at 20.6 s
        assert lab.wait_for_goose(TRIP).time_s == pytest.approx(20 + trip_s, abs=1e-5)
    lab.save(tmp_path)
    record = comtrade.read(tmp_path / "record.cfg")
    assert record.times_s[-1] == pytest.approx(10, abs=1e-3)
    tripped = next(each.values for each in record.status if each.name == TRIP)
    assert record.times_s[tripped.argmax()] == pytest.approx(9.4 + trip_s, abs=1e-3)
    current_a = np.abs(next(each.values for each in record.analog if each.name == "T1.HV Ia"))
    load_a, fault_a, open_a = (part.max() for part in np.split(current_a, np.searchsorted(record.times_s, [9.4, 9.7])))
    assert fault_a > 5 * load_a > 100 * open_a
    replayed = ied.replay(tmp_path / "station.scd", tmp_path / "wire.pcap")
    assert replayed.trip_s == pytest.approx(9.4 + trip_s, abs=0.005)
