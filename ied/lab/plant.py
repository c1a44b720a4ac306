"""The station of an SCL file as a plant that obeys its IEDs. It has no I/O and no clock of its own."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np

from ied.lab.equipment import instruments, merging_units, models_of, relays_of
from ied.lab.wiring import Wiring
from ied.models.data.attributes import Value
from ied.models.data.diagram import Switch, Transformer
from ied.models.data.enums import Position
from ied.models.data.inputs import Phasors
from ied.models.data.quality import GOOD, INVALID
from ied.models.equipment.measuring_point import Ratio
from ied.models.errors import InputError
from ied.models.simulation.plant.faults import Fault
from ied.models.simulation.plant.layout import breakers_of, completed
from ied.models.simulation.plant.network import Network, Solution
from ied.models.simulation.plant.waveforms import Waveforms
from ied.records.channels.inputs import GROUPS, SLOTS
from ied.records.ratios import winding_ratios
from ied.relay.nameplate import nameplate
from ied.scl.reader.document import Document
from ied.testset.injection.feeds import Floats

BREAKER_S = 0.05
"""From a trip until the contacts part. Each pole's current ends at its next zero."""
FOLLOWING_S = 3.0
"""How long after a trip's end an XCBR that still says closed is taken to be late. After that it is believed."""
_TAP = ".TapPos.valWTr.posVal"
_POSITION = ".Pos.stVal"
_TRIP = ".Tr.general"


class StationPlant:
    """Changes happen at `time_s`, which `advance` moves on. Take the samples before that time first.

    `network` has the present state: `closed`, `taps`, `loads_va`, `sources_v` and `faults`, each by name.
    """

    def __init__(self, document: Document) -> None:
        self.models = models_of(document)
        self.relays = relays_of(document)
        diagram = document.diagram()
        if not diagram.transformers:
            raise InputError("the plant needs a PowerTransformer in the Substation section", document.path)
        plates = {}
        measured: dict[str, str] = {}
        for transformer in diagram.transformers:
            plates[transformer.name], ends = nameplate(transformer, self.relays)
            for end, terminal in zip(ends, transformer.terminals, strict=True):
                measured[end.reference] = f"{transformer.name}.{terminal.winding}"
        self.diagram = completed(diagram, plates)
        self.network = network = Network(self.diagram, plates)
        self.time_s = 0.0
        self.nominal_hz = self.frequency_hz = next(iter(self.relays.values())).nominal_hz
        self._ends = {reference: network.ends[name] for reference, name in measured.items()}
        self._instruments = {
            name: instruments(each, self._ends, len(network.ends)) for name, each in self.relays.items()
        }
        self.units = merging_units(self.relays, self._instruments)
        """By the reference of the stream's control block."""
        self._qualities = {
            hosted.reference: [
                GOOD if all(hosted.inputs.get(SLOTS[slot]) for slot in GROUPS[group]) else INVALID
                for group in ("I", "V", "N", "VN")
            ]
            for relay in self.relays.values()
            for hosted in relay.bound_nodes.windings
        }
        self.moved_s: dict[tuple[str, str], float] = {}
        """When an IED last moved each `("tap", transformer)` and `("switch", name)`."""
        self.stuck: set[str] = set()
        """The breakers that do not open."""
        self._tripping: dict[str, list[str]] = {}
        self._reported_open: set[str] = set()
        """Or in travel."""
        self._unfollowed: dict[str, float] = {}
        """Tripped breakers whose IED has yet to report anything but closed, and until when it is waited for."""
        self._openings: list[tuple[float, list[str]]] = []
        self._obey: dict[str, Callable[[Value], None]] = {}
        self._connect(diagram.transformers, diagram.switches)
        self._wiring = Wiring(self.models.values(), self._obey)
        self.goose = self._wiring.blocks
        """The control blocks that `take_frame` needs."""
        self.settle()

    @property
    def solution(self) -> Solution:
        """The same object until something changes."""
        return self.network.solve()

    def bus_v(self, busbar: str) -> float:
        """Phase to phase."""
        return abs(self.solution.bus_v[busbar])

    def circulating_a(self, winding: str) -> float:
        """The circulating current of a winding such as `T1.LV`; positive where its tap is too high."""
        return float(self.solution.circulating_a[self.network.ends[winding]])

    def ratios(self, end: int) -> dict[str, Ratio]:
        """The ratios of the CTs and VTs of a winding, which is numbered as in `network.ends`."""
        measuring = ((relay, hosted) for relay in self.relays.values() for hosted in relay.bound_nodes.windings)
        return next(winding_ratios(*each) for each in measuring if self._ends.get(each[1].reference) == end)

    def with_present_taps(self, settings: Mapping[str, object]) -> dict[str, object]:
        """The settings for a restart, which must move no tap.

        An IED does not store a starting position until it leaves it.
        """
        present: dict[tuple[str, ...], int] = {
            (node.casefold(), "tappos"): self.network.taps[each.name]
            for each in self.diagram.transformers
            for node in each.logical_nodes
            if each.name in self.network.taps
        }
        keys = {reference: tuple(reference.casefold().split(".")[:2]) for reference in settings}
        return {reference: present.get(keys[reference], value) for reference, value in settings.items()}

    def set_load(self, name: str, power_va: complex) -> None:
        self.network.set_load(name, power_va)

    def set_source(self, name: str, voltage_v: float) -> None:
        self.network.set_source(name, voltage_v)

    def set_frequency(self, frequency_hz: float) -> None:
        self.frequency_hz = frequency_hz

    def apply_fault(self, place: str, phases: str = "ABC", resistance_ohm: float = 0.0, share: float = 0.0) -> None:
        """Apply a fault on a busbar, or in a zone at a winding such as `T1.LV`. `phases` reads ABC, BC, AN or BCN.

        A `share` of the turns puts it within that winding: A shorts them, and AN earths the coil there.
        """
        self.network.apply_fault(place, Fault(phases, resistance_ohm, share))

    def clear_fault(self, place: str) -> None:
        self.network.clear_fault(place)

    def settle(self) -> None:
        """Drop the transients of all changes so far, as when setting a run's first state."""
        rate_hz = max(relay.streams.rate_hz for relay in self.relays.values())
        self.waveforms = Waveforms(self.network, self.nominal_hz, rate_hz, self.time_s, self.frequency_hz)

    def take_frame(self, frame: bytes) -> None:
        for reference, value in self._wiring.read(frame):
            self._obey[reference](value)

    def advance(self, to_s: float) -> None:
        """Breakers whose time has come open at `to_s`. The waveforms pause if no samples were taken."""
        self.time_s = to_s
        while self._openings and self._openings[0][0] <= to_s:
            for name in self._openings.pop(0)[1]:
                self._open(name)
        for name in [name for name, until_s in self._unfollowed.items() if until_s <= to_s]:
            del self._unfollowed[name]
            self._wiring.forget()

    def phasors(self, ied_name: str) -> list[Phasors]:
        """What that IED's windings would measure in the steady state."""
        if ied_name not in self.relays:
            return []
        windings = self.solution.windings
        result = []
        for hosted in self.relays[ied_name].bound_nodes.windings:
            if (end := self._ends.get(hosted.reference)) is None:
                result.append(Phasors())
                continue
            values = windings[end].tolist()
            is_live = max(map(abs, values[4:7])) > 0.1 * abs(self.solution.ratios_v[end])
            current, voltage, neutral_a, neutral_v = self._qualities[hosted.reference]
            frequency_hz = self.frequency_hz if is_live else 0.0
            result.append(Phasors(values[:4], values[4:], frequency_hz, current, voltage, neutral_a, neutral_v))
        return result

    def winding_samples(self, times_s: Floats) -> Floats:
        """The samples [sample, winding, 8], with windings numbered as in `network.ends`."""
        self.waveforms.follow(self.time_s, self.solution.state, self.frequency_hz)
        return self.waveforms.samples(times_s)

    def relay_samples(self, ied_name: str, times_s: Floats) -> Floats:
        """The samples [sample, input], as that IED's CTs and VTs deliver them, with NaN where nothing is measured."""
        wiring = self._instruments[ied_name]
        return self._inputs(times_s) @ wiring + np.where(wiring.any(axis=0), 0, np.nan)

    def _inputs(self, times_s: Floats) -> Floats:
        return self.winding_samples(times_s).reshape(len(times_s), len(self.network.ends) * len(SLOTS))

    def samples(self, streams: Iterable[str], times_s: Floats) -> list[Floats]:
        """The primary values [sample, channel] of each of these `units`, with NaN where nothing is measured."""
        inputs = self._inputs(times_s)
        return [inputs @ self.units[each].weights + self.units[each].blank for each in streams]

    def _connect(self, transformers: Iterable[Transformer], switches: Iterable[Switch]) -> None:
        """A breaker obeys a PTRC of its own, or else those of its transformer."""
        trips = {
            each.reference for model in self.models.values() for each in model.nodes.values() if each.ln_class == "PTRC"
        }
        for transformer in transformers:
            breakers = [
                each.name for each in breakers_of(self.diagram, transformer) if trips.isdisjoint(each.logical_nodes)
            ]
            for node in transformer.logical_nodes:
                self._obey[node + _TRIP] = partial(self._trip, node, breakers)
                if transformer.name in self.network.taps:
                    self._obey[node + _TAP] = partial(self._tap, transformer.name)
        for switch in switches:
            for node in trips.intersection(switch.logical_nodes):
                self._obey[node + _TRIP] = partial(self._trip, node, [switch.name])
            if switch.position:
                self._obey[switch.position + _POSITION] = partial(self._switch, switch.name)
        classes = {_TRIP: ("PTRC",), _TAP: ("YLTC",), _POSITION: ("XCBR", "XSWI")}
        wired = {
            node.reference + suffix: leaf
            for model in self.models.values()
            for node in model.nodes.values()
            for suffix, names in classes.items()
            if node.ln_class in names and (leaf := model.attributes.get(node.reference + suffix))
        }
        self._obey = {reference: obey for reference, obey in self._obey.items() if reference in wired}
        for reference, obey in self._obey.items():
            if wired[reference].configured:
                obey(wired[reference].value)

    def _tap(self, transformer: str, value: Value) -> None:
        taps = self.network.plates[transformer].taps
        if taps and isinstance(value, int) and 1 <= value <= taps.positions:
            if value != self.network.taps[transformer]:
                self.moved_s["tap", transformer] = self.time_s
            self.network.set_tap(transformer, value)

    def _switch(self, name: str, value: Value) -> None:
        """A switch in travel stays as it was. A trip holds a breaker open, and an IED that is late cannot close it."""
        if value == Position.CLOSED:
            self._reported_open.discard(name)
            if name not in self._unfollowed and not any(name in each for each in self._tripping.values()):
                self._move(name, closed=True)
        else:
            self._reported_open.add(name)
            self._unfollowed.pop(name, None)
            if value == Position.OPEN:
                self._open(name)

    def _open(self, name: str) -> None:
        if name not in self.stuck:
            self._move(name, closed=False)

    def _move(self, name: str, closed: bool) -> None:
        if closed != self.network.closed[name]:
            self.moved_s["switch", name] = self.time_s
        self.network.set_switch(name, closed)

    def _trip(self, node: str, breakers: list[str], value: Value) -> None:
        if value is True and node not in self._tripping:
            self._tripping[node] = breakers
            self._unfollowed |= {name: math.inf for name in breakers if name not in self._reported_open}
            self._openings.append((self.time_s + BREAKER_S, breakers))
        elif value is False and node in self._tripping:
            for name in self._unfollowed.keys() & self._tripping.pop(node):
                self._unfollowed[name] = self.time_s + FOLLOWING_S
            self._wiring.forget()  # a closing that the trip held back may now count
