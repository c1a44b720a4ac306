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
    """The APPID. By default they count up: from 0x4001 for streams, 0x8001 for trips and 0x0001 for status."""
    mac: values.Mac | None = None
    """The destination address. By default the next free one; streams start at 01-0C-CD-04-00-01."""
    vlan: int = Field(default=0, ge=0, le=4094)
    """The VLAN identifier. With 0, the tag carries only the priority."""
    priority: int = Field(default=4, ge=0, le=7)
    """The priority in the VLAN tag."""
    conf_rev: ConfRev | None = None
    """Pins the confRev. Otherwise it follows the data set, and is 1 for a stream with the channels of 9-2LE."""


class Stream(Multicast):
    """What all windings on one stream must agree about."""

    svid: values.StreamId | None = None
    """The svID, by default like `T1_HV`. Windings with one svID share a merging unit, and need give its address,
    profile and size only once."""
    profile: values.SvProfile | None = None
    """The stream's samples a second and samples a frame; by default the station's `sv_profile`."""
    size: int = Field(default=8, ge=1, le=values.MAX_CHANNELS)
    """The number of channels in the stream."""


class SampledValues(Stream):
    ied: str | None = None
    """With `ied new --into`: the merging unit of the existing SCD."""
    block: str | None = None
    """With `ied new --into`: its control block, as `MSVCB01` or `MU01/MSVCB01`."""
    currents: values.Phases | None = None
    """The channels of phases A, B and C, counted from 1; by default `[1, 2, 3]`. `-9` inverts a channel, and `"5+12"`
    sums two. A count is 1 mA primary."""
    voltages: values.Phases | None = None
    """The channels of the phase voltages; by default `[5, 6, 7]`. A count is 10 mV primary."""
    neutral_current: values.Terms | None = None
    """The channel of the neutral CT, which counts from earth into the winding; 4 unless `currents` is given."""
    neutral_voltage: values.Terms | None = None
    """The channel of the neutral voltage; 8 unless `voltages` is given."""


class Goose(Multicast):
    min_ms: int = Field(default=2, ge=1, le=60_000)
    """The time from a change to its first repeat."""
    max_ms: int = Field(default=1000, ge=1, le=60_000)
    """The time between heartbeats."""

    def for_further_block(self) -> "Goose":
        """The same timing, VLAN and priority, without what belongs to one block alone."""
        return self.model_copy(update={"appid": None, "mac": None, "conf_rev": None})


class GooseBlocks(Table):
    trip: Goose = Goose()
    """The control block `gcbTrip`."""
    status: Goose = Goose()
    """The control block `gcbStatus`."""


class GooseInput(Table):
    """Another IED's control block, and the inputs that its members feed."""

    gocb_ref: values.GocbRef
    """The publisher's control block, such as `BAY1CTRL/LLN0$GO$gcbOut`."""
    dat_set: values.DataSetRef
    """The name or reference of its data set."""
    go_id: values.StreamId | None = None
    """The publisher's goID."""
    appid: int = Field(ge=0, le=0xFFFF)
    """The publisher's APPID."""
    mac: values.Mac
    """The destination address of its frames."""
    conf_rev: ConfRev = 1
    """The confRev that the publisher sends."""
    members: list[Annotated[Literal["bool", "dbpos", "int", "float", "q", "t"], values.AnyCase]] = Field(
        min_length=1, max_length=200
    )
    """The type of every member of the data set, in order. A `q` or `t` belongs to the value before it. A data set of
    whole data objects needs the publisher's own SCL instead."""
    bind: dict[str, int] = Field(min_length=1)
    """The member, counted from 1, that feeds each input, as in `{"PROT/PTRC1.operate" = 1}`."""


class Winding(Table):
    name: values.Prefix
    """The prefix of the winding's logical nodes: up to 11 characters."""
    rated_kv: float = Field(ge=0.1, le=1200)
    """The rated voltage, phase to phase."""
    ct_primary_a: values.CtPrimary = Field(alias="ct")
    """The ratio of the phase CTs, such as `"300/1"`."""
    ct_secondary_a: values.CtSecondary = Field(default=1.0, alias="ct")
    ct_core: facts.CtCore | None = None
    """The CTs' class and burden, for `ied settings`."""
    network: facts.Network = facts.Network()
    """The fault levels and relays beyond the terminals, for calculating settings."""
    fuse: facts.Fuse | None = None
    """The fuses on this side, for `ied settings`."""
    rated_mva: values.Power | None = None
    """The winding's rated power; by default the transformer's."""
    bus: values.Label | None = None
    """The busbar that the winding feeds. The regulator holds the voltage of the winding with a busbar, preferring those
    after the first; without any busbar, that of the second."""
    buses: list[values.Label] = Field(default=[], min_length=1, max_length=8)
    """In place of `bus`: the busbars to which the winding has a selector disconnector."""
    closed: list[values.Label] | None = None
    """Those of `buses` whose selector starts closed; by default the first."""
    zero_sequence: Annotated[Literal["keep", "remove", "correct"], values.AnyCase] = "remove"
    """What the differential does with zero sequence. `keep` is safe only with no earth inside the zone on this side,
    and `correct` needs a neutral CT."""
    earthing_transformer: bool = False
    """Whether an earthing transformer lies inside the zone on this side."""
    ct_connection: Annotated[Literal["star", "delta-leading", "delta-lagging", "inside-delta"], values.AnyCase] = "star"
    """How the CTs are connected. Phase A's channel carries the line current IA (`star`), IA − IB (`delta-leading`,
    +30°), IA − IC (`delta-lagging`, −30°), or the current in the delta's coil on the limb of the first winding's phase
    A (`inside-delta`)."""
    reversed: bool = False
    """Whether the CTs measure out of the transformer."""
    vt: bool = True
    """Whether the stream has this winding's voltages."""
    vt_secondary_v: float = Field(default=100.0, ge=1, le=1000)
    """The VTs' rated secondary voltage, phase to phase. It sets the ratio that the merging unit and the records
    state."""
    sv: SampledValues = SampledValues()
    """The stream and channels that carry the measurements."""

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
    """Not needed: a set of CTs has no terminals."""
    vt: bool = False
    """Not needed: a set of CTs has no voltages."""


class SeriesUnit(Table):
    turns_ratio: float = Field(ge=0.01, le=100)
    """The turns of the series unit's whole primary over those of its delta."""
    clock_number: Literal[3, 9] = 3
    """The series unit's clock number in advance."""


class TapChanger(Table):
    winding: str
    """The name of the tapped winding."""
    positions: int = Field(ge=2, le=63)
    """The number of positions. They count from 1, and a higher one raises the regulated voltage."""
    neutral: int = Field(ge=1, le=63)
    """The position of rated voltage."""
    step_percent: float = Field(default=0.0, ge=0.01, le=10)
    """The change of voltage for each step. Only a phase shifter may leave it out."""
    step_degrees: float = Field(default=0.0, ge=-10, le=10)
    """Of a phase shifter: how much more the tapped winding lags at each higher position."""
    position: int | None = Field(default=None, ge=1, le=63)
    """The position at the first start; by default `neutral`."""
    operate_s: float = Field(default=5.0, ge=0.01, le=60)
    """The time that the drive takes for a step."""


class GroupRule(Table):
    """When a setting group is to be active."""

    group: int = Field(ge=1, le=16)
    """The setting group that the rule activates."""
    tap: list[int] | None = Field(default=None, min_length=2, max_length=2)
    """The rule holds between these two tap positions."""
    mva: list[Annotated[float, Field(ge=0, le=1e5)]] | None = Field(default=None, min_length=2, max_length=2)
    """The rule holds between these two loads."""
    parallel: bool | None = None
    """The rule holds while the regulator is in parallel (`true`), or is not (`false`)."""
    open: str | None = None
    """The rule holds while this switch, such as `C12` or `T2.LV`, is open."""
    closed: str | None = None
    """The rule holds while this switch is closed."""
    input: bool | None = None
    """The rule holds while a GOOSE input has this value. Bind `PROT/RuleGAPC1.value` for the first rule, and so on."""


class Transformer(Table):
    name: values.IedName
    """The name of the transformer and of its relay: up to 32 letters, digits and underscores."""
    rated_mva: values.Power
    """The rated power on the nameplate."""
    vector_group: values.VectorGroup
    """The vector group, in the order of the windings: `YNd11`, `Dyn5`, `Yzn11`, `YNyn0d11`, `YNa0d1`. A delta without
    terminals is `+d`. A clock number that the connection cannot give is accepted with a warning."""
    impedance_percent: float = Field(ge=0.5, le=50)
    """The short-circuit impedance on the nameplate."""
    windings: list[Winding] = Field(alias="winding", min_length=2, max_length=4)
    """The windings, the highest voltage first."""
    tap_changer: TapChanger | None = None
    """The on-load tap changer."""
    scheme: Annotated[Scheme, values.AnyCase] = "transformer"
    """How the differential matches its ends, for an autotransformer, a machine or a phase shifter."""
    ct_sets: list[CtSet] = Field(default=[], alias="ct_set", max_length=2)
    """Further CTs that the scheme needs. Give `name` and `ct`, and as needed `ct_core`, `ct_connection`, `reversed` and
    `sv`."""
    series_unit: SeriesUnit | None = None
    """The series unit of a two-core phase shifter."""
    reference_mva: values.Power | None = None
    """The power that makes 1 per unit in the differential; by default the largest winding's."""
    matching_limits: Annotated[Literal["none", "warn", "normal", "strict"], values.AnyCase] = "warn"
    """How strictly the CTs' matching factors are checked."""
    study: facts.Study = facts.Study()
    """Inrush, off-circuit taps and duty, for calculating settings."""
    ip: values.Ip | None = None
    """The relay's IP address in the SCD; by default they count from 192.168.61.11."""
    goose: GooseBlocks = GooseBlocks()
    """The addresses and timing of the relay's GOOSE."""
    inputs: list[GooseInput] = Field(default=[], alias="input", max_length=64)
    """Other IEDs' GOOSE, and the inputs that it feeds."""
    functions: list[str] = Field(default=[], max_length=64)
    """Optional functions to add and switch on, such as `["distance", "mechanical"]`."""
    trips: dict[str, list[str]] = Field(default={}, max_length=200)
    """The trip matrix: the breakers and lockouts of each stage, as in `LVPTOC1 = ["LV"]`."""
    group_rules: list[GroupRule] = Field(default=[], alias="group_rule", max_length=32)
    """When each setting group is active. The first rule that holds wins, and otherwise group 1."""
    setting_groups: int = Field(default=1, ge=1, le=16)
    """The number of groups for the settings of the protection functions."""
    settings: dict[str, Any] = Field(default={})
    """The relay's settings, by reference, as in `"PROT/PTOF1.StrVal" = 51`."""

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
    """The busbar's name. Naming a busbar anywhere else creates it too."""
    rated_kv: float | None = Field(default=None, ge=0.1, le=1200)
    """The rated voltage; by default that of the busbar's first winding, or of a busbar tied to it."""


class Tie(Table):
    """A coupler or a disconnector between two busbars."""

    name: values.Label
    """The switch's name."""
    buses: list[values.Label] = Field(min_length=2, max_length=2)
    """The two busbars that the switch joins."""
    closed: bool = True
    """Whether the switch starts closed."""


class OnBus(Table):
    name: values.Label
    """A name that nothing else in the station has."""
    bus: values.Label
    """The busbar that the equipment is on."""


class EarthSwitch(OnBus):
    closed: bool = False
    """Whether the switch starts closed."""


class Load(OnBus):
    mw: float = Field(ge=-10_000, le=10_000)
    """The active power at rated voltage."""
    mvar: float | None = Field(default=None, ge=-10_000, le=10_000)
    """The reactive power, in place of `power_factor`."""
    power_factor: float = Field(default=0.95, ge=0.1, le=1)
    """The lagging power factor."""

    @property
    def reactive_mvar(self) -> float:
        return abs(self.mw) * math.tan(math.acos(self.power_factor)) if self.mvar is None else self.mvar


class Capacitor(OnBus):
    mvar: values.Power
    """The bank's reactive power."""
    closed: bool = True
    """Whether the bank's breaker, which has the bank's name, starts closed."""


class Infeed(OnBus):
    voltage_pu: float = Field(default=1.0, ge=0.5, le=1.5)
    """The source's voltage, over the busbar's rating."""
    short_circuit_mva: float | None = Field(default=None, ge=0.1, le=1e6)
    """The short-circuit power; by default that of 25 kA."""
    x_over_r: float = Field(default=10.0, ge=0.1, le=1000)
    """The X/R ratio of the source's impedance."""


class Station(Table):
    version: int = Field(default=VERSION, ge=1)
    """The version of this format."""
    name: values.Label = "Station"
    """The substation's name."""
    frequency_hz: Literal[50, 60]
    """The nominal frequency."""
    sv_profile: values.SvProfile | None = None
    """Samples a second x samples a frame. The default is `4000x1` at 50 Hz and `4800x1` at 60 Hz. `4000x1`, `12800x8`
    and `25000x8` are for 50 Hz only, and `15360x8` for 60 Hz. `25000x8` is no standard profile: it serves the methods
    that were published at that rate."""
    transformers: list[Transformer] = Field(alias="transformer", min_length=1, max_length=40)
    """The transformers. Each gets a relay."""
    buses: list[Bus] = Field(default=[], alias="bus", max_length=64)
    """Busbars."""
    couplers: list[Tie] = Field(default=[], alias="coupler", max_length=64)
    """Breakers between two busbars."""
    disconnectors: list[Tie] = Field(default=[], alias="disconnector", max_length=64)
    """Disconnectors between two busbars."""
    earth_switches: list[EarthSwitch] = Field(default=[], alias="earth_switch", max_length=64)
    """Earth switches."""
    loads: list[Load] = Field(default=[], alias="load", max_length=200)
    """Loads, for the simulated plant."""
    capacitors: list[Capacitor] = Field(default=[], alias="capacitor", max_length=32)
    """Switched capacitor banks."""
    sources: list[Infeed] = Field(default=[], alias="source", max_length=64)
    """Infeeds from the grid."""
    settings: dict[str, Any] = Field(default={})
    """Settings of the IEDs `BC1`, `BC2` and `SW1`, as in `"SW1CTRL/C12XCBR1.CBTmms" = 80`. A reference without an IED's
    name, such as `"CTRL/B1GAPC1.VolSpt"`, sets both controllers."""
    conf_revs: dict[str, ConfRev] = Field(default={}, alias="conf_rev")
    """Pins the confRev of any control block, as in `{"T1PROT/LLN0.brcbStatus" = 2}`."""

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
