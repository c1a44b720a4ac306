"""One IED on a test set."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ied.lab.station import StatusEvent
from ied.models.data.attributes import Attribute
from ied.models.data.commands import Command
from ied.models.data.values import read_command, read_value
from ied.models.equipment.transformer import Winding
from ied.models.errors import InputError
from ied.playback import map_record
from ied.records.windings import winding_infos
from ied.relay.events import status_events
from ied.relay.loading import choose_ied, load_relay
from ied.scl.source import Source
from ied.services import comtrade
from ied.testing.clocks import LiveClock, VirtualClock
from ied.testing.rig import Rig, Shot
from ied.testing.source import BLOCKS_PER_S
from ied.testset.injection.cts import delivered
from ied.testset.injection.ends import branching_zone, ends_of, through_load
from ied.testset.injection.feeds import Feeds, Floats
from ied.testset.injection.states import Quantities, State, Waveform, fault_shares
from ied.testset.merging_unit import SECOND_NS

_LOCK_ON_S = 0.2


class Bench(Rig):
    """`with Bench("station.toml") as bench:` runs one fresh IED, and stands in for its merging units.

    The samples never stop: they are zero at first, and a sequence's last state holds until the next sequence.
    """

    def __init__(
        self,
        source: Source,
        name: str | None = None,
        *,
        live: bool = False,
        settings: Mapping[str, object] | None = None,
    ) -> None:
        """`source` is an SCL file, a station file or a station file's text. `settings` is like `--set`."""
        super().__init__(source)
        self.name = choose_ied(self._document, name)
        self._live = live
        self._settings = settings or {}
        self._plan = plan = load_relay(self._document, self.name, settings, direct=True)
        """A relay that is never run: it says what the windings are, and how they are wired."""
        self._windings = winding_infos(plan)
        self._ends = ends_of(plan)
        self._events: list[StatusEvent] = []
        self._turns_at: Callable[[float], float] = lambda _time_s: 0.0

    @cached_property
    def _clock(self) -> LiveClock | VirtualClock:
        """The clock that runs the relay, once `_start` has replaced this."""
        raise RuntimeError("the bench has not been started; write `with Bench(...) as bench:`")

    def _start(self, resources: ExitStack) -> None:
        arguments = self._document, self._plan, self._settings
        if self._live:
            self._clock = LiveClock(*arguments, resources)
        else:
            self._clock = VirtualClock(*arguments)
        self._goose = self._clock.source.goose
        self._origin_ns = self._clock.source.origin_ns
        self._clock.relay.model.listeners.append(self._note)
        self.run(_LOCK_ON_S)

    def _note(self, changed: list[Attribute]) -> None:
        relay = self._clock.relay
        origin_ns = self._clock.source.origin_ns
        for event in status_events(relay.model, changed, relay.time_ns):
            self._events.append(StatusEvent((event.time_ns - origin_ns) / SECOND_NS, event.reference, event.value))

    def _leaf(self, reference: str) -> Attribute:
        return self._plan.settings.find(reference)

    @property
    def interface(self) -> str | None:
        """The private link of a live bench, for other programs to join."""
        return self._clock.interface

    @property
    def mms_port(self) -> int | None:
        """The MMS port of a live bench, on 127.0.0.1."""
        return self._clock.mms_port

    @property
    def time_s(self) -> float:
        return (self._clock.now_ns - self._clock.source.origin_ns) / SECOND_NS

    @property
    def events(self) -> Sequence[StatusEvent]:
        return self._events

    @property
    def alarms(self) -> dict[str, str]:
        modes = self._clock.relay.modes
        return self._clock.call(lambda: {node: why for node, why in modes.reasons.items() if why})

    def run(self, duration_s: float) -> None:
        self._run_to(self.time_s + duration_s)

    def _run_to(self, time_s: float) -> None:
        self._clock.run_to(self._clock.source.origin_ns + round(time_s * SECOND_NS))

    def read(self, reference: str) -> Any:
        return self._clock.call(lambda: self._clock.relay.settings.find(reference).value)

    def write(self, reference: str, value: object) -> None:
        """Change a setting."""
        relay = self._clock.relay
        leaf = relay.settings.find(reference)
        self._clock.call(lambda: relay.write({leaf: read_value(leaf, value)}))

    def operate(self, reference: str, value: bool | int | float | str) -> None:
        """Start a control, and do not wait for its end. Raises `Refused`."""
        relay = self._clock.relay
        control = relay.settings.find_control(reference)
        command = Command(read_command(control, value))
        self._clock.call(lambda: relay.operate(control, command, lambda _refusal: None))

    def through_load(self, current_pu: complex = 1.0, *, out_of: str | None = None) -> dict[str, Quantities]:
        """Rated voltages, and a current from the first winding to the second or `out_of`, at the present tap."""
        if current_pu and (zone := branching_zone(self._plan)):
            raise InputError(f"through_load cannot share a load among the ends of {zone}; give each its Quantities")
        return through_load(self._at_tap(), current_pu, out_of and self._known(out_of))

    def _at_tap(self) -> dict[str, Winding]:
        """The windings at the present tap. Without a valid position, the tap counts as neutral."""
        drive = next((node for node in self._plan.model.nodes.values() if node.ln_class == "YLTC"), None)
        if not drive or self.read(f"{drive.reference}.TapPos.q"):
            return self._ends
        position = self.read(f"{drive.reference}.TapPos")
        return {name: end.at_tap(position) for name, end in self._ends.items()}

    def internal_fault(
        self, current_pu: float = 5.0, *, fed_from: str | None = None, phases: str = "ABC"
    ) -> dict[str, Quantities]:
        """The first winding, or `fed_from`, feeds a fault in the zone. `phases` reads ABC, BC or A. Voltages stay."""
        name = self._known(fed_from or next(iter(self._ends)))
        fault = self.through_load(0.0)
        if not phases or len({*phases} & {*"ABC"}) < len(phases):
            raise InputError(f"phases {phases!r}: write one, two or three of A, B and C")
        lines = fault_shares(phases) * current_pu * np.asarray(fault[name].voltage_pu)
        return {**fault, name: replace(fault[name], current_pu=delivered(self._ends[name], lines))}

    def _known(self, winding: str) -> str:
        if winding not in self._ends:
            raise InputError(f"{self.name} has no winding {winding}; it has {', '.join(self._ends)}")
        return winding

    def apply(self, *states: State) -> Shot:
        """Play the states in turn, and return at their end."""
        waveform = Waveform(states, self._windings, self._plan.nominal_hz)
        source = self._clock.source
        source.feeds.values(lambda _rate_hz: waveform.samples(waveform.starts_s, 0.0))  # refuses what cannot be sent
        with source.lock:
            turns = self._turns_at(source.blocks / BLOCKS_PER_S)
            start_s = source.play(lambda rate_hz, numbers: waveform.samples(numbers / rate_hz, turns), source.feeds)
        self._turns_at = lambda time_s: turns + float(waveform.turns(np.array([time_s - start_s]))[0])
        starts_s = {state.name: float(at) for state, at in zip(states, waveform.starts_s, strict=True)}
        return self._finish(start_s, waveform.duration_s, starts_s)

    def play(self, record: str | PathLike[str], *, maps: Sequence[str] = (), scales: Sequence[str] = ()) -> Shot:
        """Play a COMTRADE record, whose states are `start` and `trigger`. The samples around it are invalid."""
        read = comtrade.read(record)
        channels = map_record(self._plan, read, maps, scales)
        feeds = Feeds(self._plan, channels.mapped)
        samples = {hz: channels.samples(hz) for hz in {*feeds.rates_hz.values(), self._plan.streams.rate_hz}}
        feeds.values(samples.__getitem__)  # refuses what cannot be sent

        def signal(rate_hz: int, numbers: NDArray[np.int64]) -> Floats:
            lead = round(_LOCK_ON_S * rate_hz)
            rows = numbers - lead
            inside = (rows >= 0) & (rows < samples[rate_hz].shape[1])
            return np.where(inside[:, None], samples[rate_hz].take(rows, axis=1, mode="clip"), np.nan)

        start_s = self._clock.source.play(signal, feeds) + _LOCK_ON_S
        starts_s = {"start": 0.0, "trigger": (read.trigger_ns - read.start_ns) / SECOND_NS}
        return self._finish(start_s, float(read.times_s[-1]), starts_s)

    def _finish(self, start_s: float, duration_s: float, starts_s: Mapping[str, float]) -> Shot:
        self._shot_s = start_s
        self._run_to(start_s + duration_s)
        return self._shot(start_s, duration_s, starts_s)

    def save(self, directory: str | PathLike[str]) -> None:
        """Write the SCL file and the events, and the last 30 s as `wire.pcap` and `record.cfg`."""
        super().save(directory)
        self._clock.source.save(Path(directory), self._events[:])
