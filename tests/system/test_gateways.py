"""What a gateway asks of `ied run`: data sets of its own, and the SCL file."""

import os

import pytest
from open61850 import ber, mms

from tests.services.mms.test_access import DEFINE_DATA_SET, fetch, listing, service

GET_DATA_SET = 12


def name(item):
    return ber.encode_tlv(0xA1, ber.encode_tlv(0x1A, b"T1PROT") + ber.encode_tlv(0x1A, item))


def define(client):
    member = ber.encode_tlv(0x30, ber.encode_tlv(0xA0, name(b"PTRC1$ST$Tr$general")))
    service(client, DEFINE_DATA_SET, name(b"LLN0$Mine") + ber.encode_tlv(0xA0, member))


def test_data_sets_are_opt_in_and_the_scl_is_this_runs(loopback_bench, example_scd, tmp_path):
    scd, state = tmp_path / "relay.cid", ("--state", tmp_path / "state")
    scd.write_bytes(example_scd.read_bytes() + b"<!-- the first run's -->")
    running = loopback_bench.run(scd, *state)
    with pytest.raises(mms.MmsError):
        define(running.connect().mms)
    assert running.stop() == 0

    loaded = b"\xef\xbb\xbf" + example_scd.read_bytes().replace(b"\n", b"\r\n")
    scd = tmp_path / "station.scd"
    scd.write_bytes(loaded)
    client = loopback_bench.run(scd, *state, env=os.environ | {"IED_DYNAMIC_DATA_SETS": "true"}).connect().mms
    scd.write_text("edited since")
    define(client)
    assert b"PTRC1$ST$Tr$general" in service(client, GET_DATA_SET, name(b"LLN0$Mine"))[-1].value
    assert listing(client) == ["SCL/running.scd"]
    assert fetch(client, "SCL/running.scd") == loaded
