"""A server on a loop of its own with a simple IED behind it, so that tests can use blocking clients."""

import asyncio
import queue
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from open61850 import data, mms
from open61850.mms import rcb

from ied.models.data.commands import Refused
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.services.mms.server import MmsOptions, MmsServer
from tests.support import wait_until

RELAY = Path(__file__).with_name("relay.icd")
IO = "RLD/GGIO1"
TRIP = "RLD/PTRC1.Tr"
HARDWARE_FAULT, TEMPORARILY_UNAVAILABLE, ACCESS_DENIED, VALUE_INVALID = 1, 2, 3, 11


class FakeBackend:
    """Takes floats from 0.7 to 100. A control ends at once, unless `slow`."""

    def __init__(self, model):
        self.model = model
        self.writes, self.checks, self.operations, self.futures = [], [], [], []
        self.silent = {"RLD/LLN0$GO$gcbOther"}
        self.error = self.refusal = None
        self.slow = False

    def writable(self, leaf):
        return not leaf.reference.endswith("Ind2.d")

    def validate(self, leaf, value):
        if self.error:
            raise self.error
        if leaf.btype == "FLOAT32" and not 0.7 <= value <= 100:
            raise InputError("out of range")

    def write(self, values):
        for leaf, value in values.items():
            self.validate(leaf, value)
        self.writes.append({leaf.reference: value for leaf, value in values.items()})
        self.publish(values)

    def publish(self, values):
        for leaf, value in values.items():
            self.model.set(leaf, value)
        self.model.commit()

    def check_group(self, device, group, values):
        if 13 in values.values():
            raise InputError("inconsistent")

    def confirm(self, device, group, values):
        for leaf, value in values.items():
            leaf.groups[group] = value
        self.activate(device, device.setting_control.active)

    def activate(self, device, group):
        device.setting_control.active = group
        self.publish({leaf: leaf.groups[group] for node in device.nodes for leaf in node.leaves() if leaf.groups})

    def enable_goose(self, block, enabled):
        if self.error:
            raise self.error
        (self.silent.discard if enabled else self.silent.add)(block.reference)

    def goose_enabled(self, block):
        return block.data_set is not None and block.reference not in self.silent

    def check(self, control, command):
        self.checks.append(command)
        if self.refusal:
            raise Refused(self.refusal)

    def operate(self, control, command):
        self.operations.append(command)
        future = asyncio.get_running_loop().create_future()
        self.futures.append(future)
        if not self.slow:
            if leaf := self.model.attributes.get(f"{control.reference}.stVal"):
                self.publish({leaf: command.value})
            future.set_result(None)
        return future


class Rig:
    def __init__(self, model=None, /, store=None, **options):
        self.model = model or Document.load(RELAY).model("R")
        self.backend = FakeBackend(self.model)
        self.server = MmsServer(self.model, self.backend, MmsOptions(**{"port": 0, **options}), store)
        self.loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()
        self._clients = []

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(60)

    def call(self, function, *arguments):
        async def on_the_loop():
            return function(*arguments)

        return self.run(on_the_loop())

    def commit(self, *batches):
        """Each batch is a dict by reference. They follow one another with no pause."""
        leaves = [{self.model.attributes[name]: value for name, value in batch.items()} for batch in batches]
        self.call(lambda: [self.backend.publish(batch) for batch in leaves])

    @contextmanager
    def stalled(self, then=lambda: None):
        """The loop is held up meanwhile, and calls `then` before anything else."""
        held, release = threading.Event(), threading.Event()
        self.loop.call_soon_threadsafe(lambda: (held.set(), release.wait(60), then()))
        held.wait()
        try:
            yield
        finally:
            release.set()

    def connect(self, **options):
        reports = queue.Queue()
        client = mms.MmsClient.connect(
            "127.0.0.1",
            self.server.port,
            on_information_report=lambda m: mms.is_report(m) and reports.put(m),
            **options,
        )
        client.next_report = lambda: mms.decode_report(reports.get(timeout=20))
        self._clients.append(client)
        return client

    def close(self):
        for client in self._clients:
            client.close()
        self._clients.clear()
        self.run(self.server.stop())

    def end(self):
        self.close()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()


def block(name, device="RLD"):
    return mms.ObjectName(f"LLN0${name}", device)


def subscribe(client, name, device="RLD", **settings):
    settings = {"intg_pd_ms": 0, "general_interrogation": False, **settings}
    rcb.enable(client, block(name, device), rcb.RcbSettings(**settings))


def refusal(call, *arguments):
    """The DataAccessError code."""
    with pytest.raises(mms.DataAccessError) as caught:
        call(*arguments)
    return caught.value.code


def settle(client):
    """Returns once the parent has dealt with every earlier request: it takes them in order, and accepts a new one."""

    def is_accepted():
        (error,) = client.write_many([f"{IO}.All.int8[SP]"], [data.IntData(1)])
        assert error is None or error.code == TEMPORARILY_UNAVAILABLE
        return error is None

    wait_until(is_accepted, "the parent to answer again")


def add_cause(*arguments, **keywords):
    with pytest.raises(mms.ControlError) as caught:
        mms.operate(*arguments, **keywords)
    return caught.value.last_appl_error.add_cause_name


def with_a_trip():
    """The relay's model, with `TRIP` as the first member of its data set Status."""
    node = '<LN lnClass="GGIO" inst="1" lnType="GGIO">'
    types = """<LNodeType id="PTRC" lnClass="PTRC"><DO name="Tr" type="ACT"/></LNodeType><DOType id="ACT" cdc="ACT">
        <DA name="general" bType="BOOLEAN" fc="ST" dchg="true"/><DA name="q" bType="Quality" fc="ST" qchg="true"/>
        <DA name="t" bType="Timestamp" fc="ST"/></DOType>"""
    member = '<FCDA ldInst="LD" lnClass="PTRC" lnInst="1" doName="Tr" fc="ST"/>'
    return edited(
        (node, f'<LN lnClass="PTRC" inst="1" lnType="PTRC"/>{node}'),
        ('<DOType id="SPS"', f'{types}<DOType id="SPS"'),
        ('<DataSet name="Status">', f'<DataSet name="Status">{member}'),
    )


def edited(*replacements):
    """The relay's model, after these pairs of old and new text."""
    text = RELAY.read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    return Document.parse(text.encode()).model("R")
