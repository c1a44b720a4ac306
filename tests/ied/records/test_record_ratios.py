"""Every record that is written states its ratios and its clock. The `comtrade` package reads them."""

import comtrade
import numpy as np
import pytest

from ied.lab.virtual import VirtualStation
from ied.models.simulation.transient.thesis import SYSTEMS
from ied.relay.driver import EPOCH_NS
from ied.relay.loading import load_relay
from ied.research.simulation import folders, stations, systems
from ied.research.simulation.choices import Choices
from ied.services.comtrade import read, write
from ied.testing.monitors import VirtualMonitor
from ied.testing.source import SignalSource
from ied.testset.merging_unit import SECOND_NS
from tests.ied.server.test_recorder import SHORT, Recording
from tests.support.wired_relay import document, station

STATION = station(hv="vt_secondary_v = 110").replace("300/1", "300/5")
NO_CHOICES = Choices(None, None, None, None, None, None)


def recorded(directory):
    ied = Recording(directory, STATION, SHORT)
    ied.trigger()
    return ied.records()[0]


def simulated(directory):
    (directory / "station.toml").write_text(STATION)
    write(stations.simulated(directory / "station.toml", None, "terminal-fault", 1, NO_CHOICES)[1], directory / "a.cfg")
    return directory / "a.cfg"


def of_a_bench(directory):
    source = SignalSource(load_relay(document(STATION), "T1"), 10**9 * SECOND_NS)
    source.next_block()
    source.save(directory, [])
    return directory / "record.cfg"


def of_a_lab(directory):
    lab = VirtualStation(document(STATION), {})
    monitor = VirtualMonitor(lab)
    with lab:
        lab.advance(0.1)
        monitor.save(directory, [], EPOCH_NS)
    return directory / "record.cfg"


@pytest.mark.parametrize("make", [recorded, simulated, of_a_bench, of_a_lab])
def test_a_record_has_the_stations_ratios(tmp_path, make):
    path = make(tmp_path)
    record = comtrade.load(str(path), use_double_precision=True)
    stated = {each.name[-5:].replace(" ", "."): (each.primary, each.secondary) for each in record.cfg.analog_channels}
    assert (stated["HV.Ia"], stated["LV.Ib"]) == ((300, 5), (1200, 1))
    assert np.array([stated["HV.Va"], stated["LV.Vc"]]) * 3**0.5 == pytest.approx(
        np.array([[110e3, 110], [20e3, 100]]), rel=1e-5
    )
    assert {each.pors for each in record.cfg.analog_channels} == {"P"}
    assert list(record.analog[0]) == pytest.approx(read(path).analog[0].values, nan_ok=True)
    assert make is recorded or path.read_text().splitlines()[-1] == "F,0"


def test_so_have_the_published_systems_and_the_sets():
    _, record = systems.simulated(1, "external", 1, 4800, NO_CHOICES)
    assert (record.analog[0].primary, record.analog[0].secondary) == (SYSTEMS[1].cts[0].primary_a, 5)
    ((case, record),) = folders.labelled("seeded", 1, 1, None)[1]
    assert record.analog[0].primary == case.transformer.windings[0].point.ct_primary_a
