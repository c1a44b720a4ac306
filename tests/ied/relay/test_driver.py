"""A relay that has been restored to a checkpoint must do what a fresh one does."""

import cmath

import numpy as np
import pytest

from ied.models.data.commands import Command
from ied.models.data.inputs import Phasors
from ied.models.data.quality import GOOD
from ied.relay.driver import EPOCH_NS, Driver, sample_rows
from ied.relay.events import status_events
from ied.relay.loading import load_relay
from ied.relay.persistence import Persistence
from ied.services.store import Store
from tests.support.bay import TAPS, Bay, bay_station
from tests.support.wired_relay import RATED_KV, TRIP, Unit, document, station, through_load

SECOND_NS = 10**9
TAP = "T1CTRL/YLTC1.TapPos.valWTr.posVal"


class Observed(Driver):
    def __init__(self, text, direct=True, gives_phasors=False, persistence=None):
        relay = load_relay(document(text), "T1", persistence=persistence, direct=direct)
        super().__init__(relay, gives_phasors)
        self.seen = []
        relay.frame_listeners.append(self.seen.append)
        self.start(EPOCH_NS)
        relay.model.listeners.append(
            lambda changed: self.seen.extend(status_events(relay.model, changed, relay.time_ns))
        )

    def __getitem__(self, reference):
        return self.relay.model.attributes[reference].value

    def outcome(self, run):
        """The run's events and GOOSE frames, and then the clock and every value of the tree."""
        self.seen.clear()
        run(self)
        values = {name: leaf.value for name, leaf in self.relay.model.attributes.items()}
        return list(self.seen), self.now_ns, self.due_ns, values


def samples(first=0, end=2000, **waveform):
    times_s = np.arange(2000) / 4000
    rows = sample_rows(np.array([through_load(winding, times_s, **waveform) for winding in RATED_KV]))
    return lambda driver: driver.play_samples(rows, EPOCH_NS, first, end)


def frames(**waveform):
    def run(driver):
        streams = driver.relay.streams.subscribed
        units = [Unit.of(*each, **waveform) for each in zip(streams, RATED_KV, strict=True)]
        timed = sorted((each for unit in units for each in unit(0, 0.4)), key=lambda each: each[0])
        driver.take_frame(Bay()(block=False))
        driver.play_bursts((EPOCH_NS + round(time_s * SECOND_NS), [frame]) for time_s, frame in timed)

    return run


def phasors(voltage_pu, duration_s):
    def run(driver):
        turns = [cmath.rect(1, -2 * np.pi * phase / 3) for phase in range(3)] + [0j]
        volts = ([voltage_pu * kv * 1e3 / 3**0.5 * turn for turn in turns] for kv in RATED_KV.values())
        driver.measure([Phasors([100 * turn for turn in turns], each, 50.0, GOOD, GOOD) for each in volts])
        for _ in range(duration_s):
            driver.step(driver.now_ns + SECOND_NS)
            driver.send()

    return run


def test_samples_after_a_restore_give_the_events_of_a_fresh_relay():
    fault = samples(fault_s=0.3)
    fresh, used = Observed(station()), Observed(station())
    start = used.checkpoint()
    used.relay.override({"T1PROT/PTRC1.LokEna": True, "T1PROT/PDIF3.Mod": "on"})
    samples(hz=48, fault_s=0.1)(used)
    assert used["T1PROT/PTRC1.Lok.stVal"]
    expected = fresh.outcome(fault)
    assert fresh[TRIP]
    for _ in range(2):
        used.restore(start)
        assert used.outcome(fault) == expected


def test_a_checkpoint_within_a_fault_keeps_windows_and_timers():
    rest = samples(first=1204, fault_s=0.3)
    fresh, used = Observed(station()), Observed(station())
    start = used.checkpoint()
    for driver in fresh, used:
        samples(end=1204, fault_s=0.3)(driver)
    assert not fresh[TRIP]
    within = used.checkpoint()
    used.restore(start)
    samples(load_pu=0.3)(used)
    used.restore(within)
    assert used.outcome(rest) == fresh.outcome(rest)
    assert used[TRIP]


def test_frames_after_a_restore_give_the_events_and_goose_of_a_fresh_relay():
    text = bay_station(block="PROT/PDIF1.block")
    fresh, used = Observed(text, direct=False), Observed(text, direct=False)
    start = used.checkpoint()
    frames(fault_s=0.15, load_pu=1.0)(used)
    used.restore(start)
    assert used.outcome(frames(fault_s=0.3)) == fresh.outcome(frames(fault_s=0.3))
    assert used[TRIP]
    assert any(isinstance(each, bytes) for each in used.seen)


def test_phasors_after_a_restore_move_the_tap_as_in_a_fresh_relay():
    fresh, used = (Observed(station() + TAPS, gives_phasors=True) for _ in range(2))
    start = used.checkpoint()
    phasors(1.05, 100)(used)
    lowered = used[TAP]
    used.restore(start)
    assert used.outcome(phasors(0.95, 100)) == fresh.outcome(phasors(0.95, 100))
    assert (lowered - 10) * (used[TAP] - 10) < 0


def test_a_checkpoint_of_another_relay_is_refused():
    with pytest.raises(ValueError, match="another relay"):
        Observed(station()).restore(Observed(station()).checkpoint())


def test_what_cannot_be_undone_has_no_checkpoint():
    store = Store(None)
    with pytest.raises(RuntimeError, match="store"):
        Observed(station(), persistence=Persistence(store)).checkpoint()
    store.close()
    driver = Observed(station())
    driver.relay.operate(driver.relay.model.objects["T1PROT/PTRC1.OpCntRs"], Command(7), lambda _: None)
    with pytest.raises(RuntimeError, match="control under way"):
        driver.checkpoint()
