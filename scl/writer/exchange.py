"""What an IED tells others: its data sets, and the GOOSE, reports and log that carry them."""

from models.control.fire_release import FIRE_RELEASE
from scl.station.description import Goose, GooseBlocks
from scl.writer.addresses import STATUS_APPIDS, TRIP_APPIDS, Addresses
from scl.writer.links import VALUES_PER_FRAME, publish
from scl.writer.nodes import having, protecting
from scl.writer.plan import DataSet, Device, Log, Ref, Report


def add_goose(prot: Device, ctrl: Device, goose: GooseBlocks, addresses: Addresses) -> None:
    trips, further = _trips(prot), goose.trip.model_copy(update={"appid": None, "mac": None})
    for part, first in enumerate(range(0, len(trips), VALUES_PER_FRAME), 1):
        name, given = (f"Trip{part}", further) if first else ("Trip", goose.trip)
        publish(prot, name, trips[first : first + VALUES_PER_FRAME], given, addresses.multicast(given, TRIP_APPIDS))
    publish(ctrl, "Status", _positions(ctrl), goose.status, addresses.multicast(goose.status, STATUS_APPIDS))


def add_parallel_goose(ctrl: Device, status: Goose, addresses: Addresses) -> None:
    """For another maker's regulator, in the order of a SIPROTEC 5 proxy node. It is timed like the status block."""
    states = "Health", "Blk", "Auto", "ParOp", "ParGrp", "ParTrfBeh"
    paths = [f"{name}.stVal" for name in states] + ["TapChg.valWTr.posVal", "ParTrfId.stVal"]
    paths += [f"{name}.mag.f" for name in ("CtlV", "InvX", "LodA", "PhAng")] + ["TapOpPrg.stVal", "OwnBlk.stVal"]
    given = status.model_copy(update={"appid": None, "mac": None})
    values = [node.ref(path) for node in ctrl.of_class("ATCC") for path in paths]
    publish(ctrl, "Parallel", values, given, addresses.multicast(given, STATUS_APPIDS))


def add_reports(prot: Device, meas: Device, ctrl: Device, has_peers: bool) -> None:
    status = _report(prot, "Status", "Trips, starts, alarms and breaker positions", "ST", _status(prot, ctrl))
    prot.logs.append(Log("Events", "lcbStatus", status))
    parallel = ctrl.of_class("ATCC") if has_peers else []
    measured = _measurements(prot, meas, ctrl) + having(parallel, "CircA", "ActSpt")
    _report(meas, "Measurements", "Measured and calculated values", "MX", measured)
    if ctrl.of_class("YLTC"):
        states = _tap(ctrl) + having(parallel, "ParOp", "ErrPar", "ParSt", "MstNum", "OoStep")
        _report(ctrl, "Tap", "The tap changer and its regulator", "ST", states)


def add_station_reports(device: Device) -> None:
    """Of the switchgear IED or a topology controller."""
    members = [
        *having(device.of_class("GAPC"), "TopoAlm", "DscAlm", "BusGrp", "ParSt", "VolSpt", "Auto", "OutSvc"),
        *having(device.of_class("XCBR", "XSWI") or device.of_class("CSWI"), "Pos"),
        *having(device.of_class("LGOS", "LPHD"), "St", "PhyHealth"),
    ]
    status = _report(device, "Status", "Groups, positions and alarms", "ST", members)
    device.logs.append(Log("Events", "lcbStatus", status))


def _report(device: Device, name: str, doc: str, fc: str, members: list[Ref]) -> DataSet:
    data_set = DataSet(f"ds{name}", doc, fc, members)
    device.reports += [Report(f"brcb{name}", data_set, buffered=True), Report(f"urcb{name}", data_set, buffered=False)]
    return data_set


def _trips(prot: Device) -> list[Ref]:
    """What every relay has comes first, so that its places do not depend on the functions. Then what breakers obey."""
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
        *having(prot.nodes, "TapAlm", "PhyHealth", "RcdMade", "FltNum"),
        *having(ctrl.of_class("XCBR"), "Pos"),
    ]


def _measurements(prot: Device, meas: Device, ctrl: Device) -> list[Ref]:
    return [
        *having(meas.of_class("MMXU"), "A", "PhV", "PPV", "Hz", "TotW", "TotVAr", "TotVA", "TotPF"),
        *having(prot.of_class("PDIF", "PTTR"), "DifAClc", "RstA", "Tmp", "OilTmp"),
        *having(ctrl.of_class("ATCC"), "CtlV", "LodA"),
    ]


def _tap(ctrl: Device) -> list[Ref]:
    return [
        *having(ctrl.of_class("YLTC"), "TapPos", "TapOpPrg", "EndPosR", "EndPosL", "OpCnt", "TapOpErr", "Blk"),
        *having(ctrl.of_class("ATCC"), "Auto", "TapOpR", "TapOpL", "TapOpErr", "Blk"),
        *having(ctrl.of_class("ATCC"), "LTCBlkVLo", "LTCBlkVHi", "LTCBlkAHi", "HuntAlm", "RevPwr"),
    ]
