"""Whatever happens to the frames: never a false trip, and recovery with no help."""

import random

import pytest

from ied.models.data.enums import Health
from tests.support.wired_relay import BLOCKED, TRIP, WiredRelay, arriving, station, through_load

pytestmark = pytest.mark.slow

PRP_TRAILER = bytes.fromhex("0001b06e88fb")
BOTH_PROFILES = pytest.mark.parametrize("profile", ["4000x1", "12800x8"])


def stalled(start_s, length_s, speed=1000.0):
    """When frames leave a sender that stops for a while, and then catches up at this speed."""
    return lambda time_s: max(time_s, start_s + length_s + (time_s - start_s) / speed) if time_s >= start_s else time_s


@BOTH_PROFILES
@pytest.mark.parametrize("lost", [1, 2, 100])
def test_one_lost_frame_is_bridged_and_more_block(profile, lost):
    wired = WiredRelay(station(50, profile), start_s=0.8)
    hv, lv = wired.units()
    frames = lv(0.8, 1.2)
    at = len(frames) // 2 - 1  # across the top of the second
    wired.play(hv(0.8, 1.2), frames[:at], frames[at + lost :])
    wired.assert_protects([hv, lv], 1.2)
    assert len(wired.times_s(BLOCKED)) == len(wired.times_s("T1PROT/LSVS2.St.stVal", False)) == (lost > 1)
    assert not wired.times_s("T1PROT/LSVS1.St.stVal", False)
    assert (wired.lsvs(1, "LosSmpCnt"), wired.lsvs(2, "LosSmpCnt")) == (0, lost * lv.per_frame)


@pytest.mark.parametrize("outage_s", [0.35, 1.0, 1.3])
def test_the_other_winding_is_measured_during_an_outage(outage_s):
    wired = WiredRelay()
    hv, lv = wired.units()
    wired.play(hv(0, 0.1 + outage_s), lv(0, 0.1))
    assert (wired[BLOCKED], wired.lsvs(1, "St"), wired.lsvs(2, "St")) == (True, True, False)
    assert wired.current_pu("HV") == pytest.approx(2, abs=0.02)
    assert wired["T1MEAS/HVMMXU1.A.phsA.q"] == 0 != wired["T1MEAS/LVMMXU1.A.phsA.q"]
    wired.assert_protects([hv, lv], 0.1 + outage_s, quiet_s=0.55)


@pytest.mark.parametrize("slip", [-1, 1])
def test_a_slip_of_one_sample_that_the_count_announces(slip):
    wired = WiredRelay()
    hv, lv = wired.units()
    wired.play(hv(0, 0.2), lv(0, 0.2, count_offset=slip))
    wired.assert_protects([hv, lv], 0.2, quiet_s=0.35)
    assert wired["T1PROT/PDIF1.DifAClc.phsA.cVal.mag.f"] < 0.005


@BOTH_PROFILES
@pytest.mark.parametrize("twin_time", [lambda t: t, lambda t: t + 0.003, lambda t: (t // 0.005 + 3) * 0.005])
@pytest.mark.parametrize("synch", [0, 2])
def test_twins_from_a_redundant_network_are_dropped_quietly(profile, twin_time, synch):
    trusted = {f"T1PROT/LSVS{number}.UnSynEna": True for number in (1, 2)}
    wired = WiredRelay(station(50, profile), trusted, start_s=0.8)
    units = wired.units(synch=synch)
    frames = [(time_s, frame + PRP_TRAILER) for unit in units for time_s, frame in unit(0.78, 1.1)]
    copies = frames + arriving(frames, twin_time)  # some twins are of frames from before the relay listened
    wired.play([each for each in copies if 0.8 <= each[0] < 0.95])
    lost_at_start = wired.lsvs(1, "LosSmpCnt")
    wired.play([each for each in copies if each[0] >= 0.95])
    wired.assert_protects(units, 1.1)
    assert not wired.times_s(BLOCKED)
    assert wired.lsvs(1, "LosSmpCnt") == lost_at_start


@BOTH_PROFILES
def test_swapped_stray_and_late_frames_do_not_block(profile):
    wired = WiredRelay(station(50, profile))
    hv, lv = wired.units()
    frames = lv(0, 0.4)
    for at in (200, 300):
        frames[at], frames[at + 1] = (frames[at][0], frames[at + 1][1]), (frames[at + 1][0], frames[at][1])
    frames[400] = (frames[400][0] + 0.05, frames[400][1])
    strays = [(0.15, lv(0.5, 0.51, load_pu=20)[0][1]), (0.16, lv(0.9, 0.91, load_pu=20)[0][1])]
    wired.play(hv(0, 0.4), frames, strays)
    wired.assert_protects([hv, lv], 0.4)
    assert not wired.times_s(BLOCKED)
    assert wired.lsvs(2, "ErrFrmCnt") == 2


@pytest.mark.parametrize(("pause_s", "at_s"), [(0, 0.05), (0, 0.3), (0.05, 0.8), (0.3, 0.3)])
@pytest.mark.parametrize("together", [False, True])
def test_a_count_that_restarts(pause_s, at_s, together):
    wired = WiredRelay(start_s=at_s - 0.05)
    hv, lv = wired.units()
    again_s, offset = at_s + pause_s, -round((at_s + pause_s) * 4000)
    wired.play(hv(at_s - 0.05, at_s), lv(at_s - 0.05, at_s))
    if together:
        hv.count_offset = lv.count_offset = offset
        wired.assert_protects([hv, lv], again_s, quiet_s=0.4)
    else:
        wired.play(hv(at_s, again_s + 0.4), lv(again_s, again_s + 0.4, count_offset=offset))
        assert wired[BLOCKED] and Health.WARNING in (wired.lsvs(1, "Health"), wired.lsvs(2, "Health"))
        wired.assert_protects([hv, lv], again_s + 0.4, quiet_s=0.6)
        assert wired.lsvs(1, "Health") == wired.lsvs(2, "Health") == Health.OK


def test_a_unit_that_loses_its_clock_drifts_and_finds_it_again():
    wired = WiredRelay()
    hv, lv = wired.units()
    drifting = lv(0.1, 0.4, synch=0, signal=lambda times_s: through_load("LV", times_s + (times_s - 0.1) / 40, lv.hz))
    wired.play(hv(0, 0.4), lv(0, 0.1), drifting)
    assert (wired[BLOCKED], wired.lsvs(2, "SynAlm"), wired.lsvs(2, "Health")) == (True, True, Health.WARNING)
    wired.assert_protects([hv, lv], 0.4, quiet_s=0.4)
    assert (wired.lsvs(2, "SynAlm"), wired.lsvs(2, "Health")) == (False, Health.OK)


def test_a_counter_that_runs_to_65535():
    wired = WiredRelay()
    hv, lv = wired.units()
    wired.play(hv(0, 0.4), lv(0, 0.4, synch=0, wrap=65536, count_offset=65000))
    assert wired[BLOCKED]
    assert wired.current_pu("LV") == pytest.approx(2, abs=0.02)
    assert wired.lsvs(2, "LosSmpCnt") == wired.lsvs(2, "ErrFrmCnt") == 0
    wired.assert_protects([hv, lv], 0.4)


def test_a_counter_past_the_rate_is_not_believed_after_its_wrap():
    wired = WiredRelay(start_s=0.9)
    hv, lv = wired.units()
    wired.play(hv(0.9, 1.5), lv(0.9, 1.5, wrap=65536, count_offset=65536 - 4030))
    wired.assert_protects([hv, lv], 1.5)


@pytest.mark.parametrize("offset", [0, 1, 30, 1500])
@pytest.mark.parametrize("burst_s", [0.00025, 0.002, 0.04])
def test_two_publishers_of_one_stream(offset, burst_s):
    wired = WiredRelay()
    hv, lv = wired.units()
    frames = lv(0.1, 0.6, load_pu=0, count_offset=offset), lv(0.1, 0.6), hv(0.1, 0.6)
    wired.play(hv(0, 0.1), lv(0, 0.1))
    wired.play(*(arriving(each, lambda time_s: (time_s + 1e-9) // burst_s * burst_s + burst_s) for each in frames))
    assert wired.lsvs(2, "Health") == Health.WARNING
    wired.assert_protects([hv, lv], 0.6, quiet_s=0.75)
    assert wired.lsvs(2, "Health") == Health.OK


def test_single_frames_that_keep_getting_lost_raise_an_alarm_and_block_nothing():
    wired = WiredRelay()
    hv, lv = wired.units()
    wired.play(hv(0, 0.55), [frame for number, frame in enumerate(lv(0, 0.55)) if number % 100 != 50])
    assert "keeps losing frames" in wired.relay.modes.reasons["T1PROT/LSVS2"]
    wired.assert_protects([hv, lv], 0.55, quiet_s=0.4)
    assert wired.lsvs(2, "Health") == Health.OK and not wired.times_s(BLOCKED)


@pytest.mark.parametrize("lag_s", [0.04, 0.3])
def test_a_stream_that_lags_is_measured_alone_until_it_catches_up(lag_s):
    wired = WiredRelay()
    hv, lv = wired.units()
    late = arriving(lv(0, 1.0), lambda time_s: time_s if time_s < 0.1 else min(time_s + lag_s, 1.0))
    wired.play(hv(0, 1.0), [each for each in late if each[0] < 1.0])
    assert (wired[BLOCKED], wired.lsvs(1, "St"), wired.lsvs(2, "SynAlm")) == (True, True, True)
    assert wired.current_pu("LV") == pytest.approx(2, abs=0.02)
    wired.play([each for each in late if each[0] >= 1.0])
    wired.assert_protects([hv, lv], 1.0, quiet_s=0.55)
    assert not wired.times_s("T1PROT/LSVS1.St.stVal", False)


@pytest.mark.parametrize(("length_s", "speed"), [(0.2, 1000), (0.2, 1.5), (2, 1000), (1, 2)])
@pytest.mark.parametrize("both", [False, True])
def test_a_sender_that_stalls_and_catches_up(length_s, speed, both):
    wired = WiredRelay()
    hv, lv = wired.units()
    when, end_s = stalled(0.1, length_s, speed), round(0.15 + length_s * speed / (speed - 1), 2)
    wired.play(arriving(hv(0, end_s), when) if both else hv(0, end_s), arriving(lv(0, end_s), when))
    wired.assert_protects([hv, lv], end_s, quiet_s=0.15 if both else 0.55)
    assert both or not wired.times_s("T1PROT/LSVS1.St.stVal", False)


def _lose(frames, chance):
    at, count = chance.randrange(len(frames)), chance.choice([1, 2, 5, 60, 500])
    return frames[:at] + frames[at + count :]


def _delay(frames, chance):
    at, count, delay_s = chance.randrange(len(frames)), chance.choice([1, 3, 50, 300]), 10 ** chance.uniform(-4, -0.5)
    moved = arriving(frames[at : at + count], lambda time_s: time_s + delay_s)
    return frames[: at + count * chance.randrange(2)] + moved + frames[at + count :]


def _shuffle(frames, chance):
    spread_s = 10 ** chance.uniform(-4, -2)
    return arriving(frames, lambda time_s: time_s + chance.uniform(0, spread_s))


def _stall(frames, chance):
    return arriving(frames, stalled(chance.choice(frames)[0], chance.uniform(0, 0.3), chance.choice([2, 1000])))


def _mangled(unit, start_s, end_s, chance):
    """A count that is wrong by less than the allowance, from a unit that claims a clock, is past detecting."""
    cut_s = chance.uniform(start_s, end_s)
    lie = {"count_offset": chance.randrange(unit.rate), "synch": 0}
    frames = unit(start_s, cut_s) + unit(cut_s, end_s, **chance.choice([{}, lie, {**lie, "wrap": 65536}]))
    for mangle in chance.choices([_lose, _delay, _shuffle, _stall], k=chance.randrange(5)):
        frames = mangle(frames, chance) or frames
    return frames


@pytest.mark.parametrize("seed", range(12))
def test_random_mangling_never_trips_and_always_heals(seed):
    chance = random.Random(seed)
    first, second = chance.choices(["4000x1", "4800x2", "12800x8"], k=2)
    start_s = chance.randrange(20) / 20
    wired = WiredRelay(station(50, first, lv=f'sv.profile = "{second}"'), start_s=start_s)
    units = wired.units()
    wired.play(*(_mangled(unit, start_s, start_s + 0.5, chance) for unit in units))
    assert not wired.times_s(TRIP)
    resume_s = chance.choice([start_s + 0.5, (wired.now_s // 0.05 + 1) * 0.05])
    wired.assert_protects(units, resume_s, quiet_s=(wired.now_s - resume_s) // 0.05 * 0.05 + 0.8)
