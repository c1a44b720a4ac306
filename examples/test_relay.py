"""Relay tests with the pytest plugin: `pytest examples/test_relay.py`, and add `--ied-live` for real time."""

from pathlib import Path

from ied import Quantities, Starter, State

STATION = Path(__file__).with_name("station.toml")


def test_an_internal_fault_trips_within_30_ms(ieds: Starter) -> None:
    bench = ieds.bench(STATION)
    shot = bench.apply(
        State("load", 0.3, bench.through_load(1.0)),
        State("fault", 0.1, bench.internal_fault(5.0)),
    )
    assert shot.trip_s(since="fault") < 0.030
    bench.wait_for_goose("T1PROT/PTRC1.Tr.general", True)


def test_the_second_harmonic_holds_the_relay_back(ieds: Starter) -> None:
    inrush = {"HV": Quantities(current_pu=2.0, voltage_pu=1.0, current_harmonics={2: 0.4})}
    assert not ieds.bench(STATION).apply(State("inrush", 0.3, inrush)).tripped


def test_a_fault_in_the_zone_opens_the_breaker(ieds: Starter) -> None:
    lab = ieds.lab(STATION)
    assert lab.fault("T1.LV", 0.3).tripped
    lab.wait_for("T1MEAS/LVMMXU1.A.phsA", lambda current_a: current_a < 1)
