"""One case on a station's own transformer, as the user chose it."""

from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np

from ied.models.equipment.nameplate import Earthing, Taps
from ied.models.errors import InputError
from ied.models.signal.winding import ZeroSequence
from ied.models.simulation.transient.cases import Case, simulate
from ied.models.simulation.transient.description import Fault, Transformer, Winding
from ied.models.simulation.transient.fleet import connections
from ied.models.simulation.transient.hard_cases import draw
from ied.records.ratios import winding_ratios
from ied.records.windings import winding_infos
from ied.relay.loading import choose_ied, load_relay
from ied.relay.nameplate import nameplate
from ied.relay.relay import Relay
from ied.research.simulation.choices import (
    Choices,
    chosen_angle,
    chosen_residual,
    chosen_share,
    place_of,
    winding_number,
)
from ied.research.simulation.records import as_record
from ied.scl.reader.document import Document
from ied.scl.station import load_station
from ied.scl.writer import write_scd
from ied.services.comtrade import Record
from ied.testset.injection.cts import ct_wiring
from ied.testset.injection.feeds import Floats

_CONNECTIONS = {Earthing.STAR: "yn", Earthing.DELTA: "d", Earthing.ZIGZAG: "zn", Earthing.NONE: "y"}


def simulated(path: Path, name: str | None, kind: str, seed: int, choices: Choices) -> tuple[Case, Record]:
    """The record is at the IED's own sample rate, with its CTs' polarity and connection."""
    is_station = path.suffix.lower() == ".toml"
    document = Document.parse(write_scd(load_station(path)), path) if is_station else Document.load(path)
    relay = load_relay(document, choose_ied(document, name), direct=True)
    unit, wirings = _transformer(document, relay)
    names = [each.name for each in unit.windings]
    case = _chosen(draw(kind, unit, Random(seed), winding_number(names, choices.winding)), choices)
    rate_hz = relay.streams.rate_hz
    waves = np.array([_wired(*each) for each in zip(simulate(case, rate_hz), wirings, strict=True)])
    title = f"Simulated {kind} seed {seed}"
    hosted = dict(zip((each.name for each in winding_infos(relay)), relay.bound_nodes.windings, strict=True))
    ratios = [winding_ratios(relay, hosted[name]) for name in names]
    return case, as_record(title, relay.model.name, names, waves, unit.nominal_hz, rate_hz, case.inception_s, ratios)


def describe(case: Case) -> list[str]:
    lines = [f"{case.kind} at {case.inception_s:.4f} s and {case.angle_deg:.0f}°; VTs on the {case.vt_side} side"]
    if case.closing_s or case.neighbour_s:
        lines.append(f"residual flux {', '.join(f'{each:.2f}' for each in case.residual_pu)} per unit")
    for fault in case.faults:
        place = place_of(fault.place, fault.share)
        lines.append(
            f"{case.transformer.windings[fault.winding].name} {fault.phases} {place} from {fault.start_s:.4f} s"
        )
    return [*lines, f"the differential must {'trip' if case.must_trip else 'not trip'}"]


def _wired(wave: Floats, wiring: Floats) -> Floats:
    """The voltages stay apart, since a winding without VTs has NaN there."""
    return np.hstack([wave[:, :4] @ wiring[:4, :4].T, wave[:, 4:]])


def _transformer(document: Document, relay: Relay) -> tuple[Transformer, list[Floats]]:
    """Also gives each winding's `ct_wiring`."""
    ends = {
        hosted.reference: (info.name, relay.settings.values(hosted))
        for hosted, info in zip(relay.bound_nodes.windings, winding_infos(relay), strict=True)
    }
    for drawn in document.diagram().transformers:
        if any(node in ends for terminal in drawn.terminals for node in terminal.logical_nodes):
            break
    else:
        raise InputError(f"the Substation section has no transformer that {relay.model.name} measures", document.path)
    plate, order = nameplate(drawn, {relay.model.name: relay})
    kinds, windings = connections(drawn.vector_group), []
    if len(kinds) != len(order):
        kinds = [_CONNECTIONS[each.earthing] for each in plate.windings]
    for index, (reference, kind) in enumerate(zip(order, kinds, strict=True)):
        name, rating = ends[reference]
        if rating.zero_sequence == ZeroSequence.CORRECT:
            cause = f"{drawn.name} cannot be simulated: there is no model of the neutral CT that {name} corrects with"
            raise InputError(f'{cause}; use zero_sequence = "remove" ({reference}.ZeroSeqMod), or ied lab')
        clock_number = (rating.clock_number - plate.windings[0].clock_number) % 12
        tap_ratio = _tap_ratio(relay, plate.taps) if plate.taps and plate.taps.winding == index else 1.0
        windings.append(Winding(name, rating.rated_v, kind, clock_number, rating.ct_primary_a, tap_ratio))
    unit = Transformer(
        plate.rated_va,
        relay.nominal_hz,
        plate.impedance_pu,
        tuple(windings),
        has_buried_delta="+" in drawn.vector_group,
        zero_sequence_pu=1.0,
    )
    return unit, [ct_wiring(ends[reference][1]) for reference in order]


def _tap_ratio(relay: Relay, taps: Taps) -> float:
    """At the position in which the IED starts."""
    drives = (node for node in relay.model.nodes.values() if node.ln_class == "YLTC")
    leaves = (leaf for node in drives for leaf in node.leaves() if leaf.reference.endswith(".TapPos.valWTr.posVal"))
    position = next((int(leaf.value) for leaf in leaves if leaf.value), taps.neutral)
    return 1 + taps.step_pu * (position - taps.neutral)


def _chosen(case: Case, choices: Choices) -> Case:
    if case.faults:
        case = replace(case, faults=(*case.faults[:-1], _chosen_fault(case, choices)))
    elif choices.has_fault:
        raise InputError(f"{case.kind} has no fault; leave out --phases, --winding and --share")
    if choices.angle_deg is not None:
        case = replace(case, angle_deg=chosen_angle(choices.angle_deg))
    if choices.residual_pu is not None:
        is_energised = bool(case.closing_s or case.neighbour_s)
        case = replace(case, residual_pu=chosen_residual(choices.residual_pu, case.kind, is_energised))
    return replace(case, vt_side=choices.vt_side or case.vt_side)


def _chosen_fault(case: Case, choices: Choices) -> Fault:
    fault, share_percent = case.faults[-1], choices.share_percent
    phases = None if choices.phases is None else choices.phases.upper()
    if fault.arc_pu and (share_percent is not None or phases):
        raise InputError(f"the seed places the arc of {case.kind}; leave out --phases and --share")
    if case.closing_s and (share_percent is not None or phases):
        place = "terminal" if share_percent is None and len(phases or "") > 1 else "turns"
        if place != fault.place:
            fault = Fault(place, fault.winding, "A", fault.start_s, share=0.1)
    is_within = fault.place in ("turns", "earth")
    if share_percent is not None:
        fault = replace(fault, share=chosen_share(share_percent, case.kind, fault.place))
    if phases is not None:
        allowed = "A B C" if is_within else "AG BG CG AB BC CA ABG BCG CAG ABC ABCG"
        if sorted(phases) not in map(sorted, allowed.split()):
            raise InputError(f"--phases {choices.phases!r} does not suit {case.kind}; choose from {allowed}")
        fault = replace(fault, phases=phases)
    return fault
