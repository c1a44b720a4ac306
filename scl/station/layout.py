"""The primary plant of a station file, with whatever the file leaves out filled in."""

import math
from collections import defaultdict
from dataclasses import dataclass

from ied.models.data.diagram import SwitchKind
from ied.models.equipment.graph import components
from ied.scl.station.description import Infeed, Load, OnBus, Station, Tie, Transformer, Winding

_FAULT_CURRENT_KA = 25.0
"""Behind a source whose strength is not given."""
_DEFAULT_LOADING = 0.5


@dataclass(frozen=True)
class Apparatus:
    """A switch other than a transformer's own breaker."""

    name: str
    kind: SwitchKind
    closed: bool


def breaker_name(transformer: Transformer, winding: Winding) -> str:
    return f"{transformer.name}.{winding.name}"


def rated_voltages(station: Station) -> dict[str, float]:
    """The rated kV of each busbar that the file names: as given, or of its first winding, or of a busbar tied to it."""
    given = {bus.name: bus.rated_kv for bus in station.buses if bus.rated_kv}
    for transformer in station.transformers:
        for winding in transformer.windings:
            for name in winding.reaches:
                given.setdefault(name, winding.rated_kv)
    joined = components(tie.buses for tie in (*station.couplers, *station.disconnectors))
    by_group = {joined[name]: rated_kv for name, rated_kv in reversed(given.items()) if name in joined}
    return given | {name: given.get(name, by_group[group]) for name, group in joined.items() if group in by_group}


class Layout:
    def __init__(self, station: Station) -> None:
        self._station = station
        self.rated_kv = rated_voltages(station)
        """Of every busbar, by name."""
        self._ties = [*station.couplers, *station.disconnectors]
        named: list[Tie | OnBus] = [*self._ties, *station.earth_switches, *station.capacitors]
        named += [*station.loads, *station.sources]
        self._taken = {*self.rated_kv, *(each.name for each in named)}
        self._taken |= {each.label(winding) for each in station.transformers for winding in each.windings}
        self._implied: dict[str, str] = {}
        self._buses = {
            each.label(winding): self._connect(each, winding)
            for each in station.transformers
            for winding in each.windings
        }
        self._groups = components([*self._buses.values(), *(tie.buses for tie in self._ties), *zip(self.rated_kv)])
        self.sources = [self._with_strength(each) for each in (*station.sources, *self._default_sources())]
        self.loads = [*station.loads, *self._default_loads()]

    def buses(self, transformer: Transformer, winding: Winding) -> list[str]:
        """Empty for a further winding that leads nowhere."""
        return self._buses[transformer.label(winding)]

    def group(self, bus: str) -> str:
        """The same for all busbars that switching can join."""
        return self._groups[bus]

    def reaches(self, transformer: Transformer, bus: str) -> bool:
        """Whether any switching connects its regulated winding to the busbar."""
        return self._groups[self.buses(transformer, transformer.regulated)[0]] == self._groups[bus]

    def peers(self, transformer: Transformer) -> list[Transformer]:
        """The others that could ever be in parallel with it."""
        bus = self.buses(transformer, transformer.regulated)[0]
        return [each for each in self._station.transformers if each is not transformer and self.reaches(each, bus)]

    def is_fixed(self, transformer: Transformer) -> bool:
        """Whether only their own breakers can separate it from its peers."""
        windings = [each.regulated for each in (transformer, *self.peers(transformer))]
        return all(not each.buses and each.bus == windings[0].bus for each in windings)

    @property
    def apparatus(self) -> list[Apparatus]:
        station = self._station
        return [
            *(Apparatus(each.name, SwitchKind.BREAKER, each.closed) for each in station.couplers),
            *(Apparatus(each.name, SwitchKind.BREAKER, each.closed) for each in station.capacitors),
            *(Apparatus(each.name, SwitchKind.DISCONNECTOR, each.closed) for each in station.disconnectors),
            *(
                Apparatus(f"{breaker_name(each, winding)}.{bus}", SwitchKind.DISCONNECTOR, bus in _selected(winding))
                for each in station.transformers
                for winding in each.windings
                for bus in winding.buses
            ),
            *(Apparatus(each.name, SwitchKind.EARTH, each.closed) for each in station.earth_switches),
        ]

    def _free(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _connect(self, transformer: Transformer, winding: Winding) -> list[str]:
        if winding.reaches or winding not in (transformer.supplied, transformer.regulated):
            return winding.reaches
        is_supplied = winding is transformer.supplied
        wanted = f"Grid_{winding.rated_kv:g}kV" if is_supplied else f"Bus_{transformer.label(winding)}"
        if wanted not in self._implied:
            self._implied[wanted] = self._free(wanted)
            self.rated_kv[self._implied[wanted]] = winding.rated_kv
        return [self._implied[wanted]]

    def _home(self, transformer: Transformer, winding: Winding) -> str:
        return (_selected(winding) or self.buses(transformer, winding))[0]

    def _default_sources(self) -> list[Infeed]:
        """One for each section that supplies transformers, where nothing could ever feed it."""
        transformers = self._station.transformers
        fed = {self._groups[each.bus] for each in self._station.sources}
        for each in transformers:
            outputs = (end for end in each.windings if end is not each.supplied and self.buses(each, end))
            fed |= {self._groups[self._home(each, end)] for end in outputs}
        sections = components(tie.buses for tie in self._ties if tie.closed)
        homes = [self._home(each, each.supplied) for each in transformers]
        unfed = dict.fromkeys(sections.get(bus, bus) for bus in homes if self._groups[bus] not in fed)
        return [Infeed.model_construct(name=self._free(f"Source_{bus}"), bus=bus) for bus in unfed]

    def _with_strength(self, source: Infeed) -> Infeed:
        usual_mva = round(math.sqrt(3) * self.rated_kv[source.bus] * _FAULT_CURRENT_KA)
        return source.model_copy(update={"short_circuit_mva": source.short_circuit_mva or usual_mva})

    def _default_loads(self) -> list[Load]:
        transformers = self._station.transformers
        loaded = {self._groups[each.bus] for each in self._station.loads}
        loaded |= {self._groups[self._home(each, each.supplied)] for each in transformers}
        rated_mva: dict[str, float] = defaultdict(float)
        for each in transformers:
            rated_mva[self._home(each, each.regulated)] += each.regulated.rated_mva or each.rated_mva
        power_factor = Load.model_fields["power_factor"].default
        return [
            Load.model_construct(name=self._free(f"Load_{bus}"), bus=bus, mw=_DEFAULT_LOADING * mva * power_factor)
            for bus, mva in rated_mva.items()
            if self._groups[bus] not in loaded
        ]


def _selected(winding: Winding) -> list[str]:
    return winding.buses[:1] if winding.closed is None else winding.closed
