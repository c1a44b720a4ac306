"""Small SCL files as text, over one set of types."""

from ied.scl.reader.document import Document

TYPES = """
<LNodeType id="LLN0" lnClass="LLN0"><DO name="Beh" type="ENS"/><DO name="GrRef" type="ORG"/></LNodeType>
<LNodeType id="PTOC" lnClass="PTOC">
  <DO name="Op" type="ACT" transient="true"/><DO name="StrVal" type="ASG"/><DO name="OpDlTmms" type="ING"/>
</LNodeType>
<LNodeType id="XCBR" lnClass="XCBR"><DO name="Pos" type="DPS"/></LNodeType>
<LNodeType id="MMXU" lnClass="MMXU"><DO name="A" type="WYE"/></LNodeType>
<LNodeType id="TCTR" lnClass="TCTR"><DO name="AmpSv" type="SAV"/><DO name="HzRtg" type="ASG"/></LNodeType>
<LNodeType id="TVTR" lnClass="TVTR"><DO name="VolSv" type="SAV"/></LNodeType>
<DOType id="ENS" cdc="ENS"><DA name="stVal" fc="ST" bType="Enum" type="Beh"/></DOType>
<DOType id="ORG" cdc="ORG"><DA name="setSrcRef" fc="SP" bType="ObjRef"/></DOType>
<DOType id="ACT" cdc="ACT">
  <DA name="general" fc="ST" bType="BOOLEAN" dchg="true"/><DA name="q" fc="ST" bType="Quality" qchg="true"/>
  <DA name="t" fc="ST" bType="Timestamp"/><DA name="d" fc="DC" bType="VisString255"/>
</DOType>
<DOType id="DPS" cdc="DPS">
  <DA name="stVal" fc="ST" bType="Dbpos"/><DA name="q" fc="ST" bType="Quality"/><DA name="t" fc="ST" bType="Timestamp"/>
</DOType>
<DOType id="ASG" cdc="ASG">
  <DA name="setMag" fc="SE" bType="Struct" type="Float"/><DA name="setMag" fc="SG" bType="Struct" type="Float"/>
</DOType>
<DOType id="ING" cdc="ING"><DA name="setVal" fc="SP" bType="INT32"><Val>100</Val></DA></DOType>
<DOType id="WYE" cdc="WYE"><SDO name="phsA" type="MV"/><SDO name="phsB" type="MV"/></DOType>
<DOType id="MV" cdc="MV">
  <DA name="mag" fc="MX" bType="Struct" type="Float" dchg="true"/><DA name="q" fc="MX" bType="Quality"/>
</DOType>
<DOType id="SAV" cdc="SAV">
  <DA name="instMag" fc="MX" bType="Struct" type="Integer"/><DA name="q" fc="MX" bType="Quality"/>
  <DA name="t" fc="MX" bType="Timestamp"/>
  <DA name="sVC" fc="CF" bType="Struct" type="Scale"/><DA name="units" fc="CF" bType="Struct" type="Unit"/>
</DOType>
<DAType id="Float"><BDA name="f" bType="FLOAT32"/></DAType>
<DAType id="Integer"><BDA name="i" bType="INT32"/></DAType>
<DAType id="Scale"><BDA name="scaleFactor" bType="FLOAT32"/><BDA name="offset" bType="FLOAT32"/></DAType>
<DAType id="Unit"><BDA name="multiplier" bType="Enum" type="Multiplier"/></DAType>
<EnumType id="Beh"><EnumVal ord="5">off</EnumVal><EnumVal ord="1">on</EnumVal></EnumType>
<EnumType id="Multiplier"><EnumVal ord="-3">m</EnumVal><EnumVal ord="0"/><EnumVal ord="3">k</EnumVal></EnumType>
"""


def element(tag, body="", **attributes):
    listed = "".join(f' {name}="{value}"' for name, value in attributes.items() if value is not None)
    return f"<{tag}{listed}>{body}</{tag}>\n"


def value(path, written, **attributes):
    """A DOI that sets one attribute, such as `StrVal.setMag.f`. The attributes are the Val's."""
    name, *middle, leaf = path.split(".")
    body = element("DAI", element("Val", written, **attributes), name=leaf)
    for step in reversed(middle):
        body = element("SDI", body, name=step)
    return element("DOI", body, name=name)


def ln(ln_class, body="", inst=1):
    return element("LN", body, lnClass=ln_class, inst=inst, lnType=ln_class)


def device(nodes="", ln0="", inst="LD", **attributes):
    return element(
        "LDevice", element("LN0", ln0, lnClass="LLN0", inst="", lnType="LLN0") + nodes, inst=inst, **attributes
    )


def ied(devices, name="A"):
    return element("IED", element("AccessPoint", element("Server", devices), name=f"{name}_AP"), name=name)


def pointer(tag, reference, **attributes):
    """An FCDA or ExtRef for `XCBR1 Pos stVal` in the device LD."""
    node, do_name, da_name = [*reference.split(), None, None][:3]
    names = {"ldInst": "LD", "lnClass": node[:4], "lnInst": node[4:], "doName": do_name, "daName": da_name}
    return element(tag, **{**names, **attributes})


def data_set(*members, name="Set", fc="ST"):
    return element("DataSet", "".join(pointer("FCDA", member, fc=fc) for member in members), name=name)


def address(tag, cb_name, mac="01-0C-CD-01-00-01", appid="0010", more=""):
    parameters = {"MAC-Address": mac, "APPID": appid, "VLAN-ID": "020", "VLAN-PRIORITY": "6"}
    body = "".join(element("P", text, type=name) for name, text in parameters.items())
    return element(tag, element("Address", body) + more, ldInst="LD", cbName=cb_name)


def network(**entries):
    points = "".join(element("ConnectedAP", body, iedName=name, apName=f"{name}_AP") for name, body in entries.items())
    return element("Communication", element("SubNetwork", points, name="Bus"))


def scl(body, types=""):
    root = {"xmlns": "http://www.iec.ch/61850/2003/SCL", "version": "2007", "revision": "B", "release": "4"}
    return element("SCL", body + element("DataTypeTemplates", TYPES + types), **root)


def document(body, types=""):
    return Document.parse(scl(body, types).encode(), "test.scd")


def messages(document):
    return "\n".join(problem.message for problem in document.problems)
