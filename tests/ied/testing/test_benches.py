"""A test set with no clock, and a host whose own clock is wrong."""

import pytest

from ied.models.data.enums import Health
from tests.support.wired_relay import BLOCKED, TRIP, WiredRelay

TRUSTED = {f"T1PROT/LSVS{number}.UnSynEna": True for number in (1, 2)}


@pytest.mark.parametrize("trusted", [False, True])
def test_unsynchronised_streams_trip_only_when_trusted_and_alarm_either_way(trusted):
    wired = WiredRelay(settings=TRUSTED if trusted else None)
    wired.play(*(unit(0, 0.35, fault_s=0.25) for unit in wired.units(synch=0)))
    assert bool(wired.times_s(TRIP)) == trusted != wired[BLOCKED]
    assert wired["T1PROT/LSVS1.Health.stVal"] != Health.OK
    assert ("trusted" if trusted else "not synchronised") in wired.relay.modes.reasons["T1PROT/LSVS1"]


@pytest.mark.parametrize("pause_s", [0, 0.01, 0.3, 2.6])
@pytest.mark.parametrize("length_s", [0.015, 0.3])
def test_unsynchronised_shots_that_each_count_from_zero(length_s, pause_s):
    wired = WiredRelay(settings=TRUSTED)
    wired.play(*(unit(0, length_s) for unit in wired.units(synch=0)))
    again_s = length_s + pause_s
    wired.assert_protects(wired.units(synch=0, count_offset=-round(again_s * 4000)), again_s)


@pytest.mark.parametrize("error_s", [-37.4, 37.4])
@pytest.mark.parametrize("synch", [0, 2])
def test_the_host_clock_may_be_far_off(synch, error_s):
    wired = WiredRelay(settings=None if synch else TRUSTED, start_s=0.8)
    wired.driver.utc_offset_ns += round(error_s * 1e9)
    wired.assert_protects(wired.units(synch=synch), 0.8)
    assert wired.times_s(TRIP)[0] == pytest.approx(1.06 + error_s, abs=0.5)
