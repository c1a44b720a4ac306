"""The proxy of the plant process: a local copy of the plant hears the same GOOSE, and its changes are passed on."""

import select
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from lxml import etree

from ied.lab import plant_process
from ied.lab.children import Child, wait_for_end
from ied.lab.plant import StationPlant
from ied.lab.publishing import take_frames
from ied.scl.reader.document import Document
from ied.services.ethernet import GOOSE
from ied.services.link import Accept, open_link


class PlantProxy:
    def __init__(
        self,
        document: Document,
        plant: StationPlant,
        interface: str,
        switched: Sequence[str],
        directory: Path,
        resources: ExitStack,
    ) -> None:
        """`switched` is as for a `PlantProcess`. The streams begin with the first commands."""
        self._plant = plant
        self._commands = b""
        self.scd = directory / "lab.scd"
        self.scd.write_bytes(etree.tostring(document.root))
        self._link = resources.enter_context(open_link(interface, accept=[Accept(GOOSE)]))
        self.child = Child(
            "the plant", [plant_process.__name__, str(self.scd), interface, *switched], directory / "plant.log"
        )
        resources.callback(wait_for_end, [self.child])
        resources.callback(self.child.hang_up)

    @property
    def is_ready(self) -> bool:
        return bool(self.child.said(plant_process.READY))

    def pass_time(self, until_s: float) -> None:
        """Pass GOOSE to the local plant until that time on the monotonic clock."""
        take_frames(self._plant, self._link)
        while (left_s := until_s - time.monotonic()) > 0:
            select.select([self._link], [], [], left_s)
            take_frames(self._plant, self._link)

    def hear_everyone(self) -> None:
        """Wait for a heartbeat of every block, which tells the plant the taps and switches with which to begin."""
        self.pass_time(time.monotonic() + max((each.max_ms for each in self._plant.goose), default=0) / 1000)

    def send_commands(self, cut: Sequence[str] = (), loss: float = 0.0, seed: int = 0) -> None:
        line = plant_process.PlantCommands.of(self._plant, list(cut), loss, seed).line()
        if line != self._commands:
            self._commands = line
            self.child.tell(line)
