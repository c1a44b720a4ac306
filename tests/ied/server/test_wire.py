"""What an IED asks of its network card."""

from contextlib import ExitStack

import pytest

from ied.relay.loading import load_relay
from ied.server.wire import Interfaces, Wire
from tests.support.network import network_fixture  # noqa: F401
from tests.support.wired_relay import document, station


@pytest.mark.parametrize(("keys", "promiscuity"), [("", 0), ("sv.vlan = 5", 1)])
def test_the_card_is_promiscuous_only_for_a_stream_on_a_vlan(network, keys, promiscuity):
    relay = load_relay(document(station(lv=keys)), "T1", None)
    with network.inside(), ExitStack() as resources:
        Wire(relay, Interfaces("near", []), resources)
        assert f"promiscuity {promiscuity}" in network.ip("-details", "link", "show", "near")
