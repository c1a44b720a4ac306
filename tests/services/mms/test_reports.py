from datetime import UTC, datetime

from open61850 import data

from tests.services.mms.rig import IO, TEMPORARILY_UNAVAILABLE, block, refusal, subscribe
from tests.support import wait_until

ONE, TWO = f"{IO}.Ind1.stVal", f"{IO}.Ind2.stVal"


def states(report):
    return {entry.index: entry.value.members[0].value for entry in report.entries}


def magnitude(measurand):
    return measurand.members[0].members[0].value


def phases(name, *values):
    return {f"{IO}.{name}.phs{phase}.mag.f": value for phase, value in zip("ABC", values, strict=True)}


def test_interrogation_returns_every_member_under_the_blocks_own_reference(client):
    subscribe(client, "BR$status01", general_interrogation=True)
    report = client.next_report()
    assert (report.rpt_id, report.conf_rev, len(report.entries)) == ("RLD/LLN0$BR$status01", 3, 4)


def test_a_change_carries_its_own_time_to_the_microsecond(rig, client):
    subscribe(client, "RP$quick01")
    rig.commit({ONE: True, f"{IO}.Ind1.q": 0x800, f"{IO}.Ind1.t": 1_700_000_000_123_456_200})
    (entry,) = client.next_report().entries
    value, quality, time = entry.value.members
    assert (value.value, quality.value) == (True, b"\x00\x10")
    assert time.value == datetime(2023, 11, 14, 22, 13, 20, 123456, UTC)
    assert entry.reason.data_change and entry.reason.quality_change


def test_time_quality_follows_the_clock(rig, client):
    subscribe(client, "RP$quick01")
    for synchronised, octet in (True, 0x80 | 10), (False, 0x20 | 31):
        rig.call(rig.server.set_time_quality, synchronised)
        rig.commit({ONE: synchronised, f"{IO}.Ind1.t": 10**18 + synchronised})
        assert client.next_report().entries[0].value.members[2].quality == octet


def test_simultaneous_events_share_a_report(rig, client):
    subscribe(client, "RP$quick01")
    rig.commit({ONE: True, TWO: True})
    assert states(client.next_report()) == {0: True, 1: True}


def test_both_edges_of_a_pulse_shorter_than_the_buffer_time(rig, client):
    subscribe(client, "BR$status01", buf_tm_ms=200)
    rig.commit({ONE: True}, {f"{IO}.Ind1.q": 3, ONE: False})
    assert [states(client.next_report()) for _ in range(2)] == [{0: True}, {0: False}]


def test_the_fall_of_a_transient_is_not_reported(rig, client):
    subscribe(client, "RP$quick01", buf_tm_ms=0)
    rig.commit({f"{IO}.Pulse.stVal": True}, {f"{IO}.Pulse.stVal": False}, {ONE: True})
    assert [states(client.next_report()) for _ in range(2)] == [{2: True}, {0: True}]
    assert client.read(f"{IO}.Pulse.stVal[ST]").value is False


def test_three_phases_of_one_member_give_one_report(rig, client):
    subscribe(client, "RP$whole01")
    rig.commit(phases("A", 1, 2, 3), phases("A", 4, 5, 6))
    seen = [[magnitude(phase) for phase in client.next_report().entries[0].value.members] for _ in range(2)]
    assert seen == [[1, 2, 3], [4, 5, 6]]


def test_phases_listed_both_whole_and_apart_are_never_mixed(rig):
    whole, apart = rig.connect(), rig.connect()
    subscribe(whole, "RP$whole01")
    subscribe(apart, "RP$apart01")
    rig.commit(phases("PhV", 1, 2, 3), phases("A", 7, 8, 9))
    assert [magnitude(entry.value) for entry in apart.next_report().entries] == [1, 2, 3]
    seen = set()
    while (entry := whole.next_report().entries[0]).index == 1:
        seen.add(tuple(magnitude(phase) for phase in entry.value.members))
    assert seen == {(1, 2, 3)}


def test_array_elements_as_members(rig, client):
    subscribe(client, "RP$elements01")
    rig.commit({f"{IO}.Har.har({index}).mag.f": index + 0.5 for index in range(3)})
    first, second = client.next_report().entries
    assert (first.value.value, magnitude(second.value)) == (1.5, 2.5)


def test_a_device_with_an_ld_name(rig, client):
    subscribe(client, "RP$own01", "Bay7")
    rig.commit({"Bay7/GGIO1.Ind2.stVal": True})
    report = client.next_report()
    assert (report.data_set, states(report)) == ("Bay7/LLN0$Own", {0: True})


def test_integrity_reports(client):
    subscribe(client, "RP$quick01", intg_pd_ms=20)
    assert [entry.reason.integrity for entry in client.next_report().entries] == [True] * 4


def test_a_client_resumes_after_its_last_entry(rig, client):
    subscribe(client, "BR$status01")
    rig.commit({ONE: True})
    last = client.next_report().entry_id
    client.close()
    wait_until(lambda: rig.server.clients == 0)
    rig.commit({TWO: True}, {ONE: False})
    again = rig.connect()
    subscribe(again, "BR$status01", entry_id=last)
    assert [states(again.next_report()) for _ in range(2)] == [{1: True}, {0: False}]


def test_an_edition_2_1_block_needs_no_reservation_first(rig, client):
    assert rig.model.edition == "2.1"
    client.write(block("BR$status01$RptEna"), data.BoolData(True))
    rig.commit({ONE: True})
    assert states(client.next_report()) == {0: True}


def test_a_block_serves_one_client_and_is_freed_when_that_one_vanishes(rig, client):
    subscribe(client, "RP$quick01")
    subscribe(client, "BR$status01", resv_tms=1)
    other = rig.connect()
    assert refusal(other.write, block("RP$quick01$RptEna"), data.BoolData(True)) == TEMPORARILY_UNAVAILABLE
    client.close()
    wait_until(lambda: other.read(block("BR$status01$ResvTms")).value == 0)
    subscribe(other, "RP$quick01", general_interrogation=True)
    assert other.next_report().rpt_id == "quick"


def test_a_block_without_a_data_set_cannot_be_enabled(client):
    refusal(client.write, block("RP$spare01$RptEna"), data.BoolData(True))
    assert client.read(block("RP$spare01$RptEna")).value is False
