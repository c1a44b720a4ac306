"""cffi checks nothing, so the bindings are held against the SWIG module made from the library's headers."""

import re
from importlib import metadata

import pytest
from pyiec61850 import pyiec61850 as swig

from ied.scl.reader.document import Document
from ied.services.mms import blocks, controls, files, messages, settings, values
from ied.services.mms.library import FC, NULL, ffi, lib, text
from ied.services.mms.model_builder import ModelBuilder
from tests.services.mms.rig import IO, RELAY

NUMBERS = {"int", "bool", "float", "double", *(f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 16, 32, 64))}
ENUMERATIONS = {
    "AccessPolicy", "ControlAddCause", "ControlModel", "DataAttributeType", "FunctionalConstraint", "TLSConfigVersion"
}  # fmt: skip


def passed_as(c_type):
    if c_type.kind == "primitive":
        return {"_Bool": "bool", "int32_t": "int"}.get(c_type.cname, c_type.cname)
    return "pointer"


def test_every_argument_has_the_type_of_the_header():
    """SWIG keeps each type in the message with which it would refuse an argument."""
    binary = next(each for each in metadata.files("pyiec61850-ng") if each.name.startswith("_pyiec61850")).read_binary()
    headers = {}
    for name, number, kind in re.findall(
        r"in method '(\w+)', argument (\d+) of type '(.*?)'", binary.decode("latin-1")
    ):
        kind = "int" if kind in (*ENUMERATIONS, "int32_t") else kind
        headers.setdefault(name, {})[int(number)] = kind if kind in NUMBERS else "pointer"
    functions = {name: ffi.typeof(getattr(lib, name)) for name in dir(lib)}
    ours = {name: dict(enumerate(map(passed_as, functions[name].args), 1)) for name in functions.keys() & headers}
    assert ours == {name: headers[name] for name in ours}
    assert len(ours) > 0.8 * len(functions)


@pytest.mark.parametrize(
    ("ours", "name"),
    [
        *((number, f"IEC61850_FC_{fc}") for fc, number in FC.items()),
        *((values.TYPES[btype], f"IEC61850_{btype}") for btype in ("BOOLEAN", "INT8", "INT64", "INT32U", "FLOAT64")),
        (values.TYPES["Enum"], "IEC61850_ENUMERATED"),
        (values.TYPES["Dbpos"], "IEC61850_CODEDENUM"),
        (values.TYPES["TrgOps"], "IEC61850_TRGOPS"),
        (values.STRUCT, "IEC61850_CONSTRUCTED"),
        (messages.DONE, "DATA_ACCESS_ERROR_SUCCESS"),
        (messages.DONE, "CONTROL_ACCEPTED"),
        (messages.DENIED, "CONTROL_OBJECT_ACCESS_DENIED"),
        (settings._ACCEPTED_UNSTORED, "DATA_ACCESS_ERROR_SUCCESS_NO_UPDATE"),
        (settings._DENY_POLICY, "ACCESS_POLICY_DENY"),
        (controls._WAITING, "CONTROL_RESULT_WAITING"),
        (files._DENIED, "MMS_ERROR_FILE_FILE_ACCESS_DENIED"),
        (blocks._READ, "IEC61850_CB_ACCESS_TYPE_READ"),
        *(
            (getattr(blocks, f"_{kind.upper()}"), f"ACSI_CLASS_{kind}")
            for kind in ("BRCB", "URCB", "LCB", "LOG", "SGCB", "GoCB")
        ),
    ],
)
def test_a_constant_has_the_value_of_the_header(ours, name):
    assert ours == getattr(swig, name)


def test_the_private_structures_have_the_fields_that_are_declared():
    """Each field is held against what an exported function gives or does. A new wheel may have moved it."""
    builder = ModelBuilder(Document.load(RELAY).model("R"))
    configuration = lib.IedServerConfig_create()
    lib.IedServerConfig_useIntegratedGoosePublisher(configuration, False)
    server = lib.IedServer_createWithConfig(builder.root, NULL, configuration)
    mapping = ffi.cast("IedServer *", server).mapping
    mms_server = ffi.cast("MmsServer *", lib.IedServer_getMmsServer(server))
    write_parameter = ffi.cast("P *", ffi.addressof(mms_server, "writeHandler"))[1]
    assert write_parameter == mapping

    assert items(mapping.writeHandlers) == []
    attribute = ffi.cast("DataAttribute *", builder.nodes[f"{IO}.BndCtr.setMag.f"])
    lib.IedServer_handleWriteAccess(server, attribute, NULL, NULL)
    assert len(items(mapping.writeHandlers)) == 1
    assert (text(attribute.name), attribute.mmsValue) == ("f", lib.IedServer_getAttributeValue(server, attribute))

    goose = [ffi.cast("MmsGooseControlBlock *", each) for each in items(mapping.gooseBlocks)]
    names = [text(lib.MmsGooseControlBlock_getName(each)) for each in goose]
    assert names == [each.name for device in builder.model.devices for each in device.goose]
    for state in (True, False):
        lib.MmsValue_setBoolean(lib.MmsValue_getElement(goose[0].values, 0), state)
        assert lib.MmsGooseControlBlock_getGoEna(goose[0]) == state
    assert not goose[0].enabled
    lib.IedServer_enableGoosePublishing(server)
    assert goose[0].enabled


def items(link):
    found = []
    while link := link.next:
        found.append(link.data)
    return found
