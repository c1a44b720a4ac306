"""One contract for every back end."""

import select
import socket
import subprocess
import sys
import uuid
from contextlib import ExitStack, nullcontext

import numpy as np
import pytest

from ied.models.errors import InputError
from ied.services.ethernet import GOOSE, SV, as_octets
from ied.services.link import BUFFER_SIZE, Accept, clear_error, next_frame, open_link, receive, transmit
from ied.services.link.ring import SLOTS
from tests.support import ROOT, program, wait_until
from tests.support.network import network_fixture  # noqa: F401

MAC, OTHER_MAC = bytes.fromhex("010ccd040001"), bytes.fromhex("010ccd040002")
ANY_SV = [Accept(SV)]


def frame(number=0, mac=MAC, ethertype=SV, appid=0x4000, tag=b"", size=100):
    return (mac + b"\2" * 6 + tag + ethertype.to_bytes(2) + appid.to_bytes(2) + number.to_bytes(4)).ljust(size, b"\0")


def collect(link, last):
    frames = []
    wait_until(lambda: frames.extend(link.receive(7)) or last in frames, "the last frame")
    return frames + link.receive(100)


def taken(link, count):
    """As the real-time thread receives."""
    frames, buffer = [], np.zeros(BUFFER_SIZE, np.uint8)
    while len(frames) < count:
        size, end = wait_until(lambda: max(receive(link.port, buffer), 0)), 0
        while end < size:
            start, end = next_frame(link.port, buffer, size, end)
            frames.append(buffer[start:end].tobytes())
    assert receive(link.port, buffer) <= 0 and not readable(link)
    return frames


def readable(link):
    return bool(select.select([link], [], [], 0)[0])


@pytest.fixture(params=["loopback", "across veth", "one veth end", "lo"])
def ends(request):
    """Opens links at the sending end (0) or the receiving end (1) of a segment."""
    name = f"loopback:{uuid.uuid4()}"
    names = {
        "loopback": (name, name),
        "across veth": ("near", "far"),
        "one veth end": ("near", "near"),
        "lo": ("lo", "lo"),
    }
    inside = nullcontext if request.param == "loopback" else request.getfixturevalue("network").inside
    with ExitStack() as links:

        def opened(end, accept=()):
            with inside():
                return links.enter_context(open_link(names[request.param][end], accept=accept))

        yield opened


def test_every_receiver_hears_each_frame_once_in_order_with_its_tag(ends):
    receivers = [ends(1, ANY_SV), ends(1, ANY_SV)]
    frames = [frame(n, tag=b"\x81\0\x80\x05" * (n % 2), size=60 + 7 * n) for n in range(200)]
    assert ends(0).send(frames) == 200
    for receiver in receivers:
        assert collect(receiver, frames[-1]) == frames
        assert receiver.dropped() == 0


def test_a_link_hears_neither_itself_nor_anything_unasked(ends):
    link, deaf, other = ends(1, ANY_SV), ends(1), ends(0)
    link.send([frame(1)])
    other.send([frame(2)])
    assert collect(link, frame(2)) == [frame(2)]
    assert not readable(deaf) and deaf.receive(1) == []
    assert len(link.mac) == 6


@pytest.mark.parametrize("tag", [b"", b"\x81\0\x80\0"])
def test_the_filter_keeps_only_what_an_entry_names(ends, tag):
    many = [Accept(SV, MAC, 0x5000 + n) for n in range(40)]
    receiver, sender = ends(1, [*many, Accept(SV, MAC, 0x4000), Accept(GOOSE, appid=3)]), ends(0)
    unwanted = [{"mac": OTHER_MAC}, {"mac": b"\3" + MAC[1:]}, {"appid": 0x4001}, {"ethertype": GOOSE}, {"appid": 3}]
    wanted = [{}, {"appid": 0x5027}, {"ethertype": GOOSE, "appid": 3, "mac": OTHER_MAC}]
    frames = [frame(tag=tag, **fields) for fields in unwanted + wanted]
    for one in frames:
        sender.send([one])
    assert collect(receiver, frames[-1]) == frames[len(unwanted) :]


def test_more_entries_than_a_filter_holds_lose_nothing(ends):
    receiver = ends(1, [Accept(SV, MAC, 0x4000 + n) for n in range(1000)])
    ends(0).send([last := frame(appid=0x4000 + 999)])
    assert collect(receiver, last) == [last]


def test_kernels_get_small_and_large_frames_in_order_and_none_from_before_their_start(ends):
    receiver, sender = ends(1, ANY_SV), ends(0)
    sender.send([frame(999)])
    wait_until(lambda: readable(receiver))
    receiver.hand_over()
    frames = [frame(n, size=size) for n, size in enumerate([100, 1500, *range(185, 196), 60, 300])]
    sender.send(frames[:-1])
    assert transmit(sender.port, as_octets(frames[-1]))
    assert taken(receiver, len(frames)) == frames


def test_oversized_frames_neither_leave_nor_arrive_cut_short(ends):
    receiver, sender, small = ends(1, ANY_SV), ends(0), np.zeros(200, np.uint8)
    receiver.hand_over()
    assert not transmit(sender.port, as_octets(frame(size=1600)))
    assert sender.send([frame(size=500), frame(size=1600), frame()]) == 1
    size = wait_until(lambda: max(receive(receiver.port, small), 0))
    start, end = next_frame(receiver.port, small, size, 0)
    assert end == size and end - start <= 1


@pytest.mark.parametrize("name", ["loopback", "near"])
def test_overflow_is_counted(network, name):
    with network.inside(), open_link(name, accept=[Accept(SV, MAC)]) as receiver, open_link(name) as sender:
        sender.send([frame(mac=OTHER_MAC)])
        assert receiver.dropped() == 0
        sent = sum(sender.send([frame(size=1500)]) for _ in range(8000))
        kept = len(receiver.receive(sent))
        assert 1000 < kept < sent
        assert receiver.dropped() == receiver.dropped() == sent - kept


@pytest.mark.parametrize("size", [100, 1500])
def test_the_ring_counts_what_it_cannot_hold_and_goes_on(network, size):
    with network.inside(), open_link("near", accept=ANY_SV) as receiver, open_link("far") as sender:
        receiver.hand_over()
        frames, buffer = [frame(n, size=size) for n in range(SLOTS + 10)], np.zeros(BUFFER_SIZE, np.uint8)
        assert sender.send(frames) == len(frames)
        kept = [buffer[:size].tobytes() for _ in iter(lambda: receive(receiver.port, buffer), 0)]
        assert len(kept) > 1000 and kept == frames[: len(kept)]
        assert receiver.dropped() == len(frames) - len(kept) > 0
        sender.send(frames[:2])
        assert taken(receiver, 2) == frames[:2]


def test_a_backlog_from_before_the_start_is_no_overflow(network):
    with network.inside(), open_link("near", accept=ANY_SV) as receiver, open_link("far") as sender:
        sender.send([frame(size=1500)] * 8000)
        receiver.discard()
        assert receiver.receive() == [] and receiver.dropped() == 0


def test_a_service_tag_comes_back_as_it_was_sent(network):
    with network.inside(), open_link("near", accept=ANY_SV) as receiver, open_link("far") as sender:
        sender.send([tagged := frame(tag=b"\x88\xa8\x80\x05")])
        assert collect(receiver, tagged) == [tagged]


def test_loopback_segments_are_kept_apart():
    one, two = (f"loopback:{uuid.uuid4()}" for _ in range(2))
    with open_link(one, accept=ANY_SV) as receiver, open_link(one) as near, open_link(two) as far:
        far.send([frame(1)])
        near.send([frame(2)])
        assert collect(receiver, frame(2)) == [frame(2)]


def test_an_outage_neither_ends_nor_spins_the_receiver_nor_costs_the_next_frame(network):
    with network.inside(), open_link("near", accept=ANY_SV) as link, open_link("far", accept=ANY_SV) as peer:
        network.ip("link", "set", "near", "down")
        assert link.send([frame()]) == 0
        assert link.receive(1) == [] and not readable(link)
        network.bring_up("near")
        network.ip("link", "set", "near", "down")
        network.bring_up("near")
        assert transmit(link.port, as_octets(frame(1))) and peer.send([frame(2)])
        assert collect(peer, frame(1)) == [frame(1)]
        assert collect(link, frame(2)) == [frame(2)]


@pytest.mark.parametrize("clears", [False, True])
def test_an_outage_costs_the_ring_no_frame_from_before_it(network, clears):
    with network.inside(), open_link("near", accept=ANY_SV) as link, open_link("far") as peer:
        link.hand_over()
        peer.send(frames := [frame(0, size=1500), frame(1), frame(2, size=1500)])
        network.ip("link", "set", "near", "down")
        if clears:
            clear_error(link.port)
            assert link._receiver.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) == 0
        assert taken(link, 3) == frames


def test_an_interface_that_is_made_anew_is_taken_up(network):
    with network.inside(), open_link("near", accept=[Accept(SV, MAC)]) as link, open_link("far") as peer:
        link.hand_over()
        network.ip("link", "delete", "near")
        link.mend()
        network.ip("link", "add", "near", "type", "veth", "peer", "name", "far")
        network.ip("link", "set", "far", "up")
        network.bring_up("near")
        clear_error(link.port)
        link.mend()
        peer.mend()
        assert peer.send([frame()]) == 1 and taken(link, 1) == [frame()]
        assert MAC.hex(":") in network.ip("maddr", "show", "near")
        assert "promiscuity 1" in network.ip("-details", "link", "show", "near")


@pytest.mark.parametrize("on_vlan", [False, True])
def test_the_address_is_joined_and_the_card_lets_a_vlan_through(network, on_vlan):
    with network.inside(), open_link("near", accept=[Accept(SV, MAC, on_vlan=on_vlan)]):
        assert MAC.hex(":") in network.ip("maddr", "show", "near")
        assert f"promiscuity {on_vlan:d}" in network.ip("-details", "link", "show", "near")
    assert "promiscuity 0" in network.ip("-details", "link", "show", "near")


def test_a_missing_interface_lists_the_choices():
    with pytest.raises(InputError, match=f"no network interface 'eth99'.*{socket.if_indextoname(1)}.*loopback"):
        open_link("eth99")


def test_without_privileges_raw_ethernet_names_the_remedy_and_loopback_works(network):
    script = "from ied.services.link import *; open_link('loopback', accept=[Accept(1)]); open_link('near')"
    command = [program("setpriv"), "--bounding-set=-all", "--inh-caps=-all", sys.executable, "-c", script]
    message = network.popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True).communicate()[1].splitlines()[-1]
    assert "InputError" in message and "CAP_NET_RAW" in message and "loopback" in message
