"""The Services section: what an IED offers to clients and to a system tool."""

from ied.models.data.blocks import MAX_CLIENT_DATA_SETS, MAX_CLIENT_MEMBERS
from ied.scl.reader.elements import Element
from ied.scl.writer.markup import add
from ied.scl.writer.plan import CLIENTS, GooseBlock, Ied

_GOOSE_BLOCKS = 256
_STREAMS = 16
_DATA_SETS, _MEMBERS, _REPORTS = 64, 200, 100
"""The schema wants a number where the IED has no limit of its own. They rise to what the IED already holds."""
_BROWSING = (
    *("GetDirectory", "GetDataObjectDefinition", "DataObjectDirectory"),
    *("GetDataSetValue", "DataSetDirectory", "ReadWrite", "GetCBValues"),
)


def write_services(parent: Element, ied: Ied) -> None:
    services = add(parent, "Services", nameLength=64)
    if not ied.serves_clients:
        blocks = [block for device in ied.devices for block in device.publications]
        add(services, "GOOSE" if isinstance(blocks[0], GooseBlock) else "SMVsc", max=len(blocks))
        return
    add(services, "DynAssociation", max=CLIENTS)
    for name in _BROWSING:
        add(services, name)
    if any(device.setting_groups > 1 for device in ied.devices):
        add(add(services, "SettingGroups"), "SGEdit", resvTms=True)
    sizes = [len(data_set.members) for device in ied.devices for data_set in device.data_sets]
    add(services, "ConfDataSet", max=max(_DATA_SETS, len(sizes)), maxAttributes=max([_MEMBERS, *sizes]), modify=True)
    add(services, "DynDataSet", max=MAX_CLIENT_DATA_SETS, maxAttributes=MAX_CLIENT_MEMBERS)
    add(services, "ConfReportControl", max=_REPORTS, bufMode="both", bufConf=True)
    add(services, "ConfLogControl", max=8)
    dynamic = dict.fromkeys(("rptID", "optFields", "bufTime", "trgOps", "intgPd"), "Dyn")
    add(services, "ReportSettings", cbName="Conf", datSet="Dyn", **dynamic, resvTms=True, owner=True)
    add(services, "LogSettings", cbName="Conf", datSet="Dyn", logEna="Dyn", trgOps="Dyn", intgPd="Dyn")
    add(services, "GSESettings", cbName="Conf", datSet="Conf", appID="Conf")
    add(services, "GOOSE", max=_GOOSE_BLOCKS)
    add(services, "FileHandling")
    add(services, "ConfLNs", fixPrefix=False, fixLnInst=False)
    add(services, "ConfLdName")
    add(services, "ClientServices", goose=True, sv=True, supportsLdName=True, maxGOOSE=_GOOSE_BLOCKS, maxSMV=_STREAMS)
    add(services, "SupSubscription", maxGo=_GOOSE_BLOCKS, maxSv=_STREAMS)
