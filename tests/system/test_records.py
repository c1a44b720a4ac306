"""Real records and a real capture, live over veth, with default settings."""

import csv
from concurrent.futures import ThreadPoolExecutor

import comtrade
import numpy as np
import pytest

from tests.support import SHARED, shared, wait_until
from tests.support.network import read_pcap
from tests.system.harness import HV, LV, new_scd

pytestmark = pytest.mark.slow

RATE_HZ = 4000
LEAD_IN_S = 0.4
TRIP, DIFFERENTIAL_QUALITY = 0, 7
"""Members of the trip data set. The trip also leads the status data set."""


def cases():
    """Without the table, one case stands in to be skipped."""
    table = SHARED / "data/records/cases.tsv"
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t") if table.exists() else [{"record": "none"}]
    return [pytest.param(row, id=row["record"]) for row in rows]


def samples_of(case):
    """Primary currents at the stream's rate, from shortly before the event to the end."""
    record = comtrade.load(str(shared(f"records/{case['record']}")), encoding="cp1251", use_double_precision=True)
    scales = dict(entry.split("=") for entry in case["scale"].split() if entry != "-")
    times_s = np.arange(float(case["event_s"]) - LEAD_IN_S, record.time[-1], 1 / RATE_HZ)
    samples = {}
    for name, numbers in (entry.split("=") for entry in case["map"].split()):
        values = samples[{"HV.I": HV, "LV.I": LV}[name]] = np.zeros((len(times_s), 8))
        for phase, number in enumerate(map(int, numbers.split(","))):
            channel = record.cfg.analog_channels[number - 1]
            ratio = channel.primary / channel.secondary if channel.pors.upper() == "S" else 1
            recorded = np.interp(times_s, record.time, record.analog[number - 1])
            values[:, phase] = recorded * ratio * float(scales.get(name, 1))
    return samples


@pytest.mark.parametrize("case", cases())
def test_a_record_gives_its_expected_outcome(bench, case):
    samples, subscriber = samples_of(case), bench.subscriber()
    client = bench.run(new_scd(bench.directory, shared(f"records/{case['station']}"))).connect()
    first_s = bench.source().play(samples)
    event_s, last_s = first_s + LEAD_IN_S, first_s + (len(samples[HV]) - 1) / RATE_HZ
    client.wait_for("T1PROT/LSVS1.St.stVal[ST]", False)
    client.subscribe("T1PROT/LLN0$BR$brcbStatus01", general_interrogation=True)  # late: the trip must have been kept
    wait_until(lambda: any(all(report.inclusion) for report in client.reports()), "the interrogation")
    reported = [value.value for value in client.reported(TRIP)]

    states = [each for each in subscriber.heard() if each.sq_num == 0]
    before = [each for each in states if each.timestamp.timestamp() < event_s][-1:]
    during = [each for each in states if event_s <= each.timestamp.timestamp() < last_s]
    assert {each.all_data[DIFFERENTIAL_QUALITY].value for each in before + during} == {b"\0\0"}, "it was blocked"
    if case["expect"] == "trip":
        assert 0 < subscriber.trips()[0].timestamp.timestamp() - event_s <= 0.025
        assert True in reported
    else:
        assert subscriber.trips() == []
        assert set(reported) == {False}


def test_a_foreign_merging_unit_is_measured(bench):
    frames = read_pcap(shared("pcap/sv-9-2le-60hz.pcap"))
    station = """
        frequency_hz = 60
        [[transformer]]
        name = "T1"
        rated_mva = 100
        vector_group = "YNd1"
        impedance_percent = 10
        winding = [
          {name = "HV", rated_kv = 230, ct = "400/1", sv = {svid = "4001", appid = 0x4001, mac = "01-0C-CD-04-00-02"}},
          {name = "LV", rated_kv = 34.5, ct = "2000/1"},
        ]
    """
    client, source = bench.run(new_scd(bench.directory, station)).connect(), bench.source(4800)
    names = [f"A.phs{phase}" for phase in "ABC"] + [f"PPV.phs{pair}" for pair in ("AB", "BC", "CA")]
    references = [f"T1MEAS/HVMMXU1.{name}.cVal.mag.f[MX]" for name in names]
    expected = pytest.approx([198] * 3 + [231e3] * 3, rel=0.01)
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(source.play_frames, frames)
        wait_until(lambda: [each.value for each in client.mms.read_many(references)] == expected, "the readings", 10)
        client.wait_for("T1MEAS/HVMMXU1.Hz.mag.f[MX]", pytest.approx(60, abs=0.05))
        sending.result()
