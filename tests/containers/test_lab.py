"""Containers on bridges, seen from outside by peers that share no code with them."""

import socket
import struct
from contextlib import suppress

import pytest
from open61850 import data, goose

from tests.containers.engine import Container, Switch, Tagged, container_network, pause
from tests.support import ROOT, wait_until
from tests.system.harness import EXAMPLE, HV, LV, Source, Subscriber, load, new_scd, three_phase

pytestmark = pytest.mark.slow

TRIP, BLOCKED = "PROT/PTRC1.Tr.general[ST]", "PROT/PDIF1.Blk.stVal[ST]"
TAP, CIRCULATING = "CTRL/YLTC1.TapPos.valWTr.posVal[ST]", "CTRL/ATCC1.CircA.mag.f[MX]"
AS_COMPOSE = ["--cap-drop=ALL", "--cap-add=NET_RAW", "--security-opt=no-new-privileges"]
_SOL_PACKET, _AUXDATA = 263, 8


def mounted(scd):
    scd.chmod(0o644)
    return [f"--volume={scd}:/station.scd:ro", "--env=IED_FILE=/station.scd"]


def trip(source, client, subscriber):
    source.hold(load())
    client.wait_for(f"T1{BLOCKED}", False)
    assert not subscriber.trips()
    source.hold({HV: three_phase(1000, 110e3), LV: three_phase(0, 20e3, 30)})
    wait_until(subscriber.trips, "the trip by GOOSE")
    client.wait_for(f"T1{TRIP}")


def test_two_relays_and_the_plant_balance_survive_a_pause_restart_and_trip(bench):
    station = (ROOT / "examples/parallel.toml").read_text()
    for position in 13, 9:
        quick = f'1.25, position = {position}, operate_s = 0.2}}\nsettings = {{"CTRL/ATCC1.CtlDlTmms" = 1000}}'
        station = station.replace("1.25}", quick, 1)
    options, subscriber = [*mounted(new_scd(bench.directory, station)), *AS_COMPOSE], bench.subscriber()
    networks = {name: container_network(bench) for name in ("T1", "T2", "BC1", "plant")}
    addresses = {name: bench.link.plug(network) for name, network in networks.items()}
    relays = {name: Container(bench, networks[name], options=[*options, f"-eIED_NAME={name}"]) for name in ("T1", "T2")}
    controller = Container(bench, networks["BC1"], options=[*options, "-eIED_NAME=BC1"])
    clients = {name: relay.connect(bench.link, addresses[name]) for name, relay in relays.items()}

    def read(reference):
        return [client.read(name + reference) for name, client in clients.items()]

    assert read(TAP) == [13, 9]
    plant = Container(bench, networks["plant"], "plant", options=options)
    wait_until(lambda: read(CIRCULATING)[0] > 100, "current to circulate", 60)
    # One step apart circulates about 50 A, and the band is 2.5 % wide.
    wait_until(lambda: abs(read(TAP)[0] - read(TAP)[1]) <= 1 and abs(read(CIRCULATING)[0]) < 52, "balance", 90)
    clients["T1"].wait_for("T1CTRL/ATCC1.CtlV.mag.f[MX]", pytest.approx(20e3, rel=0.0125))

    for paused in [plant, controller, *relays.values()], [plant], [relays["T1"]]:
        pause(paused, 0.2)
        heard = len(subscriber.heard())
        wait_until(lambda heard=heard: len(subscriber.heard()) >= heard + 3, "both relays to speak again")
        wait_until(lambda: read(BLOCKED) == [False, False], "the differentials to run")
    assert not subscriber.trips()

    assert plant.stop() == 0
    wait_until(lambda: read(BLOCKED) == [True, True], "the streams to be missed")
    threshold = "T1PROT/PTOF1.StrVal.setMag.f[SP]"
    clients["T1"].mms.write(threshold, data.FloatData(51.5))
    taps = read(TAP)
    for relay in relays.values():
        assert relay.stop() == 0
        relay.start()
    clients = {name: relay.connect(bench.link, addresses[name]) for name, relay in relays.items()}
    assert clients["T1"].read(threshold) == 51.5
    assert read(TAP) == taps != [13, 9]

    trip(bench.source(), clients["T1"], subscriber)


def test_samples_come_in_on_one_vlan_and_the_trip_leaves_on_another(bench):
    station = EXAMPLE.read_text().replace('/1"', '/1", sv = {vlan = 10}') + "goose.trip = {vlan = 20}\n"
    network = container_network(bench)
    address = bench.link.plug(network)
    container = Container(bench, network, options=mounted(new_scd(bench.directory, station)))
    client, subscriber = container.connect(bench.link, address), bench.subscriber()
    source = bench.keep(Source(Tagged(bench.link, 10), 4000))
    trip(source, client, subscriber)

    tap = bench.keep(bench.link.tap(bench.link.network.far))
    tap.setsockopt(_SOL_PACKET, _AUXDATA, 1)  # Linux takes the tag out, and hands it over beside the frame

    def tag_of_a_trip():
        with suppress(BlockingIOError):
            while True:
                frame, side_data, _, _ = tap.recvmsg(2000, 64, socket.MSG_DONTWAIT)
                decoded = side_data and frame[12:14] == b"\x88\xb8" and goose.decode_goose_frame(frame)
                if decoded and decoded[1].gocb_ref.endswith("gcbTrip") and decoded[1].all_data[0].value:
                    return struct.unpack_from("H", side_data[0][2], 16)

    assert wait_until(tag_of_a_trip, "a repeat of the trip") == (4 << 13 | 20,)


def test_samples_come_in_on_one_port_and_the_trip_leaves_by_another(bench):
    scd = new_scd(bench.directory, EXAMPLE)
    first_unit = '<ConnectedAP iedName="T1_HV"'
    process_bus = '</SubNetwork><SubNetwork name="ProcessBus"><ConnectedAP iedName="T1" apName="AP2"/>'
    second_point = '</AccessPoint><AccessPoint name="AP2"><ServerAt apName="AP1"/></AccessPoint>'
    scd.write_text(
        scd.read_text().replace(first_unit, process_bus + first_unit).replace("</AccessPoint>", second_point, 1)
    )
    network, process = container_network(bench), bench.keep(Switch())
    address = bench.link.plug(network)
    process.plug(network, "eth1")
    network.ip("address", "flush", "eth1")
    stray = bench.keep(Subscriber(process))
    container = Container(bench, network, "run", "--interface=AP1=eth0", "--interface=AP2=eth1", options=mounted(scd))
    trip(bench.keep(Source(process, 4000)), container.connect(bench.link, address), bench.subscriber())
    assert not stray.heard()
