"""Overcurrent stages. Each has a fixed number, whichever of the others are asked for."""

from collections.abc import Iterator

from ied.models.data.declaration import Declaration
from ied.models.data.enums import Behaviour
from ied.models.errors import InputError
from ied.models.protection.overcurrent.blocking import REVERSE_BLOCKING
from ied.models.protection.overcurrent.curves import Curve
from ied.models.protection.overcurrent.direction import DIRECTION, Polarising
from ied.models.protection.overcurrent.element import DirectionMode, InrushBlock, Measured
from ied.models.protection.overcurrent.instantaneous import INSTANTANEOUS_OVERCURRENT as PIOC
from ied.models.protection.overcurrent.timed import TIME_OVERCURRENT as PTOC
from ied.models.protection.overcurrent.timed import VOLTAGE_OVERCURRENT as PVOC
from ied.models.settings.grading import rounded_a
from ied.scl.station import backup
from ied.scl.station.description import Transformer, Winding
from ied.scl.writer.functions.context import Context
from ied.scl.writer.functions.supervision import wire_vt_failure
from ied.scl.writer.links import Links
from ied.scl.writer.nodes import declared_node, wire, wire_each
from ied.scl.writer.plan import Device, Node

PHASE_PU = 2.0
SOURCE_S = 1.6
"""When the source stage of reverse blocking trips by itself. A transformer must stand a through fault for 2 s."""
LOAD_S = 1.2
"""When a load stage trips by itself, ahead of the source stage."""


def _find(prot: Device, name: str) -> Node | None:
    return next((node for node in prot.nodes if node.name == name), None)


def _is_set(context: Context, node: Node, start: str) -> bool:
    return any(f"/{node.name}.{start}" in reference for reference in context.transformer.settings)


def _stage(
    context: Context, kind: Declaration, number: int, winding: Winding, pickup_pu: float = 1.0, prefix: str = ""
) -> Node:
    node = declared_node(context.prot, kind, prefix or winding.name).numbered(number)
    node.set(StrVal=max(round(pickup_pu * context.rated_a(winding), 1), 0.1))
    wire(node, "winding", next(each for each in context.prot.of_class("RMXU") if each.prefix == winding.name).ref())
    if "user-curves" not in context.asked and not _is_set(context, node, "Crv"):
        node.points = {name: point for name, point in node.points.items() if not name.startswith("Crv")}
    return node


def _timed(context: Context, kind: Declaration, winding: Winding) -> Node:
    """Add stage 1 of 51 or 51V."""
    return _stage(context, kind, 1, winding).set(**backup.phase_stage(context.transformer, winding).settings)


def _earth(node: Node, measured: Measured = Measured.RESIDUAL) -> Node:
    return node.set(MeasQty=measured, InrMod=InrushBlock.ON)


def _definite(node: Node, time_ms: int) -> Node:
    return node.set(TmACrv=Curve.DEFINITE_TIME, OpDlTmms=time_ms)


def _windings(transformer: Transformer, earthed: bool) -> list[Winding]:
    pairs = zip(transformer.windings, transformer.connections, strict=True)
    return [winding for winding, connection in pairs if connection.earthed == earthed]


def add_overcurrent(context: Context) -> None:
    transformer = context.transformer
    for winding in transformer.windings:
        earth = backup.earth_stage(transformer, winding, context.nominal_hz).settings
        negative = backup.negative_stage(transformer, winding).settings
        high_a = rounded_a(backup.instantaneous(transformer, winding).value)
        for node in (
            _timed(context, PTOC, winding),
            _earth(_stage(context, PTOC, 2, winding)).set(**earth),
            _earth(_stage(context, PTOC, 3, winding), Measured.NEGATIVE).set(**negative),
            _stage(context, PIOC, 1, winding).set(StrVal=high_a),
        ):
            node.set(Mod=Behaviour.OFF)


def add_user_curves(context: Context) -> None:
    """Offer users' curves. Nothing is left to add: each stage has kept its points."""


def add_earth_high_set(context: Context) -> None:
    """Add an earth high set to each winding that feeds no earth fault outside.

    Others' must be set from the network's currents.
    """
    unearthed = _windings(context.transformer, earthed=False)
    for winding in context.transformer.windings:
        node = _earth(_stage(context, PIOC, 2, winding, 2.0)).set(OpDlTmms=100)
        if winding not in unearthed or winding.earthing_transformer:
            node.set(Mod=Behaviour.OFF)


def add_neutral(context: Context) -> None:
    if not (windings := [each for each in _windings(context.transformer, earthed=True) if "In" in each.channels]):
        raise InputError("it needs an earthed winding with a neutral CT; give one sv.neutral_current")
    for winding in windings:
        _earth(_stage(context, PTOC, 6, winding, 0.2), Measured.NEUTRAL)


def add_directional(context: Context) -> None:
    for winding in context.windings_with_vt():
        phase = _definite(_stage(context, PTOC, 4, winding, 1.5), 200).set(InrMod=InrushBlock.CROSS)
        earth = _definite(_earth(_stage(context, PTOC, 5, winding, 0.2)), 300)
        for node in (phase, earth):
            node.set(DirMod=DirectionMode.FORWARD)
        if winding is context.transformer.supplied:  # there, every through fault is forward
            phase.set(Mod=Behaviour.OFF)
            earth.set(Mod=Behaviour.OFF)


def add_voltage_restrained(context: Context) -> None:
    for winding in context.windings_with_vt():
        wire_vt_failure(context, _timed(context, PVOC, winding), winding.name)


def add_tertiary_earth(context: Context) -> None:
    pairs = zip(context.transformer.windings[2:], context.transformer.connections[2:], strict=True)
    if not (deltas := [winding for winding, connection in pairs if connection.kind == "d"]):
        raise InputError("it needs a third or fourth winding in delta")
    for winding in deltas:
        is_inside = winding.ct_connection == "inside-delta"
        if not (is_inside or winding.sv.neutral_current):
            raise InputError(f'{winding.name} needs sv.neutral_current, or ct_connection = "inside-delta"')
        measured = Measured.NEUTRAL if winding.sv.neutral_current else Measured.RESIDUAL
        node = _earth(_stage(context, PTOC, 7, winding, 0.2), measured)
        node.set(StrVal=0.2 * winding.ct_primary_a, TmACrv=Curve.IEEE_MODERATELY_INVERSE, TmMult=0.62)


def add_tank(context: Context) -> None:
    """Add tank protection.

    The channel must be named: by default it may be the sum of the phases, which an outside fault raises too.
    """
    spare = [each for each in _windings(context.transformer, earthed=False) if each.sv.neutral_current]
    if not (spare := [each for each in spare if not each.earthing_transformer]):
        raise InputError("name the tank CT's channel as sv.neutral_current of a winding that has no earthed neutral")
    if _find(context.prot, f"{spare[0].name}PTOC7"):
        raise InputError(
            f"{spare[0].name}'s neutral input serves tertiary-earth; give the tank CT to an earlier winding"
        )
    _stage(context, PIOC, 1, spare[0], 1.0, "Tank").set(StrVal=30.0, MeasQty=Measured.NEUTRAL)


def add_exciting_earth(context: Context) -> None:
    transformer = context.transformer
    if transformer.scheme != "phase-shifter-two-core":
        raise InputError('it needs scheme = "phase-shifter-two-core"')
    for cts in transformer.ct_sets:
        node = _earth(_stage(context, PTOC, 2, cts, 0.2))
        node.set(StrVal=0.2 * cts.ct_primary_a, TmACrv=Curve.IEC_VERY_INVERSE)


def add_reverse_blocking(context: Context) -> None:
    """Add the stages of reverse blocking.

    The source stage is higher than any load stage sees the same fault, whatever the tap and the vector group.

    It leaves out zero sequence, which an earthed winding feeds to faults on the source side.
    """
    source = context.transformer.supplied
    loads = [each for each in context.transformer.windings if each is not source]
    share = sum(map(context.rated_va, loads)) / context.rated_va(source)
    upstream = _stage(context, PIOC, 3, source, 1.5 * PHASE_PU * share)
    upstream.set(
        MeasQty=Measured.PHASES_LESS_ZERO, InrMod=InrushBlock.CROSS, InrMaxA=30.0, OpDlTmms=round(1e3 * SOURCE_S)
    )
    stages = [_stage(context, PIOC, 3, each, PHASE_PU).set(OpDlTmms=round(1e3 * LOAD_S)) for each in loads]
    for stage in (upstream, *stages):
        scheme = declared_node(context.prot, REVERSE_BLOCKING, stage.prefix).numbered(1)
        wire(scheme, "start", stage.ref("Str.general"))
        if stage is upstream:
            wire_each(scheme, "downstream", [each.ref("Str.general") for each in stages])


def add_direction(context: Context) -> None:
    """Add RDIR1 for phase stages and RDIR2 for earth stages, on each winding where a stage may be given a direction."""
    for winding in (each for each in context.transformer.windings if each.vt):
        stages = [each for each in context.prot.of_class("PTOC", "PIOC", "PVOC") if each.prefix == winding.name]
        if "directional" not in context.asked and not any(_is_set(context, each, "DirMod") for each in stages):
            continue
        phase, earth = (declared_node(context.prot, DIRECTION, winding.name).numbered(number) for number in (1, 2))
        earth.set(PolQty=Polarising.ZERO_SEQUENCE, ChrAng=-60.0)
        for node in (phase, earth):
            wire(node, "winding", context.ends[winding.name])
            wire_vt_failure(context, node, winding.name)
        for stage in stages:
            wire_each(stage, "phaseDir", [phase.ref(f"Dir.dirPhs{each}") for each in "ABC"])
            wire(stage, "earthDir", earth.ref("Dir.dirGeneral"))


def _feeders(transformer: Transformer, winding: Winding, transformers: list[Transformer]) -> Iterator[Transformer]:
    for other in transformers:
        if other is not transformer and set(other.supplied.reaches) & set(winding.reaches):
            yield other


def link_feeders(transformers: list[Transformer], links: Links, prots: dict[str, Device]) -> None:
    """Wire reverse blocking between transformers.

    A transformer that another's busbar supplies is its feeder, and blocks it with the start of its 51.
    """
    for transformer in transformers:
        for winding in (each for each in transformer.windings if each is not transformer.supplied):
            scheme = _find(prots[transformer.name], f"{winding.name}PSCH1")
            if scheme and scheme.declaration is REVERSE_BLOCKING:
                for index, feeder in enumerate(_feeders(transformer, winding, transformers), 1):
                    stage = _find(prots[feeder.name], f"{feeder.supplied.name}PTOC1")
                    assert stage
                    links.offer("Start", [stage.ref("Str.general")])
                    links.bind(scheme, "downstream", stage.ref("Str.general"), f":{index}")
