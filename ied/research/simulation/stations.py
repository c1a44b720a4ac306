"""One case on a station's own transformer, as the user chose it."""

import math
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np

from ied.models.equipment.transformer import Core, Taps, Transformer
from ied.models.errors import InputError
from ied.models.simulation.transient.catalogue import draw
from ied.models.simulation.transient.description import Case, Failure, Fault
from ied.models.simulation.transient.failures import OF_CHANNELS
from ied.models.simulation.transient.instruments import as_recorded, measured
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
    within,
)
from ied.research.simulation.records import as_record
from ied.scl.reader.document import Document
from ied.scl.source import open_document
from ied.services.comtrade import Record
from ied.testset.injection.cts import ct_wiring
from ied.testset.injection.feeds import Floats

_THREE_LIMBS = Core(zero_sequence_pu=1.0)
"""The commonest core, since the SCL file does not say."""
_ARC_PERCENT = (0.0, 40.0)
"""An arc strikes at twice its voltage, so one of half the driving peak never would."""
_RECOVERY_S = 0.1
"""What a record shows after the end of a failure whose length the user chose."""


def simulated(path: Path, name: str | None, kind: str, seed: int, choices: Choices) -> tuple[Case, Record]:
    """A case and its record, which is at the IED's own sample rate, with its CTs' polarity and connection."""
    document = open_document(path)
    relay = load_relay(document, choose_ied(document, name), direct=True)
    unit, ends = _transformer(document, relay)
    names = [each.name for each in unit.windings]
    case = _chosen(draw(kind, unit, Random(seed), winding_number(names, choices.winding)), choices)
    rate_hz = relay.streams.rate_hz
    waves = np.array(
        [_wired(*each) for each in zip(measured(case, rate_hz), map(ct_wiring, unit.windings), strict=True)]
    )
    waves = as_recorded(waves, case, rate_hz)
    title = f"Simulated {kind} seed {seed}"
    ratios = [winding_ratios(relay, end) for end in ends]
    return case, as_record(title, relay.model.name, names, waves, unit.nominal_hz, rate_hz, case.inception_s, ratios)


def describe(case: Case) -> list[str]:
    lines = [f"{case.kind} at {case.inception_s:.4f} s and {case.angle_deg:.0f}°; VTs on the {case.vt_side} side"]
    if case.closing_s or case.neighbour_s:
        lines.append(f"residual flux {', '.join(f'{each:.2f}' for each in case.residual_pu)} per unit")
    for fault in case.faults:
        place = place_of(fault.place, fault.share)
        if fault.arc_pu:
            place += f", with an arc of {fault.arc_pu / (fault.share or 1):.0%},"
        lines.append(
            f"{case.transformer.windings[fault.winding].name} {fault.phases} {place} from {fault.start_s:.4f} s"
        )
    if case.failure:
        lines.append(f"{case.transformer.windings[case.failure.winding].name} {_described(case.failure)}")
        if case.failure.kind == "skew":
            lines.append("the relay finds this only in streams with smpSynch 1; a replayed record can trip")
    if math.isfinite(case.clip_pu):
        lines.append(f"currents are clipped at {case.clip_pu:g} times each CT's rated peak")
    return [*lines, f"the differential must {'trip' if case.must_trip else 'not trip'}"]


def _described(failure: Failure) -> str:
    phase = "ABC"[failure.phase]
    lasts = f"{1000 * failure.lasts_s:.0f} ms"
    if failure.kind == "jumping-input":
        return f"{phase} jumps by {failure.jump_pu:.2f} per unit, and decays with {lasts}"
    shifted = f"is {1000 * abs(failure.shift_s):.2f} ms {'late' if failure.shift_s > 0 else 'early'}"
    what = {"frozen-unit": "is frozen", "restart-zeros": "restarts", "open-ct": f"{phase} is open"}
    until = f"for {lasts}" if math.isfinite(failure.lasts_s) else "to the end"
    return f"{what.get(failure.kind, shifted)} {until}"


def _wired(wave: Floats, wiring: Floats) -> Floats:
    """A winding's samples through its CT wiring. The voltages stay apart, since a winding without VTs has NaN there."""
    return np.hstack([wave[:, :4] @ wiring[:4, :4].T, wave[:, 4:]])


def _transformer(document: Document, relay: Relay) -> tuple[Transformer, list[Hosted]]:
    """The first transformer that the relay measures, and the RMXU of each of its windings."""
    require_windings(relay)
    references = {hosted.reference for hosted in relay.bound_nodes.windings}
    for drawn in document.diagram().transformers:
        if any(node in references for terminal in drawn.terminals for node in terminal.logical_nodes):
            break
    else:
        raise InputError(f"the Substation section has no transformer that {relay.model.name} measures", document.path)
    unit, ends = nameplate(drawn, {relay.model.name: relay})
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
    elif choices.arc_percent is not None:
        raise InputError(f"{case.kind} has no fault; leave out --arc")
    elif choices.has_fault and not case.failure:
        raise InputError(f"{case.kind} has no fault; leave out --phases, --winding and --share")
    if case.failure:
        failure = _chosen_failure(case.failure, choices)
        case = replace(case, failure=failure)
        if choices.lasts_ms is not None:
            case = replace(case, duration_s=max(case.duration_s, failure.start_s + failure.lasts_s + _RECOVERY_S))
    elif choices.has_failure:
        raise InputError(f"no instrument fails in {case.kind}; leave out --lasts, --slip and --jump")
    if choices.clip_pu is not None:
        case = replace(case, clip_pu=within("--clip", choices.clip_pu, 0.1, 1000, "times the CTs' rating"))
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
    if case.kind == "arcing-fault" and (share_percent is not None or phases):
        raise InputError(f"the seed places the arc of {case.kind}; to place it yourself, give another fault --arc")
    arc_share = fault.arc_pu / (fault.share or 1)
    if choices.arc_percent is not None:
        arc_share = within("--arc", choices.arc_percent, *_ARC_PERCENT, "per cent of the driving voltage") / 100
    if case.closing_s and (share_percent is not None or phases):
        place = "terminal" if share_percent is None and len(phases or "") > 1 else "turns"
        if place != fault.place:
            fault = Fault(place, fault.winding, "A", fault.start_s, share=0.1 if place == "turns" else 0.0)
    is_within = fault.place in ("turns", "earth")
    if share_percent is not None:
        fault = replace(fault, share=chosen_share(share_percent, case.kind, fault.place))
    if phases is not None:
        allowed = "A B C" if is_within else "AG BG CG AB BC CA ABG BCG CAG ABC ABCG"
        if sorted(phases) not in map(sorted, allowed.split()):
            raise InputError(f"--phases {choices.phases!r} does not suit {case.kind}; choose from {allowed}")
        fault = replace(fault, phases=phases)
    return fault.with_arc(arc_share)


def _chosen_failure(failure: Failure, choices: Choices) -> Failure:
    kind = failure.kind
    for flag, value, suits in (
        ("--share", choices.share_percent, False),
        ("--phases", choices.phases, kind in OF_CHANNELS),
        ("--slip", choices.slip_ms, kind in ("slip", "skew")),
        ("--jump", choices.jump_pu, kind == "jumping-input"),
    ):
        if value is not None and not suits:
            raise InputError(f"{flag} does not suit {kind}; leave it out")
    if choices.phases is not None:
        if choices.phases.upper() not in ("A", "B", "C"):
            raise InputError(f"--phases {choices.phases!r} does not suit {kind}; choose from A B C")
        failure = replace(failure, phase="ABC".index(choices.phases.upper()))
    if choices.lasts_ms is not None:
        failure = replace(failure, lasts_s=within("--lasts", choices.lasts_ms, 1, 10_000, "ms") / 1000)
    if choices.slip_ms is not None:
        failure = replace(failure, shift_s=within("--slip", choices.slip_ms, -20, 20, "ms") / 1000)
    if choices.jump_pu is not None:
        failure = replace(failure, jump_pu=within("--jump", choices.jump_pu, -100, 100, "per unit"))
    return failure
