import asyncio
import gc
import json
import signal
import socket
import threading
from contextlib import closing, contextmanager

import psutil
import pytest

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.tree import IedModel, LogicalDevice, LogicalNode
from ied.models.errors import InputError
from ied.services.mqtt import outbox, publisher
from ied.services.mqtt.messages import points
from ied.services.mqtt.options import Broker, MqttOptions
from tests.support import wait_until
from tests.support.broker import Mosquitto, make_keys

pytestmark = [pytest.mark.slow, pytest.mark.timed]

STATUS, EVENTS, COUNT = "ied/R/status", "ied/R/events", "ied/R/data/RLD/GGIO1/Cnt"
BILLENNIUM_NS = 10**18


def small_model(device="RLD", btype="INT32", value=0, enum=None):
    def data_object(name, *leaves):
        reference = f"{device}/GGIO1.{name}"
        children = [Attribute(n, f"{reference}.{n}", fc, kind, value=v, enum=enum) for n, fc, kind, v in leaves]
        return DataObject(name, reference, "INS", children)

    marks = ("q", "ST", "Quality", 0x883), ("t", "ST", "Timestamp", BILLENNIUM_NS + 250_000)
    objects = [
        data_object("Cnt", ("stVal", "ST", btype, value), *marks, ("d", "DC", "VisString255", "words")),
        data_object("Set", ("setVal", "SP", "INT32", 1)),
    ]
    node = LogicalNode("GGIO1", f"{device}/GGIO1", "", "GGIO", "1", objects)
    return IedModel("R", "2", [LogicalDevice("LD", device, [node])])


@contextmanager
def publishing(url, **options):
    """Gives the publisher, and a function that changes the one status value."""
    model = small_model()
    made, leaf = (
        publisher.Publisher(model, Broker(MqttOptions(url, **options))),
        model.attributes["RLD/GGIO1.Cnt.stVal"],
    )

    def change(*values):
        for value in values:
            model.set(leaf, value)
            model.commit()
            made.event(leaf, value, 0, BILLENNIUM_NS + value * 1000)

    asyncio.run(made.__aenter__())
    try:
        yield made, change
    finally:
        asyncio.run(made.__aexit__())


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return make_keys(tmp_path_factory.mktemp("keys"))


@pytest.fixture
def broker(tmp_path, keys):
    with closing(Mosquitto(tmp_path, keys)) as made:
        yield made


@pytest.mark.parametrize(
    ("url", "parts"),
    [
        ("mqtt://host", ("host", 1883, "ied", "other")),
        (" MQTTS://me%40lab@Host/a/b%20c/\n", ("host", 8883, "a/b c", "me@lab")),
        ("mqtt://[::1]:5/", ("::1", 5, "ied", "other")),
    ],
)
def test_urls(url, parts):
    parsed = Broker(MqttOptions(url, user="other"))
    assert (parsed.host, parsed.port, parsed.prefix, parsed.user) == parts


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        *((url, "out of the URL") for url in ("mqtt://u:s3cret@h", "u:s3cret@h", "mqtt://u:1/s3cret@h")),
        *((url, "write mqtt") for url in ("", "h:1883", "http://h:80", "mqtt://", "mqtt://u:s3cret", "mqtt://h:0")),
        *((url, "write mqtt") for url in ("mqtt://[", "mqtt://a..b", "mqtt://h/" + "a" * 70_000)),
        *((f"mqtt://h/{path}", "prefix") for path in ("a/+", "a/#", "%23", "$SYS", "a%00", "?password=s3cret")),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_url_is_refused_and_not_repeated(url, cause):
    with pytest.raises(InputError, match=cause) as caught:
        Broker(MqttOptions(url))
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    ("scheme", "files", "cause"),
    [
        ("mqtt", {"ca": "ca.pem"}, "need TLS"),
        ("mqtts", {"ca": "missing"}, "missing: cannot read"),
        ("mqtts", {"ca": "ca.key"}, "ca.key: not a CA"),
        ("mqtts", {"key": "client.key"}, "needs both"),
        ("mqtts", {"ca": "ca.pem", "certificate": "client.pem", "key": "ca.key"}, "client.pem: not a PEM"),
    ],
)
def test_bad_tls_files_are_named(keys, scheme, files, cause):
    with pytest.raises(InputError, match=cause):
        Broker(MqttOptions(f"{scheme}://h", **{field: keys / name for field, name in files.items()}))


@pytest.mark.parametrize(
    ("btype", "value", "plain", "text"),
    [
        ("Enum", 1, 1, "on"),
        ("Dbpos", 2, 2, "closed"),
        ("FLOAT32", float("nan"), None, None),
        ("Octet64", b"\x01\xff", "01ff", None),
    ],
)
def test_topic_and_payload(btype, value, plain, text):
    (point,) = points(small_model("a/+#%", btype, value, {1: "on"}))
    assert point.topic == "data/a%2F%2B%23%25/GGIO1/Cnt"
    assert json.loads(point.payload(point.read())) == {
        "ref": "a/+#%/GGIO1.Cnt",
        "value": plain,
        "text": text,
        "values": {"stVal": plain},
        "quality": "questionable",
        "details": ["old-data", "test"],
        "time": "2001-09-09T01:46:40.000250Z",
    }


def test_events_come_in_order_and_only_values_and_status_are_retained(broker):
    watcher = broker.watch()
    with publishing(broker.url) as (_, change):
        watcher.wait_for(STATUS, state="online", version=1)
        change(*range(1, 251))
        watcher.wait_for(EVENTS, value=250, time="2001-09-09T01:46:40.000250Z", quality="good")
        change(251)
    watcher.wait_for(STATUS, state="offline")
    assert [(each["sequence"], each["value"]) for each in watcher.payloads(EVENTS)] == [(n, n) for n in range(1, 252)]
    assert {message.qos for message in watcher.messages} == {1}
    late = broker.watch()
    late.wait_for(COUNT, value=251)
    late.wait_for(STATUS, state="offline")
    assert {message.topic for message in late.messages} == {COUNT, STATUS}


def test_a_restarted_broker_gets_unchanged_values_again(broker):
    with publishing(broker.url) as (made, _):
        broker.watch().wait_for(STATUS, state="online")
        broker.close()
        wait_until(lambda: made.trouble, "the alarm")
        broker.start()
        broker.watch().wait_for(COUNT, value=0)
        wait_until(lambda: not made.trouble, "the alarm to end")


def test_a_frozen_broker_costs_only_the_oldest_events(broker, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_EVENTS", 50)
    monkeypatch.setattr(publisher, "ANSWER_S", 0.5)
    watcher = broker.watch()

    def connections():
        open_ones = psutil.Process().net_connections()
        return {each.laddr.port for each in open_ones if each.raddr and each.raddr.port == broker.port}

    others, seen = connections(), set()

    def third_connection():
        seen.update(connections() - others)
        return len(seen) >= 3

    with publishing(broker.url) as (made, change):
        watcher.wait_for(STATUS, state="online")
        broker.process.send_signal(signal.SIGSTOP)
        change(*range(1, 1001))
        wait_until(third_connection, "two more attempts")
        assert "timed out" in made.trouble and made.dropped == 950
        assert len(connections() - others) <= 1
        broker.process.send_signal(signal.SIGCONT)
        wait_until(lambda: not made.trouble, "the alarm to end")
        watcher.wait_for(STATUS, state="online")
        watcher.wait_for(COUNT, value=1000)
        assert [each["value"] for each in watcher.payloads(EVENTS)][-50:] == list(range(951, 1001))
        assert len(watcher.payloads(COUNT)) < 10


def test_leaving_does_not_wait_for_a_frozen_broker_and_the_will_stands(broker):
    watcher, before = broker.watch(), set(threading.enumerate())
    with publishing(broker.url):
        watcher.wait_for(STATUS, state="online")
        broker.process.send_signal(signal.SIGSTOP)
    (still_waiting,) = set(threading.enumerate()) - before
    assert still_waiting.daemon
    broker.process.send_signal(signal.SIGCONT)
    watcher.wait_for(STATUS, state="offline")


@pytest.mark.parametrize(
    ("ca", "own", "password", "cause"),
    [
        ("ca", "client", "wrong s3cret", "Not authorized"),
        ("stranger", "client", Mosquitto.PASSWORD, "certificate verify failed"),
        ("ca", "stranger", Mosquitto.PASSWORD, "no connection"),
    ],
)
def test_a_failed_login_is_an_alarm(broker, keys, caplog, monkeypatch, ca, own, password, cause):
    monkeypatch.setattr(publisher, "ANSWER_S", 1 if own == "stranger" else 30)
    caplog.set_level("DEBUG")
    files = {"ca": keys / f"{ca}.pem", "certificate": keys / f"{own}.pem", "key": keys / f"{own}.key"}
    with publishing(f"mqtts://relay@127.0.0.1:{broker.secure_port}", password=password, **files) as (made, _):
        assert cause in wait_until(lambda: made.trouble, "the alarm")
    assert cause in caplog.text and "s3cret" not in caplog.text


def test_a_failed_handshake_closes_its_connection(keys):
    gc.disable()
    try:
        with socket.create_server(("127.0.0.1", 0)) as server:
            server.settimeout(30)
            with publishing(f"mqtts://127.0.0.1:{server.getsockname()[1]}", ca=keys / "ca.pem"):
                connection, _ = server.accept()
                with connection:
                    connection.settimeout(10)
                    connection.shutdown(socket.SHUT_WR)
                    while connection.recv(4096):  # its hello, and then the end
                        pass
    finally:
        gc.enable()
