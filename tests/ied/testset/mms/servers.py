"""One model behind our server and behind open61850's, with the same few handles on each; and a bare libiec61850."""

import ctypes
import re

from open61850 import server as open_server
from open61850.server.control import IN_EXECUTION

from ied.models.data.commands import Refused
from ied.models.data.enums import AddCause
from ied.scl.reader.document import Document
from ied.services.mms.library import NULL, ffi, lib
from ied.services.mms.model_builder import ModelBuilder
from ied.services.mms.wheel import LIBRARY_PATH
from tests.services.mms.rig import RELAY
from tests.support import free_port

_TYPES = """
<DOType id="DPC" cdc="DPC">
  <DA name="stVal" bType="Dbpos" fc="ST" dchg="true"/><DA name="q" bType="Quality" fc="ST" qchg="true"/>
  <DA name="t" bType="Timestamp" fc="ST"/><DA name="SBOw" bType="Struct" type="Oper" fc="CO"/>
  <DA name="Oper" bType="Struct" type="Oper" fc="CO"/><DA name="Cancel" bType="Struct" type="Cancel" fc="CO"/>
  <DA name="ctlModel" bType="Enum" type="CtlModel" fc="CF"><Val>sbo-with-enhanced-security</Val></DA>
</DOType>
<DOType id="Beh" cdc="ENS"><DA name="stVal" bType="Enum" type="Beh" fc="ST"><Val>test</Val></DA></DOType>
<DOType id="ENG" cdc="ENG"><DA name="setVal" bType="Enum" type="Fan" fc="SP"><Val>fast</Val></DA></DOType>
<DOType id="Volts" cdc="MV">
  <DA name="mag" bType="Struct" type="Analogue" fc="MX"/><DA name="q" bType="Quality" fc="MX"/>
  <DA name="t" bType="Timestamp" fc="MX"/><DA name="units" bType="Struct" type="Unit" fc="CF"/>
</DOType>
<DAType id="Unit">
  <BDA name="SIUnit" bType="Enum" type="SIUnit"><Val>V</Val></BDA>
  <BDA name="multiplier" bType="Enum" type="Multiplier"><Val>k</Val></BDA>
</DAType>
<EnumType id="SIUnit"><EnumVal ord="29">V</EnumVal></EnumType>
<EnumType id="Multiplier"><EnumVal ord="3">k</EnumVal></EnumType>
<EnumType id="Beh"><EnumVal ord="1">on</EnumVal><EnumVal ord="3">test</EnumVal></EnumType>
<EnumType id="Fan"><EnumVal ord="1">slow</EnumVal><EnumVal ord="7">fast</EnumVal></EnumType>
"""
_UNKNOWN_TO_THEM = r'<DA name="\w+" bType="(Octet16|Octet6|SvOptFlds|LogOptFlds|PhyComAddr)"[^>]*>'
_OBJECTS = {"Pos": "DPC", "Beh": "Beh", "Fan": "ENG", "Vol": "Volts", "Second": "ASG_SE"}
_DECLARED = "".join(f'<DO name="{name}" type="{kind}"/>' for name, kind in _OBJECTS.items())
_SECOND = "".join(f'<Val sGroup="{group}">{group}0</Val>' for group in (1, 2, 3))
SCL = (
    re.sub(_UNKNOWN_TO_THEM, "", RELAY.read_text())
    .replace("</DataTypeTemplates>", f"{_TYPES}</DataTypeTemplates>")
    .replace('<DO name="Ind1"', f'{_DECLARED}<DO name="Ind1"')
    .replace('<DOI name="StrVal">', f'<DOI name="Second"><SDI name="setMag"><DAI name="f">{_SECOND}</DAI></SDI></DOI>'
             '<DOI name="StrVal">')
)  # fmt: skip
SMALL_SCL = """<SCL xmlns="http://www.iec.ch/61850/2003/SCL"><Header id="small"/>
<IED name="R"><AccessPoint name="S1"><Server><Authentication/>
  <LDevice inst="LD"><LN0 lnClass="LLN0" inst="" lnType="LLN0"/></LDevice>
</Server></AccessPoint></IED>
<DataTypeTemplates>
  <LNodeType id="LLN0" lnClass="LLN0"><DO name="Loc" type="SPS"/></LNodeType>
  <DOType id="SPS" cdc="SPS"><DA name="stVal" bType="BOOLEAN" fc="ST"/></DOType>
</DataTypeTemplates></SCL>"""


class Ours:
    def __init__(self, rig):
        self.rig = rig
        self.address = f"127.0.0.1:{rig.server.port}"

    def set(self, reference, value):
        self.rig.commit({reference: value})

    def commands(self):
        return [each.value for each in self.rig.backend.operations]

    def refuse(self, _reference, cause):
        self.rig.backend.refusal = AddCause(cause)

    def hold(self, _reference):
        self.rig.backend.slow = True

    def finish(self, _reference, cause=None):
        future = self.rig.backend.futures[-1]
        self.rig.call(*((future.set_exception, Refused(AddCause(cause))) if cause else (future.set_result, None)))

    def stop(self):
        self.rig.close()


class Theirs:
    def __init__(self, scl, controls=("SPCSO1", "SPCSO2", "SPCSO3", "SPCSO4", "Pos", "TapChg", "SetPt")):
        self.server = open_server.MmsServer(open_server.IedModel.from_scl(scl), host="127.0.0.1", port=0)
        self.server.start()
        self.address = f"127.0.0.1:{self.server.port}"
        self._commands = []
        self._result = None
        for name in controls:
            self.server.controls.set_handler(f"RLD/GGIO1.{name}", self._execute)

    def _execute(self, command):
        self._commands.append(command.ctl_val)
        return self._result

    def set(self, reference, value):
        self.server.model.set(f"{reference}[ST]", value)

    def commands(self):
        return [getattr(each, "value", each) for each in self._commands]

    def refuse(self, reference, cause):
        self.server.controls.set_check(reference, lambda _: cause)

    def hold(self, _reference):
        self._result = IN_EXECUTION

    def finish(self, reference, cause=None):
        self.server.controls.finish(reference, cause)

    def stop(self):
        self.server.stop()


class Bare:
    """libiec61850's own threads and file service, with none of our server between."""

    def __init__(self, folder):
        self._builder = ModelBuilder(Document.parse(SMALL_SCL.encode()).model("R"))
        configuration = lib.IedServerConfig_create()
        lib.IedServerConfig_useIntegratedGoosePublisher(configuration, False)
        lib.IedServerConfig_setFileServiceBasePath(configuration, f"{folder}/".encode())
        server = lib.IedServer_createWithConfig(self._builder.root, NULL, configuration)
        lib.IedServer_setLocalIpAddress(server, b"127.0.0.1")
        self._library = ctypes.CDLL(str(LIBRARY_PATH))
        self._server = ctypes.c_void_p(int(ffi.cast("uintptr_t", server)))
        self._library.IedServer_start(self._server, port := free_port())
        self.address = f"127.0.0.1:{port}"

    def stop(self):
        self._library.IedServer_stop(self._server)
