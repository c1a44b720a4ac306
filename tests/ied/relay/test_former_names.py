"""The oil time constant, which released files call ConsTms."""

import pytest

from ied.relay.loading import load_relay
from ied.relay.persistence import SETTINGS, Persistence
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from ied.services.store import Store
from tests.support import shared

NODE = "T1PROT/PTTR1"


def released():
    before, name, after = shared("released/4d42096/station.scd").read_bytes().partition(b'<DOI name="ConsTms"')
    return Document.parse(before + name + after.replace(b"9000", b"7000", 1))


def rewritten(settings=""):
    text = shared("released/4d42096/station.toml").read_text()
    return Document.parse(write_scd(parse_station(text.replace("[[transformer]]", f"[[transformer]]\n{settings}", 1))))


def in_force(relay):
    return relay.settings.values(relay.instances[NODE].hosted).oil_time_s


def test_the_released_file_keeps_its_value():
    assert in_force(load_relay(released(), "T1")) == 7000


def test_a_station_file_may_use_the_former_name():
    assert in_force(load_relay(rewritten('settings = {"PROT/PTTR1.ConsTms" = 600}'), "T1")) == 600


@pytest.mark.parametrize(("scd", "name"), [(released, "ConsTms1"), (rewritten, "constms.setVal")])
def test_either_name_finds_it_in_either_file(scd, name):
    assert in_force(load_relay(scd(), "T1", {f"{NODE}.{name}": 500})) == 500


@pytest.mark.slow
def test_a_stored_value_follows_the_name_and_the_latest_write_wins():
    with Store(None) as store:
        store.put({SETTINGS: {f"{NODE}.ConsTms.setVal": {"value": 1234, "file": 9000}}})
        expected = 1234
        for scd in rewritten(), released(), rewritten():
            relay = load_relay(scd, "T1", None, Persistence(store))
            assert in_force(relay) == expected
            expected += 1
            relay.settings.write({relay.settings.find(f"{NODE}.ConsTms"): expected})
