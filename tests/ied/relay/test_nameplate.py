from dataclasses import replace

import pytest

from ied.relay.loading import load_relay
from ied.relay.nameplate import nameplate
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd

STATION = """
frequency_hz = 60

[[transformer]]
name = "T1"
rated_mva = 40
vector_group = "{}"
impedance_percent = 12.5
tap_changer = {{winding = "HV", positions = 17, neutral = 9, step_percent = 1.25}}
winding = [
    {{name = "HV", rated_kv = 110, ct = "300/1", ct_connection = "delta-lagging"}},
    {{name = "LV", rated_kv = 20, ct = "1200/1", rated_mva = 30, reversed = true, bus = "B1"}},
]
"""


@pytest.mark.parametrize("group", ["YNd11", "Dyn5", "YNa0+d", "Yzn11"])
def test_a_relay_gives_back_the_transformer_of_its_station_file(group):
    station = parse_station(STATION.format(group))
    document = Document.parse(write_scd(station))
    found, _ = nameplate(document.diagram().transformers[0], {"T1": load_relay(document, "T1", direct=True)})
    described = station.transformers[0].equipment(60)
    assert found.taps.step_pu == pytest.approx(-0.0125)
    high, low = found.windings
    high = replace(high, taps=replace(high.taps, step_pu=-0.0125))
    assert replace(found, windings=(high, low)) == described
