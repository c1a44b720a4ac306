"""Regulators in parallel, fed by merging units that share no code with the lab's plant."""

import cmath
import math

import pytest
from lxml import etree

from tests.support import wait_until
from tests.system.harness import Stream, new_scd, three_phase

pytestmark = pytest.mark.slow

PLATES = {"T1": (40, 12), "T2": (25, 11.5)}
"""MVA and percent impedance."""
START = {"T1": 13, "T2": 9}
TRANSFORMER = """
[[transformer]]
name = "{}"
rated_mva = {}
vector_group = "YNd11"
impedance_percent = {}
winding = [{{name = "HV", rated_kv = 110, ct = "300/1"}}, {{name = "LV", rated_kv = 20, ct = "1200/1", bus = "B1"}}]
tap_changer = {{winding = "HV", positions = 19, neutral = 10, step_percent = 1.25}}
"""
STATION = "frequency_hz = 50\n" + "".join(TRANSFORMER.format(name, *plate) for name, plate in PLATES.items())
OHMS = {name: percent / 100 * 20**2 / mva for name, (mva, percent) in PLATES.items()}
LOAD_SIEMENS = (30 - 10j) / 20**2
ROOT3 = math.sqrt(3)


def open_circuit_v(tap):
    return 20e3 / (1 - 0.0125 * (tap - 10))


def bus_v(taps):
    """Millman's theorem, phase to phase, with a stiff grid."""
    driven = sum(open_circuit_v(taps[name]) / (1j * ohms) for name, ohms in OHMS.items())
    return driven / (LOAD_SIEMENS + sum(1 / (1j * ohms) for ohms in OHMS.values()))


def circulating_a(taps):
    return (open_circuit_v(taps["T1"]) - open_circuit_v(taps["T2"])) / ROOT3 / sum(OHMS.values())


def waves(current_a, line_v, shift_degrees):
    currents = three_phase(abs(current_a), 0, math.degrees(cmath.phase(current_a)) + shift_degrees)
    return currents + three_phase(0, abs(line_v), math.degrees(cmath.phase(line_v)) + shift_degrees)


def samples(streams, taps):
    made = {}
    for name, ohms in OHMS.items():
        behind_v = open_circuit_v(taps[name])
        current_a = (behind_v - bus_v(taps)) / ROOT3 / (1j * ohms)
        made[streams[f"{name}_HV"]] = waves(current_a * behind_v / 110e3, 110e3, 0)
        made[streams[f"{name}_LV"]] = waves(-current_a, bus_v(taps), 30)
    return made


def streams_of(scd):
    streams = {}
    for block in etree.parse(scd).iter("{*}SMV"):
        name, address = block.getparent().get("iedName"), {each.get("type"): each.text for each in block.iter("{*}P")}
        streams[name] = Stream(name, int(address["APPID"], 16), address["MAC-Address"].replace("-", ":"))
    return streams


def test_taps_four_steps_apart_reach_balance_in_band(loopback_bench):
    bench = loopback_bench
    scd = new_scd(bench.directory, STATION)
    running = {"BC1": bench.run(scd, "--ied", "BC1")}
    for name, tap in START.items():
        settings = ("ATCC1.Auto=false", "ATCC1.CtlDlTmms=1500", "YLTC1.OpTmms=300", f"YLTC1.TapPos={tap}")
        running[name] = bench.run(scd, "--ied", name, settings=[f"{name}CTRL/{each}" for each in settings])
    clients = {name: each.connect() for name, each in running.items()}
    streams, source, history = streams_of(scd), bench.source(), []

    def read(path):
        return {name: clients[name].read(f"{name}CTRL/{path}") for name in PLATES}

    def measures_the_formula():
        taps = read("YLTC1.TapPos.valWTr.posVal[ST]")
        if [taps] != history[-1:]:
            history.append(taps)
            source.hold(samples(streams, taps))
        circulating = {"T1": circulating_a(taps), "T2": -circulating_a(taps)}
        return read("ATCC1.CircA.mag.f[MX]") == pytest.approx(circulating, rel=0.01, abs=0.5) and read(
            "ATCC1.CtlV.mag.f[MX]"
        ) == pytest.approx(dict.fromkeys(PLATES, abs(bus_v(taps))), rel=1e-3)

    def is_balanced():
        if not measures_the_formula():
            return False
        taps = history[-1]
        return abs(taps["T1"] - taps["T2"]) <= 1 and abs(bus_v(taps)) == pytest.approx(20e3, rel=0.0125)

    wait_until(measures_the_formula, "CircA and CtlV to match the formula", 60)
    assert history == [START]
    for name in PLATES:
        clients["BC1"].wait_for(f"BC1CTRL/{name}GAPC1.BusGrp.stVal[ST]", 1)
        clients[name].operate(f"{name}CTRL/ATCC1.Auto", True)
    wait_until(is_balanced, "balance in band", 120)

    apart = [taps["T1"] - taps["T2"] for taps in history]
    assert apart == sorted(set(apart), reverse=True), history
    assert not any(clients[name].read(f"{name}PROT/PTRC1.Tr.general[ST]") for name in PLATES)
