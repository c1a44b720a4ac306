"""Numbers that are written in the wrong unit."""

import pytest

from ied.models.errors import InputError
from ied.scl.station import load_station, parse_station
from tests.support import ROOT, shared
from tests.support.wired_relay import station

STATION = """frequency_hz = 50
load = [{name = "L", bus = "B", mw = 1.5, mvar = 0.4}]
capacitor = [{name = "C", bus = "B", mvar = 0.3}]
[[transformer]]
name = "T1"
rated_mva = 2
reference_mva = 2.5
vector_group = "Dyn11"
impedance_percent = 6
tap_changer = {winding = "HV", positions = 17, neutral = 9, step_percent = 1.25}
study = {off_circuit_percent = 5}
setting_groups = 2
group_rule = [{group = 2, mva = [1, 4]}]
[[transformer.winding]]
name = "HV"
rated_kv = 20
ct = "75/5"
ct_core = {knee_v = 200, resistance_ohm = 0.15, lead_m = 10, magnetising_a = 0.01}
[[transformer.winding]]
name = "LV"
rated_kv = 0.4
ct = "3000/5"
bus = "B"
network = {relay = {pickup_a = 1200, curve = "definite", multiplier = 0.1}}
"""


@pytest.mark.parametrize(
    ("key", "right", "wrong", "line", "remedy"),
    [
        ("step_percent", "1.25", "0.0125", 10, "write step_percent = 1.25"),
        ("step_percent", "1.25", "10", 10, "not the whole range: perhaps 1.25"),
        ("step_percent", "1.25", "0.00625", 10, "It is in percent"),
        ("impedance_percent", "6", "0.06", 9, "It is in percent"),
        ("rated_kv", "20", "20000", 16, "It is in kV"),
        ("off_circuit_percent", "5", "0.05", 11, "write off_circuit_percent = 5"),
        ("rated_kv", "0.4", "400", 21, "kV, not volts"),
        ("rated_mva", "2", "2000", 17, "MVA, not kVA"),
        ("reference_mva", "2.5", "2500", 7, "give both in MVA"),
        ("ct", '"3000/5"', '"3/1"', 22, "ct in amperes"),
        ("mva", "[1, 4]", "[1000, 4000]", 13, "MVA, not kVA"),
        ("mw", "1.5", "1500", 2, "for kW, write 1.5"),
        ("mvar", "0.4", "400", 2, "for kvar, write 0.4"),
        ("mvar", "0.3", "300", 3, "for kvar, write 0.3"),
        ("resistance_ohm", "0.15", "150", 18, "not milliohms"),
        ("magnetising_a", "0.01", "10", 18, "write 0.01"),
        ("pickup_a", "1200", "1.2", 24, "not kA"),
        ("multiplier", "0.1", "100", 24, "write 0.1"),
    ],
)
def test_a_number_in_another_unit_is_refused_with_its_remedy(key, right, wrong, line, remedy):
    with pytest.raises(InputError) as refusal:
        parse_station(STATION.replace(f"{key} = {right}", f"{key} = {wrong}"))
    assert remedy in str(refusal.value) and refusal.value.line == line


@pytest.mark.parametrize(
    ("mva", "step", "windings"),
    [
        (0.025, 2.5, [(11, 5), (0.4, 50)]),  # on a pole
        (10, 0.3125, [(400, 4000), (11, 600)]),  # in a breaker-and-a-half diameter
        (1500, 0.625, [(765, 3000), (345, 4000), (13.8, 200)]),  # a tertiary that feeds only the station
        (120, 3, [(33, 2500), (0.9, 80_000)]),  # of a furnace
    ],
)
def test_unusual_transformers_are_accepted(mva, step, windings):
    ends = ", ".join(f'{{name = "W{at}", rated_kv = {kv}, ct = "{ct}/1"}}' for at, (kv, ct) in enumerate(windings))
    parsed = parse_station(f"""frequency_hz = 50
        [[transformer]]
        name = "T1"
        rated_mva = {mva}
        vector_group = "YNyn0{"d1" * (len(windings) - 2)}"
        impedance_percent = 10
        tap_changer = {{winding = "W0", positions = 25, neutral = 25, step_percent = {step}}}
        winding = [{ends}]""")
    assert parsed.transformers[0].rated_mva == mva


@pytest.mark.parametrize(
    ("setting", "remedy"), [('"PROT/YPTR1.TapStep" = 0.0125', "= 1.25"), ('"CTRL/ATCC1.BndCtr" = 115', "write 115000")]
)
def test_a_setting_in_another_unit_is_refused(setting, remedy):
    with pytest.raises(InputError, match=remedy):
        parse_station(station().replace("rated_mva = 40", f"rated_mva = 40\nsettings = {{{setting}}}"))


def test_every_station_at_hand_is_accepted():
    paths = [*(ROOT / "examples").glob("*.toml"), *shared("").rglob("*.toml")]
    stations = [each for each in paths if "[[transformer]]" in each.read_text()]
    assert len(stations) > 15 and all(load_station(each).transformers for each in stations)
    assert parse_station(STATION).transformers
