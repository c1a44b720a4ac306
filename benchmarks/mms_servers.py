"""A server to measure: `python -m benchmarks.mms_servers ours|bare PORT CLIENTS`. Each input line changes a value."""

import ctypes
import math
import sys

from ied.services.mms.contract import MOST_CLIENTS
from ied.services.mms.library import NULL, ffi, lib
from ied.services.mms.model_builder import ModelBuilder
from ied.services.mms.wheel import LIBRARY_PATH
from tests.services.mms.rig import IO, Rig, edited

CHANGED = f"{IO}.Ind1.stVal"
BARE_PLACES = 5
BLOCKS = f"""<ReportControl name="many" datSet="Status" confRev="1">
    <TrgOps dchg="true"/><OptFields/><RptEnabled max="{MOST_CLIENTS}"/></ReportControl>"""


def bare_host(number):
    """The library takes five clients at an address, so the bare server has one for each five."""
    return f"127.0.0.{1 + number // BARE_PLACES}"


def ours(model, port, clients):
    rig = Rig(model, port=port, max_clients=clients)
    rig.run(rig.server.start())
    leaf = model.attributes[CHANGED]
    return lambda value: rig.loop.call_soon_threadsafe(rig.backend.publish, {leaf: value})


def bare(model, port, clients):
    """The same model, served by the library's own threads with no Python between."""
    builder = ModelBuilder(model)
    configuration = lib.IedServerConfig_create()
    lib.IedServerConfig_useIntegratedGoosePublisher(configuration, False)
    server = lib.IedServer_createWithConfig(builder.root, NULL, configuration)
    lib.IedServer_setLocalIpAddress(server, bare_host(0).encode())
    for number in range(1, math.ceil(clients / BARE_PLACES)):
        lib.IedServer_addAccessPoint(server, bare_host(number * BARE_PLACES).encode(), port, NULL)
    ctypes.CDLL(str(LIBRARY_PATH)).IedServer_start(ctypes.c_void_p(int(ffi.cast("uintptr_t", server))), port)
    node = builder.nodes[CHANGED]
    new = lib.MmsValue_clone(lib.IedServer_getAttributeValue(server, node))

    def change(value):
        lib.MmsValue_setBoolean(new, value)
        lib.IedServer_lockDataModel(server)
        lib.IedServer_updateAttributeValue(server, node, new)
        lib.IedServer_unlockDataModel(server)

    return change


def main():
    model = edited(("<ReportControl ", f"{BLOCKS}<ReportControl "))
    change = {"ours": ours, "bare": bare}[sys.argv[1]](model, *map(int, sys.argv[2:]))
    print("ready", flush=True)
    for number, _ in enumerate(sys.stdin):
        change(number % 2 == 0)


if __name__ == "__main__":
    main()
