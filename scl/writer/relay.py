"""The plan of a transformer's relay: its nodes, their settings and the wires between them."""

from typing import NamedTuple

from ied.models.control.contacts import TAP_CONTACTS, TRIP_CONTACT
from ied.models.control.regulator import REGULATOR
from ied.models.control.switchgear.breaker import BREAKER
from ied.models.control.switchgear.switch_controller import SWITCH_CONTROLLER
from ied.models.control.topology.interlock import INTERLOCK
from ied.models.control.voltage.tap_changer import TAP_CHANGER
from ied.models.control.voltage.taps import STEP_SIZE
from ied.models.data.enums import Behaviour
from ied.models.equipment.measuring_point import CtConnection
from ied.models.errors import InputError
from ied.models.files.toml_source import Key
from ied.models.monitoring.metering import METERING
from ied.models.monitoring.recorder import RECORDER
from ied.models.monitoring.supervision import DEVICE, PHYSICAL, STREAM_SUPERVISION
from ied.models.protection.differential.high_set import HIGH_SET
from ied.models.protection.differential.negative_sequence import NEGATIVE_SEQUENCE
from ied.models.protection.thermal.overload import THERMAL
from ied.models.protection.trip import TRIP
from ied.models.protection.voltage_frequency.frequency import OVERFREQUENCY, UNDERFREQUENCY
from ied.models.signal.winding import WINDING, ZeroSequence
from ied.scl.station.defaults import first_slope_percent, high_set
from ied.scl.station.description import Station, TapChanger, Transformer, Winding
from ied.scl.station.layout import breaker_name
from ied.scl.station.matching import NODES
from ied.scl.writer.addresses import Addresses
from ied.scl.writer.contents import RELAY
from ied.scl.writer.exchange import add_goose, add_parallel_goose, add_reports
from ied.scl.writer.functions import FUNCTIONS
from ied.scl.writer.functions.choosing import asked_for
from ied.scl.writer.functions.context import Context
from ied.scl.writer.merging_unit import MergingUnit
from ied.scl.writer.nodes import declared_node, having, protecting, wire, wire_each, wire_expected
from ied.scl.writer.plan import Device, Ied, Node, Point, Ref
from ied.scl.writer.tripping import wire_trips
from ied.scl.writer.zones import add_secondary_zone, first_zone, harmonic_blocks, rescale, restrained_stage

_FREQUENCY_MARGIN_HZ = 2.0


class RelayBreaker(NamedTuple):
    name: str
    """The name in the single-line diagram."""
    switch: Node
    interlock: Node


class Relay:
    """The plan of a relay's three logical devices. `units` are the station's merging units, by svID."""

    def __init__(self, station: Station, transformer: Transformer, units: dict[str, MergingUnit]) -> None:
        self._transformer = transformer
        self._units = units
        self._nominal_hz = float(station.frequency_hz)
        self._prot = self._device("PROT", "Protection")
        self._meas = self._device("MEAS", "Measurements")
        self._ctrl = self._device("CTRL", "Control")
        self.devices = [self._prot, self._meas, self._ctrl]
        declared_node(self._prot, PHYSICAL)
        self._ends = {
            winding.name: self._winding(winding, connection.clock_number)
            for winding, connection in zip(transformer.windings, transformer.connections, strict=True)
        }
        self._measured = self._ends | {each.name: self._winding(each, 0) for each in transformer.ct_sets}
        zone = first_zone(self._prot, transformer, self._measured)
        self._differential(zone)
        add_secondary_zone(self._prot, transformer, self._measured)
        self._frequency()
        wire_each(declared_node(self._prot, THERMAL), "winding", self._ends.values())
        trip = declared_node(self._prot, TRIP)
        wire_expected(declared_node(self._prot, TRIP_CONTACT), trip)
        recorder = declared_node(self._prot, RECORDER)
        self._supervision()
        if transformer.tap_changer:
            self._regulation(transformer.tap_changer, zone)
        self._metering()
        self.breakers = [self._breaker(winding) for winding in transformer.windings]
        for stage in self._prot.of_class("PDIF"):
            if "ClsSet" in stage.points:
                wire_each(stage, "breaker", having(self._ctrl.of_class("XCBR"), "Pos.stVal"))
        self.regulator = next(iter(self._ctrl.of_class("ATCC")), None)
        if self.regulator:
            own = sorted(self._ctrl.of_class("XCBR"), key=lambda each: each.prefix != transformer.regulated.name)
            wire_each(self.regulator, "breaker", having(own, "Pos.stVal"))
        key = ("transformer", [each.name for each in station.transformers].index(transformer.name))
        self._basic = {node for device in self.devices for node in device.nodes}
        context = self._functions(station, (*key, "functions"), zone, trip)
        self.trips = wire_trips(context, station, (*key, "trips"))
        """The PTRC that trips each winding's breaker."""
        self._wire_recorder(recorder, trip, context.recorded)
        self._group_settings()

    def publish(self, addresses: Addresses) -> None:
        add_goose(self._prot, self._ctrl, self._transformer.goose, addresses)

    def plan(self, addresses: Addresses, has_peers: bool) -> Ied:
        """The planned IED. Call it once everything is subscribed to, for the reports to hold every LGOS."""
        transformer = self._transformer
        inputs = (target.partition(".")[2] for each in transformer.inputs for target in each.bind)
        has_foreign_peer = self.regulator is not None and any(name.startswith("peer") for name in inputs)
        if has_foreign_peer:
            add_parallel_goose(self._ctrl, transformer.goose.status, addresses)
        added = [node for device in self.devices for node in device.nodes if node not in self._basic]
        functions = [node for node in added if node.ln_class != "LGOS"]
        add_reports(self._prot, self._meas, self._ctrl, has_peers or has_foreign_peer, functions)
        doc = f"Protection and control of {transformer.name}, {transformer.rated_mva:g} MVA {transformer.vector_group}"
        return Ied(transformer.name, RELAY, doc, addresses.relay_ip(transformer.ip), self.devices)

    def _device(self, inst: str, doc: str) -> Device:
        device = Device(self._transformer.name, inst, doc)
        declared_node(device, DEVICE, doc=doc)
        return device

    def _rated_va(self, winding: Winding) -> float:
        return 1e6 * (winding.rated_mva or self._transformer.rated_mva)

    def _winding(self, winding: Winding, clock_number: int) -> Ref:
        node = declared_node(self._prot, WINDING, winding.name).set(
            VRtg=1e3 * winding.rated_kv,
            VARtg=self._rated_va(winding),
            HzRtg=self._nominal_hz,
            ARtg=winding.ct_primary_a,
            VecGrpNum=clock_number,
            ZeroSeqMod=ZeroSequence[winding.zero_sequence.upper()],
            CTPolRv=winding.reversed,
            CTCon=CtConnection[winding.ct_connection.upper().replace("-", "_")],
        )
        unit = self._units[self._transformer.svid(winding)]
        for name, terms in winding.channels.items():
            for index, term in enumerate(terms, 1):
                suffix = (f":{index}" if len(terms) > 1 else "") + ("*-1" if term < 0 else "")
                wire(node, name, unit.channels[abs(term) - 1], suffix, unit.stream)
        return node.ref()

    def _differential(self, zone: Node) -> None:
        blocks = harmonic_blocks(self._prot, zone)
        restrained = restrained_stage(self._prot, zone, blocks).set(Slope1=first_slope_percent(self._transformer))
        unrestrained = declared_node(self._prot, HIGH_SET).set(HiSet=high_set(self._transformer).value)
        negative = declared_node(self._prot, NEGATIVE_SEQUENCE).set(Mod=Behaviour.OFF)
        for node in (unrestrained, negative):
            wire(node, "zone", zone.ref())
        wire_each(negative, "hold", [*having(blocks, "Str.general"), restrained.ref("ExFlt.stVal")])
        rescale(self._transformer, restrained, unrestrained, negative)
        if self._transformer.scheme in NODES:
            for node in blocks:
                node.set(Mod=Behaviour.OFF)

    def _metering(self) -> None:
        for name, end in self._measured.items():
            meter = declared_node(self._meas, METERING, name)
            wire(meter, "winding", end)
            wire(meter, "reference", next(iter(self._ends.values())))

    def _frequency(self) -> None:
        over = declared_node(self._prot, OVERFREQUENCY).set(StrVal=self._nominal_hz + _FREQUENCY_MARGIN_HZ)
        under = declared_node(self._prot, UNDERFREQUENCY).set(StrVal=self._nominal_hz - _FREQUENCY_MARGIN_HZ)
        under.set(Mod=Behaviour.OFF)
        voltages = [self._ends[winding.name] for winding in self._transformer.windings if winding.vt]
        if not voltages:
            over.set(Mod=Behaviour.OFF)
        for node in (over, under):
            wire_each(node, "winding", voltages)

    def _functions(self, station: Station, key: Key, zone: Node, trip: Node) -> Context:
        transformer = self._transformer
        asked = asked_for(FUNCTIONS, station, key, transformer)
        breakers = {each.switch.prefix: each.switch for each in self.breakers}
        devices = self._prot, self._meas, self._ctrl
        context = Context(transformer, self._nominal_hz, *devices, self._ends, zone, trip, breakers, asked, [])
        for function in FUNCTIONS:
            if function.always or function.name in asked:
                try:
                    function.add(context)
                except InputError as error:
                    raise station.error(key, f"{function.name}: {error.cause}") from None
        return context

    def _wire_recorder(self, recorder: Node, trip: Node, recorded: list[Ref]) -> None:
        functions = protecting(self._prot) + self._prot.of_class("PHAR")
        wire_each(recorder, "winding", self._measured.values())
        wire_each(recorder, "trigger", [trip.ref("Str.general"), *having(self._prot.of_class("PTRC"), "Tr.general")])
        wire_each(recorder, "binary", [*having(functions, "Str.general", "Op.general", "ExFlt.stVal"), *recorded])

    def _supervision(self) -> None:
        for svid in dict.fromkeys(map(self._transformer.svid, self._transformer.ends)):
            unit = self._units[svid]
            device = unit.ied.devices[0]
            block = f"{device.ld_name or device.ied + device.inst}/LLN0.{unit.stream.name}"
            node = declared_node(self._prot, STREAM_SUPERVISION, doc=f"Supervision of stream {svid}")
            node.add(Point("SvCBRef", "ORG", "The supervised control block", {"setSrcRef": block}))

    def _regulation(self, taps: TapChanger, zone: Node) -> None:
        regulated = self._transformer.regulated
        # A higher position raises the regulated voltage, so it takes turns from any other winding.
        step_percent = taps.step_percent if taps.winding == regulated.name else -taps.step_percent
        tapped_end = list(self._ends).index(taps.winding) + 1
        zone.set(NumTap=taps.positions, NeutTap=taps.neutral, TapStep=step_percent, TapAng=taps.step_degrees)
        if self._transformer.scheme not in (*NODES, "auto-inside-delta"):
            zone.set(TapWnd=tapped_end)
        regulator = declared_node(self._ctrl, REGULATOR).set(BndCtr=1e3 * regulated.rated_kv)
        # The nameplate's impedance is on the transformer's rating, and the regulator's on its winding's.
        share = self._rated_va(regulated) / (1e6 * self._transformer.rated_mva)
        impedance_percent = min(max(self._transformer.impedance_percent * share, 0.1), 100.0)
        regulator.set(BndWid=max(2 * taps.step_percent, 0.1), ImpPct=impedance_percent)
        drive = declared_node(self._ctrl, TAP_CHANGER).set(
            NeutTapPos=taps.neutral, TapPos=taps.position or taps.neutral, OpTmms=round(1e3 * taps.operate_s)
        )
        for node in (regulator, drive):
            node.set(NumTapPos=taps.positions, TapStepPct=taps.step_percent or STEP_SIZE.low)
        if self._transformer.scheme.startswith("phase-shifter"):  # its taps steer power, not the voltage
            regulator.set(Auto=False)
        wire(regulator, "winding", self._ends[regulated.name])
        if self._transformer.supplied.vt:
            wire(regulator, "other", self._ends[self._transformer.supplied.name])
        wire_expected(regulator, drive)
        wire_expected(drive, regulator)
        wire_expected(zone, drive)
        wire_expected(declared_node(self._ctrl, TAP_CONTACTS), drive)

    def _breaker(self, winding: Winding) -> RelayBreaker:
        controller, interlock, breaker = (
            declared_node(self._ctrl, each, winding.name) for each in (SWITCH_CONTROLLER, INTERLOCK, BREAKER)
        )
        wire_expected(controller, interlock, breaker)
        wire_expected(breaker, controller)
        return RelayBreaker(breaker_name(self._transformer, winding), breaker, interlock)

    def _group_settings(self) -> None:
        self._prot.setting_groups = self._transformer.setting_groups
        if self._prot.setting_groups > 1:
            for node in self._prot.nodes:
                for point in node.points.values():
                    point.grouped = (node.ln_class[0] == "P" or node.ln_class == "RBRF") and bool(
                        point.setting and not point.setting.nameplate
                    )
