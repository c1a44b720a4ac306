"""The child process. Its arguments are SOCKET CLAIMS_FILE PARENT_PID LOOP_THREAD_ID."""

import ctypes
import gc
import os
import pickle
import signal
import socket
import sys
import time
from typing import NoReturn, cast

from ied.models.data.blocks import MAX_CLIENT_DATA_SETS, MAX_CLIENT_MEMBERS
from ied.models.data.tree import IedModel
from ied.models.errors import InputError
from ied.services.mms.access import admit_clients, tls_configuration
from ied.services.mms.access_points import AccessPoints
from ied.services.mms.association_timeout import AssociationTimeout
from ied.services.mms.blocks import Blocks
from ied.services.mms.buffers import Buffers, restore_settings
from ied.services.mms.clock import SteadyClock
from ied.services.mms.confinement import confine
from ied.services.mms.controls import Controls
from ied.services.mms.files import ServedFiles
from ied.services.mms.library import NULL, Pointer, lib
from ied.services.mms.logs import Log
from ied.services.mms.members import name_elements
from ied.services.mms.messages import Setup
from ied.services.mms.model_builder import ModelBuilder
from ied.services.mms.parent import Parent
from ied.services.mms.session import Session
from ied.services.mms.settings import Settings
from ied.services.mms.silence import LoopWatch
from ied.services.mms.write_hook import WriteHook
from ied.services.mms.write_requests import WriteRequests

_PR_SET_PDEATHSIG = 1
_EDITION_1 = 0
_EDITION_2 = 1
_EDITION_2_1 = 2
_REPORT_BUFFER_BYTES = 256 * 1024
_BEAT_S = 0.2
_UPDATE_SLICE_S = 0.005


def _configuration(model: IedModel, setup: Setup) -> Pointer:
    """The library's configuration. All that its Edition 2.1 adds is to refuse clients that do not reserve first."""
    options = setup.options
    modern = model.edition != "1"
    configuration = lib.IedServerConfig_create()
    lib.IedServerConfig_setEdition(configuration, _EDITION_2 if modern else _EDITION_1)
    if model.edition == "2.1" and options.reserve_first:
        lib.IedServerConfig_setEdition(configuration, _EDITION_2_1)
    lib.IedServerConfig_enableResvTmsForBRCB(configuration, modern)
    lib.IedServerConfig_enableResvTmsForSGCB(configuration, modern)
    lib.IedServerConfig_enableOwnerForRCB(configuration, modern)
    lib.IedServerConfig_setReportBufferSize(configuration, _REPORT_BUFFER_BYTES)
    lib.IedServerConfig_setReportBufferSizeForURCBs(configuration, _REPORT_BUFFER_BYTES)
    lib.IedServerConfig_useIntegratedGoosePublisher(configuration, False)
    lib.IedServerConfig_enableDynamicDataSetService(configuration, options.dynamic_data_sets)
    lib.IedServerConfig_setMaxAssociationSpecificDataSets(configuration, MAX_CLIENT_DATA_SETS)
    configured = max((sum(len(node.data_sets) for node in device.nodes) for device in model.devices), default=0)
    lib.IedServerConfig_setMaxDomainSpecificDataSets(configuration, configured + MAX_CLIENT_DATA_SETS)
    lib.IedServerConfig_setMaxDataSetEntries(configuration, MAX_CLIENT_MEMBERS)
    lib.IedServerConfig_enableLogService(configuration, True)
    lib.IedServerConfig_enableFileService(configuration, options.files is not None)
    if options.files is not None:
        lib.IedServerConfig_setFileServiceBasePath(configuration, b"./")  # see `ServedFiles`
    return configuration


def _open(setup: Setup, parent: Parent, clock: SteadyClock) -> tuple[Session, list[Log]]:
    options = setup.options
    tls = tls_configuration(options.tls) if options.tls else NULL
    model: IedModel = pickle.loads(setup.model)
    for reference, value in setup.values.items():
        model.attributes[reference].value = value
    for device in model.devices:
        if device.setting_control:
            device.setting_control.active = setup.groups[device.name]
    restore_settings(model, setup.history)
    builder = ModelBuilder(model)
    server = lib.IedServer_createWithConfig(builder.root, tls, _configuration(model, setup))
    if not server:
        raise InputError(f"the MMS library cannot serve the model of {model.name}; look for names over 64 characters")
    builder.attach_elements()
    session = Session(server, builder, setup, parent, clock)
    session.updates.store_all(setup.synchronised)
    write_hook = WriteHook(server)
    logs = {reference: Log(session, reference) for reference in setup.logs}
    session.handlers["oldest"] = lambda log, *entry: logs[log].set_oldest(*entry)
    buffers = Buffers(session, write_hook)
    Blocks(session, Settings(session, write_hook), write_hook)
    name_elements(builder, write_hook)
    Controls(session)
    WriteRequests(model, write_hook)
    buffers.replay(logs.values())
    admit_clients(server, options.password)
    lib.IedServer_setServerIdentity(server, options.vendor.encode(), options.model.encode(), options.revision.encode())
    return session, list(logs.values())


def _serve(session: Session, logs: list[Log], access_points: AccessPoints) -> NoReturn:
    """The library's own loop, run here so that a beat proves that clients are being served."""
    server = session.server
    parent = session.parent
    association_timeout = AssociationTimeout(session, access_points)
    told = 0
    beat_due = 0.0
    while True:
        access_points.wait()
        session.notice_stall()
        lib.IedServer_processIncomingData(server)
        can_skip_parent = access_points.only_clients_spoke and not parent.congested and time.monotonic() < beat_due
        if not parent.inbox and not can_skip_parent:
            parent.receive(0)
        session.notice_stall()
        now = time.monotonic()
        while parent.inbox and time.monotonic() < now + _UPDATE_SLICE_S:
            session.take_message()
        session.run_periodic_tasks()
        state = lib.IedServer_getNumberOfOpenConnections(server)
        is_due = state != told or now >= beat_due
        if not parent.congested:
            for log in logs:
                log.flush()
            if is_due:
                parent.tell("beat", state)
        if is_due:
            told = state
            beat_due = now + _BEAT_S
            association_timeout.check()
            access_points.report_refusals()


def _await_setup(parent: Parent) -> Setup:
    """Wait for the parent's setup, which includes whatever was sent before it."""
    while True:
        while not parent.inbox:
            parent.receive(1.0)
        kind, *arguments = parent.inbox.popleft()
        if kind == "setup":
            return cast(Setup, arguments[0])


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    connection, claims_file, parent_pid, loop_thread = map(int, sys.argv[1:])
    if os.getppid() != parent_pid:
        return
    parent = Parent(socket.socket(fileno=connection), claims_file, LoopWatch(f"{parent_pid}/task/{loop_thread}"))
    gc.disable()  # collecting while a large model is built doubles the time
    setup = _await_setup(parent)
    try:
        clock = SteadyClock(setup.history.life)
        clock.install()
        session, logs = _open(setup, parent, clock)
        access_points = AccessPoints(session)
    except InputError as error:
        parent.tell("failed", str(error))
        return
    if missing := confine(ServedFiles(session.server, setup.options.files).directory):
        parent.tell("unconfined", missing)
    gc.freeze()
    gc.enable()
    _serve(session, logs, access_points)
