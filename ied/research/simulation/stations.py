"""One case on a station's own transformer, as the user chose it."""

from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np

from ied.models.equipment.transformer import Core, Taps, Transformer
from ied.models.errors import InputError
from ied.models.signal.winding import ZeroSequence
from ied.models.simulation.transient.cases import Case, simulate
from ied.models.simulation.transient.description import Fault
from ied.models.simulation.transient.hard_cases import draw
from ied.records.ratios import winding_ratios
from ied.records.windings import require_windings
from ied.relay.binding import Hosted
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

_THREE_LIMBS = Core(zero_sequence_pu=1.0)
"""The commonest core, since the SCL file does not say."""


def simulated(path: Path, name: str | None, kind: str, seed: int, choices: Choices) -> tuple[Case, Record]:
    """A case and its record, which is at the IED's own sample rate, with its CTs' polarity and connection."""
    is_station = path.suffix.lower() == ".toml"
    document = Document.parse(write_scd(load_station(path)), path) if is_station else Document.load(path)
    relay = load_relay(document, choose_ied(document, name), direct=True)
    unit, ends = _transformer(document, relay)
    names = [each.name for each in unit.windings]
    case = _chosen(draw(kind, unit, Random(seed), winding_number(names, choices.winding)), choices)
    rate_hz = relay.streams.rate_hz
    waves = np.array(
        [_wired(*each) for each in zip(simulate(case, rate_hz), map(ct_wiring, unit.windings), strict=True)]
    )
    title = f"Simulated {kind} seed {seed}"
    ratios = [winding_ratios(relay, end) for end in ends]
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
    """A winding's samples through its CT wiring. The voltages stay apart, since a winding without VTs has NaN there."""
    return np.hstack([wave[:, :4] @ wiring[:4, :4].T, wave[:, 4:]])


def _transformer(document: Document, relay: Relay) -> tuple[Transformer, list[Hosted]]:
    """The first transformer that the relay measures, and the RMXU of each of its windings."""
    require_windings(relay)
    measured = {hosted.reference for hosted in relay.bound_nodes.windings}
    for drawn in document.diagram().transformers:
        if any(node in measured for terminal in drawn.terminals for node in terminal.logical_nodes):
            break
    else:
        raise InputError(f"the Substation section has no transformer that {relay.model.name} measures", document.path)
    unit, ends = nameplate(drawn, {relay.model.name: relay})
    for end, winding in zip(ends, unit.windings, strict=True):
        if relay.settings.values(end).zero_sequence == ZeroSequence.CORRECT:
            cause = f"there is no model of the neutral CT that {winding.name} corrects with"
            remedy = f'use zero_sequence = "remove" ({end.reference}.ZeroSeqMod), or ied lab'
            raise InputError(f"{drawn.name} cannot be simulated: {cause}; {remedy}")
    if unit.taps:
        unit = unit.at_tap(_first_position(relay, unit.taps))
    return replace(unit, core=_THREE_LIMBS), ends


def _first_position(relay: Relay, taps: Taps) -> int:
    """The tap position in which the IED starts."""
    drives = (node for node in relay.model.nodes.values() if node.ln_class == "YLTC")
    leaves = (leaf for node in drives for leaf in node.leaves() if leaf.reference.endswith(".TapPos.valWTr.posVal"))
    return next((int(leaf.value) for leaf in leaves if leaf.value), taps.neutral)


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
    fault = case.faults[-1]
    share_percent = choices.share_percent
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
