"""The lab's HTTP port: probes and metrics for the station as a whole, and a site."""

import asyncio
import threading
import time
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Self

from ied.lab.names import Names
from ied.lab.station import Plantside
from ied.server.operations import Operations
from ied.services.web.figures import Figure
from ied.services.web.site import Site

_STALL_S = 30.0
"""A lab that is not polled for this long has stalled: longer than the lab waits for an IED that does not answer."""


class Probes:
    """The lab's probes. A thread answers with what `look` last saw, so a request never touches the station."""

    def __init__(self, host: str, port: int, names: Names, site: Site) -> None:
        self._operations = Operations(host, port, self._why_unhealthy, self._why_unready, self._figures, site)
        self.port = self._operations.port
        self._names = names
        self._tripping = {leaf: name for name, unit in names.units.items() for leaf in unit.trips}
        self._trips = Counter(dict.fromkeys(names.units, 0))
        self._counted = 0
        self._looked_s: float | None = None
        self._down: list[str] = []
        self._seen: list[Figure] = []
        self._answering = threading.Event()
        self._stopping: Future[None] = Future()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            serving = stack.enter_context(ThreadPoolExecutor(1, "ied-http")).submit(asyncio.run, self._serve())
            stack.callback(serving.result)
            stack.callback(self._stopping.set_result, None)
            serving.add_done_callback(lambda _: self._answering.set())
            self._answering.wait()
            if serving.done():
                serving.result()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    async def _serve(self) -> None:
        async with self._operations:
            await self._operations.serve()
            self._answering.set()
            await asyncio.wrap_future(self._stopping)

    def look(self, station: Plantside) -> None:
        fresh = station.events[self._counted :]
        plant = station.plant
        running = station.running
        self._counted += len(fresh)
        self._trips.update(self._tripping[each.ref] for each in fresh if each.value and each.ref in self._tripping)
        buses_v = {name: plant.bus_v(name) for name in plant.solution.bus_v}
        circulating_a = {name: plant.circulating_a(unit.winding) for name, unit in self._names.units.items()}
        self._seen = [
            Figure("ied_lab_time_seconds", "The lab's clock.", {(): station.time_s}),
            _each("ied_up", "ied", "1 while the IED runs.", running),
            _each("trips_total", "transformer", "Trips since the start.", self._trips),
            _each("tap_position", "transformer", "In the plant.", plant.network.taps),
            _each("circulating_amperes", "transformer", "Positive where the tap is too high.", circulating_a),
            _each("busbar_volts", "busbar", "Phase to phase.", buses_v),
            _each("switch_closed", "switch", "1 while it is closed in the plant.", plant.network.closed),
        ]
        self._down = [name for name, runs in running.items() if not runs]
        self._looked_s = time.monotonic()

    def end(self) -> None:
        """The station is about to stop."""
        self._looked_s = None

    def _why_unhealthy(self) -> str:
        looked_s = self._looked_s
        if looked_s is not None and time.monotonic() - looked_s > _STALL_S:
            return "the lab has stalled"
        return ""

    def _why_unready(self) -> str:
        if self._looked_s is None:
            return "the lab is starting or stopping"
        return self._why_unhealthy() or "; ".join(f"{name} is not running" for name in self._down)

    def _figures(self) -> list[Figure]:
        return [Figure("ied_lab_ready", "1 while /readyz succeeds.", {(): float(not self._why_unready())}), *self._seen]


def _each(name: str, label: str, about: str, values: Mapping[str, float]) -> Figure:
    return Figure(f"ied_lab_{name}", about, {(key,): float(value) for key, value in values.items()}, (label,))
