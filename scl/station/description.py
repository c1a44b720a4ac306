"""What a station file holds. Each class is one of its tables."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr

from ied.models.equipment import transformer as ratings
from ied.models.equipment.measuring_point import CtConnection, MeasuringPoint
from ied.models.equipment.vector_group import Connection, connections, has_buried_delta
from ied.models.errors import InputError
from ied.models.files.toml_source import Key, Source
from ied.models.files.toml_table import Table as Table
from ied.scl.station import facts, values

VERSION = 1

ConfRev = Annotated[int, Field(ge=0, lt=2**32)]

Scheme = Literal[
    "transformer",
    "auto-unloaded-tertiary",
    "auto-neutral-cts",
    "auto-inside-delta",
    "auto-outside-delta",
    "generator",
    "motor",
    "generator-transformer",
    "phase-shifter",
    "phase-shifter-two-core",
]


class Multicast(Table):
    """Whatever is left out of an address is chosen by the writer."""

    appid: int | None = Field(default=None, ge=0, le=0xFFFF)
    mac: values.Mac | None = None
    vlan: int = Field(default=0, ge=0, le=4094)
    priority: int = Field(default=4, ge=0, le=7)
    conf_rev: ConfRev | None = None
    """Pins it. Otherwise it follows the data set."""


class Stream(Multicast):
    """What all windings on one stream must agree about."""

    svid: values.StreamId | None = None
    profile: values.SvProfile | None = None
    size: int = Field(default=8, ge=1, le=values.MAX_CHANNELS)


class SampledValues(Stream):
    ied: str | None = None
    """With `block`, picks a stream of an existing SCD."""
    block: str | None = None
    currents: values.Phases | None = None
    voltages: values.Phases | None = None
    neutral_current: values.Terms | None = None
    neutral_voltage: values.Terms | None = None


class Goose(Multicast):
    min_ms: int = Field(default=2, ge=1, le=60_000)
    max_ms: int = Field(default=1000, ge=1, le=60_000)

    def for_further_block(self) -> "Goose":
        """The same timing, VLAN and priority, without what belongs to one block alone."""
        return self.model_copy(update={"appid": None, "mac": None, "conf_rev": None})


class GooseBlocks(Table):
    trip: Goose = Goose()
    status: Goose = Goose()


class GooseInput(Table):
    """Another IED's control block, and the inputs that its members feed."""

    gocb_ref: values.GocbRef
    dat_set: values.DataSetRef
    go_id: values.StreamId | None = None
    appid: int = Field(ge=0, le=0xFFFF)
    mac: values.Mac
    conf_rev: ConfRev = 1
    members: list[Annotated[Literal["bool", "dbpos", "int", "float", "q", "t"], values.AnyCase]] = Field(
        min_length=1, max_length=200
    )
    bind: dict[str, int] = Field(min_length=1)


class Winding(Table):
    name: values.Prefix
    rated_kv: float = Field(ge=0.1, le=1200)
    ct_primary_a: values.CtPrimary = Field(alias="ct")
    ct_secondary_a: values.CtSecondary = Field(default=1.0, alias="ct")
    ct_core: facts.CtCore | None = None
    network: facts.Network = facts.Network()
    fuse: facts.Fuse | None = None
    rated_mva: values.Power | None = None
    bus: values.Label | None = None
    buses: list[values.Label] = Field(default=[], min_length=1, max_length=8)
    closed: list[values.Label] | None = None
    zero_sequence: Annotated[Literal["keep", "remove", "correct"], values.AnyCase] = "remove"
    earthing_transformer: bool = False
    ct_connection: Annotated[Literal["star", "delta-leading", "delta-lagging", "inside-delta"], values.AnyCase] = "star"
    reversed: bool = False
    vt: bool = True
    vt_secondary_v: float = Field(default=100.0, ge=1, le=1000)
    """Phase to phase."""
    sv: SampledValues = SampledValues()

    @property
    def reaches(self) -> list[str]:
        """The busbars that it can be connected to."""
        return [self.bus] if self.bus else self.buses

    @property
    def channels(self) -> dict[str, tuple[int, ...]]:
        """The stream's channels, by input of the winding's RMXU.

        The 9-2LE neutral is assumed only beside the 9-2LE phases.
        """
        sv = self.sv
        currents = [*(sv.currents or [(1,), (2,), (3,)]), sv.neutral_current or self._neutral(sv.currents, 4)]
        voltages = [*(sv.voltages or [(5,), (6,), (7,)]), sv.neutral_voltage or self._neutral(sv.voltages, 8)]
        inputs = zip(("Ia", "Ib", "Ic", "In", "Va", "Vb", "Vc", "Vn"), currents + voltages, strict=True)
        return {name: terms for name, terms in inputs if terms and (self.vt or name[0] == "I")}

    @property
    def point(self) -> MeasuringPoint:
        connection = next(each for each in CtConnection if each.literal == self.ct_connection)
        return MeasuringPoint(
            1e3 * self.rated_kv, self.ct_primary_a, self.ct_secondary_a, self.vt_secondary_v, connection, self.reversed
        )

    def _neutral(self, phases: list[tuple[int, ...]] | None, channel: int) -> tuple[int, ...]:
        return (channel,) if phases is None and channel <= self.sv.size else ()


class CtSet(Winding):
    """Three further CTs inside the tank. They are measured as a winding is, but have no terminals."""

    rated_kv: float = 0.0
    vt: bool = False


class SeriesUnit(Table):
    turns_ratio: float = Field(ge=0.01, le=100)
    clock_number: Literal[3, 9] = 3


class TapChanger(Table):
    winding: str
    positions: int = Field(ge=2, le=63)
    neutral: int = Field(ge=1, le=63)
    step_percent: float = Field(default=0.0, ge=0.01, le=10)
    step_degrees: float = Field(default=0.0, ge=-10, le=10)
    position: int | None = Field(default=None, ge=1, le=63)
    operate_s: float = Field(default=5.0, ge=0.01, le=60)


class GroupRule(Table):
    """When a setting group is to be active."""

    group: int = Field(ge=1, le=16)
    tap: list[int] | None = Field(default=None, min_length=2, max_length=2)
    mva: list[Annotated[float, Field(ge=0, le=1e5)]] | None = Field(default=None, min_length=2, max_length=2)
    parallel: bool | None = None
    open: str | None = None
    closed: str | None = None
    input: bool | None = None


class Transformer(Table):
    name: values.IedName
    rated_mva: values.Power
    vector_group: values.VectorGroup
    impedance_percent: float = Field(ge=0.5, le=50)
    windings: list[Winding] = Field(alias="winding", min_length=2, max_length=4)
    tap_changer: TapChanger | None = None
    scheme: Annotated[Scheme, values.AnyCase] = "transformer"
    ct_sets: list[CtSet] = Field(default=[], alias="ct_set", max_length=2)
    series_unit: SeriesUnit | None = None
    reference_mva: values.Power | None = None
    matching_limits: Annotated[Literal["none", "warn", "normal", "strict"], values.AnyCase] = "warn"
    study: facts.Study = facts.Study()
    ip: values.Ip | None = None
    goose: GooseBlocks = GooseBlocks()
    inputs: list[GooseInput] = Field(default=[], alias="input", max_length=64)
    functions: list[str] = Field(default=[], max_length=64)
    trips: dict[str, list[str]] = Field(default={}, max_length=200)
    group_rules: list[GroupRule] = Field(default=[], alias="group_rule", max_length=32)
    setting_groups: int = Field(default=1, ge=1, le=16)
    settings: dict[str, Any] = Field(default={})

    @property
    def connections(self) -> list[Connection]:
        return connections(self.vector_group)

    @property
    def ends(self) -> list[Winding]:
        """The windings and CT sets: all that is measured."""
        return [*self.windings, *self.ct_sets]

    @property
    def regulated(self) -> Winding:
        """The regulated winding: the first that feeds a bus, trying the primary last; or else the second."""
        return next((each for each in (*self.windings[1:], self.windings[0]) if each.reaches), self.windings[1])

    @property
    def supplied(self) -> Winding:
        """The supplied winding: the first, unless that is the regulated one, as on a generator's transformer."""
        return self.windings[1] if self.regulated is self.windings[0] else self.windings[0]

    def taps(self, winding: Winding) -> ratings.Taps | None:
        """A winding's taps. A higher position raises the regulated voltage, so it takes turns from any other."""
        changer = self.tap_changer
        if not changer or changer.winding != winding.name:
            return None
        step_percent = changer.step_percent if winding is self.regulated else -changer.step_percent
        return ratings.Taps(changer.positions, changer.neutral, step_percent / 100, changer.step_degrees)

    def equipment(self, nominal_hz: float) -> ratings.Transformer:
        """The transformer that this table describes, once it has been checked, at its starting tap."""
        windings = tuple(
            ratings.Winding(
                each.name,
                1e6 * (each.rated_mva or self.rated_mva),
                each.point,
                connection,
                self.taps(each),
                keeps_zero_sequence=each.zero_sequence == "keep",
            )
            for each, connection in zip(self.windings, self.connections, strict=True)
        )
        unit = ratings.Transformer(
            1e6 * self.rated_mva,
            nominal_hz,
            self.impedance_percent / 100,
            windings,
            has_buried_delta(self.vector_group),
        )
        changer = self.tap_changer
        return unit.at_tap(changer.position or changer.neutral) if changer else unit

    def label(self, winding: Winding) -> str:
        """The name of the winding's bay, and of its merging unit."""
        return f"{self.name}_{winding.name}"

    def svid(self, winding: Winding) -> str:
        return winding.sv.svid or self.label(winding)


class Bus(Table):
    name: values.Label
    rated_kv: float | None = Field(default=None, ge=0.1, le=1200)


class Tie(Table):
    """A coupler or a disconnector between two busbars."""

    name: values.Label
    buses: list[values.Label] = Field(min_length=2, max_length=2)
    closed: bool = True


class OnBus(Table):
    name: values.Label
    bus: values.Label


class EarthSwitch(OnBus):
    closed: bool = False


class Load(OnBus):
    mw: float = Field(ge=-10_000, le=10_000)
    mvar: float | None = Field(default=None, ge=-10_000, le=10_000)
    power_factor: float = Field(default=0.95, ge=0.1, le=1)

    @property
    def reactive_mvar(self) -> float:
        return abs(self.mw) * math.tan(math.acos(self.power_factor)) if self.mvar is None else self.mvar


class Capacitor(OnBus):
    mvar: values.Power
    closed: bool = True


class Infeed(OnBus):
    voltage_pu: float = Field(default=1.0, ge=0.5, le=1.5)
    short_circuit_mva: float | None = Field(default=None, ge=0.1, le=1e6)
    x_over_r: float = Field(default=10.0, ge=0.1, le=1000)


class Station(Table):
    version: int = Field(default=VERSION, ge=1)
    name: values.Label = "Station"
    frequency_hz: Literal[50, 60]
    sv_profile: values.SvProfile | None = None
    transformers: list[Transformer] = Field(alias="transformer", min_length=1, max_length=40)
    buses: list[Bus] = Field(default=[], alias="bus", max_length=64)
    couplers: list[Tie] = Field(default=[], alias="coupler", max_length=64)
    disconnectors: list[Tie] = Field(default=[], alias="disconnector", max_length=64)
    earth_switches: list[EarthSwitch] = Field(default=[], alias="earth_switch", max_length=64)
    loads: list[Load] = Field(default=[], alias="load", max_length=200)
    capacitors: list[Capacitor] = Field(default=[], alias="capacitor", max_length=32)
    sources: list[Infeed] = Field(default=[], alias="source", max_length=64)
    settings: dict[str, Any] = Field(default={})
    conf_revs: dict[str, ConfRev] = Field(default={}, alias="conf_rev")
    """Pinned, by the control block's reference."""

    _source: Source = PrivateAttr(default_factory=Source)
    _warnings: list[str] = PrivateAttr(default_factory=list)

    def model_post_init(self, context: Any, /) -> None:
        if isinstance(context, Source):
            self._source = context

    @property
    def warnings(self) -> list[str]:
        """What was accepted but looks wrong, each with its file and line."""
        return self._warnings

    def error(self, key: Key, message: str) -> InputError:
        return self._source.error(key, message)

    def warn(self, key: Key, message: str) -> None:
        self._warnings.append(str(self.error(key, message)))

    def profile(self, stream: Stream) -> values.Profile:
        usual = next(each for each in values.PROFILES if self.frequency_hz in each.frequencies_hz)
        return stream.profile or self.sv_profile or usual

    def streams(self) -> dict[str, list[tuple[Transformer, Winding]]]:
        """The windings on each stream, by svID."""
        found: dict[str, list[tuple[Transformer, Winding]]] = {}
        for transformer in self.transformers:
            for winding in transformer.ends:
                found.setdefault(transformer.svid(winding), []).append((transformer, winding))
        return found
