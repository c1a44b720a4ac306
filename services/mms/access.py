"""Who may connect."""

import ctypes
import hashlib
import hmac
import os
from contextlib import suppress
from functools import cache

from ied.services.mms.contract import TlsOptions
from ied.services.mms.library import NULL, Pointer, callback, ffi, lib, text
from ied.services.mms.tls import create_configuration

_PASSWORD = 1
_TLS_INFORMATION = 0
_TLS_NO_REASON = "unknown reason"
"""The end of the alarm that the library also raises when a good client just closes its socket."""
_ADDRESS_BYTES = 64


@cache
def tls_configuration(options: TlsOptions) -> Pointer:
    """The one configuration that all access points share."""
    configuration = create_configuration(ffi, lib, options)
    lib.TLSConfiguration_setEventHandler(configuration, callback("void(P, int, int, S, P)", _log_tls_event), NULL)
    _silence_tls_trace()
    return configuration


def _log_tls_event(_: Pointer, level: int, _code: int, message: Pointer, connection: Pointer) -> None:
    if level != _TLS_INFORMATION and not text(message).endswith(_TLS_NO_REASON):
        address = ffi.new("char[]", _ADDRESS_BYTES)
        peer = text(lib.TLSConnection_getPeerAddress(connection, address)) if connection else ""
        with suppress(BlockingIOError):
            os.write(2, f"TLS with {peer or 'a client'}: {text(message)}\n".encode())


def _silence_tls_trace() -> None:
    """The library prints every certificate that it accepts to C's `stderr`, which the parent logs as errors."""
    libc = ctypes.CDLL(None)
    libc.fopen.restype = ctypes.c_void_p
    if nowhere := libc.fopen(os.fsencode(os.devnull), b"w"):
        ctypes.c_void_p.in_dll(libc, "stderr").value = nowhere


def admit_clients(server: Pointer, password: str | None) -> None:
    """Install the authenticator. Each client that associates gets a security token, which means no more than that."""
    expected = hashlib.sha256((password or "").encode()).digest()  # so that not even the length shows in the timing

    def authenticate(_: Pointer, offer: Pointer, token: Pointer, _application: Pointer) -> bool:
        is_admitted = password is None or has_password(offer)
        token[0] = server if is_admitted else NULL
        return is_admitted

    def has_password(offer: Pointer) -> bool:
        if not offer or lib.AcseAuthenticationParameter_getAuthMechanism(offer) != _PASSWORD:
            return False
        size = lib.AcseAuthenticationParameter_getPasswordLength(offer)
        given = ffi.unpack(lib.AcseAuthenticationParameter_getPassword(offer), size) if size > 0 else b""
        return hmac.compare_digest(hashlib.sha256(given).digest(), expected)

    lib.IedServer_setAuthenticator(server, callback("bool(P, P, P *, P)", authenticate, False), NULL)
