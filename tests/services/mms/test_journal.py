"""What the journal keeps, and what it makes of a damaged one."""

import sqlite3
from contextlib import closing

import pytest

from ied.relay.persistence import Persistence
from ied.services.mms.journal import Journal
from ied.services.mms.messages import BlockSettings
from ied.services.store import FILE_NAME, Store
from tests.services.mms.rig import IO, edited, subscribe

BLOCK = "RLD/LLN0$BR$status01"
STATUS, MEASURED = f"{IO}.Ind1.stVal", f"{IO}.A.phsA.mag.f"


def with_measurements():
    member = '<FCDA ldInst="LD" lnClass="GGIO" lnInst="1" doName="A" fc="MX"/>'
    return edited(('<DataSet name="Status">', f'<DataSet name="Status">{member}'))


def change(journal, leaf, value):
    leaf.value = value
    journal.note([leaf], ())


@pytest.fixture
def little_room(monkeypatch):
    for module in "journal_backlog", "store":
        monkeypatch.setattr(f"ied.services.{module}.MAX_STATUS_ENTRIES", 4)
        monkeypatch.setattr(f"ied.services.{module}.MAX_MEASURED_ENTRIES", 3)


@pytest.mark.parametrize("keeper", [Persistence, lambda: Store(None)])
def test_measurements_push_out_no_status(little_room, keeper):
    model, store = with_measurements(), keeper()
    journal = Journal(model, store)
    change(journal, model.attributes[STATUS], True)
    for value in range(1, 21):
        change(journal, model.attributes[MEASURED], value)
    expected = [{STATUS: True}, {MEASURED: 18}, {MEASURED: 19}, {MEASURED: 20}]
    assert [entry[3] for entry in journal.history().entries] == [entry[3] for entry in store.journal()[0]] == expected


def test_the_journal_knows_since_when_it_has_every_status(little_room):
    model = edited()
    journal = Journal(model, None)
    since = []
    for number in range(1, 7):
        change(journal, model.attributes[STATUS], bool(number % 2))
        since.append(journal.history().status_since)
    assert since == [0, 0, 0, 1, 2, 3]


@pytest.mark.slow
@pytest.mark.timed
@pytest.mark.parametrize(("count", "first", "overflows"), [(3, 1, False), (5, 3, True)])
def test_a_gateway_is_told_when_measurements_are_missing(serve, little_room, count, first, overflows):
    store = Persistence()
    rig = serve(with_measurements(), store=store)
    subscribe(client := rig.connect(), "BR$status01")
    rig.commit({STATUS: True})
    last = client.next_report()
    client.write(f"{IO}.All.int8[SP]", client.read(f"{IO}.All.int8[SP]"))  # the parent now knows what was sent
    rig.run(rig.server.stop(keep_journal=True))
    rig.commit(*({MEASURED: float(value)} for value in range(1, count + 1)))
    rig.model.listeners.clear()
    subscribe(client := serve(rig.model, store=store).connect(), "BR$status01", entry_id=last.entry_id, purge_buf=False)
    report = client.next_report()
    phase_a = report.entries[0].value.members[0]
    assert (phase_a.members[0].members[0].value, report.buf_ovfl) == (first, overflows)


@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("lives", "many"),
        (BLOCK, 7),
        (BLOCK, {"sent": [[1]]}),
        (BLOCK, {"purged": None}),
        (BLOCK, {"settings": ["RLD/LLN0$Status"]}),
        (BLOCK, {"settings": BlockSettings("RLD/LLN0$Status", buffer_ms=-1)}),
        (BLOCK, {"settings": BlockSettings("RLD/LLN0$Status", triggers=999)}),
        ("RLD/LLN0$Events", {"through": "x"}),
    ],
)
def test_a_damaged_mark_is_left_out(name, mark, caplog):
    with Store(None) as store:
        store.add_to_journal([], {name: mark, "other": {"through": 5}})
        history = Journal(edited(), store).history()
    assert (history.life, history.settings, history.logged) == (1, {}, {"other": 5})
    assert name in caplog.text


@pytest.mark.parametrize("text", ["{", "[1]", "[Infinity, {}, {}, []]"])
def test_an_unreadable_entry_costs_no_setting(tmp_path, text):
    with Store(tmp_path) as store:
        store.put({"settings": {"a": 1}})
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database, database:
        database.execute("INSERT INTO journal VALUES (0, 1, 0, ?)", [text])
    with Store(tmp_path) as store:
        assert (Journal(edited(), store).history().entries, store.values("settings")) == ([], {"a": 1})
        assert store.recovered_s


@pytest.mark.slow
@pytest.mark.timed
def test_an_entry_with_senseless_values_does_not_stop_the_server(serve):
    with Store(None) as store:
        store.add_to_journal([(1, -(10**30), {f"{IO}.Ind1.t": "noon"}, {f"{IO}.Ind1.q": [1]}, [], False)], {})
        store.add_to_journal([(2, -(10**30), {}, {STATUS: True}, [], False)], {})
        rig = serve(store=store)
        assert rig.connect().read(f"{STATUS}[ST]").value is False
        rig.close()


def test_a_log_without_a_store_shows_its_oldest_entry(monkeypatch):
    monkeypatch.setattr("ied.relay.persistence.MAX_LOG_ENTRIES", 2)
    persistence = Persistence()
    persistence.add_log_entries("log", [(number, 10 * number, []) for number in (1, 2, 3)])
    assert persistence.log_span("log") == (2, 20, 3, 30)
