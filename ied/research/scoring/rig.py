"""One relay for every method and case: between two runs, the memory of its fast nodes is put back."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import FAILED, READY
from ied.models.kernel import Octets, dtype_of
from ied.models.protection.differential.restrained import DIFFERENTIAL
from ied.models.signal.signals import Signals
from ied.realtime.core import Core, Row
from ied.relay.relay import Relay
from ied.research.scoring.sampling import play_until

SEEN = ("Str.general", "Abstain.stVal")
_NOTHING = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)
_Changes = list[tuple[Octets, NDArray[np.intp], Octets]]
"""A stretch of memory, some places in it, and their values."""


class Run(NamedTuple):
    """When a differential element operates, and which; and what the method's own nodes did until then."""

    trip_s: float | None
    tripped_by: str | None
    started: bool
    abstained: bool
    ran: bool
    failed: bool


def elements(relay: Relay) -> dict[str, str]:
    """The differential elements in order of name, by the reference of their operate signal."""
    names = sorted(node.reference for node in relay.table.nodes if node.hosted.node.ln_class == "PDIF")
    if relay.bound_nodes.guests:  # they decide in place of the restrained stage
        names = [name for name in names if relay.bound_nodes.nodes[name].declaration is not DIFFERENTIAL]
    return {f"{name}.Op.general": name for name in names}


class Rig:
    """Starts a relay and takes it over. The slow nodes then stand still, which suits only a short case."""

    def __init__(self, relay: Relay, overrides: Callable[[str], Mapping[str, object]]) -> None:
        """`overrides` gives a method's settings."""
        self._relay, self._overrides = relay, overrides
        relay.table.compile()
        relay.start(0)
        engine, nodes = relay.fast, relay.table.nodes
        self._slots = slots = {leaf.reference: slot for leaf, (slot, _) in relay.table.own.items()}
        self._elements = {slots[signal]: name for signal, name in elements(relay).items() if signal in slots}
        trips = [slots[signal] for node in nodes if (signal := f"{node.reference}.Tr.general") in slots]
        self._statuses = {node.reference: int(engine.core.rows[node.row].status_slot) for node in nodes}
        self._watched = np.array([*self._elements, *trips], np.int64)
        self._core, self._signals = _memory(engine.address(), dtype_of(Core).itemsize), engine.core.signals
        stretches = [
            _memory(engine.address("signals"), dtype_of(Signals).itemsize),
            _memory(engine.address("rows"), len(nodes) * dtype_of(Row).itemsize),
            *(np.asarray(node.records).view(np.uint8) for node in nodes),
        ]
        self._at_start = [(stretch, stretch.copy()) for stretch in stretches]
        self._methods: dict[str, _Changes] = {}

    def run(self, method: str, nodes: Sequence[str], samples: NDArray[np.float64]) -> Run | None:
        """None if another function trips first: the breakers then open, and the differential may read them."""
        if method not in self._methods:
            self._methods[method] = self._learn(method)
        self.rewind()
        for stretch, places, values in self._methods[method]:
            stretch[places] = values
        rows = np.ascontiguousarray(samples.transpose(1, 0, 2), np.float64).reshape(samples.shape[1], -1)
        groups = [
            *([self._slots[name] for node in nodes if (name := f"{node}.{path}") in self._slots] for path in SEEN),
            [self._statuses[node] for node in nodes],
        ]
        seen = np.array([(slot, 0) for group in groups for slot in group], np.int64).reshape(-1, 2)
        position = _entry()(self._core, rows, self._watched, seen)
        bits = dict(zip(seen[:, 0], seen[:, 1], strict=True))
        questions = (groups[0], True), (groups[1], True), (groups[2], READY), (groups[2], FAILED)
        did = [any(bits[slot] >> value & 1 for slot in group) for group, value in questions]
        if position < 0:
            return Run(None, None, *did)
        element = self._elements.get(self._watched[position])
        return Run(round(int(self._signals.time_ns) / 1e9, 7), element, *did) if element else None

    def advance(self, rows: NDArray[np.float64]) -> None:
        """Go on from where the last run ended, whatever trips. A row holds every winding's inputs."""
        _entry()(self._core, rows, *_NOTHING)

    def rewind(self) -> None:
        for stretch, saved in self._at_start:
            stretch[:] = saved

    def _learn(self, method: str) -> _Changes:
        """What a method's settings change in memory."""
        book, overrides = self._relay.settings, self._overrides(method)
        before = [(leaf, (leaf.value, leaf.groups, leaf.configured)) for leaf in map(book.find, overrides)]
        self.rewind()
        try:
            book.override(overrides)
            self._configure()
            differences = ((stretch, np.flatnonzero(stretch != saved)) for stretch, saved in self._at_start)
            return [(stretch, places, stretch[places]) for stretch, places in differences if places.size]
        finally:
            for leaf, held in before:
                leaf.value, leaf.groups, leaf.configured = held
            self._configure()

    def _configure(self) -> None:
        relay = self._relay
        for node in relay.table.nodes:
            node.configure(relay.settings.values(node.hosted))
        relay.modes.update(0)
        relay.settle()


def _memory(address: int, size: int) -> Octets:
    return np.frombuffer(memoryview((ctypes.c_char * size).from_address(address)), np.uint8)


@cache
def _entry() -> Callable[..., int]:
    """The kernel, taking the core as plain memory: given a record, NumPy would spell out its layout at every call."""
    function: Any = play_until
    arguments = numba.from_dtype(dtype_of(Core)), numba.float64[:, ::1], numba.int64[::1], numba.int64[:, ::1]
    return function.compile(arguments)  # type: ignore[no-any-return]
