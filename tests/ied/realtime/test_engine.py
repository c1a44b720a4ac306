import numba
import pytest

from ied.models.data.enums import Health
from ied.realtime import loop, outbox
from ied.services.ethernet import as_octets
from tests.support.wired_relay import BLOCKED, BOOT_NS, EPOCH_NS, TRIP, WiredRelay


def test_a_trip_pulse_ends_when_the_streams_stop():
    wired = WiredRelay()
    wired.assert_protects(wired.units(), 0)
    wired.wait(0.6)
    assert wired.times_s(TRIP, False)[0] - wired.times_s(TRIP)[0] == pytest.approx(0.15, abs=0.002)
    assert wired[BLOCKED]
    assert not wired.lsvs(1, "St")


def test_events_lost_to_a_full_outbox_are_alarmed_and_made_good():
    wired = WiredRelay()
    units, core = wired.units(fault_s=0.2), wired.relay.fast.core
    wired.play(*(unit(0, 0.2) for unit in units))
    core.outbox.size = outbox.CAPACITY
    for time_s, frame in sorted(frame for unit in units for frame in unit(0.2, 0.25)):
        loop.take_frame_at(core, as_octets(frame), BOOT_NS + round(time_s * 1e9), EPOCH_NS + round(time_s * 1e9))
    core.outbox.size, wired.now_s = 0, 0.25
    assert core.outbox.overflows > 0
    assert not wired[TRIP]
    wired.play(*(unit(0.25, 0.35) for unit in units))
    assert wired[TRIP]
    assert wired["T1PROT/LPHD1.OutOv.stVal"]
    wired.wait(11)
    assert not wired["T1PROT/LPHD1.OutOv.stVal"]


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_step_that_raises_is_blocked_and_alarmed_while_the_others_go_on():
    @numba.cfunc("int32(voidptr, voidptr)")
    def broken(_node, _signals):
        raise ValueError

    wired = WiredRelay()
    wired.relay.fast.core.rows[wired.relay.instances["T1PROT/PTOF1"].row].step = broken.address
    wired.assert_protects(wired.units(), 0)
    assert wired["T1PROT/PTOF1.Health.stVal"] == wired["T1PROT/LPHD1.PhyHealth.stVal"] == Health.ALARM
    assert wired["T1PROT/PTOF1.Op.q"] != 0


def test_messages_survive_being_cut_anywhere():
    data = (3).to_bytes(8, "little") + (5).to_bytes(8, "little") + b"hello"
    for cut in range(2 * len(data)):
        inbox = outbox.Inbox()
        assert inbox.messages((2 * data)[:cut]) + inbox.messages((2 * data)[cut:]) == [(3, b"hello")] * 2
