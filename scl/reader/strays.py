"""Elements that stand where the schema has no place for them, so that the reader passes them by."""

from collections.abc import Iterator

from ied.scl.reader.elements import Element, children, get, tag
from ied.scl.reader.problems import Findings

_NODE = "DataSet ReportControl LogControl DOI Inputs Log"
_PLANT = "LNode GeneralEquipment Function"
_EQUIPMENT = "LNode SubEquipment EqFunction"
_CHILDREN = {
    "SCL": "Header Substation Communication IED DataTypeTemplates Line Process",
    "Process": f"{_PLANT} ConductingEquipment Substation Line Process",
    "Substation": f"{_PLANT} PowerTransformer VoltageLevel",
    "VoltageLevel": f"{_PLANT} PowerTransformer Voltage Bay",
    "Bay": f"{_PLANT} PowerTransformer ConductingEquipment ConnectivityNode",
    "ConductingEquipment": f"{_EQUIPMENT} Terminal",
    "PowerTransformer": f"{_EQUIPMENT} TransformerWinding",
    "TransformerWinding": f"{_EQUIPMENT} Terminal TapChanger NeutralPoint",
    "Communication": "SubNetwork",
    "SubNetwork": "BitRate ConnectedAP",
    "ConnectedAP": "Address GSE SMV PhysConn",
    "GSE": "Address MinTime MaxTime",
    "SMV": "Address",
    "Address": "P",
    "IED": "Services AccessPoint KDC",
    "AccessPoint": "Server LN ServerAt Services GOOSESecurity SMVSecurity",
    "Server": "Authentication LDevice Association",
    "LDevice": "LN0 LN AccessControl",
    "LN0": f"{_NODE} GSEControl SampledValueControl SettingControl SCLControl",
    "LN": _NODE,
    "DataSet": "FCDA",
    "ReportControl": "TrgOps OptFields RptEnabled",
    "RptEnabled": "ClientLN",
    "LogControl": "TrgOps",
    "GSEControl": "IEDName Protocol",
    "SampledValueControl": "IEDName SmvOpts Protocol",
    "Inputs": "ExtRef",
    "DOI": "SDI DAI",
    "SDI": "SDI DAI",
    "DAI": "Val",
    "DataTypeTemplates": "LNodeType DOType DAType EnumType",
    "LNodeType": "DO",
    "DOType": "SDO DA",
    "DAType": "BDA ProtNs",
    "DA": "Val ProtNs",
    "BDA": "Val",
    "EnumType": "EnumVal",
}
"""What each element that the reader looks into may hold in any edition, besides `Text` and `Private`."""
_ALLOWED = {parent: {*names.split(), "Text", "Private"} for parent, names in _CHILDREN.items()}
_LEAVES = ("FCDA", "ExtRef", "DO", "SDO", "SettingControl", "TrgOps", "OptFields", "Terminal", "LNode")
"""These hold nothing, so a child of one comes of a missing end tag."""
_ALLOWED |= {name: {"Text", "Private"} for name in _LEAVES}


def note_strays(root: Element, findings: Findings) -> None:
    for element, parent in _strays(root):
        places = [name for name, allowed in _ALLOWED.items() if tag(element) in allowed]
        remedy = f"move it into {' or '.join(places[:3])}" if places else "check its spelling"
        subject = f"{tag(element)} {get(element, 'name')}".strip()
        findings.warn(element, subject, f"left out, because {tag(parent)} cannot hold a {tag(element)}; {remedy}")


def _strays(parent: Element) -> Iterator[tuple[Element, Element]]:
    allowed = _ALLOWED[tag(parent)]
    for element in children(parent, "*"):
        if (name := tag(element)) not in allowed:
            yield element, parent
        elif name in _ALLOWED and len(element):
            yield from _strays(element)
