"""What an IED tells others: its data sets, and the GOOSE, reports and log that carry them."""

from ied.models.control.switchgear.fire_release import FIRE_RELEASE
from ied.scl.station.description import Goose, GooseBlocks
from ied.scl.writer.addresses import STATUS_APPIDS, TRIP_APPIDS, Addresses
from ied.scl.writer.links import VALUES_PER_FRAME, publish
from ied.scl.writer.nodes import having, protecting
from ied.scl.writer.plan import DataSet, Device, Log, Node, Ref, Report

_STATES = ("SPS", "SPC", "ACT", "ACD", "ENS")
_MEASURANDS = ("MV", "WYE", "DEL", "SEQ")
_ALSO_STATES = ("SelGrp", "FltAmp")
"""The integers that are reported as states. Others may change all the time, and would flood the log."""

_THERMAL_COMMANDS = "StgOn1", "StgOn2", "Shed1", "Shed2", "Shed3"


def add_goose(prot: Device, ctrl: Device, goose: GooseBlocks, addresses: Addresses) -> None:
    trips = _trips(prot)
    further = goose.trip.for_further_block()
    for part, first in enumerate(range(0, len(trips), VALUES_PER_FRAME), 1):
        name, given = (f"Trip{part}", further) if first else ("Trip", goose.trip)
        publish(prot, name, trips[first : first + VALUES_PER_FRAME], given, addresses.multicast(given, TRIP_APPIDS))
    thermal = having(prot.nodes, *(f"{name}.stVal" for name in _THERMAL_COMMANDS))
    publish(ctrl, "Status", _positions(ctrl) + thermal, goose.status, addresses.multicast(goose.status, STATUS_APPIDS))


def add_parallel_goose(ctrl: Device, status: Goose, addresses: Addresses) -> None:
    """Add the GOOSE for another maker's regulator, in the order of a SIPROTEC 5 proxy node, timed like the status
    block.
    """
    states = "Health", "Blk", "Auto", "ParOp", "ParGrp", "ParTrfBeh"
    paths = [f"{name}.stVal" for name in states] + ["TapChg.valWTr.posVal", "ParTrfId.stVal"]
    paths += [f"{name}.mag.f" for name in ("CtlV", "InvX", "LodA", "PhAng")] + ["TapOpPrg.stVal", "OwnBlk.stVal"]
    given = status.for_further_block()
    values = [node.ref(path) for node in ctrl.of_class("ATCC") for path in paths]
    publish(ctrl, "Parallel", values, given, addresses.multicast(given, STATUS_APPIDS))


def add_reports(prot: Device, meas: Device, ctrl: Device, has_peers: bool, functions: list[Node]) -> None:
    """Add a relay's reports and log.

    `functions` are the nodes beyond those of the basic relay. All their states and measurands are reported.
    """
    states = _with(_status(prot, ctrl), functions, _STATES)
    status = _report(prot, "Status", "Trips, starts, alarms and breaker positions", "ST", states)
    prot.logs.append(Log("Events", "lcbStatus", status))
    parallel = ctrl.of_class("ATCC") if has_peers else []
    measured = _measurements(prot, meas, ctrl) + having(parallel, "CircA", "ActSpt")
    _report(meas, "Measurements", "Measured and calculated values", "MX", _with(measured, functions, _MEASURANDS))
    if ctrl.of_class("YLTC"):
        states = _tap(ctrl) + having(parallel, "ParOp", "ErrPar", "ParSt", "MstNum", "OoStep")
        _report(ctrl, "Tap", "The tap changer and its regulator", "ST", states)


def add_station_reports(device: Device) -> None:
    """Add the reports of the switchgear IED or a topology controller."""
    members = [
        *having(device.of_class("GAPC"), "TopoAlm", "DscAlm", "BusGrp", "ParSt", "VolSpt", "Auto", "OutSvc"),
        *having(device.of_class("XCBR", "XSWI") or device.of_class("CSWI"), "Pos"),
        *having(device.of_class("LGOS", "LPHD"), "St", "PhyHealth"),
    ]
    status = _report(device, "Status", "Groups, positions and alarms", "ST", members)
    device.logs.append(Log("Events", "lcbStatus", status))


def _with(members: list[Ref], nodes: list[Node], classes: tuple[str, ...]) -> list[Ref]:
    """The members, with the nodes' outputs of those classes added."""
    there = {(each.node, each.data_object) for each in members}
    for node in nodes:
        for spec in (each.spec for each in node.declaration.outputs) if node.declaration else ():
            is_wanted = spec.cdc in classes or (classes is _STATES and spec.name.startswith(_ALSO_STATES))
            if is_wanted and spec.name in node.points and (node, spec.name) not in there:
                members.append(node.ref(spec.name))
    return members


def _report(device: Device, name: str, doc: str, fc: str, members: list[Ref]) -> DataSet:
    data_set = DataSet(f"ds{name}", doc, fc, members)
    device.reports += [Report(f"brcb{name}", data_set, buffered=True), Report(f"urcb{name}", data_set, buffered=False)]
    return data_set


def _trips(prot: Device) -> list[Ref]:
    """The members of the trip data set.

    What every relay has comes first, so that its places do not depend on the functions. Then what breakers obey.
    """
    trip, *others = prot.of_class("PTRC")
    basic = [node for node in protecting(prot) if prot.nodes.index(node) < prot.nodes.index(trip)]
    return [
        *having([trip], "Tr.general", "Op.general", "Str.general"),
        *having(basic, "Op.general"),
        *having(prot.of_class("GGIO"), "Ind1.stVal"),
        *having(others, "Tr.general"),
        *having(prot.of_class("RBRF"), "OpIn.general", "OpEx.general"),
        *having((node for node in prot.nodes if node.declaration is FIRE_RELEASE), "Op.general"),
        *having((node for node in protecting(prot) if node not in basic), "Op.general"),
    ]


def _positions(ctrl: Device) -> list[Ref]:
    return [
        *having(ctrl.of_class("YLTC"), "TapPos.valWTr.posVal", "TapOpR.stVal", "TapOpL.stVal", "TapOpPrg.stVal"),
        *having(ctrl.of_class("ATCC"), "Auto.stVal"),
        *having(ctrl.of_class("XCBR"), "Pos.stVal"),
        *having(ctrl.of_class("CSWI"), "OpOpn.general", "OpCls.general"),
        *having(ctrl.of_class("GGIO"), "Ind1.stVal", "Ind2.stVal"),
    ]


def _status(prot: Device, ctrl: Device) -> list[Ref]:
    return [
        *having(prot.of_class("PTRC"), "Tr.general", "Tr.q", "Tr.t", "Str", "Op", "Blk", "Lok"),
        *having(protecting(prot) + prot.of_class("PHAR"), "Str", "Op", "Blk", "AlmThm", "HiAlmThm"),
        *having(prot.of_class("LSVS", "LGOS"), "St"),
        *having(prot.nodes, "TapAlm", "FuFailAlm", "CTFailAlm", "PhyHealth", "RcdMade", "FltNum"),
        *having(ctrl.of_class("XCBR"), "Pos"),
        *having(prot.of_class("PTTR", "CCGR", "GAPC", "SPTR"), "TrWrn", "SnsAlm", "FbAlm", "FltCnt", "DutyAlm"),
        *having(prot.nodes, *_THERMAL_COMMANDS),
        *having([node for node in prot.of_class("STMP") if "SnsAlm" in node.points], "Alm", "SnsAlm"),
        *having(prot.of_class("PDIF", "TCTR"), "DifAlm", "CTFailPhs"),
    ]


def _measurements(prot: Device, meas: Device, ctrl: Device) -> list[Ref]:
    return [
        *having(meas.of_class("MMXU"), "A", "PhV", "PPV", "Hz", "TotW", "TotVAr", "TotVA", "TotPF"),
        *having(prot.of_class("PDIF", "PTTR"), "DifAClc", "RstA", "Tmp", "OilTmp"),
        *having(ctrl.of_class("ATCC"), "CtlV", "LodA"),
        *having(prot.of_class("STMP", "SPTR"), "Tmp", "FltPkA", "FltA", "FltI2t", "FltTms", "DutyA", "DutyB", "DutyC"),
        *having(prot.of_class("PTTR"), "TmpRl", "TrTms", "LodMax"),
    ]


def _tap(ctrl: Device) -> list[Ref]:
    return [
        *having(ctrl.of_class("YLTC"), "TapPos", "TapOpPrg", "EndPosR", "EndPosL", "OpCnt", "TapOpErr", "Blk"),
        *having(ctrl.of_class("ATCC"), "Auto", "TapOpR", "TapOpL", "TapOpErr", "Blk"),
        *having(ctrl.of_class("ATCC"), "LTCBlkVLo", "LTCBlkVHi", "LTCBlkAHi", "HuntAlm", "RevPwr", "VTAlm"),
    ]
