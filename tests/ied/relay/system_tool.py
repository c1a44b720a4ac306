"""A system tool in lxml alone. It knows the standard and docs/guides/system-tools.md, not our code."""

from lxml import etree

SCL = "http://www.iec.ch/61850/2003/SCL"
_NAME = ("prefix", "lnClass", "inst")
_LN0 = '<LN0 lnClass="LLN0" inst="" lnType="X_LLN0">'
_TYPES = """
<LNodeType id="X_LLN0" lnClass="LLN0"><DO name="Diag" type="X_SPS"/></LNodeType>
<LNodeType id="X_GGIO" lnClass="GGIO"><DO name="Ind1" type="X_SPS"/></LNodeType>
<LNodeType id="X_TCTR" lnClass="TCTR"><DO name="AmpSv" type="X_SAV"/></LNodeType>
<LNodeType id="X_TVTR" lnClass="TVTR"><DO name="VolSv" type="X_SAV"/></LNodeType>
<DOType id="X_SPS" cdc="SPS"><DA name="stVal" bType="BOOLEAN" fc="ST"/><DA name="q" bType="Quality" fc="ST"/></DOType>
<DOType id="X_SAV" cdc="SAV">
  <DA name="instMag" bType="Struct" type="X_AV" fc="MX"/><DA name="q" bType="Quality" fc="MX"/>
</DOType>
<DAType id="X_AV"><BDA name="i" bType="INT32"/></DAType>"""
CHANNELS = [("TCTR", "AmpSv", n) for n in range(1, 5)] + [("TVTR", "VolSv", n) for n in range(1, 5)]
CONTACTS = [("GGIO", "Ind1", n) for n in (1, 2)]


def _elements(text):
    return list(etree.fromstring(f'<x xmlns="{SCL}">{text}</x>'))


def _members(device, points, value, fc):
    return "".join(
        f'<FCDA ldInst="{device}" lnClass="{kind}" lnInst="{n}" doName="{name}" daName="{part}" fc="{fc}"/>'
        for kind, name, n in points
        for part in (value, "q")
    )


def _address(tag, device, block, mac, appid):
    parts = f'<P type="MAC-Address">{mac}</P><P type="APPID">{appid:04X}</P>'
    return f'<{tag} ldInst="{device}" cbName="{block}"><Address>{parts}</Address></{tag}>'


class Project:
    def __init__(self, icd, name):
        """Import a template under a name. Like a real tool, it does not search the IED for the old one."""
        template = etree.fromstring(icd)
        self.root = etree.Element(f"{{{SCL}}}SCL", template.attrib, nsmap={None: SCL})
        self.root.extend(_elements('<Header id="lab"/><Communication><SubNetwork name="Bus"/></Communication>'))
        self._bus = self.root.find("*/{*}SubNetwork")
        self._ied, self._connection = template.find("{*}IED[@name='TEMPLATE']"), template.find(".//{*}ConnectedAP")
        self._ied.set("name", name)
        self._connection.set("iedName", name)
        self._bus.append(self._connection)
        self.root.extend([self._ied, template.find("{*}DataTypeTemplates")])
        types = self.root[-1]
        order = ["LNodeType", "DOType", "DAType", "EnumType"]
        types[:] = sorted([*types, *_elements(_TYPES)], key=lambda each: order.index(etree.QName(each).localname))

    def _add_ied(self, name, points, members, control, address):
        nodes = "".join(f'<LN lnClass="{kind}" inst="{n}" lnType="X_{kind}"/>' for kind, _, n in points)
        device = f'<LDevice inst="LD">{_LN0}<DataSet name="Out">{members}</DataSet>{control}</LN0>{nodes}</LDevice>'
        server = f'<AccessPoint name="P"><Server><Authentication/>{device}</Server></AccessPoint>'
        self._ied.addnext(*_elements(f'<IED name="{name}">{server}</IED>'))
        self._bus.extend(_elements(f'<ConnectedAP iedName="{name}" apName="P">{address}</ConnectedAP>'))

    def add_merging_unit(self, name, mac, appid):
        options = f'smvID="{name}" confRev="1" smpRate="80" nofASDU="1"'
        control = f'<SampledValueControl name="cb" datSet="Out" {options}><SmvOpts/></SampledValueControl>'
        members = _members("LD", CHANNELS, "instMag.i", "MX")
        self._add_ied(name, CHANNELS, members, control, _address("SMV", "LD", "cb", mac, appid))

    def add_publisher(self, name, mac, appid):
        control = f'<GSEControl name="cb" datSet="Out" appID="{name}" confRev="1"/>'
        members = _members("LD", CONTACTS, "stVal", "ST")
        self._add_ied(name, CONTACTS, members, control, _address("GSE", "LD", "cb", mac, appid))

    def open_inputs(self, node):
        """Those of a node such as `HVRMXU1`."""
        (found,) = (ln for ln in self._ied.iter("{*}LN") if node == "".join(ln.get(k, "") for k in _NAME))
        return [each for each in found.iterfind("{*}Inputs/{*}ExtRef") if each.get("iedName") is None]

    def bind(self, node, address, publisher, point):
        """Refuses a source that is not what the input asks for."""
        kind, name, number = point
        service, value = ("GOOSE", "stVal") if kind == "GGIO" else ("SMV", "instMag.i")
        wanted = {"pServT": service, "pLN": kind, "pDO": name.rstrip("0123456789"), "pDA": value}
        fitting = (each for each in self.open_inputs(node) if wanted.items() <= dict(each.attrib).items())
        chosen = next(each for each in fitting if each.get("intAddr").partition(":")[0] == address)
        chosen.attrib.update({"iedName": publisher, "ldInst": "LD", "lnClass": kind, "lnInst": str(number)})
        chosen.attrib.update({"doName": name, "daName": value, "serviceType": service})
        chosen.attrib.update({"srcLDInst": "LD", "srcLNClass": "LLN0", "srcCBName": "cb"})

    def publish(self, device, point, value, mac, appid):
        """A new data set `Added`, and a block `gcbAdded` that sends it."""
        ln0 = self._ied.find(f".//{{*}}LDevice[@inst='{device}']/{{*}}LN0")
        ln0.insert(0, *_elements(f'<DataSet name="Added">{_members(device, [point], value, "ST")}</DataSet>'))
        control = '<GSEControl name="gcbAdded" datSet="Added" appID="added" confRev="3"/>'
        ln0.find("{*}GSEControl").addnext(*_elements(control))
        self._connection.extend(_elements(_address("GSE", device, "gcbAdded", mac, appid)))
