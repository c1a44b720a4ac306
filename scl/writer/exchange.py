"""What a relay tells others: its data sets, and the GOOSE, reports and log that carry them."""

from scl.station.description import Goose, GooseBlocks
from scl.writer.addresses import STATUS_APPIDS, TRIP_APPIDS, Addresses
from scl.writer.nodes import having, protecting
from scl.writer.plan import Address, DataSet, Device, GooseBlock, Log, Ref, Report


def add_exchange(prot: Device, meas: Device, ctrl: Device, goose: GooseBlocks, addresses: Addresses) -> None:
    _publish(prot, "Trip", _trips(prot), goose.trip, addresses.multicast(goose.trip, TRIP_APPIDS))
    _publish(ctrl, "Status", _positions(ctrl), goose.status, addresses.multicast(goose.status, STATUS_APPIDS))
    status = _report(prot, "Status", "Trips, starts, alarms and breaker positions", "ST", _status(prot, ctrl))
    prot.logs.append(Log("Events", "lcbStatus", status))
    _report(meas, "Measurements", "Measured and calculated values", "MX", _measurements(prot, meas, ctrl))
    if ctrl.of_class("YLTC"):
        _report(ctrl, "Tap", "The tap changer and its regulator", "ST", _tap(ctrl))


def _publish(device: Device, name: str, values: list[Ref], given: Goose, address: Address) -> None:
    members = [ref for value in values for ref in (value, Ref(value.node, value.data_object, "q"))]
    data_set = DataSet(f"dsGoose{name}", "Each value is followed by its quality", "ST", members)
    go_id = f"{device.ied}_{name}"
    device.publications.append(
        GooseBlock(f"gcb{name}", device.inst, data_set, address, go_id, 1, given.min_ms, given.max_ms)
    )


def _report(device: Device, name: str, doc: str, fc: str, members: list[Ref]) -> DataSet:
    data_set = DataSet(f"ds{name}", doc, fc, members)
    device.reports += [Report(f"brcb{name}", data_set, buffered=True), Report(f"urcb{name}", data_set, buffered=False)]
    return data_set


def _trips(prot: Device) -> list[Ref]:
    trips = having(prot.of_class("PTRC"), "Tr.general", "Op.general", "Str.general")
    return trips + having(protecting(prot), "Op.general")


def _positions(ctrl: Device) -> list[Ref]:
    return [
        *having(ctrl.of_class("YLTC"), "TapPos.valWTr.posVal", "TapOpR.stVal", "TapOpL.stVal", "TapOpPrg.stVal"),
        *having(ctrl.of_class("ATCC"), "Auto.stVal"),
        *having(ctrl.of_class("XCBR"), "Pos.stVal"),
        *having(ctrl.of_class("CSWI"), "OpOpn.general", "OpCls.general"),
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
        *having(ctrl.of_class("ATCC"), "LTCBlkVLo", "LTCBlkVHi", "LTCBlkAHi"),
    ]
