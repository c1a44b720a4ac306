"""Healthy and misconfigured streams. The load is twice rated, so that any misalignment shows."""

import dpkt
import numpy as np
import pytest
from open61850 import goose

from ied.models.data.commands import Command
from ied.playback import replay
from tests.support import shared
from tests.support.wired_relay import (
    BLOCKED,
    EPOCH_NS,
    TRIP,
    Unit,
    WiredRelay,
    arriving,
    document,
    station,
    through_load,
)

pytestmark = pytest.mark.slow

PROFILES = [(50, "4000x1"), (50, "12800x8"), (60, "15360x8")]
PROFILES += [(hz, profile) for hz in (50, 60) for profile in ("4800x1", "4800x2", "14400x6")]


def differential_pu(wired):
    return max(wired[f"T1PROT/PDIF1.DifAClc.phs{phase}.cVal.mag.f"] for phase in "ABC")


def assert_aligned_and_protects(wired, units, start_s=0.0):
    """A slip of one sample would show as 0.04 per unit or more."""
    wired.play(*(unit(start_s, start_s + 0.35) for unit in units))
    assert differential_pu(wired) < 0.005
    wired.assert_protects(units, start_s + 0.35, quiet_s=0.05)


def write_capture(path, frames, writer=dpkt.pcap.Writer, epoch_ns=EPOCH_NS):
    with path.open("wb") as file:
        capture = writer(file, snaplen=65535)
        for time_s, frame in sorted(frames):
            capture.writepkt(frame, ts=epoch_ns / 1e9 + time_s + 0.001)
    return path


@pytest.mark.parametrize(("hz", "profile"), PROFILES)
def test_every_profile_measures_and_trips(hz, profile):
    wired = WiredRelay(station(hz, profile))
    hv, lv = wired.units(hz=hz - 0.3)
    hv.vlan = 5
    assert_aligned_and_protects(wired, [hv, lv])
    assert wired["T1MEAS/HVMMXU1.Hz.mag.f"] == pytest.approx(hz - 0.3, abs=0.002)
    assert wired["T1MEAS/LVMMXU1.PPV.phsAB.cVal.mag.f"] == pytest.approx(20e3, rel=0.002)
    assert 0.4 < wired.times_s(TRIP)[0] < 0.425


@pytest.mark.parametrize(("first", "second"), [("4000x1", "4800x2"), ("12800x8", "4000x1"), ("4800x2", "14400x6")])
def test_unequal_rates(first, second):
    wired = WiredRelay(station(50, first, lv=f'sv.profile = "{second}"'), start_s=0.8)
    assert_aligned_and_protects(wired, wired.units(), 0.8)


def test_one_unsynchronised_stream_with_both_windings_and_negated_and_summed_channels():
    lv = 'sv = {svid = "MU", currents = [-9, -10, "-11+17"], voltages = [13, 14, 15]}'
    wired = WiredRelay(station(hv='sv = {svid = "MU", size = 20}', lv=lv))

    def signal(times_s):
        hv, lv = through_load("HV", times_s, fault_s=0.25), through_load("LV", times_s)
        return np.column_stack([hv, lv * [-1, -1, -0.25, 1, 1, 1, 1, 1], *[0.75 * lv[:, 2]] * 4])

    wired.assert_protects(wired.units(signal=signal, synch=0), 0.0)


def test_eight_streams_are_all_served():
    """Two four-winding transformers' worth: the second one's merging units give this relay its voltages."""
    text = "frequency_hz = 50\n" + "".join(
        f'[[transformer]]\nname = "{name}"\nrated_mva = 40\nvector_group = "YNyn0yn0yn0"\nimpedance_percent = 12\n'
        + "".join(f'[[transformer.winding]]\nname = "W{n}"\nrated_kv = 110\nct = "300/1"\n' for n in range(4))
        for name in ("T1", "T2")
    )
    wired = WiredRelay(text, edit=_voltages_from_t2)
    streams = wired.relay.streams.subscribed
    assert len(streams) == 8
    units = [Unit.of(each, "HV", load_pu=3 if each.sv_id.endswith("W0") else -1) for each in streams]
    wired.play(
        *(arriving(unit(0, 0.38, fault_s=0.35), lambda time_s, n=n: time_s + 0.003 * n) for n, unit in enumerate(units))
    )
    assert differential_pu(wired) < 0.005
    assert 0.35 < wired.times_s(TRIP)[0] < 0.375
    assert not wired.times_s(BLOCKED)
    for number in range(4):
        assert wired[f"T1MEAS/W{number}MMXU1.PPV.phsAB.cVal.mag.f"] == pytest.approx(110e3, rel=0.002)


def _voltages_from_t2(root):
    for reference in root.iterfind("{*}IED[@name='T1']//{*}ExtRef[@lnClass='TVTR']"):
        for name, value in reference.items():
            reference.set(name, value.replace("T1_", "T2_"))


@pytest.mark.parametrize(("start_s", "late", "skew_s"), [(0.4995, 0, 0.024), (0.99975, 1, 0.024), (0.0, 0, 0.0001)])
def test_any_start_count_with_either_stream_first(start_s, late, skew_s):
    wired = WiredRelay(start_s=start_s)
    units = wired.units(fault_s=start_s + 0.35)
    frames = [unit(start_s, start_s + 0.38) for unit in units]
    frames[late] = arriving(frames[late], lambda time_s: time_s + skew_s)
    wired.play(*frames)
    assert differential_pu(wired) < 0.005
    assert start_s + 0.35 < wired.times_s(TRIP)[0] < start_s + 0.375
    assert not wired.times_s(BLOCKED)


@pytest.mark.parametrize("speed", [0.3, 1.0, 4.0])
def test_bursts_at_any_speed_give_the_same_trip_time(speed):
    steady, rushed = WiredRelay(), WiredRelay()
    frames = [unit(0, 0.34, fault_s=0.3) for unit in steady.units()]
    steady.play(*frames)
    rushed.play(*(arriving(each, lambda time_s: time_s // 0.02 * 0.02 / speed) for each in frames))
    assert rushed.times_s(TRIP) == steady.times_s(TRIP) != []
    assert not rushed.times_s(BLOCKED)


@pytest.mark.parametrize(("quality", "blocks"), [(1, True), (2, True), (3, True), (0x800, True), (0x2000, False)])
def test_the_quality_of_a_current(quality, blocks):
    wired = WiredRelay()
    hv, lv = wired.units()
    wired.play(hv(0, 0.2), lv(0, 0.1), lv(0.1, 0.2, qualities={1: quality}, load_pu=0 if blocks else 2))
    assert wired[BLOCKED] == blocks
    assert wired.lsvs(2, "QuAlm") == (quality <= 3)
    wired.assert_protects([hv, lv], 0.2)


def test_a_bad_voltage_leaves_the_differential_in_service():
    wired = WiredRelay()
    wired.assert_protects(wired.units(qualities={4: 2, 3: 2}), 0)
    assert wired.lsvs(1, "QuAlm")


@pytest.mark.parametrize(
    ("first", "second", "combined"),
    [
        ((0, None), (0, None), False),
        ((2, None), (0, None), False),
        ((1, None), (2, None), False),
        ((1, b"A" * 8), (1, b"B" * 8), False),
        ((5, None), (6, None), False),
        ((1, None), (1, None), True),
        ((1, b"A" * 8), (1, b"A" * 8), True),
        ((2, b"A" * 8), (2, b"B" * 8), True),
    ],
)
def test_streams_are_combined_only_on_one_clock(first, second, combined):
    wired = WiredRelay()
    hv, lv = wired.units()
    wired.play(
        hv(0, 0.25, synch=first[0], grandmaster=first[1]),
        lv(0, 0.25, synch=second[0], grandmaster=second[1], count_offset=0 if combined else 30),
    )
    assert wired[BLOCKED] == wired.lsvs(2, "SynAlm") == (not combined)
    assert [wired.current_pu("HV"), wired.current_pu("LV")] == pytest.approx([2, 2], abs=0.02)
    wired.assert_protects([hv, lv], 0.25)


def test_a_stream_may_be_trusted_without_synchronisation():
    wired = WiredRelay(settings={"T1PROT/LSVS1.UnSynEna": True, "T1PROT/LSVS2.UnSynEna": True})
    assert_aligned_and_protects(wired, wired.units(synch=0))


MISFITS = [
    ({"rate": 4000}, "expected 4800 samples a second, saw 4000"),
    ({"rate": 14400, "per_frame": 6}, "expected 4800 samples a second, saw 14400"),
    ({"conf_rev": 7}, "expected confRev 1, saw 7"),
    ({"signal": lambda times_s: np.ones((len(times_s), 4))}, "expected samples of 64 octets, saw 32 octets"),
    ({"sv_id": "T1_Hv"}, "expected svID 'T1_HV', saw 'T1_Hv'"),
    ({"appid": 0x4100}, "expected APPID 0x4001, saw 0x4100"),
    ({"mac": "01:0c:cd:04:01:00"}, "expected destination 01-0C-CD-04-00-01, saw 01-0C-CD-04-01-00"),
]
INSTANT = {"T1PROT/PTOF1.OpDlTmms": 0, "T1PROT/PTUF1.OpDlTmms": 0, "T1PROT/PTUF1.Mod": "on"}


@pytest.mark.parametrize(("misfit", "words"), MISFITS)
def test_a_stream_that_does_not_fit_is_explained_and_never_trips(tmp_path, misfit, words):
    wired = WiredRelay(station(50, "4800x2"), INSTANT, 0.8)
    hv, lv = wired.units()
    frames = hv(0.8, 1.1, **misfit) + lv(0.8, 1.1)
    wired.play(frames)
    assert wired[BLOCKED]
    assert not wired.lsvs(1, "St")
    assert wired.lsvs(1, "NdsCom") == misfit.keys().isdisjoint({"sv_id", "appid", "mac"})
    wired.assert_protects([hv, lv], 1.1, quiet_s=1.2 if "rate" in misfit else 0.25)
    replayed = replay(document(station(50, "4800x2")), write_capture(tmp_path / "sv.pcap", frames), "T1")
    assert words in " ".join(replayed.notes)


@pytest.mark.parametrize(("profile", "rate"), [("4800x1", 4000), ("4000x1", 4800)])
@pytest.mark.parametrize("copies", [1, 2])
def test_a_wrong_rate_is_not_read_as_a_wrong_frequency(profile, rate, copies):
    wired = WiredRelay(station(50, profile), INSTANT)
    wired.play(*[unit(0, 1.2, rate=rate) for unit in wired.units()] * copies)
    assert not wired.times_s(TRIP)
    assert wired.lsvs(1, "NdsCom")


@pytest.mark.parametrize("pace_hz", [12_800, 14_400, 15_360])
def test_catching_up_at_the_pace_of_another_profile_is_no_wrong_rate(pace_hz):
    wired = WiredRelay()
    wired.play(*(arriving(unit(0, 0.9), lambda time_s: time_s * 4000 / pace_hz) for unit in wired.units()))
    assert (wired.lsvs(1, "St"), wired.lsvs(1, "ErrFrmCnt")) == (True, 0)


def test_simulated_streams_are_used_only_while_the_ied_is_told_to():
    wired = WiredRelay()
    units, switch = wired.units(), wired.relay.model.owner("T1PROT/LPHD1.Sim.stVal")

    def play(start_s, simulated_pu):
        real = [unit(start_s, start_s + 0.3) for unit in units]
        simulated = [unit(start_s, start_s + 0.3, simulated=True, load_pu=simulated_pu) for unit in units]
        wired.play(*real, *(simulated if simulated_pu else []))
        return None if wired[BLOCKED] else round(wired.current_pu("HV"), 1), wired.lsvs(1, "SimSt")

    assert play(0.0, 1) == (2, False)
    wired.relay.operate(switch, Command(True), lambda *_: None)
    assert play(0.3, 0) == (2, False)
    assert play(0.6, 1) == (1, True)
    assert play(0.9, 0) == (None, True)
    wired.relay.operate(switch, Command(False), lambda *_: None)
    assert play(1.2, 1) == (2, False)
    wired.assert_protects(units, 1.5)


@pytest.mark.parametrize("host_error_s", [-0.3, 0.002, 0.3])
def test_the_trip_bears_the_time_of_the_sample_that_decided_it(host_error_s):
    wired = WiredRelay(start_s=0.8)
    wired.driver.utc_offset_ns += round(host_error_s * 1e9)
    for pair in zip(*(unit(0.8, 1.13, fault_s=1.1) for unit in wired.units()), strict=True):
        wired.sent.clear()
        wired.play(pair)
        if wired[TRIP]:
            break
    sample_s = pair[0][0]
    assert wired.times_s(TRIP) == wired.times_s("T1PROT/PDIF1.Op.general") == [pytest.approx(sample_s, abs=1e-9)]
    assert wired["T1PROT/PTRC1.Tr.t"] == EPOCH_NS + round(sample_s * 1e9)
    message = goose.decode_goose_frame(wired.sent[0])[1]
    assert message.timestamp.timestamp() == pytest.approx(EPOCH_NS / 1e9 + sample_s, abs=2e-6)


@pytest.mark.parametrize("step_s", [-3600, 5])
def test_a_step_of_the_host_clock_only_renames_the_second(step_s):
    wired = WiredRelay(start_s=0.7)
    wired.play(*(unit(0.7, 0.9) for unit in wired.units()))
    wired.driver.utc_offset_ns += step_s * 10**9
    wired.assert_protects(wired.units(), 0.9)
    assert not wired.times_s(BLOCKED)
    assert 1.15 < wired.times_s(TRIP)[0] - step_s < 1.175


@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer])
@pytest.mark.parametrize("profile", ["4000x1", "14400x6"])
def test_a_capture_replays_as_it_would_run_live(tmp_path, writer, profile):
    wired = WiredRelay(station(50, profile), start_s=0.9)
    frames = [frame for unit in wired.units(fault_s=1.1) for frame in unit(0.9, 1.14)]
    wired.play(frames)
    replayed = replay(document(station(50, profile)), write_capture(tmp_path / "sv", frames, writer), "T1")
    assert replayed.trip_s == pytest.approx(wired.times_s(TRIP)[0] - 0.9, abs=1e-6)
    assert replayed.notes == []


def test_a_capture_may_begin_at_time_zero(tmp_path):
    frames = [frame for unit in WiredRelay(station()).units(fault_s=0.1) for frame in unit(0, 0.14)]
    replayed = replay(document(station()), write_capture(tmp_path / "sv", frames, epoch_ns=0), "T1")
    assert 0.1 < replayed.trip_s < 0.125


def test_a_real_merging_unit():
    text = station(60, "4800x1", hv='sv = {svid = "4001", appid = 0x4001, mac = "01-0C-CD-04-00-02"}')
    path, wired = shared("pcap/sv-9-2le-60hz.pcap"), WiredRelay(text)
    with path.open("rb") as file:
        frames = [(float(time_s), frame) for time_s, frame in dpkt.pcap.UniversalReader(file)]
    wired.play(arriving(frames, lambda time_s: time_s - frames[0][0]))
    assert wired["T1MEAS/HVMMXU1.A.phsA.cVal.mag.f"] == pytest.approx(198, rel=0.01)
    assert wired["T1MEAS/HVMMXU1.PPV.phsAB.cVal.mag.f"] == pytest.approx(231e3, rel=0.01)
    assert (wired.lsvs(1, "St"), wired.lsvs(1, "LosSmpCnt"), wired.lsvs(1, "ErrFrmCnt")) == (True, 0, 0)
    replayed = replay(document(text), path, "T1")
    assert replayed.trip_s is None
    assert [note for note in replayed.notes if "is missing" in note and "'T1_LV'" not in note] == []
    assert ("T1PROT/LSVS1.St.stVal", True) in [event[1:] for event in replayed.events]
