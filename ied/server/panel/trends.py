"""The last hour of each regulator's voltage, band and tap, and of each temperature."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal, NamedTuple

from ied.models.control.regulator import REGULATOR
from ied.models.data.quality import DOUBTFUL
from ied.relay.relay import Relay
from ied.relay.slow import SlowInstance
from ied.server.panel.labels import Labels

PERIOD_S = 1.0
KEPT_S = 3600
CELSIUS = "°C"

Role = Literal["voltage", "low", "high", "tap", "temperature"]


class Series(NamedTuple):
    reference: str
    role: Role
    about: str
    read: Callable[[], float | None]


class Trends:
    def __init__(self, relay: Relay, labels: Labels) -> None:
        self._relay = relay
        self.series = [each for instance in relay.slow_nodes for each in self._series_of(instance, labels)]
        self.rows: deque[tuple[float, list[float | None]]] = deque(maxlen=round(KEPT_S / PERIOD_S))

    async def keep(self) -> None:
        while self.series:
            self.rows.append((time.time(), [each.read() for each in self.series]))
            await asyncio.sleep(PERIOD_S)

    def _series_of(self, instance: SlowInstance, labels: Labels) -> Iterator[Series]:
        node = instance.reference
        if instance.hosted.declaration is REGULATOR:
            yield Series(f"{node}.CtlV", "voltage", "Voltage", partial(self._read, f"{node}.CtlV"))
            yield Series(f"{node}.ActSpt", "low", "Bottom of the band", partial(self._edge, instance, -1))
            yield Series(f"{node}.ActSpt", "high", "Top of the band", partial(self._edge, instance, 1))
            yield Series(f"{node}.TapPos", "tap", "Tap position", partial(self._read, f"{node}.TapPos"))
        for output in instance.hosted.declaration.outputs:
            if output.spec.unit == CELSIUS and self._relay.points.get(reference := f"{node}.{output.spec.name}"):
                yield Series(reference, "temperature", labels.about(reference), partial(self._read, reference))

    def _read(self, reference: str) -> float | None:
        point = self._relay.points.get(reference)
        if point is None or (point.quality and point.quality.value & DOUBTFUL):
            return None
        exact: float = point.exact
        return round(exact, 2)

    def _edge(self, regulator: SlowInstance, side: int) -> float | None:
        target_v = self._read(f"{regulator.reference}.ActSpt")
        return target_v and round(target_v * (1 + side * regulator.node.settings.width_pu / 2), 2)
