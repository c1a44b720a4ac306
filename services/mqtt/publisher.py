"""The connection to the broker.

It has a daemon thread, and a fresh event loop for each attempt. On the IED's own loop aiomqtt would hold up the
exit while it resolves or connects, and leave its socket behind whenever a broker accepts but does not answer.
"""

import asyncio
import hashlib
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self

import aiomqtt

from ied.models.data.attributes import Attribute, Value
from ied.models.data.tree import IedModel
from ied.services.mqtt.messages import level, status_payload
from ied.services.mqtt.options import Broker
from ied.services.mqtt.outbox import Outbox

logger = logging.getLogger(__name__)
_library_logger = logging.Logger("aiomqtt", logging.CRITICAL)  # it would repeat every failure of every attempt

ANSWER_S = 5.0
_KEEPALIVE_S = 10
_FIRST_RETRY_S = 0.25
_LAST_RETRY_S = 10.0
_VALUES_PERIOD_S = 1.0
_FAREWELL_S = 1.0
_BATCH = 100
_STALE_S = 3.0
"""How long values stay valid after the IED has vouched for them. Older ones are published as invalid."""


class Publisher:
    """The MQTT client.

    No method waits for the broker, except that leaving gives a connected one a second to take the rest.
    """

    def __init__(self, model: IedModel, broker: Broker) -> None:
        self._model = model
        self._broker = broker
        self._outbox = Outbox(model)
        self._root = f"{broker.prefix}/{level(model.name)}"
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)
        self._stopping = threading.Event()
        self._wake: Callable[[], object] | None = None
        self._vouched_s: float | None = None
        self._shows_stale = False
        self.trouble = ""
        """Why nothing is being published, or empty."""

    async def __aenter__(self) -> Self:
        self._model.listeners.insert(0, self._outbox.add_values)  # first, so that an event finds its value waiting
        self._thread.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._model.listeners.remove(self._outbox.add_values)
        self._stopping.set()
        if self._wake:
            self._rouse()
            await asyncio.to_thread(self._thread.join, _FAREWELL_S)

    @property
    def dropped(self) -> int:
        """The number of events that made room for newer ones."""
        return self._outbox.dropped

    def event(self, leaf: Attribute, value: Value, quality: int, time_ns: int) -> None:
        self._outbox.add_event(leaf, value, quality, time_ns)
        self._rouse()

    def vouch(self) -> None:
        """Say that the values are up to date. Once this has been called, they lapse unless it is called again."""
        self._vouched_s = time.monotonic()
        if self._shows_stale:
            self._rouse()

    @property
    def _is_stale(self) -> bool:
        return self._vouched_s is not None and time.monotonic() - self._vouched_s > _STALE_S

    def _rouse(self) -> None:
        if wake := self._wake:
            with suppress(RuntimeError):  # the connection's loop has just closed
                wake()

    def _keep_connected(self) -> None:
        delay_s = _FIRST_RETRY_S
        while not self._stopping.is_set():
            began_s = time.monotonic()
            client = None
            try:
                with asyncio.Runner() as runner:
                    runner.get_loop().set_default_executor(_InPlace())
                    runner.get_loop().set_exception_handler(lambda _, context: logger.debug("%s", context["message"]))
                    client = runner.run(self._new_client())
                    runner.run(self._session(client))
            except Exception as error:  # whatever went wrong, it is an alarm and another attempt
                self._complain(error)
            # aiomqtt can only part politely, and that would cancel the will.
            if client and (connection := client._client.socket()):
                connection.close()
            if time.monotonic() - began_s > _LAST_RETRY_S:
                delay_s = _FIRST_RETRY_S
            self._stopping.wait(delay_s)
            delay_s = min(2 * delay_s, _LAST_RETRY_S)

    def _complain(self, error: Exception) -> None:
        while isinstance(error, ExceptionGroup):
            error = error.exceptions[0]
        trouble = f"no connection to the MQTT broker {self._broker}: {error}"
        if trouble != self.trouble and not self._stopping.is_set():
            logger.warning("%s", trouble)
        self.trouble = trouble

    async def _new_client(self) -> aiomqtt.Client:
        broker = self._broker
        return aiomqtt.Client(
            broker.host,
            broker.port,
            username=broker.user,
            password=broker.password,
            tls_context=broker.tls,
            # Always the same, so that the broker ends a stale session, will and all, before it starts the next.
            identifier="ied" + hashlib.sha256(self._root.encode()).hexdigest()[:20],
            will=aiomqtt.Will(f"{self._root}/status", status_payload("offline"), qos=1, retain=True),
            timeout=ANSWER_S,
            keepalive=_KEEPALIVE_S,
            max_inflight_messages=_BATCH,
            max_queued_incoming_messages=1,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_library_logger,
        )

    async def _session(self, client: aiomqtt.Client) -> None:
        await client.__aenter__()
        async with asyncio.TaskGroup() as tasks:
            watcher = tasks.create_task(_until_disconnected(client))
            if not self._stopping.is_set():
                await self._publish_until_stopped(client)
            await self._send(client, [("status", status_payload("offline"))])
            watcher.cancel()
        await client.__aexit__(None, None, None)

    async def _publish_until_stopped(self, client: aiomqtt.Client) -> None:
        loop = asyncio.get_running_loop()
        urgent = asyncio.Event()
        self._wake = lambda: urgent.is_set() or loop.call_soon_threadsafe(urgent.set)
        try:
            await self._publish_all(client)
            self.trouble = ""
            logger.info("publishing to the MQTT broker %s under %s", self._broker, self._root)
            while not self._stopping.is_set():
                with suppress(TimeoutError):
                    async with asyncio.timeout(_VALUES_PERIOD_S):
                        await urgent.wait()
                urgent.clear()
                if self._is_stale != self._shows_stale:
                    await self._publish_all(client)
                await self._flush(client)
            await self._flush(client)
        finally:
            self._wake = None

    async def _publish_all(self, client: aiomqtt.Client) -> None:
        """Publish values and events. The status is `online` only while every retained value is up to date."""
        self._shows_stale = self._is_stale
        if self._shows_stale:
            await self._send(client, [("status", status_payload("offline"))])
        self._outbox.resend_values()
        await self._flush(client)
        if not self._shows_stale:
            await self._send(client, [("status", status_payload("online"))])

    async def _flush(self, client: aiomqtt.Client) -> None:
        """Publish what waits. Events and values take turns, so that neither can starve the other."""
        values_due = self._outbox.unsent_values
        while (events := self._outbox.oldest_events(_BATCH)) or values_due > 0:
            if events:
                await self._send(client, [("events", payload) for payload in events.values()], retain=False)
                self._outbox.acknowledge(max(events))
            await self._send(client, self._outbox.take_values(_BATCH, self._shows_stale))
            values_due -= _BATCH

    async def _send(self, client: aiomqtt.Client, messages: Iterable[tuple[str, str]], retain: bool = True) -> None:
        async with asyncio.TaskGroup() as tasks:  # they start in order, and the wire keeps it
            for topic, payload in messages:
                tasks.create_task(client.publish(f"{self._root}/{topic}", payload, qos=1, retain=retain))


async def _until_disconnected(client: aiomqtt.Client) -> None:
    """Raise when the connection ends. Nothing is subscribed to, so no message can come."""
    with suppress(aiomqtt.MqttError):  # its words for this are "Unspecified error"
        async for _ in client.messages:
            pass
    raise ConnectionError("the connection was lost")


class _InPlace(ThreadPoolExecutor):
    """An executor that blocks the calling thread, since the interpreter would wait for a pool's threads at exit."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(function(*arguments, **keywords))
        return done
