"""The wire to a real relay."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ied.models.data.tree import IedModel
from ied.services import goose
from ied.services.link import Link, open_link
from ied.testset.injection.listener import GooseListener
from ied.testset.injection.sender import Burst, Pacer


class LiveWire:
    def __init__(self, name: str, link: Link, listener: GooseListener) -> None:
        self.name, self.mac = name, link.mac
        self._listener, self._pacer = listener, Pacer(link, listener.wait)
        goose.parse(b"")  # loads its kernel, which would otherwise hold up the samples

    def now_ns(self) -> int:
        return time.time_ns()

    def send(self, bursts: Iterable[Burst]) -> None:
        self._pacer.send(bursts)

    def heard(self) -> list[tuple[int, bytes]]:
        self._listener.wait(0.0)  # a sender that is late never idles
        return self._listener.frames()

    def late_s(self) -> float:
        late_s, self._pacer.late_s = self._pacer.late_s, 0.0
        return late_s


@contextmanager
def live_wire(model: IedModel, interface: str) -> Iterator[LiveWire]:
    with open_link(interface) as link, GooseListener(model, interface) as listener:
        yield LiveWire(interface, link, listener)
