"""One association with a server, and the MMS requests on named variables.

A thread of ours drives the library's state machine, because the library's own sleeps for 10 ms whenever the line is
idle. A request blocks its caller until that thread has seen the answer. What the server sends unasked goes to the
`listeners`, on that thread, so a listener must make no request.
"""

import re
import socket
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from ied.models.errors import InputError
from ied.services.mms.client.data import AccessError, Data, packed, unpack
from ied.services.mms.client.errors import MmsError, RequestRefused, ServerUnreachable
from ied.services.mms.client.library import NULL, Pointer, ffi, items, lib, octets, text
from ied.services.mms.client.tls import end_handshake, open_sockets, quiet_handshake
from ied.services.mms.contract import MAX_PASSWORD_BYTES, TlsOptions
from ied.services.mms.tls import create_configuration

Listener = Callable[[str | None, Data], None]
"""Takes the name and value of an information report, or None and None when the association has ended."""

_CLOSED, _CONNECTED = 0, 2
_PASSWORD_MECHANISM = 1
_WRITTEN = -1
_LOST = (1, 2)
_TIMED_OUT = 3
_UNREADABLE = 4
_CERTIFICATE_ALARMS = (11, 12, 14)
"""The library's TLS events for a peer's certificate that has expired, is revoked or is not trusted."""
_RELEASE_S = 1.0
"""How long a server may take to agree to a release, before the connection is simply closed."""
_BUSY_PAUSE_S = 0.0002
_IDLE_PAUSE_S = 0.005
"""The pauses between two looks at a socket on which the library does not wait, with and without a request open."""
_ACCESS_ERRORS = (
    *("object-invalidated", "hardware-fault", "temporarily-unavailable", "object-access-denied", "object-undefined"),
    *("invalid-address", "type-unsupported", "type-inconsistent", "object-attribute-inconsistent"),
    *("object-access-unsupported", "object-non-existent", "object-value-invalid"),
)
_SERVICE_ERRORS = {
    5: "hardware-fault", 31: "invalid-address", 32: "type-unsupported", 33: "type-inconsistent",
    34: "object-undefined", 40: "out of resources", 41: "capability-unavailable", 81: "object-non-existent",
    82: "object-access-unsupported", 83: "object-access-denied", 84: "object-invalidated", 85: "object-value-invalid",
    86: "temporarily-unavailable", 90: "file error", 91: "filename-ambiguous", 92: "file-busy",
    93: "filename-syntax-error", 96: "file-access-denied", 97: "file-non-existent", 100: "rejected",
    103: "unrecognized-service", 105: "invalid-argument",
}  # fmt: skip
_CONSTRAINT = re.compile("[A-Z]{2}")
_connecting = threading.Lock()
"""Held while a connection makes its socket, so that it can tell that socket from another's."""


class Connection:
    def __init__(self, host: str, port: int, password: str | None, tls: TlsOptions | None, timeout_s: float) -> None:
        if password is not None and len(octets(password)) > MAX_PASSWORD_BYTES:
            raise InputError(f"the MMS password is over {MAX_PASSWORD_BYTES} bytes, which is more than can be sent")
        self.address = f"{host}:{port}"
        self.listeners: list[Listener] = []
        self._timeout_s = timeout_s
        self._requesting = threading.Lock()
        self._settled = threading.Event()
        self._released = threading.Event()
        self._woken = threading.Event()
        self._is_associated = False
        self._is_closed = False
        self._on_state = ffi.callback("void(P, P, int)", self._note_state)
        self._on_report = ffi.callback("void(P, S, S, P, bool)", self._pass_on)
        self._on_release = ffi.callback("void(P, int, bool)", lambda *_: self._released.set())
        ip_address = self._resolve(host)
        self._tls = create_configuration(ffi, lib, tls) if tls else NULL
        self._tls_alarms: list[str] = []
        self._on_tls_event = ffi.callback("void(P, int, int, S, P)", self._note_tls_event)
        if tls:
            lib.TLSConfiguration_setEventHandler(self._tls, self._on_tls_event, NULL)
        self._authentication = lib.AcseAuthenticationParameter_create()
        self._handle = self._create(password)
        self._driver = threading.Thread(target=self._drive, name=f"mms-client-{self.address}", daemon=True)
        with quiet_handshake() if tls else nullcontext():
            self._associate(ip_address, port)

    @property
    def is_open(self) -> bool:
        return self._is_associated and not self._is_closed

    def close(self) -> None:
        with self._requesting:
            if self._is_closed:
                return
            was_associated = self._is_associated
            if was_associated:
                lib.MmsConnection_concludeAsync(self._handle, ffi.new("int *"), self._on_release, NULL)
                self._woken.set()
                self._released.wait(_RELEASE_S)
            self._is_closed = True
        self._woken.set()
        self._driver.join(_RELEASE_S)

    def request(self, what: str, function: Callable[..., Any], *arguments: object) -> Any:
        """Call one of the library's blocking services. `what` completes "the server refused ..."."""
        error = ffi.new("int *")
        with self._requesting:
            if not self.is_open:
                raise self.lost()
            self._woken.set()
            result = function(self._handle, error, *arguments)
            if error[0] == _TIMED_OUT and self._is_associated:
                self._note_state(NULL, NULL, _CLOSED)
                raise ServerUnreachable(f"{self.address} did not answer within {self._timeout_s:g} s, asked {what}")
        if error[0] in (*_LOST, _TIMED_OUT):
            raise self.lost()
        if error[0] == _UNREADABLE:
            raise MmsError(f"the answer of {self.address} makes no sense, asked {what}")
        if error[0]:
            raise RequestRefused(what, _SERVICE_ERRORS.get(error[0], f"error {error[0]}"))
        return result

    def lost(self) -> ServerUnreachable:
        return ServerUnreachable(f"the connection to {self.address} {'is closed' if self._is_closed else 'was lost'}")

    def names(self, what: str, function: Callable[..., Any], *domain: str) -> list[str]:
        """One of the server's lists of names."""
        head = self.request(f"to list {what}", function, *map(octets, domain))
        names = [text(each) for each in items(head)]
        if head:
            lib.LinkedList_destroy(head)
        return names

    def read(self, domain: str, item: str) -> Data:
        what = f"to read {dotted(f'{domain}/{item}')}"
        value = self.request(what, lib.MmsConnection_readVariable, octets(domain), octets(item))
        data = unpack(value)
        if value:
            lib.MmsValue_delete(value)
        if isinstance(data, AccessError):
            raise RequestRefused(what, _access_error(data.code))
        return data

    def write(self, domain: str, item: str, encoded: bytes) -> None:
        what = f"to write {dotted(f'{domain}/{item}')}"
        with packed(encoded) as value:
            result = self.request(what, lib.MmsConnection_writeVariable, octets(domain), octets(item), value)
        if result != _WRITTEN:
            raise RequestRefused(what, _access_error(result))

    def _resolve(self, host: str) -> str:
        try:
            return socket.gethostbyname(host)
        except (OSError, UnicodeError, TypeError):
            raise ServerUnreachable(f"cannot reach {self.address}: the name has no IPv4 address") from None

    def _create(self, password: str | None) -> Pointer:
        handle = lib.MmsConnection_createNonThreaded(self._tls)
        lib.MmsConnection_setConnectTimeout(handle, round(self._timeout_s * 1000))
        lib.MmsConnection_setRequestTimeout(handle, round(self._timeout_s * 1000))
        lib.MmsConnection_setConnectionStateChangedHandler(handle, self._on_state, NULL)
        lib.MmsConnection_setInformationReportHandler(handle, self._on_report, NULL)
        if password is not None:
            lib.AcseAuthenticationParameter_setAuthMechanism(self._authentication, _PASSWORD_MECHANISM)
            lib.AcseAuthenticationParameter_setPassword(self._authentication, octets(password))
            parameters = lib.MmsConnection_getIsoConnectionParameters(handle)
            lib.IsoConnectionParameters_setAcseAuthenticationParameter(parameters, self._authentication)
        return handle

    def _associate(self, ip_address: str, port: int) -> None:
        error = ffi.new("int *")
        deadline = time.monotonic() + self._timeout_s
        with _connecting:
            others = open_sockets() if self._tls else set()
            lib.MmsConnection_connectAsync(self._handle, error, ip_address.encode(), port)
            own = open_sockets() - others if self._tls else set()
        self._driver.start()
        try:
            if not error[0]:
                self._settled.wait(self._timeout_s)
        finally:
            if not self._is_associated:
                end_handshake(own, (ip_address, port))
                self.close()
        if self._is_closed:
            raise ServerUnreachable(f"cannot reach {self.address}: {self._diagnose(ip_address, port, deadline)}")

    def _diagnose(self, ip_address: str, port: int, deadline: float) -> str:
        """Why there is no association, which the library does not say."""
        if (left_s := deadline - time.monotonic()) <= _IDLE_PAUSE_S:
            return f"no answer within {self._timeout_s:g} s"
        try:
            socket.create_connection((ip_address, port), left_s).close()
        except OSError as error:
            return (error.strerror or str(error)).lower()
        if self._tls_alarms:
            return f"its certificate was not accepted ({self._tls_alarms[0]}); check it and the authority"
        secrets = "the password and the certificates" if self._tls else "the password, and whether it needs TLS"
        return f"it refused the association; check {secrets}, or it may have too many clients"

    def _drive(self) -> None:
        while not self._is_closed:
            started = time.monotonic()
            is_idle = lib.MmsConnection_tick(self._handle)
            has_waited = time.monotonic() - started > _IDLE_PAUSE_S
            if (is_idle and not has_waited) or not self._is_associated:
                is_busy = self._requesting.locked() or not self._settled.is_set()
                self._woken.wait(_BUSY_PAUSE_S if is_busy else _IDLE_PAUSE_S)
                self._woken.clear()
        lib.MmsConnection_close(self._handle)
        lib.MmsConnection_destroy(self._handle)
        lib.AcseAuthenticationParameter_destroy(self._authentication)
        if self._tls:
            lib.TLSConfiguration_destroy(self._tls)
        self._note_state(NULL, NULL, _CLOSED)

    def _note_state(self, _connection: Pointer, _parameter: Pointer, state: int) -> None:
        if state in (_CONNECTED, _CLOSED):
            self._is_associated = state == _CONNECTED
            self._settled.set()
        if state == _CLOSED:
            self._released.set()
            for listener in tuple(self.listeners):
                listener(None, None)

    def _note_tls_event(self, _parameter: Pointer, _level: int, code: int, message: Pointer, _socket: Pointer) -> None:
        if code in _CERTIFICATE_ALARMS:
            self._tls_alarms.append(text(message).removeprefix("Alarm: "))

    def _pass_on(self, _parameter: Pointer, domain: Pointer, name: Pointer, value: Pointer, _is_list: bool) -> None:
        data = unpack(value)
        if value:
            lib.MmsValue_delete(value)
        for listener in tuple(self.listeners):
            listener(f"{text(domain)}/{text(name)}" if domain else text(name), data)


def dotted(name: str) -> str:
    """A variable's MMS name as a reference: `T1PROT/PTRC1$ST$Tr` is `T1PROT/PTRC1.Tr`."""
    node, *path = name.split("$")
    has_constraint = bool(path) and _CONSTRAINT.fullmatch(path[0])
    return ".".join([node, *(path[1:] if has_constraint else path)])


def _access_error(code: int) -> str:
    return _ACCESS_ERRORS[code] if 0 <= code < len(_ACCESS_ERRORS) else f"access error {code}"


def parse_address(address: str, default_port: int = 102) -> tuple[str, int]:
    """Host and port from HOST:PORT or HOST."""
    host, colon, port = address.strip().partition(":")
    is_port = port.isascii() and port.isdecimal() and len(port) <= 5 and 0 < int(port) < 65_536
    if not host or host.isdecimal() or "/" in host or (colon and not is_port):
        raise InputError(f"{address!r} is no server's address; write HOST:PORT, such as 127.0.0.1:10102")
    return host, int(port) if colon else default_port
