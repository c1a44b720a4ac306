"""The recorder on a made-up clock. The `comtrade` package reads what it writes."""

import queue
import shutil

import comtrade
import numpy as np
import pytest

from ied import replay
from ied.models.data.commands import Command
from ied.server import recorder
from tests.support import files_limited_to, wait_until
from tests.support.wired_relay import EPOCH_NS, TRIP, WiredRelay, document, rated_a, station, through_load

pytestmark = pytest.mark.slow

SHORT = {"T1PROT/RDRE1.PreTmms": 100, "T1PROT/RDRE1.PstTmms": 100}
PATIENCE_S = 240
"""How long the threads that write may lack a processor or the disk."""


class Recording(WiredRelay):
    def __init__(self, directory, text=None, settings=None, start_s=0.0):
        super().__init__(text, settings, start_s)
        self.directory, self._results = directory / "files/COMTRADE", queue.Queue()
        self.node = self.relay.instances["T1PROT/RDRE1"]
        self.recorder = recorder.DisturbanceRecorder(self.relay, self.node, self.directory, self._results.put)

    def run(self, length_s, **changes):
        start_s = round(self.now_s, 2)
        self.play(*(unit(start_s, start_s + length_s) for unit in self.units(**changes)))

    def trigger(self, then_s=0.3):
        self.relay.operate(self.relay.model.objects["T1PROT/RDRE1.RcdTrg"], Command(True), lambda _: None)
        self.run(then_s)

    def records(self, new=1):
        for _ in range(new):
            self._results.get(timeout=PATIENCE_S)()
        self.relay.settle()
        return sorted(self.directory.glob("*.cfg"))


def test_a_trip_is_recorded_with_what_went_before(tmp_path):
    ied = Recording(tmp_path)
    ied.run(1.5, fault_s=0.6)
    (path,) = ied.records()
    record = comtrade.load(str(path), use_double_precision=True)
    start_s = (record.start_timestamp - record.start_timestamp.fromisoformat("2023-11-14 22:13:20")).total_seconds()
    times_s = start_s + np.array(record.time)
    assert (record.rev_year, ied["T1PROT/RDRE1.FltNum.stVal"], ied["T1PROT/RDRE1.RcdMade.stVal"]) == ("2013", 1, True)
    assert 0.3 <= record.trigger_time <= 0.32
    assert times_s[-1] == pytest.approx(ied.times_s(TRIP)[0] + 0.7, abs=1e-6)
    assert start_s + record.trigger_time == pytest.approx(ied.times_s("T1PROT/PTRC1.Str.general")[0], abs=1e-6)
    for name in TRIP, "T1PROT/PDIF1.Op.general":
        levels = record.status[record.status_channel_ids.index(name)]
        assert times_s[np.argmax(levels)] == pytest.approx(ied.times_s(name)[0], abs=1e-6)
    sent = through_load("HV", np.round(times_s * 4000) / 4000, 49.7, fault_s=0.6)
    assert record.analog[0] == pytest.approx(sent[:, 0], abs=0.001)
    for name, before, after in ("IdA", 0, 5), ("IrC", 2, 4.5):  # 2 pu pass through, and then HV feeds 5 more
        values = record.analog[record.analog_channel_ids.index(f"T1PROT/YPTR1.{name}")]
        assert [values[0], values[-1]] == pytest.approx([before, after], abs=0.02)


@pytest.mark.parametrize("case", ["plain", "reversed", "tap", "group"])
def test_replay_of_our_own_record_gives_the_same_events(tmp_path, case):
    """The fault grows slowly, so that the time of the trip shows any change in matching or settings."""
    more = 'setting_groups = 2\ntap_changer = {winding = "HV", positions = 19, neutral = 10, step_percent = 1.25}'
    keys = "reversed = true\n" * (case == "reversed") + '[transformer.settings]\n"PROT/PDIF1.LoSet" = [0.2, 0.6]'
    text = station(lv=keys).replace("rated_mva = 40", f"rated_mva = 40\n{more}")
    ied = Recording(tmp_path, text, {"T1CTRL/YLTC1.TapPos": 2} if case == "tap" else None)
    ied.relay.activate(ied.relay.model.devices[0], 2 if case == "group" else 1)
    hv, lv = ied.units(load_pu=-0.5 if case == "reversed" else 0.5)
    hv.signal = lambda times_s: through_load("HV", times_s, 49.7, 0.5 + 5 * np.maximum(times_s[:, None] - 0.6, 0))
    ied.play(hv(0, 1.7), lv(0, 1.7))
    (path,) = ied.records()
    start = comtrade.load(str(path)).start_timestamp
    start_ns = EPOCH_NS + (start.second - 20) * 10**9 + start.microsecond * 1000

    def decisions(events):
        wanted = ("T1PROT/PTRC1", "T1PROT/PDIF", "T1PROT/PHAR")
        return [
            (round(time_s, 6), *rest) for time_s, *rest in events if 0.2 < time_s < 0.95 and rest[0].startswith(wanted)
        ]

    live = decisions(((each.time_ns - start_ns) / 1e9, each.reference, each.value) for each in ied.events)
    assert (TRIP, True) in [each[1:] for each in live]
    assert decisions(replay(document(text), path, "T1").events) == live


def test_a_further_trigger_prolongs_a_record_up_to_a_limit_and_then_starts_another(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "LONGEST_S", 0.55)
    ied = Recording(tmp_path, settings={**SHORT, "T1PROT/RDRE1.PstTmms": 300})
    ied.run(0.3)
    for then_s in 0.1, 0.1, 0.6:
        ied.trigger(then_s)
    records = [comtrade.load(str(path)) for path in ied.records(2)]
    assert [each.time[-1] - each.trigger_time for each in records] == pytest.approx([0.4, 0.3], abs=0.001)
    assert max(records[1].analog[0]) == pytest.approx(2 * 2**0.5 * rated_a("HV"), rel=0.01)


def test_the_oldest_records_go_and_no_name_returns(tmp_path):
    names = []
    for start_s in 10.0, 0.0:  # a restart that has lost its state, with the clock set back
        ied = Recording(tmp_path, settings={**SHORT, "T1PROT/RDRE1.MaxNumRcd": 2}, start_s=start_s)
        for _ in range(2):
            ied.trigger()
            names.append(ied.records()[-1].stem)
    assert [name.split("_")[2] for name in names] == ["000001", "000002", "000003", "000004"]
    assert {path.stem for path in ied.directory.iterdir()} == set(names[2:])
    assert ied["T1PROT/RDRE1.FltNum.stVal"] == 4


def test_the_quota_holds(tmp_path):
    ied = Recording(tmp_path, settings={"T1PROT/RDRE1.MaxMem": 1, "T1PROT/RDRE1.PstTmms": 500})
    for _ in range(4):  # each is about 0.4 MB
        ied.trigger(0.7)
        kept = ied.records()
    used = sum(path.stat().st_size for path in ied.directory.iterdir())
    assert len(kept) == 2 and used <= 1e6
    assert ied["T1PROT/RDRE1.MemUsed.stVal"] == round(used / 1e4)


def test_a_record_that_cannot_be_written_raises_an_alarm(tmp_path):
    ied = Recording(tmp_path, settings=SHORT)
    shutil.rmtree(ied.directory)
    ied.trigger()
    assert ied.records() == [] and "a record was lost" in ied.relay.modes.reasons["T1PROT/RDRE1"]
    ied.directory.mkdir()
    ied.trigger()
    assert len(ied.records()) == 1 and not ied.relay.modes.reasons["T1PROT/RDRE1"]


def test_a_record_that_a_kill_left_unfinished_is_deleted(tmp_path):
    ied = Recording(tmp_path, settings=SHORT)
    ied.trigger()
    ied.records()
    (staging,) = tmp_path.glob(".*")
    (staging / "half.dat").touch()
    Recording(tmp_path)
    assert not list(tmp_path.rglob("half.dat"))


def trip_levels(record):
    return np.array(record.status[record.status_channel_ids.index(TRIP)], bool)


def unfinished(directory, least_s):
    """The record under way, once it is so long."""

    def long_enough():
        paths = directory.glob(".*/*.cfg")
        return next((each for each in paths if comtrade.load(str(each)).time[-1] >= least_s), None)

    return wait_until(long_enough, "the record under way", PATIENCE_S)


@pytest.mark.parametrize("moment", ["between two parts", "within a part", "between the two moves"])
def test_a_kill_behind_a_trip_leaves_the_record_so_far(tmp_path, moment):
    ied = Recording(tmp_path / "running")
    ied.run(0.81, fault_s=0.6)
    path = unfinished(tmp_path / "running", 0.49)
    assert not list(ied.directory.iterdir())  # no client may take it for the whole
    state = shutil.copytree(tmp_path / "running", tmp_path / "killed")
    data = (state / path.relative_to(tmp_path / "running")).with_suffix(".dat")
    size = data.stat().st_size
    if moment == "within a part":
        data.write_bytes(data.read_bytes() + bytes(1234))
    elif moment == "between the two moves":
        data.rename(state / "files/COMTRADE" / data.name)

    restarted = Recording(state, settings=SHORT)
    (kept,) = restarted.records(0)
    record = comtrade.load(str(kept))
    assert (kept.name, kept.with_suffix(".dat").stat().st_size) == (path.name, size)
    assert record.trigger_time >= 0.3 and trip_levels(record)[-1] and not trip_levels(record)[:1200].any()
    peaks_pu = [max(record.analog[0][part]) / 2**0.5 / rated_a("HV") for part in (slice(100), slice(-100, None))]
    assert peaks_pu == pytest.approx([2, 7], rel=0.01)
    assert restarted["T1PROT/RDRE1.FltNum.stVal"] == 1
    restarted.trigger()
    assert [each.name.split("_")[2] for each in restarted.records()] == ["000001", "000002"]


def test_a_stop_before_the_trips_samples_have_come_keeps_the_trip(tmp_path):
    ied = Recording(tmp_path)
    ied.run(0.66, fault_s=0.62)
    ied.recorder.close()
    (path,) = ied.records()
    assert trip_levels(comtrade.load(str(path)))[-1]


def test_a_trip_while_the_event_loop_is_held_up_gets_its_record_afterwards(tmp_path, monkeypatch):
    ied = Recording(tmp_path)
    ied.run(0.5)
    with monkeypatch.context() as held:
        held.setattr(ied.relay.fast, "collect", lambda: None)
        ied.run(4, fault_s=2.0)
    assert not ied[TRIP]
    ied.relay.fast.collect()
    (path,) = ied.records()
    record = comtrade.load(str(path), use_double_precision=True)
    start_s = record.start_timestamp.second - 20 + record.start_timestamp.microsecond / 1e6
    times_s = np.round((start_s + np.array(record.time)) * 4000) / 4000
    assert times_s[0] < 1.72 and times_s[-1] > 2.7
    assert times_s[trip_levels(record).argmax()] == pytest.approx(ied.times_s(TRIP)[0], abs=1e-6)
    assert record.analog[0] == pytest.approx(through_load("HV", times_s, 49.7, fault_s=2.0)[:, 0], abs=0.001)


def test_a_trip_whose_samples_were_dropped_still_gets_a_record(tmp_path, monkeypatch):
    ied = Recording(tmp_path)
    ied.run(0.55)
    with monkeypatch.context() as dropped:
        dropped.setattr(ied.relay, "snapshot_taken", lambda _: None)
        ied.run(1.5, fault_s=0.6)
    ied.run(0.1, fault_s=0.6)
    record = comtrade.load(str(*ied.records()))
    assert trip_levels(record)[-1] and np.isfinite(record.analog[0][:600]).all() and np.isnan(record.analog[0][-1])


@pytest.mark.parametrize("limit", [{"T1PROT/RDRE1.MaxNumRcd": 2}, {"T1PROT/RDRE1.MaxMem": 1}])
def test_only_trips_push_out_the_record_of_a_trip(tmp_path, limit):
    def numbers_after(cause):
        """Each record is about 0.4 MB, and each is made after a restart."""
        ied = Recording(tmp_path, settings={**limit, "T1PROT/RDRE1.PstTmms": 500})
        if cause == "trip":
            ied.run(1.1, fault_s=0.5)
        else:
            ied.run(0.4)
            ied.trigger(0.7)
        return [int(each.name.split("_")[2]) for each in ied.records()]

    kept = [numbers_after(cause) for cause in ("trip", "other", "other", "trip", "other", "other", "trip")]
    assert kept == [[1], [1, 2], [1, 3], [1, 4], [1, 4, 5], [1, 4, 6], [4, 7]]


def test_a_full_disk_keeps_the_start_of_a_record_and_raises_an_alarm(tmp_path):
    ied = Recording(tmp_path)
    with files_limited_to(250_000):
        ied.run(1.5, fault_s=0.6)
        (path,) = ied.records()
    record = comtrade.load(str(path))
    assert trip_levels(record)[-1] and record.time[-1] < 0.7
    assert "a record was lost" in ied.relay.modes.reasons["T1PROT/RDRE1"]


@pytest.mark.parametrize(("synch", "code"), [(2, "0"), (0, "F")])
def test_the_time_quality_is_that_of_the_samples(tmp_path, synch, code):
    ied = Recording(tmp_path, settings=SHORT)
    ied.run(0.5, synch=synch)
    ied.relay.operate(ied.relay.model.objects["T1PROT/RDRE1.RcdTrg"], Command(True), lambda _: None)
    ied.run(0.3, synch=synch)
    (path,) = ied.records()
    assert path.read_text().splitlines()[-1] == f"{code},0"


def test_channels_state_their_ratios_and_hold_primary_values(tmp_path):
    ied = Recording(tmp_path, settings=SHORT)
    ied.trigger()
    record = comtrade.load(str(*ied.records()))
    stated = {each.name: (each.primary, each.secondary, each.pors) for each in record.cfg.analog_channels}
    assert (stated["HV.Ia"], stated["LV.Ic"]) == ((300, 1, "P"), (1200, 1, "P"))
    assert stated["HV.Va"][:2] == pytest.approx((110e3 / 3**0.5, 100 / 3**0.5), rel=1e-5)
    assert np.nanmax(record.analog[0]) == pytest.approx(2 * 2**0.5 * rated_a("HV"), rel=0.01)
